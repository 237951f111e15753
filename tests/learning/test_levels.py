"""How far a log moves the national rates."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

import pipeline_ml
from pipeline_ml import learn
from pipeline_ml.learning import levels
from pipeline_ml.learning.years import Service

RATE, LEAKS = "failure_rate_per_mi_yr", "small_leak_rate_per_mi_yr"


def per_yr(pipes, model, column=RATE):
    return pipeline_ml.score(pipes, model)[column] @ pipes["length_mi"]


def test_three_failures_stay_close_and_none_come_down_a_little(network, spread_log, factors):
    pipes = network()
    assert 0.5 < 10 * per_yr(pipes, None) < 1.5
    none, three = (factors(pipes, learn(pipes, spread_log(pipes, n), 2015, 2024)) for n in (0, 3))
    assert none.between(0.6, 0.95).all() and 1 < three.mean() < 2


def test_two_thousand_failures_are_followed_with_a_narrower_interval(network, spread_log):
    pipes = network()
    model = learn(pipes, spread_log(pipes, 2000), 2015, 2024)
    assert per_yr(pipes, model) == pytest.approx(200, rel=0.03)
    scores = pipeline_ml.score(pipes, model)
    assert (scores["failure_rate_high_per_mi_yr"] < 1.5 * scores[RATE]).all()
    assert (scores["rate_shared_log_sd"] < 0.1).all()
    assert per_yr(pipes, model, LEAKS) == pytest.approx(per_yr(pipes, None, LEAKS), rel=1e-5)
    assert any("2,000 liquid incidents where" in note for note in model.failure.notes)


def test_an_empty_log_of_a_large_system_is_doubted_and_held_at_a_third(network, factors):
    pipes = network(length_mi=500.0).drop(columns=["from_mi", "to_mi"])
    model = learn(pipes, pd.DataFrame(columns=["segment_id", "date"]), 2023, 2024)
    assert factors(pipes, model).tolist() == pytest.approx([1 / 3] * len(pipes))
    assert any("may be incomplete" in note for note in model.failure.notes)


def test_a_rising_count_is_followed(network):
    pipes, counts = network(), np.arange(50, 150, 10)
    years = np.repeat(np.arange(2015, 2025), counts)
    log = pd.DataFrame({"segment_id": np.resize(pipes["segment_id"], len(years)), "date": years})
    assert per_yr(pipes, learn(pipes, log, 2015, 2024)) == pytest.approx(150, rel=0.1)


def test_small_leaks_warn_of_incidents_and_are_not_counted_as_such(network, spread_log, factors):
    pipes = network(5, commodity="natural_gas")
    model = learn(pipes, spread_log(pipes[:10], 20, reportable="no"), 2015, 2024)
    assert per_yr(pipes[:10], model, LEAKS) == pytest.approx(2, rel=0.2)
    moved = factors(pipes, model)
    assert moved.iloc[:10].between(2, 10).all() and moved.iloc[10:].between(0.7, 1).all()


def test_few_small_leaks_earn_no_credit(network, spread_log, factors):
    pipes = network(commodity="natural_gas", coating="bare")
    assert 2 * per_yr(pipes, None, LEAKS) > 4
    logs = (spread_log(pipes, count, reportable="no").assign(date=2024) for count in (0, 1))
    none, one = (factors(pipes, learn(pipes, log, 2023, 2024)) for log in logs)
    assert one.tolist() == pytest.approx(none.tolist(), rel=1e-3)


def test_corrosion_leaves_excavation_and_the_other_lines_nearly_alone(leaky, factors):
    pipes, _, model = leaky
    assert per_yr(pipes[:10], model) == pytest.approx(2, rel=0.2)
    assert factors(pipes, model, "rate_mechanical_damage").between(0.5, 2).all()
    assert factors(pipes, model).iloc[10:].between(0.5, 3).all()


def test_one_fluids_failures_say_nothing_of_the_other(network, spread_log, factors):
    pipes = network(4, commodity=["crude_oil"] * 20 + ["natural_gas"] * 20)
    model = learn(pipes, spread_log(pipes[:20], 100), 2023, 2024)
    assert per_yr(pipes[:20], model) > 5 and factors(pipes, model).iloc[20:].between(0.9, 1).all()
    only_oil = learn(pipes[:20], spread_log(pipes[:20], 100), 2023, 2024)
    assert (factors(pipes[20:], only_oil) == 1).all()


def test_the_likelihood_is_the_lines_negative_binomial():
    rng = np.random.default_rng(0)
    expected = rng.choice([0.1, 1.0, 7.0], 40)
    seen = rng.poisson(2 * expected).astype(float)
    k, means = levels.SHAPES[:, None, None], np.exp(levels._LOG_LEVELS)[:, None] * expected
    brute = nbinom.logpmf(seen, k, k / (k + means)).sum(axis=-1)
    gaps = levels._log_likelihoods(seen, expected) - levels.LOG_PRIOR_OF_SHAPES[:, None] - brute
    assert np.ptp(gaps) < 1e-4


def test_pipe_counts_from_the_middle_of_the_year_in_which_it_was_laid():
    service = Service.of(np.array([1960, np.nan, 2015, 2022, 2024, 2026]), range(2015, 2025))
    assert service.duration_yr().tolist() == [10, 10, 9.5, 2.5, 0.5, 0]
    assert service.during(range(2022, 2024)).by_year(np.ones(6)).tolist() == [3.5, 4]
