import numpy as np
import pytest

from pipeline_ml.errors import InputError
from pipeline_ml.planning.budget import plan_inspections
from pipeline_ml.planning.catalogue import BudgetPolicy, InspectionPolicy

KM = 1 / 1.609344
OVERDUE = {"hca": True, "last_inspection_year": 2023}


def plan(table, budget_usd=None, policy=None, **tool):
    """With one tool: $1,000 a kilometre, removing a fifth of the loss for five years."""
    dig = {"kind": "direct_assessment", "cost_usd_per_km": 1000} | tool
    inspection = InspectionPolicy(tools={"dig": dig | {"removes": {"external_corrosion": 0.2}}})
    return plan_inspections(table, budget_usd, year=2030, inspection=inspection, policy=policy)


def selected(result):
    return sorted(result.rows["segment_id"][result.rows["selected"]])


def test_two_small_inspections_beat_the_riskiest_one(scores):
    big = {"length_mi": 6 * KM, "loss": 700, "risk_index": 5}
    result = plan(scores(big, *[{"length_mi": 5 * KM, "loss": 500}] * 2), 10_000)
    assert selected(result) == ["s1", "s2"]
    assert result.values["loss_removed_usd"] == pytest.approx(1000)
    assert result.values["gain_over_risk_ranking_usd"] == pytest.approx(300)
    assert result.values["optimality_gap"] < 1e-6
    curve = result.tables["curve"]
    assert curve["spend_usd"].tolist() == [0, 6000, 16_000]
    assert curve["loss_removed_usd"].tolist() == pytest.approx([0, 700, 1700])


def test_what_regulation_requires_comes_first(scores):
    result = plan(scores({"loss": 9000}, OVERDUE, OVERDUE | {"last_inspection_year": 2024}), 1000)
    assert selected(result) == ["s1"]
    assert result.values["shortfall_usd"] == 0


def test_a_shortfall_is_stated_and_no_money_goes_elsewhere(scores):
    long = OVERDUE | {"length_mi": 3 * KM}
    result = plan(scores({"loss": 9000}, long | {"loss": 1}, long | {"loss": 2}), 4500)
    assert selected(result) == ["s2"]
    assert (result.values["shortfall_usd"], result.values["required_unfunded"]) == (1500, 1)
    assert "$1,500 short" in result.notes[0]


def test_a_gap_in_the_record_is_reported_and_can_be_made_binding(scores):
    table = scores({"loss": 9}, OVERDUE | {"hca": None}, OVERDUE | {"last_inspection_year": np.nan})
    result = plan(table, 1000)
    assert selected(result) == ["s0"]
    assert result.values["unverified"] == 2
    assert "would cost $2,000" in result.notes[0]
    assert selected(plan(table, 2000, BudgetPolicy(require_unverified=True))) == ["s1", "s2"]


def test_mobilisation_is_paid_once_for_an_operators_line(scores):
    lines = [("a", "x"), ("a", "x"), ("a", "y"), (None, "x"), (None, "x")]
    table = scores(*({"line_id": line, "operator_id": who, "loss": 1} for line, who in lines))
    result = plan(table, 1e6, mobilisation_usd=501)
    costs = result.rows.sort_values("segment_id")["cost_usd"]
    assert costs.tolist() == [1251, 1250, 1501, 1501, 1501]
    assert result.values["spend_usd"] == 7004


def test_a_recent_inspection_leaves_less_to_remove(scores):
    table = scores(*({"loss": 1000, "last_inspection_year": y} for y in (2030, 2028, 2010, np.nan)))
    removable = plan(table, 0).rows.sort_values("segment_id")["loss_removable_usd"]
    assert removable.tolist() == pytest.approx([0, 400, 1000, 1000])


def test_prices_of_another_year_are_brought_to_the_scores(scores):
    # PHMSA's deflator from 2013 to 2023 is 1.2242.
    assert plan(scores(OVERDUE), dollar_year=2013).values["spend_usd"] == 1224


def test_without_a_budget_everything_due_is_chosen(scores):
    result = plan(scores(*({"inspection_due_year": year} for year in (2025, 2030, 2032))))
    assert selected(result) == ["s0", "s1"]
    assert result.tables["calendar"].to_numpy().tolist() == [[2030, 2, 2000], [2032, 1, 1000]]


def test_break_even_and_range(scores):
    rates = {"failure_rate_per_mi_yr": 2.0, "failure_rate_low_per_mi_yr": 1.0}
    values = plan(scores(rates | {"loss": 3000}, rates | {"loss": 500}), 2000).values
    assert values["break_even_spend_usd"] == 1000
    assert values["loss_removed_low_usd"] == pytest.approx(1750)


@pytest.mark.parametrize("budget_usd", [None, 0, 1e6])
def test_unscored_rows_are_kept_and_counted(scores, budget_usd):
    blank = {"inspection_tool": None, "loss": np.nan, "length_mi": np.nan}
    result = plan(scores(blank, OVERDUE | {"inspection_tool": "none"}), budget_usd)
    assert (len(result.rows), selected(result)) == (2, [])
    assert result.values["required_unfunded"] == 1
    assert "2 segments had no score or no tool" in result.notes[0]
    assert plan(scores(), budget_usd).rows.empty


@pytest.mark.parametrize(
    ("row", "budget_usd", "words"),
    [
        ({}, -1, "budget"),
        ({}, np.nan, "budget"),
        ({"inspection_tool": "drone"}, 1, "'s0'.*'drone'.*policy"),
        (OVERDUE | {"inspection_tool": "patrol"}, 1, "patrol does not meet"),
        ({"loss": np.nan}, 1, "'s0': loss_external_corrosion_usd_yr is empty"),
        ({"commodity": "gas"}, 1, "commodity is 'gas'"),
        ({"length_mi": -1}, 1, "length_mi"),
    ],
)
def test_bad_input(scores, row, budget_usd, words):
    with pytest.raises(InputError, match=words):
        plan(scores(row), budget_usd)
