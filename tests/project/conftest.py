import shutil

import pandas as pd
import pytest

from pipeline_ml import run_project


@pytest.fixture
def unrun(write_line, tmp_path):
    return write_line(tmp_path / "project")


@pytest.fixture(scope="session")
def first_run(write_line, tmp_path_factory):
    folder = write_line(tmp_path_factory.mktemp("first") / "project")
    run_project(folder, by="Ana")
    return folder


@pytest.fixture
def project(first_run, tmp_path):
    """A copy of the ten-mile project after its first run."""
    return shutil.copytree(first_run, tmp_path / "project")


@pytest.fixture
def sleeve():
    """It covers the anomaly of 85%."""
    row = {"line_id": "L1", "run_date": "2024-05-06", "from_ft": 998, "to_ft": 1003}
    return pd.DataFrame([row | {"date": "2024-06-01", "action": "sleeve"}])


@pytest.fixture(scope="session")
def edit():
    def replace(path, old, new):
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new))

    return replace
