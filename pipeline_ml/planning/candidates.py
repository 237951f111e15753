"""Each scored segment's inspection as a purchase: its cost, its benefit and its legal standing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.columns.results import CAUSE_LOSSES
from pipeline_ml.conversions import KM_PER_MI
from pipeline_ml.core.predictors import Floats, Ints, Mask
from pipeline_ml.planning.catalogue import NO_TOOL, BudgetPolicy, InspectionPolicy
from pipeline_ml.planning.inspection import clock_start, interval_caps, removal_shares
from pipeline_ml.planning.knapsack import Items
from pipeline_ml.planning.money import to_score_dollars
from pipeline_ml.results.checks import amounts, need_columns, need_words, refuse_where
from pipeline_ml.vocabulary import COMMODITIES

_NEEDED = (
    "segment_id",
    "commodity",
    "length_mi",
    "risk_index",
    "inspection_tool",
    "inspection_due_year",
    *CAUSE_LOSSES,
)


@dataclass(frozen=True)
class Candidates:
    """One entry for each row of the scores."""

    items: Items  # value is the expected loss removed
    loss_usd_yr: Floats
    possible: Mask  # the segment is scored and has a tool
    required: Mask  # the record shows that a legal limit has run out
    unverified: Mask  # a limit may have run out, but that rests on an unknown value


def _crews(scores: pd.DataFrame, tool: Ints) -> Ints:
    """Segments of one line that take the same tool share a number; all others have their own."""
    line = np.arange(len(scores))
    if "line_id" in scores:
        keys = [column for column in ("operator_id", "line_id") if column in scores]
        named = (scores["line_id"].notna() & (scores["line_id"] != "")).to_numpy(bool)
        shared = scores.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
        line = np.where(named, len(scores) + shared, line)
    return pd.factorize(line * (tool.max(initial=0) + 2) + tool + 1)[0]


def candidates(
    scores: pd.DataFrame, year: int, inspection: InspectionPolicy, budget: BudgetPolicy
) -> Candidates:
    """Price the tool that scoring chose for each segment, were it run in `year`."""
    need_columns(scores, _NEEDED)
    tools = list(inspection.tools.values())
    names = scores["inspection_tool"].astype("category")
    tool = names.cat.set_categories(list(inspection.tools)).array.codes.astype(np.intp)
    scored = names.notna().to_numpy()
    possible = scored & (names != NO_TOOL).to_numpy()
    same_policy = "Plan with the policy file that scoring used."
    refuse_where(
        scores, possible & (tool < 0), "inspection_tool", f"No such tool is listed. {same_policy}"
    )

    need_words(scores, "commodity", COMMODITIES, scored)
    caps = interval_caps(scores, inspection)
    start, on_record = clock_start(scores)
    required = on_record & (start + caps.certain_yr <= year)
    unverified = np.isfinite(caps.possible_yr) & ~(start + caps.possible_yr > year) & ~required
    patrol = possible & np.array([item.kind == "patrol" for item in tools])[tool]
    refuse_where(
        scores,
        patrol & (required | unverified),
        "inspection_tool",
        f"A patrol does not meet its legal limit. {same_policy}",
    )

    dollars = np.array([to_score_dollars(item.dollar_year) for item in tools])
    per_mi = dollars * [item.cost_usd_per_km * KM_PER_MI for item in tools]
    mobilisation = dollars * [item.mobilisation_usd for item in tools]
    crew = _crews(scores, tool)
    setup = np.zeros(crew.max(initial=-1) + 1)
    setup[crew] = np.round(mobilisation[tool]) * possible
    cost = np.round(amounts(scores, "length_mi", possible) * per_mi[tool])

    loss_usd_yr, removed_usd_yr = np.zeros((2, len(scores)))
    for column, shares in zip(CAUSE_LOSSES, removal_shares(tools).T, strict=True):
        loss = amounts(scores, column, scored)
        loss_usd_yr += loss
        removed_usd_yr += loss * shares[tool] * possible
    # While the last inspection's effect lasts, a new one only adds the years that have passed.
    years = np.where(patrol, 1.0, np.fmin(np.maximum(year - start, 0), budget.benefit_horizon_yr))
    items = Items(removed_usd_yr * years, cost, crew, setup)
    return Candidates(items, loss_usd_yr, possible, required, unverified)
