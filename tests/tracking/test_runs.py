import hashlib
import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from pipeline_ml import InputError, load_model, sample_inventory, save_folder, score
from pipeline_ml.errors import PipelineError
from pipeline_ml.store.connection import open_store
from pipeline_ml.store.folder import to_files
from pipeline_ml.tracking.datasets import log_datasets
from pipeline_ml.tracking.runs import log_training


def test_a_run_holds_parameters_hashes_metrics_and_plots(
    project, first_run, generated_model, generated_files
):
    logged = first_run[1]
    assert (logged.version, logged.uri, logged.champion) == (1, "models:/pipeline-risk/1", True)
    with open_store() as store:
        run = store.client.get_run(logged.run_id)
        files = {file.path for file in store.client.list_artifacts(logged.run_id)}
        plots = store.client.list_artifacts(logged.run_id, "plots")
    assert run.info.status == "FINISHED"
    assert run.data.params["backtest_years"] == "1"
    hashes = {
        hashlib.sha256(f.read_bytes()).hexdigest() for d in generated_files for f in d.iterdir()
    }
    assert hashes == {value for name, value in run.data.params.items() if name.endswith("sha256")}
    datasets = {each.dataset.name: each.dataset for each in run.inputs.dataset_inputs}
    for subject, folder in zip(("incidents", "mileage"), generated_files, strict=True):
        listed = json.loads(datasets[subject].source)["tags"]["files"]
        assert {file["name"]: file["sha256"] for file in listed} == {
            file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in folder.iterdir()
        }
    backtest, metrics = generated_model.backtest, run.data.metrics
    for name in ("anfis", "mean"):
        rmse = backtest["consequence"]["groups"]["gas"]["rmse"][name]
        assert metrics[f"consequence.groups.gas.rmse.{name}"] == rmse["value"]
        assert metrics[f"consequence.groups.gas.rmse.{name}.high"] == rmse["high"]
    assert metrics["rates.liquid.deviance.flat"] == backtest["rates"]["liquid"]["deviance"]["flat"]
    assert any(name.startswith("fuzzy.") for name in metrics)
    assert {"MODEL_CARD.md", "anfis_rules.txt", "fuzzy_systems.json", "inputs.json"} <= files
    assert len(plots) >= 3 and all(plot.file_size > 5000 for plot in plots)


@pytest.mark.slow
def test_any_subject_is_a_dataset_without_its_folder(stand_in_project, stand_in_model):
    inputs = {
        "inventory": {"files": [{"name": "/home/ann/pipes.csv", "sha256": "abc", "rows": 3}]},
        "failures": {"files": [{"name": "data frame"}]},
        "mileage": {},
    }
    with open_store() as store:
        with store.start_run("run", experiment="datasets") as run:
            log_datasets(replace(stand_in_model, provenance={"inputs": inputs}))
        logged = store.client.get_run(run.info.run_id).inputs.dataset_inputs
    assert {each.dataset.name: each.dataset.digest for each in logged} == {
        "inventory": "ba7816bf8f01cfea414140de5dae2223",  # The SHA-256 of "abc", from FIPS 180.
        "failures": "unknown",
        "mileage": "unknown",
    }
    assert {tag.value for each in logged for tag in each.tags} == {"training"}
    sources = "".join(each.dataset.source for each in logged)
    assert "pipes.csv" in sources and "ann" not in sources


@pytest.mark.parametrize(
    "uri",
    [
        "models:/pipeline-risk@champion",
        "models:/pipeline-risk/1",
        "models:/pipeline-risk/latest",
        "runs:/{}/model",
    ],
)
def test_a_uri_gives_back_the_same_model(project, first_run, generated_model, uri):
    assert to_files(load_model(uri.format(first_run[1].run_id))) == to_files(generated_model)


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("models:/other@champion", "no model named 'other'. It has pipeline-risk"),
        ("models:/pipeline-risk@staging", "no version or alias 'staging'"),
        ("models:/pipeline-risk/7", "no version or alias '7'"),
        ("models:/pipeline-risk", "could not be fetched"),
        ("runs:/0123/model", "could not be fetched"),
        ("nonsense://model", "could not be fetched"),
    ],
)
def test_a_wrong_uri_is_bad_input(stand_in_project, uri, message):
    with pytest.raises(InputError, match=message):
        load_model(uri)


def test_a_damaged_version_is_refused_by_name(add_version, stand_in_model):
    version = add_version(stand_in_model)
    with open_store() as store:
        source = store.client.get_model_version("pipeline-risk", version).source
    Path(source.removeprefix("file://"), "rates.json").write_text("{}")
    with pytest.raises(InputError, match="models:/pipeline-risk/2: rates.json is damaged"):
        load_model("models:/pipeline-risk/2")


def test_a_run_that_fails_registers_nothing(cli, project, generated_model, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pipeline_ml.models.figures.model_figures", lambda _: {})
    monkeypatch.setattr("mlflow.log_metrics", full_disk)
    with pytest.raises(PipelineError, match="No space left"):
        log_training(generated_model)
    assert [row["version"] for row in cli("models", "--json").json["versions"]] == [1]


def test_a_run_that_is_killed_registers_nothing(cli, project, generated_model):
    save_folder(generated_model, "model")
    script = (
        "import os, mlflow, pipeline_ml, pipeline_ml.models.figures as figures\n"
        "from pipeline_ml.tracking.runs import log_training\n"
        "figures.model_figures = lambda _: {}\n"
        "mlflow.log_metrics = lambda *_, **__: os.kill(os.getpid(), 9)\n"
        "log_training(pipeline_ml.load_model('model'))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert [row["version"] for row in cli("models", "--json").json["versions"]] == [1]


def test_the_whole_cycle_against_a_real_server(cli, serve, generated_model, tmp_path, monkeypatch):
    server, client = tmp_path / "server", tmp_path / "client"
    server.mkdir(), client.mkdir()
    monkeypatch.chdir(client)
    arguments = ["server", "--backend-store-uri", f"sqlite:///{server}/store.db"]
    with serve(server, *arguments, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false") as url:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", url.replace("//", "//ann:s3cret@"))
        monkeypatch.setattr("pipeline_ml.models.figures.model_figures", lambda _: {})
        logged = [log_training(generated_model) for _ in range(2)]
        assert [(each.version, each.champion) for each in logged] == [(1, True), (2, False)]
        assert "s3cret" not in repr(logged)
        assert cli("promote", "--json").json["action"] == "promoted"
        assert [row["aliases"] for row in cli("models", "--json").json["versions"]] == [
            [],
            ["champion"],
        ]
        assert cli("promote", "--rollback", "--json").json["version"] == 1
        assert cli("models", "--name", "other").code == 2
        inventory = sample_inventory(50)
        inventory.to_parquet("inventory.parquet")
        uri = "models:/pipeline-risk@champion"
        done = cli("score", "inventory.parquet", "-m", uri, "--keep-going", "-o", "scores.parquet")
    assert done.code == 0, done.err
    expected = score(inventory, generated_model, keep_going=True)["expected_loss_usd_yr"]
    pd.testing.assert_series_equal(
        pd.read_parquet("scores.parquet")["expected_loss_usd_yr"], expected, check_exact=True
    )
    assert not (client / "mlruns").exists()
