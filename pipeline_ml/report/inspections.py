"""The inspection calendar, read from the scores' own due years."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.planning.candidates import candidates
from pipeline_ml.planning.catalogue import NO_TOOL
from pipeline_ml.planning.plan import plan_year
from pipeline_ml.planning.policy import Policy
from pipeline_ml.report.breakdowns import by_label
from pipeline_ml.results.story import Story

OVERDUE, NO_RECORD, PATROL, LATER = "Overdue", "No record", "Patrol", "Later"
_YEARS_SHOWN = 8
_MOST_TOOLS = 20


@dataclass(frozen=True)
class Calendar:
    """Each segment's next inspection, by period: overdue, no record, a year, later, or patrol."""

    year: int
    periods: pd.Series  # of each segment
    totals: pd.DataFrame  # `by_label` of the periods, with `cost_usd` where prices are known
    miles_by_tool: pd.DataFrame
    past_legal_limit: pd.Series  # of each segment: overdue, and by the record due by regulation
    past_legal_limit_usd: float
    due_now_cost_usd: float | None  # of everything overdue, unrecorded or due in `year`
    without_tool: int

    @property
    def most_overdue(self) -> pd.Series:
        """The segments past a legal limit; if there are none, all that are overdue."""
        return self.past_legal_limit if self.past_legal_limit.any() else self.periods == OVERDUE


def scoring_year(rows: pd.DataFrame, wanted: int) -> int:
    """For scores that record no one year: the nearest to `wanted` that fits their due years."""
    due, overdue = rows["inspection_due_year"], rows["inspection_overdue"]
    earliest = np.fmax(due[overdue.fillna(False)].max() + 1, due[overdue.isna()].max())
    return int(np.fmin(np.fmax(wanted, earliest), due[~overdue.fillna(False)].min()))


def _periods(rows: pd.DataFrame, year: int, patrols: list[str]) -> pd.Series:
    overdue = rows["inspection_overdue"]
    years = [str(year + ahead) for ahead in range(_YEARS_SHOWN)]
    labels = [OVERDUE, NO_RECORD, *years, LATER, PATROL]
    special = {
        PATROL: rows["inspection_tool"].isin(patrols),
        NO_RECORD: overdue.isna(),
        OVERDUE: overdue.fillna(False),
    }
    ahead = (rows["inspection_due_year"].to_numpy() - year).clip(0, _YEARS_SHOWN).astype(int)
    codes = np.select(
        [mask.to_numpy(bool) for mask in special.values()],
        [labels.index(label) for label in special],
        labels.index(years[0]) + ahead,
    )
    return pd.Series(pd.Categorical.from_codes(codes, labels))


def _miles_by_tool(rows: pd.DataFrame, periods: pd.Series) -> pd.DataFrame:
    keys = [rows["inspection_tool"], periods]
    table = rows["length_mi"].groupby(keys, observed=False).sum().unstack()
    table = table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    if len(table) > _MOST_TOOLS:
        rest = table.iloc[_MOST_TOOLS - 1 :].sum().rename("other_tools")
        table = pd.concat([table.iloc[: _MOST_TOOLS - 1], rest.to_frame().T])
    return table


def calendar(rows: pd.DataFrame, policy: Policy, story: Story) -> tuple[Calendar, list[str]]:
    """The calendar, and notes on what it had to leave out."""
    wanted = plan_year(None, policy)
    year, notes = story.year or scoring_year(rows, wanted), []
    if year != wanted:
        notes.append(
            f"The scores judge what is overdue as of {year}, not {wanted}, and so does this "
            "report. Score again to bring the calendar up to date."
        )
    patrols = [name for name, tool in policy.inspection.tools.items() if tool.kind == "patrol"]
    periods = _periods(rows, year, patrols)
    totals, due_now_usd = by_label(rows, periods), None
    past_limit, past_limit_usd = pd.Series(False, rows.index), 0.0
    offer = None
    if story.agrees("inspection", policy.fingerprint_of("inspection"), if_unrecorded=True):
        with suppress(InputError):
            offer = candidates(rows, year, policy.inspection, policy.budget)
    if offer is None:
        notes.append(
            "The scores' inspections were not chosen under this policy, so prices and legal "
            "limits are left out. Give --policy the file that scoring used."
        )
    else:
        totals["cost_usd"] = [
            offer.items.spend(offer.possible & (periods == label).to_numpy())
            for label in totals.index
        ]
        now = periods.isin([OVERDUE, NO_RECORD, PATROL, str(year)]).to_numpy()
        due_now_usd = offer.items.spend(offer.possible & now)
        past_limit = (periods == OVERDUE) & offer.required
        past_limit_usd = offer.items.spend(offer.possible & past_limit.to_numpy())
    without_tool = int((rows["inspection_tool"] == NO_TOOL).sum())
    tools = _miles_by_tool(rows, periods)
    found = (past_limit, past_limit_usd, due_now_usd, without_tool)
    return Calendar(year, periods, totals, tools, *found), notes
