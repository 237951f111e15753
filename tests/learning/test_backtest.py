import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import pipeline_ml
from benchmarks.backtest_own_records import bsee, kitchener
from pipeline_ml import InputError, evaluate_failures, learn


def test_a_tested_year_is_predicted_as_by_learning_from_the_years_before_it(leaky):
    pipes, log, model = leaky
    *_, last = model.failure.backtest["years"]
    earlier = learn(pipes, log, 2015, 2023)
    (later,) = evaluate_failures(pipes, log, 2024, 2024, model=earlier)["years"]
    assert [row["year"] for row in model.failure.backtest["years"]] == list(range(2020, 2025))
    for name in ("observed", "model", "national", "flat", "past_count"):
        assert last[name] == pytest.approx(later[name], rel=0.01), name
    with pytest.raises(InputError, match="learned from the log up to 2024"):
        evaluate_failures(pipes, log, 2024, 2024, model=model)


def test_the_figures_are_those_worked_out_by_hand(network):
    pipes = network(2)
    rows = [("L0-0", 2022), ("L0-0", 2023), ("L0-1", 2023), ("L0-0", 2024), ("L1-5", 2024)]
    result = evaluate_failures(pipes, pd.DataFrame(rows, columns=["segment", "date"]), 2024, 2024)
    # Three failures in two years, on twenty like segments. The two that failed are a tenth.
    (year,) = result["years"]
    assert [year["flat"], year["past_count"]] == pytest.approx([1.5, 1.5])
    top = {name: each["value"] for name, each in result["on_riskiest_tenth"].items()}
    assert top == pytest.approx({"model": 0.1, "national": 0.1, "flat": 0.1, "past_count": 0.5})
    assert result["mean_rank"]["past_count"]["value"] == pytest.approx((0.975 + 0.45) / 2)
    seen = np.isin(pipes["segment_id"], ["L0-0", "L1-5"]).astype(int)
    deviance = 2 * np.sum(poisson.logpmf(seen, seen) - poisson.logpmf(seen, 1.5 / 20))
    assert result["deviance"]["flat"] == pytest.approx(deviance)


def test_a_log_of_later_years_alone_is_judged(leaky):
    pipes, log, _ = leaky
    result = evaluate_failures(pipes, log[log["date"] > 2022], 2023, 2024)
    assert result["years"][0]["flat"] == pytest.approx(result["years"][0]["national"])


def test_it_says_when_nothing_was_gained(network, leaky):
    pipes = network(30, length_mi=200.0).drop(columns=["from_mi", "to_mi"])
    model = learn(pipes, pipeline_ml.sample_failures(pipes, 2019, 2024), 2019, 2024)
    assert model.failure.backtest["failures"] > 50 and model.generated
    assert "Nothing was gained over the national model" in model.failure.notes[-1]
    assert "it beat the national model" in leaky[2].failure.notes[-1]


@pytest.mark.slow
def test_kitcheners_later_breaks_are_ranked_and_counted(real_data):
    result = kitchener(real_data)
    assert result["on_riskiest_tenth"]["model"]["value"] >= 0.48
    predicted = sum(row["model"] for row in result["years"])
    assert predicted == pytest.approx(result["failures"], rel=0.15)


@pytest.mark.slow
def test_bsees_later_failures_are_ranked_better_than_by_the_national_model(real_data):
    result = bsee(real_data)
    assert result["on_riskiest_tenth_gain"]["national"]["value"] > 0
    assert result["mean_rank"]["national"]["low"] > 0.5
