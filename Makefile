PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# PHMSA is a folder of the agency's files, at any depth, or their zip.
ifdef PHMSA
DEMO_NEEDS := .venv/train.stamp
endif

# Left to reorder files, xdist would run those with few but slow tests last, with one core idle.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-fast test-slow lint compiled docs

demo: .venv/app.stamp $(DEMO_NEEDS)
ifdef PHMSA
	$(BIN)/pipeline-ml train --incidents "$(PHMSA)" --mileage "$(PHMSA)" -o demo/model
endif
	$(BIN)/pipeline-ml sample -n 2000 -o demo/inventory.csv --runs demo/runs
	cp configs/measures.yaml demo/
	rm -f demo/project.yaml
	$(BIN)/pipeline-ml init demo
	echo 'budgets_usd: [25000000, 10000000, 10000000]' >> demo/project.yaml
	$(BIN)/pipeline-ml run demo
	@echo
	@echo 'To open the project in a browser, run: $(BIN)/pipeline-ml app demo'

# mypy uses one core, so the tests run beside it.
test: .venv/dev.stamp
	$(MAKE) --no-print-directory -j 2 lint test-fast

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

test-fast: compiled
	$(PYTEST) -m "not slow"

test-slow: compiled
	$(PYTEST) -m slow

# Compiling once spares each process that the tests start.
compiled: .venv/dev.stamp
	$(BIN)/python -m compileall -q pipeline_ml

docs: .venv/docs.stamp
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo Open site/index.html

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/app.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[app]'
	touch $@

.venv/train.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[train]'
	touch $@

.venv/docs.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[docs]'
	touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) -e '.[train,app,spark,dev]'
	touch $@ .venv/train.stamp .venv/app.stamp
