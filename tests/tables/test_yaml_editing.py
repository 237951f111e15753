import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml.tables.yaml_editing import set_item, set_keys
from pipeline_ml.tables.yaml_text import read_yaml

TEXT = """# Top.
id: 007  # Beside.
runs:
  # First.
  - file: a.csv
    date: 2020-01-01
  - {file: b.csv}  # Second.

# Below.
budgets:
  - 1
  - 2
"""


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "file.yaml").write_text(TEXT)
    return path


def test_only_the_keys_own_lines_change(path):
    set_keys(path, {"budgets": [5], "new": "a: b", "absent": None})
    assert path.read_text() == TEXT.replace("\n  - 1\n  - 2", " [5]\nnew: 'a: b'")


@pytest.mark.parametrize(
    ("at", "item", "replacing", "files"),
    [(0, "c", False, "cab"), (2, "c", False, "abc"), (0, "c", True, "cb"), (1, None, True, "a")],
)
def test_a_list_changes_and_keeps_its_comments(path, at, item, replacing, files):
    set_item(path, "runs", at, item and {"file": f"{item}.csv"}, replacing=replacing)
    assert "".join(run["file"][0] for run in read_yaml(path)["runs"]) == files
    assert path.read_text().count("#") == TEXT.count("#")
    assert path.read_text().startswith("# Top.\nid: 007  # Beside.\nruns:\n")


@pytest.mark.parametrize("text", ["# A.\n{a: 007, b: 2}", "# A.\nb: &x 007\na: *x\n"])
def test_a_file_that_cannot_be_edited_in_place_keeps_its_meaning(path, text):
    path.write_text(text)
    set_keys(path, {"b": None, "c": 3})
    assert read_yaml(path, as_text=True) == {"a": "007", "c": "3"} and "# A." in path.read_text()


@given(st.text(min_size=1), st.text(min_size=1, max_size=30))
def test_any_text_stays_one_value(tmp_path_factory, value, key):
    (path := tmp_path_factory.getbasetemp() / "any.yaml").write_text(TEXT)
    before = read_yaml(path, as_text=True)
    set_keys(path, {"id": {f"k{key}": value}})
    assert read_yaml(path, as_text=True) == before | {"id": {f"k{key}": value}}
