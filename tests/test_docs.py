import re
from pathlib import Path

import pytest

import pipeline_ml
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.models.card import markdown_table
from training.rewrite_column_tables import TABLES, rewritten

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_accuracy_page_is_the_bundled_models():
    tables = backtest_tables(pipeline_ml.load_model().backtest)
    assert tables
    page = (ROOT / "docs/accuracy.md").read_text(encoding="utf-8")
    assert all(markdown_table(table) in page for table in tables.values())


@pytest.mark.parametrize("page", TABLES)
def test_the_tables_of_columns_are_those_declared(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    assert rewritten(page) == text and TABLES[page] in text, "run training/rewrite_column_tables.py"


def test_the_python_page_runs_and_lists_every_public_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/python.md").read_text(encoding="utf-8"), {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, names)
    assert names["scores"]["rates_from"][0] in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert [name for name in pipeline_ml.__all__ if f"`{name}" not in page] == []
