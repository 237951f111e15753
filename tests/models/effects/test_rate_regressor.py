import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from pipeline_ml import RateRegressor
from pipeline_ml.models.effects.tables import EffectTable


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["poisson", "trees"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_scikit_learns_checks(kind):
    results = check_estimator(RateRegressor(kind), on_fail=None)
    assert len(results) > 50
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


def test_with_many_failures_it_agrees_with_scikit_learns_poisson_regression():
    rng = np.random.default_rng(0)
    x, exposure = rng.integers(0, 2, (400, 3)).astype(float), rng.uniform(50, 150, 400)
    rates = rng.poisson(exposure * np.exp(x @ [1, -0.5, 0.3])) / exposure
    peer = PoissonRegressor(alpha=0, tol=1e-8).fit(x, rates, exposure)
    ours = RateRegressor().fit(x, rates, exposure)
    assert ours.predict(x) == pytest.approx(peer.predict(x), rel=2e-3)


@pytest.mark.parametrize("kind", ["poisson", "anfis", "trees"])
def test_a_curve_may_bend_and_a_blank_takes_the_mean(kind):
    x = np.linspace(-2, 2, 200)[:, None]
    model = RateRegressor(kind).fit(x, 1 + x[:, 0] ** 2, np.full(200, 50))
    found = model.predict([[-1.5], [0], [1.5], [np.nan]])
    assert found == pytest.approx([3.25, 1, 3.25, 1 + 4 / 3], rel=0.15)


@given(st.integers(0, 10**6), st.sampled_from(["up", "down"]))
def test_a_direction_holds_whatever_the_failures(seed, direction):
    rng = np.random.default_rng(seed)
    x = np.arange(6.0)[:, None]
    model = RateRegressor(directions={0: direction}).fit(x, rng.poisson(rng.lognormal(3, 2, 6)))
    steps = np.diff(model.predict(np.linspace(-1, 7, 50)[:, None]))
    assert (steps * (1 if direction == "up" else -1) > -1e-9).all()


def test_failures_that_gather_on_lines_do_not_make_noise_an_effect():
    rng, line = np.random.default_rng(0), np.repeat(np.arange(30), 100)
    failures = rng.poisson(rng.lognormal(0, 1, 30)[line])
    noise = pd.DataFrame({"district": rng.choice(list("abcd"), 30)[line]})
    assert RateRegressor().fit(noise, failures).support_.all()
    assert not RateRegressor().fit(noise, failures, groups=line).support_.any()


def test_a_grid_search_passes_over_a_penalty_that_flattens_a_real_effect():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"soil": rng.choice(["wet", "dry", None], 600)})
    failures = rng.poisson(np.where(table["soil"] == "wet", 3, 1))
    search = GridSearchCV(RateRegressor(), {"penalty": [1e5, 1]}, cv=3).fit(table, failures)
    assert search.best_params_ == {"penalty": 1}


@given(st.integers(0, 10**6))
def test_a_table_is_interpolated_as_by_scipy(seed):
    rng = np.random.default_rng(seed)
    logs = rng.normal(size=rng.integers(2, 5, 3))
    points = rng.random((20, 3)) * (np.array(logs.shape) - 1)
    points[:5] = points[:5].round()
    peer = RegularGridInterpolator([np.arange(size) for size in logs.shape], logs)
    assert EffectTable([0, 1, 2], logs).at_positions(list(points.T)) == pytest.approx(peer(points))
