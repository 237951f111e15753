"""The report's section on an operator's own failures."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.core.evidence_parts import Action
from pipeline_ml.evidence.failures.learned import Learned
from pipeline_ml.evidence.failures.summary import cautions, learned_tables, logged_in_words
from pipeline_ml.markup.templates import render_template
from pipeline_ml.tables.cells import counted

_REPEATED = 3  # failures
_LISTED = 10
_PLACE = ["segment_id", "line_id", "from_mi", "to_mi", "length_mi", "install_year", "commodity"]


class FailureSection:
    """The backtest, and the segments that failed most. `logged_on` counts a segment's failures."""

    key = anchor = "own_failures"
    link = "Own failures"

    def __init__(self, learned: Learned, logged_on: Callable[[pd.DataFrame], Floats]) -> None:
        self._learned = learned
        self._logged_on = logged_on
        self._worst = pd.DataFrame()
        self._repeating = 0

    def add(self, rows: pd.DataFrame) -> None:
        incidents, small_leaks = self._logged_on(rows.reindex(columns=_PLACE)).round()
        failed = rows[["segment_id", "length_mi"]].assign(
            incidents=incidents,
            small_leaks=small_leaks,
            failures=incidents + small_leaks,
            incidents_per_yr=rows["failure_rate_per_mi_yr"] * rows["length_mi"],
        )
        self._repeating += int((failed["failures"] >= _REPEATED).sum())
        both = pd.concat([self._worst, failed[failed["failures"] > 0]])
        self._worst = both.nlargest(_LISTED, ["failures", "incidents_per_yr"])

    def notes(self) -> list[str]:
        return [each for each in cautions(self._learned) if "CHECK" in each]

    def actions(self) -> list[Action]:
        if not self._repeating:
            return []
        detail = (
            f"Each had {_REPEATED} or more failures from {self._learned.first_year} to "
            f"{self._learned.last_year}. Their rates take it that the cause is still there."
        )
        title = f"Find why {counted(self._repeating)} failed again and again"
        return [Action(title, detail, self.anchor)]

    def summary(self) -> dict[str, object]:
        return {
            "first_year": self._learned.first_year,
            "last_year": self._learned.last_year,
            **self._learned.counts,
            "cautions": cautions(self._learned),
            "most_failed": self._worst,
        }

    def html(self) -> str:
        content = {
            "logged": logged_in_words(self._learned),
            "cautions": cautions(self._learned),
            "notes": self._learned.notes,
            "worst": self._worst,
            "tables": learned_tables(self._learned),
        }
        return render_template(Path(__file__).with_suffix(".html"), content)
