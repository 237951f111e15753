"""The inspection calendar, read from the scores' own due years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.planning.candidates import Choices, line_keys, segment_choices
from pipeline_ml.planning.scores import chosen_under
from pipeline_ml.policy.catalogue import NO_TOOL
from pipeline_ml.policy.settings import Policy, plan_year
from pipeline_ml.report.breakdowns import by_label, with_shares
from pipeline_ml.report.sums import Sums
from pipeline_ml.results.provenance import Provenance

OVERDUE, NO_RECORD, PATROL, LATER = "Overdue", "No record", "Patrol", "Later"
_YEARS_SHOWN = 8
_MOST_TOOLS = 20
_DUE_NOW, _PAST_LIMIT = "due now", "past a legal limit"


@dataclass(frozen=True)
class Calendar:
    """Each segment's next inspection, by period: overdue, no record, a year, later, or patrol.

    Only the scores of earlier releases have a patrol in place of an assessment.
    """

    year: int
    totals: pd.DataFrame  # `by_label` of the periods, with `cost_usd` where prices are known
    miles_by_tool: pd.DataFrame
    past_legal_limit: int  # segments that are overdue, and by the record past their legal deadline
    past_legal_limit_usd: float
    due_now_cost_usd: float | None  # of everything overdue, unrecorded or due in `year`
    without_tool: int


def scoring_year(rows: pd.DataFrame, wanted: int) -> int:
    """For scores that record no one year: the nearest to `wanted` that fits their due years."""
    due, overdue = rows["inspection_due_year"], rows["inspection_overdue"]
    earliest = np.fmax(due[overdue.fillna(False)].max() + 1, due[overdue.isna()].max())
    return int(np.fmin(np.fmax(wanted, earliest), due[~overdue.fillna(False)].min()))


def periods_of(rows: pd.DataFrame, year: int, policy: Policy) -> pd.Series:
    """The period of the calendar in which each row's next inspection falls."""
    patrols = [name for name, tool in policy.inspection.tools.items() if tool.kind == "patrol"]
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


def _leading_tools(table: pd.DataFrame) -> pd.DataFrame:
    table = table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    if len(table) > _MOST_TOOLS:
        rest = table.iloc[_MOST_TOOLS - 1 :].sum().rename("other_tools")
        table = pd.concat([table.iloc[: _MOST_TOOLS - 1], rest.to_frame().T])
    return table


class _Bills:
    """Named sums of spend. Each pays for a line's mobilisation once, whatever chunks it is in."""

    def __init__(self) -> None:
        self.usd: dict[str, float] = {}
        self._paid: dict[str, np.ndarray] = {}  # sorted hashes of line and methods

    def add(self, rows: pd.DataFrame, choices: Choices, bills: dict[str, pd.Series]) -> None:
        keys, named = line_keys(rows)
        lines = rows[keys].assign(methods=choices.labels())
        crews = pd.util.hash_pandas_object(lines, index=False).to_numpy()
        own_usd, setup_usd = choices.prices_usd()
        for name, among in bills.items():
            chosen = among.to_numpy()
            own, first = np.unique(crews[chosen & named], return_index=True)
            paid = self._paid.get(name, own[:0])
            at = np.searchsorted(paid, own)
            new = at == np.searchsorted(paid, own, side="right")
            self._paid[name] = np.insert(paid, at[new], own[new])
            setups_usd = (
                setup_usd[chosen & named][first[new]].sum() + setup_usd[chosen & ~named].sum()
            )
            self.usd[name] = self.usd.get(name, 0.0) + float(own_usd[chosen].sum() + setups_usd)


class CalendarSums:
    """Gathers the calendar, chunk by chunk. `made_by` is that of all rows."""

    def __init__(self, policy: Policy, made_by: Provenance, year: int) -> None:
        self._policy, self._year, self._past_limit, self._without_tool = policy, year, 0, 0
        self._totals, self._miles, self._bills = Sums(), Sums(), _Bills()
        self._made_by, self._priced = made_by, True

    def _price(self, rows: pd.DataFrame, periods: pd.Series) -> pd.Series:
        choices = segment_choices(rows, self._policy)
        bills = {label: periods == label for label in periods.cat.categories}
        bills[_DUE_NOW] = periods.isin([OVERDUE, NO_RECORD, PATROL, str(self._year)])
        bills[_PAST_LIMIT] = bills[OVERDUE] & (choices.deadline_year < self._year)
        self._bills.add(rows, choices, bills)
        return bills[_PAST_LIMIT]

    def add(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Count some rows, and give the `period` and `past_legal_limit` of each."""
        periods = periods_of(rows, self._year, self._policy)
        self._totals.add(by_label(rows, periods))
        methods = rows["inspection_tool"].astype(str)
        if "inspection_tools" in rows:
            methods = rows["inspection_tools"].astype(str).fillna(methods)
        keys = [methods, periods]
        self._miles.add(rows["length_mi"].groupby(keys, observed=False).sum().unstack())
        self._without_tool += int((rows["inspection_tool"] == NO_TOOL).sum())
        past_limit = pd.Series(False, rows.index)
        self._priced &= chosen_under(self._policy, self._made_by, rows.columns)
        try:
            past_limit = self._price(rows, periods) if self._priced else past_limit
        except InputError:
            self._priced = False
        self._past_limit += int(past_limit.sum())
        return pd.DataFrame({"period": periods, "past_legal_limit": past_limit})

    def result(self) -> tuple[Calendar, list[str]]:
        """The calendar, and notes on what it had to leave out."""
        year, wanted, notes = self._year, plan_year(None, self._policy), []
        if year != wanted:
            notes.append(
                f"The scores judge what is overdue as of {year}, not {wanted}, and so does this "
                "report. Score again to bring the calendar up to date."
            )
        totals, tools = with_shares(self._totals.table), _leading_tools(self._miles.table)
        if not self._priced:
            notes.append(
                "The scores' inspections were not chosen under this policy, so prices and legal "
                "limits are left out. Give --policy the file that scoring used."
            )
            return Calendar(year, totals, tools, 0, 0.0, None, self._without_tool), notes
        usd = self._bills.usd
        totals["cost_usd"] = [usd[label] for label in totals.index]
        found = (self._past_limit, usd[_PAST_LIMIT], usd[_DUE_NOW], self._without_tool)
        return Calendar(year, totals, tools, *found), notes
