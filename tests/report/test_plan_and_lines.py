import pandas as pd
import pytest

from pipeline_ml import InputError, build_report, plan_programme, plan_rehabilitation
from pipeline_ml.planning.budget import plan_inspections
from pipeline_ml.report.plan import ShownPlan


def test_lines_are_ranked_by_the_sum_of_their_segments(report, scores):
    sums = scores.groupby("line_id")[["total_loss_usd_yr", "length_mi"]].sum()
    expected = sums.nlargest(15, "total_loss_usd_yr")
    lines = pd.DataFrame(report.summary["lines"]).set_index("line_id")
    pd.testing.assert_frame_equal(lines[list(expected)], expected, check_index_type=False)
    overdue = scores["inspection_overdue"].groupby(scores["line_id"]).sum()
    assert lines["overdue"].tolist() == overdue[lines.index].tolist()


def test_scores_with_no_lines_have_no_ranking(scores, policy, read_page):
    page = read_page(build_report(scores.head(5).drop(columns="line_id"), policy=policy).html)
    assert not {"lines", "plan", "changes"} & set(page.sections)


def test_the_plan_shows_each_year_and_what_is_not_funded(scores, policy, read_page):
    some = scores.head(80)
    plan = plan_programme(some, [200_000, 100_000], policy=policy)
    words = read_page(build_report(some, policy=policy, plan=plan).html)["plan"]
    spend = plan.rows.groupby("year")["cost_usd"].sum()
    assert f"2026 $200,000 ${spend[2026]:,.0f}" in words
    assert "NOT ENOUGH" in words and "Required work that is not funded" in words
    assert ShownPlan.of(plan).work["rows"].sum() == len(plan.rows)


def test_one_years_inspections_are_shown_and_rehabilitation_is_refused(scores, policy):
    plan = plan_inspections(scores.head(40), 300_000, policy=policy)
    assert ShownPlan.of(plan).work["cost_usd"].sum() == pytest.approx(plan.values["spend_usd"])
    with pytest.raises(InputError, match="not rehabilitation"):
        ShownPlan.of(plan_rehabilitation(scores.head(3), policy=policy))
