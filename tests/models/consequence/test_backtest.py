import json

import numpy as np
import pandas as pd
import pytest

from pipeline_ml.models.consequence import metrics
from pipeline_ml.models.consequence.backtest import backtest_consequence, evaluate_consequence
from pipeline_ml.models.consequence.baselines import Choice, Split
from pipeline_ml.models.consequence.config import ConsequenceConfig
from pipeline_ml.models.consequence.features import MEASURES
from pipeline_ml.models.consequence.fit import fit_consequence
from pipeline_ml.models.consequence.records import usable_incidents
from pipeline_ml.models.resampling import resampled_sums

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def incidents(generate):
    return generate(400).assign(commodity="natural_gas")


@pytest.fixture(scope="module")
def result(incidents):
    return backtest_consequence(incidents, first_year=2018)


def test_each_year_is_predicted_from_the_years_before_it(incidents, result):
    losses = pd.concat(
        metrics.incident_losses(
            fit_consequence(incidents[incidents.year < year]),
            incidents[incidents.year == year],
            year,
        )
        for year in (2018, 2019)
    )
    gas = result["groups"]["gas"]
    assert (gas["incidents"], gas["years"]) == ((incidents.year >= 2018).sum(), [2018, 2019])
    assert gas["rmse"]["anfis"]["value"] == pytest.approx(losses.squared_error.mean() ** 0.5)
    assert gas["rps"]["anfis"]["value"] == pytest.approx(losses.rps.mean())


def test_the_mean_baseline_is_the_mean_of_earlier_years(incidents, result):
    rows, _ = usable_incidents(incidents, 2002)
    errors = rows.level[rows.year == 2019] - rows.level[rows.year < 2019].mean()
    assert result["groups"]["gas"]["rmse_by_year"][-1]["mean"] == pytest.approx(
        (errors**2).mean() ** 0.5
    )


def test_every_model_finds_the_planted_signal_and_the_total(incidents, result):
    gas = json.loads(json.dumps(result, allow_nan=False))["groups"]["gas"]
    rmse = {name: figure["value"] for name, figure in gas["rmse"].items()}
    assert set(rmse) == {"anfis", "mean", "ridge", "random_forest", "boosted_trees"}
    assert sorted(rmse.values())[-2] < 0.9 * rmse["mean"]
    assert gas["rmse_minus_baseline"]["mean"]["high"] < 0
    total = gas["total_cost"]
    assert total["actual_usd"] == pytest.approx(incidents.cost_usd[incidents.year >= 2018].sum())
    assert total["predicted_low_usd"] < total["actual_usd"] < total["predicted_high_usd"]
    bars = metrics.reliability_figure(result).axes[1].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(2 * gas["incidents"])


def test_a_model_judged_on_its_own_years_says_so(model, incidents):
    judged = evaluate_consequence(model, incidents, 2019)
    assert judged["in_sample"]
    assert "flatter" in judged["notes"][0]
    losses = metrics.incident_losses(model, incidents, 2019)
    assert judged["groups"]["gas"]["rmse"]["anfis"]["value"] == pytest.approx(
        losses.squared_error.mean() ** 0.5
    )
    assert evaluate_consequence(model, incidents, 2030)["groups"] == {}


def test_one_year_of_data_gives_a_note_and_no_figures(incidents):
    result = backtest_consequence(incidents.assign(year=2019))
    assert result["groups"] == {}
    assert "Too few gas incidents" in result["notes"][0]


@pytest.mark.parametrize("name", ["ridge", "random_forest", "boosted_trees"])
def test_no_baseline_can_read_cost_from_a_blank(generate, name):
    incidents = generate(1000).assign(commodity="crude_oil")
    short_form = np.random.default_rng(0).random(1000) < 0.2
    incidents.loc[short_form, list(MEASURES)] = np.nan
    incidents.loc[short_form, "cost_usd"] /= 30  # four levels
    rows, _ = usable_incidents(incidents, 2002)
    train, test = rows[rows.year < 2016], rows[rows.year >= 2016]
    predicted = Split(train, test, ConsequenceConfig(), 0).predict(name, Choice(True, {}), None)
    blank = test.diameter_in.isna()
    assert predicted[blank].mean() == pytest.approx(predicted[~blank].mean(), abs=0.5)


def test_ranked_probability_score_by_hand():
    probabilities = np.array([[0.2, 0.5, 0.3] + [0] * 8]).T
    score = metrics.ranked_probability_scores(probabilities, np.array([2.0]))
    assert score == pytest.approx((0.2**2 + 0.3**2) / 10)


def test_the_bootstrap_is_paired_and_has_the_standard_error_of_a_mean():
    loss = np.random.default_rng(0).normal(size=400)
    means = resampled_sums(pd.DataFrame({"a": loss, "b": loss + 1}), seed=0) / len(loss)
    assert (means.b - means.a).to_numpy() == pytest.approx(1)
    assert means.a.std() == pytest.approx(loss.std() / 20, rel=0.05)
