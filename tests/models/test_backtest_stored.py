from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import pipeline_ml as ml
from pipeline_ml.core.predictors import ConstantRates

PIPE = {"commodity": "natural_gas", "diameter_in": 16, "install_year": 1960, "offshore": False}
SCENARIO = {"cause": "external_corrosion", "release": "leak", "ignition": "none"}
YEARS = range(2019, 2026)


def log(years=YEARS, **changes):
    """Two leaks in each year."""
    dates = [f"{year}-{month}-15" for year in years for month in ("02", "11")]
    rows = {"report_id": [f"R{n}" for n in range(len(dates))], "date": dates, "line_pipe": "yes"}
    return pd.DataFrame(rows | PIPE | SCENARIO | {"cost_usd": 1e5} | changes)


def miles(years=YEARS, **changes):
    rows = {"year": years, "system": "gas_transmission", "commodity": "natural_gas"}
    return pd.DataFrame(rows | {"margin": "decade", "install_decade": 1960, "miles": 900} | changes)


def test_the_stored_model_is_set_beside_a_short_log():
    result = ml.evaluate(log(), miles(), from_year=2020)
    counts, costs = (result["stored_model"][part]["gas"] for part in ("counts", "costs"))
    pipe = pd.DataFrame([PIPE | {"segment_id": "A", "length_mi": 900}])
    rate = ml.score(pipe.drop(columns="diameter_in"))["failure_rate_per_mi_yr"].item()
    assert [(row["year"], row["observed"]) for row in counts["years"]] == [
        (y, 2) for y in YEARS[1:]
    ]
    assert counts["total"]["predicted"] == pytest.approx(6 * 900 * rate)
    assert counts["total"]["flat"] == pytest.approx(12) and not counts["total"]["inside"]
    each_usd = ml.predict(pipe.assign(**SCENARIO))["expected_cost_usd"].item()
    assert (costs["actual_usd"], costs["predicted_usd"]) == pytest.approx((12e5, 12 * each_usd))
    assert costs["predicted_low_usd"] < costs["predicted_usd"] < costs["predicted_high_usd"]
    assert result["method"] == "stored model"
    assert any("training years include 2020-2023" in note for note in result["notes"])


def test_a_quiet_year_counts_and_an_exact_rate_has_poissons_range(stand_in_model):
    model = replace(stand_in_model, failure=ConstantRates({"other": 0.01}))
    result = ml.evaluate(log([2020, 2022]), miles(), model)
    counts = result["stored_model"]["counts"]["gas"]
    assert [row["observed"] for row in counts["years"]] == [2, 0, 2]
    for row, mean in ((counts["years"][1], 9), (counts["total"], 27)):
        assert (row["low"], row["high"]) == poisson.interval(0.9, mean)
    assert counts["flat_per_mi_yr"] is None
    assert any("2019, 2023-2025: the log does not reach" in note for note in result["notes"])


LIQUID = {"commodity": "crude_oil", "system": "hazardous_liquid"}
TWO = [2019, 2020]
CASES = {
    "one row": (log()[:1], miles(), {"counts", "costs"}),
    "no miles": (log(), None, {"costs"}),
    "no costs": (log(TWO, cost_usd=np.nan), miles(), {"counts"}),
    "one operator": (
        log(TWO, operator_id="7", **LIQUID),
        miles(operator_id="7", **LIQUID),
        {"counts", "costs"},
    ),
    "another fluid's miles": (log(), miles(**LIQUID), {"costs"}),
}


@pytest.mark.parametrize("case", CASES)
def test_any_short_log_gives_figures_and_a_plot(cli, tmp_path, case):
    incidents, mileage, parts = CASES[case]
    arguments = ["evaluate", "--from", 2019]
    for name, table in {"incidents": incidents, "mileage": mileage}.items():
        if table is not None:
            table.to_csv(tmp_path / f"{name}.csv", index=False)
            arguments += [f"--{name}", tmp_path / f"{name}.csv"]
    assert set(cli(*arguments, "--json").json["stored_model"]) == parts
    assert "judged as it is" in cli(*arguments, "--plot", tmp_path / "plot.svg").out
    assert (tmp_path / "plot.svg").exists()


def test_a_log_with_nothing_to_judge_says_why():
    with pytest.raises(ml.InputError, match="4 no cost.*give --mileage"):
        ml.evaluate(log(cost_usd=np.nan))


def test_training_on_a_short_log_points_to_learn():
    with pytest.raises(ml.InputError, match="Too little data.*pipeline-ml learn"):
        ml.train(log(), miles(), {"fuzzy": {"cross_validate": False}})
