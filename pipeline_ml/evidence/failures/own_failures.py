"""The operator's level, features and history, as factors on the national rates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.core.descriptions import bounds_of
from pipeline_ml.core.evidence import Evidence, Factor
from pipeline_ml.core.evidence_parts import Details, Listing, ReportSection
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.predictors import FailurePredictor
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.failures.ids import IdIndex
from pipeline_ml.evidence.failures.learned import Learned, cells_of, feature_values
from pipeline_ml.evidence.failures.stretches import (
    COUNTS,
    INCIDENT_FACTORS,
    LEAK_FACTORS,
    LOG_VARIANCE,
    StretchIndex,
)
from pipeline_ml.evidence.failures.summary import (
    LogBacktest,
    cautions,
    learned_tables,
    logged_in_words,
)
from pipeline_ml.models.bands import fluid_of
from pipeline_ml.models.rates.model import log_normal_bounds, log_variance_of
from pipeline_ml.tables.cells import TEXT, counted, shown
from pipeline_ml.tables.display import Overview
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import CAUSES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEARLY_ALL = 0.9
_NO_HISTORY = RowWarning(
    "not the pipe that own failures were learned on, so it has the operator's level and no history",
    "unseen",
    "segment_id",
)
_PART_HISTORY = RowWarning("only part of it has a history of own failures", "unseen", "from_mi")
_REPLACED = RowWarning("own history set aside: the pipe is newer", "assumed", "install_year")


class OwnFailures(Evidence):
    """What `learn` found in an operator's log.

    The factors are fixed when it is learned, so a change to a segment moves its rate as it moves
    the national one.

    Attributes:
        backtest: How it did on the log's last years, beside the baselines.
        notes: What became of the log's rows, and any cautions.
    """

    stored_as = "failures"
    kind_in_words = "own failures"
    outside_backtest = (
        "The rates were then fitted to the operator's own failures, which have a backtest of "
        "their own."
    )

    def __init__(self, wraps: FailurePredictor, table: pd.DataFrame) -> None:
        super().__init__(wraps)
        if "features" not in getattr(table, "attrs", ()):
            raise InputError(
                "A log of failures is not attached, but learned from. Use `pipeline-ml learn "
                "INVENTORY --failures LOG`."
            )
        self.learned = learned = Learned.from_dict(table.attrs)
        self.backtest = LogBacktest(learned.backtest)
        self.notes = [*learned.notes, *cautions(learned)]
        self._table = pd.DataFrame(dict(table.items()), copy=False)  # without its attrs
        self._table = self._table.astype({"segment_id": TEXT, "line_id": TEXT})
        self._index = StretchIndex(self._table, learned.first_year)
        self._effects = effects = learned.features.effects
        self._used = [effects.features[at] for at in effects.used]
        self.columns = tuple(each.name for each in self._used)
        self.column_types = {
            each.name: "text" if each.labels or each.ranks else "number" for each in self._used
        }
        self.name = f"{self.kind_in_words} of {learned.first_year} to {learned.last_year}"
        spreads = learned.shared_log_sds, learned.usual_log_variance
        self.fingerprint = fingerprint(self._table, to_plain([learned.features, *spreads]))

    def _positions(self, segments: pd.DataFrame) -> list[Floats]:
        """Each feature's. Those with no effect are not read."""
        return [
            each.positions(feature_values(each, segments)[0])
            if each.name in self.columns
            else np.zeros(0)
            for each in self._effects.features
        ]

    def _of_features(self, segments: pd.DataFrame) -> Floats:
        logs = self._effects.log_factors(self._positions(segments))
        return self.learned.features.factors(logs, len(segments))

    def changes(self, segments: pd.DataFrame) -> Mapping[str, Factor]:
        history = self._index.means(self._index.overlaps(segments), INCIDENT_FACTORS)
        return dict(zip(CAUSES, map(Factor, history * self._of_features(segments)), strict=True))

    def small_leak_factors(self, segments: pd.DataFrame) -> Floats:
        """See `core.descriptions.small_leak_factors_of`. A log with none leaves their level."""
        found = self._index.overlaps(segments)
        of_leaks = self._index.means(found, LEAK_FACTORS) if LEAK_FACTORS[0] in self._table else 1
        return of_leaks / self._index.means(found, INCIDENT_FACTORS)

    def rate_bounds(self, segments: pd.DataFrame) -> Floats:
        """The log takes the place of the national interval, but for what is unusually uncertain."""
        (variance,) = self._index.means(self._index.overlaps(segments), [LOG_VARIANCE])
        variance += self._effects.log_variance(self._positions(segments))
        national = log_variance_of(bounds_of(self.wraps, segments))
        return log_normal_bounds(variance + np.fmax(national - self.learned.usual_log_variance, 0))

    def shared_log_sd(self, segments: pd.DataFrame) -> Floats:
        """See `models.rates.ranges.shared_log_sd`."""
        return np.array(self.learned.shared_log_sds)[fluid_of(segments)]

    def warnings(self, segments: pd.DataFrame) -> Flags:
        found = self._index.overlaps(segments)
        covered = np.bincount(found.segment, found.share, len(segments))
        flags: dict[str, Any] = {
            _NO_HISTORY: (covered == 0) & ~found.replaced,
            _PART_HISTORY: (covered > 0) & (covered < _NEARLY_ALL) & ~found.replaced,
            _REPLACED: found.replaced,
        }
        for feature in self._used:
            name, (values, unseen) = feature.name, feature_values(feature, segments)
            fault = "is no column here" if cells_of(name, segments) is None else "is blank"
            for words, code, rows in (
                (f"{fault}, so it takes the mean effect", "assumed", np.isnan(values) & ~unseen),
                ("has a label that was not learned, so it takes the mean effect", "unseen", unseen),
                ("is outside the range that was learned", "unseen", feature.outside(values)),
                ("may give the answer away", "suspect", name in self.learned.giveaways),
            ):
                flags[RowWarning(f"{name} {words}", code, name)] = rows
        return flags

    def scoring_notes(self, chunks: Iterable[pd.DataFrame], year: int, whole: bool) -> list[str]:
        learned = self.learned
        notes = [f"The rates were learned from {logged_in_words(learned)}.", *cautions(learned)]
        if learned.last_year < year - 2:
            notes.append(f"The log ends in {learned.last_year}. Learn again with the later years.")
        return notes

    def logged_on(self, segments: pd.DataFrame) -> Floats:
        """The `COUNTS` on each segment, (2, n). It has its share of a stretch that it divides."""
        found = self._index.overlaps(segments)
        own = found.stretch < len(self._table)
        at, stretches = found.segment[own], self._table.iloc[found.stretch[own]]
        miles = found.share[own] * segments["length_mi"].to_numpy()[at]
        parts = (miles / stretches["length_mi"]).clip(upper=1)
        return np.array([np.bincount(at, parts * stretches[x], len(segments)) for x in COUNTS])

    def segment_details(self, segment: pd.DataFrame) -> Details:
        found = self._index.overlaps(segment)
        history = self._index.means(found, INCIDENT_FACTORS)[:, 0]
        level = self._index.elsewhere(found, INCIDENT_FACTORS)[:, 0]
        parts = {"operator": level, "features": self._of_features(segment)[:, 0]}
        parts["history"] = history / level
        table = pd.DataFrame({"cause": CAUSES, **parts, "all": np.prod([*parts.values()], axis=0)})
        incidents, small_leaks = np.rint(self.logged_on(segment)[:, 0]).astype(int)
        remark = (
            f"The log has {counted(incidents, 'incident')} and {counted(small_leaks, 'small leak')}"
            " on this segment. Its history also counts those nearby and on its line."
        )
        title = f"What the {self.name} multiply each rate of incidents by"
        return Details("own_failures", table, Listing(title, table.round(2), [remark]))

    def report_section(self) -> ReportSection:
        # A served model has no need of the report's libraries.
        from pipeline_ml.evidence.failures.report_section import FailureSection

        return FailureSection(self.learned, self.logged_on)

    def tables(self) -> dict[str, pd.DataFrame]:
        return learned_tables(self.learned)

    def metrics(self) -> Mapping[str, Any]:
        return {key: x for key, x in self.backtest.items() if key not in ("lift", "calibration")}

    def figures(self) -> dict[str, Figure]:
        from pipeline_ml.evidence.failures.figures import learned_figures

        return learned_figures(self.learned)

    def stored_table(self) -> pd.DataFrame:
        table = self._table.copy(deep=False)
        table.attrs = to_plain(self.learned)
        return table

    def lost_in(self, successor: OwnFailures) -> str:
        if successor.learned.last_year < self.learned.last_year:
            return f"after {successor.learned.last_year}"
        recent = self._table[self._table["last_failure_year"] >= successor.learned.first_year]
        theirs = successor._table
        by_id, by_line = (
            IdIndex(theirs[x]).positions(recent[x]) for x in ("segment_id", "line_id")
        )
        lost = recent[(by_id < 0) & (by_line < 0)]
        return f"on segment {shown(lost['segment_id'].iloc[0])}" if len(lost) else ""

    def _overview(self) -> Overview:
        used = self.columns or "none"
        values = {"log": logged_in_words(self.learned), "features with an effect": used}
        return Overview("Own failures", values, self.tables(), self.notes)
