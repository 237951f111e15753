"""An MLflow store as each release wrote it: version 2 was promoted over version 1."""

import io
import json
import sqlite3
import tarfile
import urllib.request
from contextlib import closing
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import pipeline_ml
from pipeline_ml.store.connection import open_store
from pipeline_ml.tracking.packaging import pyfunc_arguments
from tools.record_release import STORE

pytestmark = pytest.mark.slow

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release_*"))
YEAR = {"as_of_year": 2026}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    with tarfile.open(request.param / "store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    dump = (tmp_path / "mlruns/mlflow.sql").read_text(encoding="utf-8")
    with closing(sqlite3.connect(tmp_path / "mlruns/mlflow.db")) as database:
        database.executescript(dump.replace(str(STORE), tmp_path.as_posix()))
    monkeypatch.chdir(tmp_path)
    return request.param


def assert_released_reply(found, release, version):
    stored = pd.read_csv(release / f"generated_reply_{version}.csv")
    if release.name == "release_f5abb45":
        # It chose methods that the rules do not accept. That is mended for every model.
        stored = stored.drop(columns=stored.filter(like="inspection_").columns)
    if "request_notes" not in found:  # Only a server gives these.
        stored = stored.drop(columns="request_notes", errors="ignore")
    # A stored model keeps its numbers, but pipe above its stress limits gains a warning.
    found = found.assign(
        warnings=found["warnings"].str.replace("hoop stress is .*?; ", "", regex=True)
    )
    found = pd.read_csv(io.StringIO(found[stored.columns].to_csv(index=False)))
    # Processors differ in the last digits of a float32 exponential.
    pd.testing.assert_frame_equal(found, stored, rtol=1e-5, check_dtype=False)


def champion_scores(release):
    request = release / "generated_request.csv"
    return pipeline_ml.score(request, "models:/pipeline-risk@champion", policy=YEAR)


def test_its_versions_are_listed_and_score_as_they_did(release):
    versions, decisions = pipeline_ml.list_versions()
    assert versions[["aliases", "last_year"]].to_numpy().tolist() == [
        [[], 2013],
        [["champion"], 2015],
    ]
    assert versions["gas_rmse"].notna().all()
    assert [(each["action"], each["version"]) for each in decisions] == [
        ("promoted", 1),
        ("promoted", 2),
    ]
    assert_released_reply(champion_scores(release), release, 2)


def test_its_own_code_still_runs_beside_ours(release, stand_in_model, tmp_path):
    with open_store(create=False):
        mlflow.pyfunc.save_model("new", **pyfunc_arguments(stand_in_model, tmp_path))
        ours, served = map(mlflow.pyfunc.load_model, ("new", "models:/pipeline-risk/1"))
    reply = served.predict(pd.read_csv(release / "generated_request.csv"), params=YEAR)
    assert_released_reply(reply, release, 1)
    rows = pd.DataFrame({"ID": ["007"], "Product": "gas", "Length (ft)": 5280})
    assert ours.predict(rows)["length_mi"].tolist() == [1]


def test_its_champion_is_served(release, serve, tmp_path):
    rows = json.loads(pd.read_csv(release / "generated_request.csv").to_json(orient="records"))
    body = json.dumps({"dataframe_records": rows, "params": YEAR}).encode()
    arguments = [
        "models",
        "serve",
        "-m",
        "models:/pipeline-risk@champion",
        "--env-manager",
        "local",
    ]
    with serve(tmp_path, *arguments, MLFLOW_TRACKING_URI="sqlite:///mlruns/mlflow.db") as url:
        request = urllib.request.Request(
            f"{url}/invocations", body, {"Content-Type": "application/json"}
        )
        with urllib.request.urlopen(request, timeout=120) as reply:
            assert_released_reply(pd.DataFrame(json.load(reply)["predictions"]), release, 2)


def test_a_new_version_is_compared_with_it_and_rolled_back(
    release, generated_model, generated_files
):
    assert pipeline_ml.log_training(generated_model).version == 3
    decision = pipeline_ml.promote(3, *generated_files, force=True)
    assert (decision["action"], decision["previous_champion"]) == ("promoted", 2)
    assert [each["basis"] for each in decision["measures"]] == ["unseen years"] * 4
    assert set(champion_scores(release)["model_version"]) == {generated_model.version}
    for version in (2, 1):
        assert pipeline_ml.roll_back()["version"] == version
        assert_released_reply(champion_scores(release), release, version)
