from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from pipeline_ml.errors import InputError
from pipeline_ml.methods.failure_process import FailureHistory
from pipeline_ml.studies.running import STUDIES
from pipeline_ml.tables.config import check_config

TIMES = np.array([2.0, 5.5, 6.0, 7.7, 8.5, 9.1, 9.5])


def draw(rng, shape, time_truncated, failures=8):
    """A record of the process with t^shape failures by time t."""
    times = np.cumsum(rng.exponential(size=60)) ** (1 / shape)
    end = failures ** (1 / shape)
    return (
        FailureHistory(times[times <= end], end)
        if time_truncated
        else FailureHistory(times[:failures])
    )


@pytest.mark.parametrize("end", [10.0, None])
def test_the_estimates_maximise_the_likelihood(end):
    def cost(logs):
        shape, scale = np.exp(logs)
        rates = shape / scale * (TIMES / scale) ** (shape - 1)
        return ((end or TIMES[-1]) / scale) ** shape - np.log(rates).sum()

    history = FailureHistory(TIMES, end)
    best = np.exp(optimize.minimize(cost, [0, 0]).x)
    assert [history.shape().value, history.scale_yr] == pytest.approx(best, rel=1e-4)


def test_the_poisson_interval_inverts_the_poisson_distribution():
    rate = FailureHistory(TIMES, 10).constant_rate_per_yr(0.9)
    assert stats.poisson.sf(6, rate.low * 10) == pytest.approx(0.05)
    assert stats.poisson.cdf(7, rate.high * 10) == pytest.approx(0.05)
    none = FailureHistory([], 10).constant_rate_per_yr(0.9)
    assert astuple(none) == pytest.approx((0, 0, -np.log(0.05) / 10))


@pytest.mark.parametrize("time_truncated", [True, False])
def test_intervals_cover_and_trend_tests_keep_their_level(time_truncated):
    rng, hits = np.random.default_rng(0), []
    for _ in range(3000):
        rising, steady = draw(rng, 2, time_truncated, 12), draw(rng, 1, time_truncated, 12)
        if rising.can_show_trend and steady.can_show_trend:
            shape, tests = rising.shape(0.9), (steady.laplace_test(), steady.mil_hdbk_189_test())
            hits.append([shape.low < 2 < shape.high, *(test.p_value > 0.1 for test in tests)])
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.017)


def test_the_final_rate_after_a_set_count_has_the_simulated_pivot():
    sums = np.cumsum(np.random.default_rng(0).exponential(size=(200_000, 7)), axis=1)
    # With shape 1 and rate 1, this is the true rate over its estimate.
    pivot = np.log(sums[:, -1:] / sums).sum(axis=1) * sums[:, -1] / 7**2
    rate = FailureHistory(TIMES).final_rate_per_yr(0.9)
    expected = np.quantile(pivot, [0.05, 0.95]) * rate.value
    assert [rate.low, rate.high] == pytest.approx(expected, rel=0.01)


def test_the_final_rate_after_a_set_time_inverts_the_count_given_the_sum():
    rate, total = FailureHistory(TIMES, 10).final_rate_per_yr(0.9), np.log(10 / TIMES).sum()
    counts = np.arange(1, 200)

    def chances(final_rate, shape=1.3):  # Any shape gives the same answer.
        joint = stats.poisson.pmf(counts, final_rate * 10 / shape)
        joint *= stats.gamma.pdf(total, counts, scale=1 / shape)
        return joint / joint.sum()

    assert chances(rate.low)[counts >= 7].sum() == pytest.approx(0.05)
    assert chances(rate.high)[counts <= 7].sum() == pytest.approx(0.05)


def test_the_fit_test_matches_scipys_statistic_keeps_its_level_and_sees_a_cluster():
    unbiased = 6 / np.log(10 / TIMES).sum()
    peer = stats.cramervonmises(TIMES / 10, "powerlaw", (unbiased,)).statistic
    assert FailureHistory(TIMES, 10).cramer_von_mises_test().statistic == pytest.approx(peer)
    rng = np.random.default_rng(0)
    p_values = [draw(rng, 3, False).cramer_von_mises_test().p_value for _ in range(200)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.05
    assert FailureHistory(np.linspace(4, 5, 20), 10).cramer_von_mises_test().p_value < 0.001


@given(st.integers(3, 3000), st.sampled_from([0.5, 0.9, 0.9999]), st.sampled_from([None, 1.1]))
def test_the_final_rate_has_an_interval_at_any_size(count, confidence, end):
    rate = FailureHistory(np.arange(1, count + 1) / count, end).final_rate_per_yr(confidence)
    assert 0 < rate.low < rate.high < np.inf


def study(folder=None, **changes):
    content = {"method": "failure_process", "start": "2000-01-01", "end": "2019-12-31"}
    content |= {"length_km": 100} | changes
    return check_config(content, STUDIES["failure_process"], f"{folder or '.'}/s.yaml").run()


def test_a_trend_picks_the_power_law_and_a_steady_record_does_not():
    late = [f"{year}-{month:02}-15" for year in range(2015, 2020) for month in (3, 9)]
    result = study(dates=late)
    assert result.values["model"] == "power_law"
    assert result.tables["tests"]["statistic"][0] > 1.96
    assert result.values["expected_failures"] > 3
    steady = study(dates=[f"{year}-07-01" for year in range(2000, 2020, 2)])
    assert steady.values["failure_probability"] == pytest.approx(1 - np.exp(-0.5))
    rates = steady.tables["estimates"].set_index("quantity")["estimate"]
    assert rates["constant_rate_per_km_yr"] == pytest.approx(0.005)


def test_no_failures_is_not_no_risk():
    result = study(dates=[])
    assert result.values["expected_failures"] == pytest.approx(0.5 / 20)
    assert len(result.draw().axes) == 2


def test_dates_come_from_a_table_and_ambiguous_ones_are_refused(tmp_path):
    (tmp_path / "d.csv").write_text("id;Date\n1;2000-01-01\n2;2010/03/04 14:30\n3;2019-12-31\n")
    from_file = study(tmp_path, dates_file="d.csv").tables["estimates"]
    assert from_file.equals(
        study(dates=["2019-12-31", "2000-01-01", "2010-03-04"]).tables["estimates"]
    )
    (tmp_path / "d.csv").write_text("date\n2001-01-01\n03/04/2010\n")
    with pytest.raises(InputError, match="d.csv: day and month cannot be told apart"):
        study(tmp_path, dates_file="d.csv")
    (tmp_path / "d.csv").write_text("date\n3/27/2010\nsoon\n")
    with pytest.raises(InputError, match="d.csv, row 3, column 'date': 'soon' is not a date"):
        study(tmp_path, dates_file="d.csv")
    (tmp_path / "d.csv").write_text("id,date\n")
    assert study(tmp_path, dates_file="d.csv").values["failures"] == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dates": ["2020-01-01"]}, "2020-01-01 is outside the record"),
        ({"dates": [], "end": "last_failure"}, "needs its end"),
        ({"dates": [], "end": "1999-01-01"}, "ends before it starts"),
        ({"dates": ["2010-01-01"], "model": "power_law"}, "three failures"),
        ({"dates": [], "length_mi": 3}, "either length_mi or length_km"),
        ({}, "either dates or dates_file"),
    ],
)
def test_faults_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        study(**changes)
