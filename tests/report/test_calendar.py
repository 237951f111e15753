import pandas as pd
import pytest

from pipeline_ml import build_report, plan_inspections, sample_inventory, score
from pipeline_ml.columns.inspections import LATER_FIELDS


def test_the_calendar_agrees_with_the_scores_and_with_plan(scores, gather):
    # Without lines there are no whole runs, by which alone the two differ.
    scores = scores.drop(columns="line_id")
    found, notes = gather(scores).calendar.result()
    counts, plan = found.totals["segments"], plan_inspections(scores, year=2026).values
    assert counts["No record"] == scores["inspection_overdue"].isna().sum() > 0
    assert counts["2028"] == (scores["inspection_due_year"] == 2028).sum() > 0
    assert found.miles_by_tool.sum(axis=1).to_dict() == pytest.approx(
        scores.groupby("inspection_tools")["length_mi"].sum().to_dict()
    )
    assert found.due_now_cost_usd == plan["spend_usd"]
    assert 0 < found.past_legal_limit <= plan["required"]
    assert notes == []


@pytest.mark.parametrize(("last_year", "past"), [(2018, 1), (2019, 0)])
def test_a_deadline_in_this_year_is_not_past(gather, last_year, past):
    pipe = {"segment_id": ["A"], "commodity": "gas", "length_mi": 1, "hca": True, "piggable": True}
    pipe |= {"last_inspection_year": last_year, "install_year": 1950, "coating": "bare"}
    scores = score(pd.DataFrame(pipe), policy={"as_of_year": 2026})
    found, _ = gather(
        scores.assign(inspection_due_year=2024, inspection_overdue=True)
    ).calendar.result()
    assert (scores["inspection_deadline_year"][0], found.past_legal_limit) == (last_year + 7, past)


@pytest.mark.parametrize(("year", "unrecorded"), [(2031, []), (2028, ["scored_by"])])
def test_the_calendar_keeps_the_year_of_scoring(gather, year, unrecorded):
    scores = score(sample_inventory(300), policy={"as_of_year": year})
    found, notes = gather(scores.drop(columns=unrecorded)).calendar.result()
    assert found.year == year
    assert f"as of {year}, not 2026" in notes[0]


def test_tools_of_another_policy_are_not_priced(scores, policy, read_page):
    dog = scores.head(20).assign(inspection_tool="sniffer_dog", inspection_tools="sniffer_dog")
    other = build_report(dog, policy=policy)
    assert "prices and legal limits are left out" in other.notes[-1]
    assert "Sniffer dog" in read_page(other.html)["calendar"]
    assert "$" not in read_page(other.html)["calendar"]


@pytest.mark.parametrize(("fingerprint", "priced"), [("b2cd6bea", True), ("0123abcd", False)])
def test_released_scores_are_priced_if_their_policy_was_the_default(
    scores, gather, fingerprint, priced
):
    released = scores.head(20).drop(columns=[field.name for field in LATER_FIELDS])
    found, _ = gather(released.assign(scored_by=f"i{fingerprint}-y2026")).calendar.result()
    assert (found.due_now_cost_usd is not None) == priced
