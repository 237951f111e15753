import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from pipeline_ml.studies.maintenance import MaintenanceInterval

WEARING = {"shape": 2, "scale_yr": 10}  # least cost at 10·sqrt(100/400) = 5 years


def study(**changes):
    costs = {"preventive_cost_usd": 100, "failure_cost_usd": 400}
    return MaintenanceInterval(method="maintenance_interval", **costs | changes)


@given(st.floats(1.5, 6), st.floats(0.5, 15), st.floats(2, 100))
def test_minimal_repair_matches_barlow_and_hunters_closed_form(shape, scale_yr, ratio):
    status, interval_yr = study(shape=shape, scale_yr=scale_yr, failure_cost_usd=100 * ratio).best()
    assert status == "optimum"
    assert interval_yr == pytest.approx(scale_yr / (ratio * (shape - 1)) ** (1 / shape), rel=1e-6)


def test_renewal_meets_its_first_order_condition():
    life = stats.weibull_min(2, scale=10)

    def condition(age):
        return life.pdf(age) / life.sf(age) * integrate.quad(life.sf, 0, age)[0] - life.cdf(age)

    expected = optimize.brentq(lambda age: condition(age) - 100 / 300, 1, 20)
    assert study(**WEARING, after_failure="renewal").best()[1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("limits", "status", "interval_yr"),
    [
        ({"risk_limit_per_yr": 0.06, "budget_usd_yr": 25}, "optimum", 5),
        ({"risk_limit_per_yr": 3e-6, "risk_per_failure": 1e-4}, "risk_limit", 3),
        ({"budget_usd_yr": 12.5}, "budget", 8),
        ({"risk_limit_per_yr": 0.080001, "budget_usd_yr": 12.5}, "budget", 8),
        ({"risk_limit_per_yr": 0.03, "budget_usd_yr": 12.5}, "infeasible", None),
        ({"service_life_yr": 4}, "no_optimum", None),
    ],
)
def test_limits(limits, status, interval_yr):
    values = study(**WEARING, **limits).run().values
    assert values["status"] == status
    assert values["interval_yr"] == pytest.approx(interval_yr)


@pytest.mark.parametrize("after_failure", ["minimal", "renewal"])
@pytest.mark.parametrize(
    "law", [{"failures_per_yr": 0.01}, {"failures_per_yr": 5}, {"shape": 0.7, "scale_yr": 0.2}]
)
def test_without_wear_there_is_no_least_cost_interval(law, after_failure):
    result = study(**law, after_failure=after_failure).run()
    assert (result.values["status"], result.values["interval_yr"]) == ("no_optimum", None)
    assert "No optimum exists" in result.notes[0]


def test_benefit_to_cost_matches_a_direct_search():
    def ratio(years):
        kept, left = (-np.expm1(-0.2 * span) / (0.2 * span) for span in (years, 50))
        return 9e4 * (kept - left) / (50 * (100 / years + 400 * 0.2))

    grid = np.linspace(0.1, 50, 200_000)
    result = study(failures_per_yr=0.2, objective="benefit_to_cost", incident_cost_usd=9e4).run()
    assert result.values["interval_yr"] == pytest.approx(grid[ratio(grid).argmax()], abs=1e-3)
    assert result.values["benefit_to_cost"] == pytest.approx(ratio(grid).max())
    assert "prevents no failure" in result.notes[0]


@pytest.mark.parametrize("law", [{}, WEARING | {"failures_per_yr": 1}])
def test_one_failure_law_is_needed(law):
    with pytest.raises(ValueError, match="either scale_yr"):
        study(**law)
