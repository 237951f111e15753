"""A model from `learn` in the registry. The logs are made up."""

import numpy as np
import pandas as pd
import pytest

import pipeline_ml
from pipeline_ml import learn, promote

pytestmark = pytest.mark.slow
PIPES = pd.DataFrame({"segment_id": range(200), "commodity": "crude_oil", "length_mi": 2.0}).assign(
    soil=["wet", "dry"] * 100, ph=np.linspace(4, 9, 200)
)
FACTOR = 200 * np.where(PIPES["soil"] == "wet", 4, 1) * np.exp(6.5 - PIPES["ph"])
LOG = pipeline_ml.sample_failures(PIPES, 2019, 2024, FACTOR)


def test_it_is_logged_with_its_data_and_served_with_its_features(cli, tmp_path, monkeypatch):
    import mlflow

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pipeline_ml.models.figures.model_figures", lambda _: {})
    PIPES.to_csv("pipes.csv", index=False)
    LOG.to_csv("log.csv", index=False)
    given = "pipes.csv", "--failures", "log.csv", "--from", 2022, "--until", 2024
    made = cli("learn", *given, "--features", "soil,ph", "-o", "own", "--json").json["registered"]
    assert made["champion"]
    monkeypatch.setenv("MLFLOW_TRACKING_URI", made["store"])
    run = mlflow.MlflowClient(made["store"]).get_run(made["run_id"])
    assert {"inventory", "failures"} <= {x.dataset.name for x in run.inputs.dataset_inputs}
    assert run.data.metrics["own_failures.failures"] == (LOG["date"].dt.year == 2024).sum()
    assert list(tmp_path.glob("mlruns/**/plots/failures.effects.png"))
    served = mlflow.pyfunc.load_model(str(next(tmp_path.glob("mlruns/**/MLmodel")).parent))
    types = {x.name: x.type.name for x in served.metadata.signature.inputs}
    assert (types["soil"], types["ph"]) == ("string", "double")
    found, expected = served.predict(PIPES), pipeline_ml.score(PIPES, "own")
    for name in ("failure_rate_per_mi_yr", "small_leak_rate_per_mi_yr", "scored_by"):
        assert found[name].tolist() == expected[name].tolist()


def test_the_gate_judges_what_was_learned(add_version, stand_in_model):
    def learned(log=LOG, until=2022, pipes=PIPES, **options):
        return add_version(learn(pipes, log, 2019, until, model=stand_in_model, **options))

    assert promote(learned())["action"] == "promoted"
    assert "lacks the champion's own failures" in promote(1)["reason"]
    assert "own failures after 2021" in promote(learned(until=2021))["reason"]

    leaks = LOG["segment_id"].astype(int).value_counts().reindex(PIPES["segment_id"], fill_value=0)
    cheat = learned(pipes=PIPES.assign(condition=leaks.to_numpy()), features="condition")
    assert "'condition' seems to give the answer away" in promote(cheat)["reason"]
    later = {"inventory": PIPES, "from_year": 2023, "until_year": 2024}
    with pytest.raises(pipeline_ml.InputError, match="no values of condition"):
        promote(cheat, failures=LOG, **later)
    too_few = later | {"inventory": PIPES.assign(condition=0), "failures": LOG[-3:]}
    assert promote(cheat, **too_few)["action"] == "refused"

    # Its failures are on the wrong segments, which its own backtest cannot show.
    wrong = learned(LOG.assign(segment_id=199 - LOG["segment_id"].astype(int)))
    assert "clearly higher for all own failures" in promote(wrong, failures=LOG, **later)["reason"]
    assert "That stands" in promote(wrong)["reason"]
    assert promote(wrong, force=True)["action"] == "promoted"
