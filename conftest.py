import gc
import os
import re
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
os.environ.setdefault("OMP_NUM_THREADS", "1")

# A test is slow if it uses one of these fixtures, directly or through another.
SLOW_FIXTURES = {
    *("browser", "first_run", "serve", "spark", "stand_in_project"),
    *("generated_model", "real_incidents", "real_mileage"),
}
# A docstring's example is slow if it calls one of these.
SLOW_CALLS = re.compile(r"\b(train|learn|evaluate|attach|run_project|log_training|spark_session)\(")


def is_slow(item):
    if isinstance(item, pytest.DoctestItem):
        return any(SLOW_CALLS.search(example.source) for example in item.dtest.examples)
    return not SLOW_FIXTURES.isdisjoint(item.fixturenames)


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects.
def pytest_collection_modifyitems(items):
    for item in filter(is_slow, items):
        item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Spare the garbage collector its walks through torch, pandas and the other imports."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True)
def examples_run_in_an_empty_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(scope="session")
def untuned_baselines():
    """In this block the baselines for cost have one setting each, and few trees.

    They take most of a backtest's time. Use it only where their own accuracy is not tested.
    """

    def with_few_trees(build):
        return lambda seed, **settings: build(seed, **settings).set_params(n_estimators=5)

    @contextmanager
    def block():
        from pipeline_ml.models.consequence.baselines import _BUILDERS, _GRIDS

        grids = {name: grid[-1:] for name, grid in _GRIDS.items()}
        small = {name: with_few_trees(_BUILDERS[name]) for name in _BUILDERS.keys() - {"ridge"}}
        with patch.dict(_GRIDS, grids), patch.dict(_BUILDERS, small):
            yield

    return block


@pytest.fixture(autouse=True)
def examples_leave_out_costly_work_that_they_do_not_show(request, untuned_baselines):
    """The example of `log_training` itself draws its plots, and the tutorials tune."""
    example = request.node.name if isinstance(request.node, pytest.DoctestItem) else ""
    with ExitStack() as stack:
        if example.startswith("pipeline_ml.tracking.promotion."):
            stack.enter_context(patch("pipeline_ml.models.figures.model_figures", return_value={}))
        if example.endswith(".evaluate"):
            stack.enter_context(untuned_baselines())
        yield
