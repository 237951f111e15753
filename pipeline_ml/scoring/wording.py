"""One segment's scores in sentences, for the terminal and the app."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pipeline_ml.columns.warnings import Warnings


def spaced(name: Any) -> str:
    """One of our words, without underscores."""
    return str(name).replace("_", " ")


def about(value: float, digits: int = 2) -> str:
    """A number to significant digits."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if rounded >= 10 ** (digits - 1) else f"{rounded:.{digits}g}"


def _dollars(value: float) -> str:
    return f"${about(value, 3)}" if value >= 100 else f"${value:,.2f}"


def _share(value: float) -> str:
    return "under 1%" if value < 0.005 else f"{value:.0%}"


def _how_often(per_yr: float) -> str:
    if per_yr <= 0:
        return "never"
    return (
        f"{about(per_yr)} times a year" if per_yr > 0.67 else f"once in {about(1 / per_yr)} years"
    )


def score_sentences(scores: dict[str, Any]) -> Iterator[str]:
    """The risk first, and any cautions last."""
    miles, rate = scores["length_mi"], scores["failure_rate_per_mi_yr"]
    rank = scores["risk_percentile"]
    yield (
        f"Segment {scores['segment_id']} ({miles:,.4g} mi, {spaced(scores['commodity'])}) is "
        f"at {spaced(scores['risk_level'])} risk: {scores['risk_index']:.1f} on a scale of 1 to 5"
        + ("." if pd.isna(rank) else f", above {min(int(rank), 99)}% of US miles of this fluid.")
    )
    total = f"Total loss: {_dollars(scores['total_loss_usd_yr'])} a year"
    if pd.isna(scores["safety_loss_usd_yr"]):
        yield f"{total}, in reported cost alone. This model does not count harm to people."
    else:
        leaks_usd = scores["small_leak_loss_usd_yr"]
        leaks = "" if pd.isna(leaks_usd) else f", {_dollars(leaks_usd)} for small leaks"
        yield (
            f"{total}: {_dollars(scores['expected_loss_usd_yr'])} of reported cost{leaks} and "
            f"{_dollars(scores['safety_loss_usd_yr'])} for harm to people."
        )
        yield (
            f"People: {scores['expected_fatalities_yr']:.2g} deaths and "
            f"{scores['expected_injuries_yr']:.2g} injuries a year."
        )
    low, high = (scores[f"failure_rate_{end}_per_mi_yr"] for end in ("low", "high"))
    interval = "no interval is known" if pd.isna(low) else f"90%: {low:.1e} to {high:.1e}"
    yield f"Fails: {_how_often(rate * miles)}, or {rate:.1e} per mile-year ({interval})."
    if pd.notna(small_leaks := scores["small_leak_rate_per_mi_yr"]):
        yield f"Small leaks, which need not be reported: {_how_often(small_leaks * miles)}."
    yield (
        f"One failure: {_dollars(scores['expected_cost_usd'])} of reported cost on average. "
        f"Of its failures, {_share(scores['p_rupture'])} are ruptures and "
        f"{_share(scores['p_ignition'])} ignite."
    )
    region = scores["alarp_region"].replace(
        "alarp", "tolerable if as low as reasonably practicable"
    )
    yield f"Main cause: {spaced(scores['main_cause'])}. Under the policy, the risk is {region}."
    tools = scores.get("inspection_tools")
    tools = spaced(scores["inspection_tool"] if pd.isna(tools) else tools).replace("+", " + ")
    years, due = scores["inspection_interval_yr"], scores["inspection_due_year"]
    when = "" if pd.isna(years) else " every year" if years == 1 else f" every {years:g} years"
    when += "" if pd.isna(due) else f", next due in {due:.0f}"
    overdue = scores["inspection_overdue"]
    when += ", so overdue" if not pd.isna(overdue) and overdue else ""
    yield f"Inspection: {tools}{when} ({scores['inspection_reason']})."
    if isinstance(rule := scores.get("inspection_rule"), str) and rule:
        yield f"Rule: {rule}."
    yield f"Rates are from {scores['rates_from']}. Money is in 2023 dollars."
    for warning in Warnings.of(pd.DataFrame([scores])).totals():
        yield f"Caution: {warning}."
