"""A plan as a page shows it: its answer, its years, and its work by line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.planning.plan import Plan
from pipeline_ml.planning.wording import plan_sentences

_SUMMED = ["length_mi", "cost_usd", "loss_removed_usd"]


def _as_programme(plan: Plan) -> pd.DataFrame:
    """The work that is chosen or required, in a programme's columns."""
    rows = plan.rows
    if "kind" not in rows:
        year = np.where(rows["selected"], plan.values["year"], np.nan)
        rows = rows.assign(year=year, kind="assessment", action=rows["inspection_tools"])
        rows = rows.assign(deadline_year=rows["inspection_deadline_year"])
    required = rows["priority"].isin(["rules", "findings"])
    rows = rows.reindex(columns=[*rows.columns.union(["line_id"])]).assign(required=required)
    return rows[rows["selected"] | required]


def _work(plan: Plan) -> pd.DataFrame:
    rows = _as_programme(plan)
    year = rows["year"].astype(float)
    deadline = rows["deadline_year"].astype(float).clip(plan.values["year"])
    rows = rows.assign(
        year=year,
        late=rows["required"] & (year > deadline),
        is_dig=rows["kind"] == "dig",
        deadline_year=deadline,
        segment_id=rows["segment_id"].where(rows["line_id"].isna()),
    )
    keys = ["year", "required", "late", "is_dig", "kind", "action", "line_id", "segment_id"]
    groups = rows.groupby(keys, observed=True, dropna=False)
    work = groups[_SUMMED].sum().assign(rows=groups.size(), due=groups["deadline_year"].min())
    # Work that is not funded removes no loss, so the last two keys order it.
    rising = {"year": True, "required": False, "loss_removed_usd": False}
    rising |= {"is_dig": False, "due": True}
    return work.reset_index().sort_values(list(rising), ascending=list(rising.values()))


@dataclass(frozen=True)
class ShownPlan:
    """Attributes are for the templates.

    Attributes:
        work: A row for each year, line and action. Required work that is not funded has no year.
    """

    sentences: list[str]
    falls_short: bool
    by_year: pd.DataFrame
    work: pd.DataFrame
    notes: list[str]

    @classmethod
    def of(cls, plan: Plan) -> "ShownPlan":
        values = plan.values
        if "spend_usd" not in values:
            raise InputError("plan: give a programme or a year's inspections, not rehabilitation.")
        one_year = {name: values.get(name) for name in ("year", "budget_usd", "spend_usd")}
        one_year |= {"assessments_usd": values["spend_usd"], "digs_usd": None, "measures_usd": None}
        one_year |= {"loss_removed_usd": values["loss_removed_usd"]}
        left_out = ("shortfall_usd", "required_unfunded", "assessments_only", "dig_list_unplaced")
        return cls(
            plan_sentences(plan),
            any(map(values.get, left_out)),
            plan.tables.get("by_year", pd.DataFrame([one_year])),
            _work(plan),
            plan.notes,
        )
