"""The stored history of each stretch of pipe, and which stretches a segment lies on.

The table ends with a row for each fluid, which stands for pipe that has no history.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.columns.inventory import NEW_PIPE
from pipeline_ml.evidence.failures.ids import IdIndex
from pipeline_ml.evidence.spans import pairs_in, spans_of
from pipeline_ml.models.bands import FLUIDS, fluid_of
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import CAUSES

INCIDENT_FACTORS = [f"incident_factor_{cause}" for cause in CAUSES]
LEAK_FACTORS = [f"small_leak_factor_{cause}" for cause in CAUSES]
LOG_VARIANCE = "log_variance"
COUNTS = ["incidents", "small_leaks"]
_BY_LENGTH = [*INCIDENT_FACTORS, *LEAK_FACTORS, LOG_VARIANCE]


class Overlaps(NamedTuple):
    """The pairs of a segment and a stretch whose history it has."""

    segment: Ints
    stretch: Ints
    share: Floats  # of the segment
    replaced: Mask  # for each segment: some of its history went with older pipe
    by_measure: Mask  # for each segment: it is new pipe that `what-if` tries
    fluid: Ints  # of each segment


class StretchIndex:
    """Finds a segment's history by its place, or else by its id, or else by its line."""

    def __init__(self, table: pd.DataFrame, first_year: int) -> None:
        self._first_year = first_year
        self._rows = len(table)
        pipe = table.iloc[: -len(FLUIDS)]
        self._lines, self._ids = IdIndex(pipe["line_id"]), IdIndex(pipe["segment_id"])
        self._line_codes, id_codes = self._lines.codes, self._ids.codes
        self._by_id = np.argsort(id_codes, kind="stable")
        self._id_starts = np.searchsorted(id_codes[self._by_id], np.arange(len(self._ids) + 1))
        self._from_mi, self._to_mi = spans_of(pipe)
        placed = np.flatnonzero(self._to_mi > self._from_mi)
        # Complex numbers sort by their real part first: by line, then by measure.
        starts = self._line_codes[placed] + 1j * self._from_mi[placed]
        self._by_place = placed[np.argsort(starts, kind="stable")]
        self._starts, self._ends = (
            self._line_codes[self._by_place] + 1j * end[self._by_place]
            for end in (self._from_mi, self._to_mi)
        )
        self._line_is_placed = np.isin(range(len(self._lines)), self._line_codes[placed])
        self._length_mi = numbers(pipe, "length_mi")
        names = table.columns.intersection([*_BY_LENGTH, "install_year", "last_failure_year"])
        self._columns = {name: table[name].to_numpy() for name in names}
        self._of_lines = {name: self._by_line(name) for name in names}

    def _by_line(self, name: str) -> Floats:
        """A column's mean over each line, or its latest year."""
        on_line = np.flatnonzero(self._line_codes >= 0)
        lines, values = self._line_codes[on_line], self._columns[name][on_line]
        if name in _BY_LENGTH:
            miles = self._length_mi[on_line]
            return np.bincount(lines, values * miles) / np.bincount(lines, miles)
        np.fmax.at(latest := np.full(len(self._lines), np.nan), lines, values)
        return latest

    def _values(self, name: str, stretch: Ints) -> Floats:
        """A column's values. Positions after the table's last row stand for whole lines."""
        values = self._columns[name].take(stretch, mode="clip").astype(float)
        whole = stretch >= self._rows
        values[whole] = self._of_lines[name][stretch[whole] - self._rows]
        return values

    def _at_places(self, segments: pd.DataFrame, lines: Ints) -> tuple[Ints, Ints, Floats]:
        low, high = spans_of(segments)
        rows = np.flatnonzero((lines >= 0) & (high > low))
        first = np.searchsorted(self._ends, lines[rows] + 1j * low[rows], side="right")
        at, found = pairs_in(first, np.searchsorted(self._starts, lines[rows] + 1j * high[rows]))
        at, stretch = rows[at], self._by_place[found]
        shared_mi = np.minimum(high[at], self._to_mi[stretch])
        shared_mi -= np.maximum(low[at], self._from_mi[stretch])
        return at, stretch, shared_mi / (high - low)[at]

    def _with_ids(self, segments: pd.DataFrame, lines: Ints) -> tuple[Ints, Ints, Floats]:
        ids = self._ids.positions(segments["segment_id"])
        rows = np.flatnonzero(ids >= 0)
        at, found = pairs_in(self._id_starts[ids[rows]], self._id_starts[ids[rows] + 1])
        at, stretch = rows[at], self._by_id[found]
        # The same id on another line is other pipe.
        theirs = self._line_codes[stretch]
        agrees = (theirs == lines[at]) | (theirs < 0) | segments["line_id"].isna().to_numpy()[at]
        at, stretch = at[agrees], stretch[agrees]
        miles = self._length_mi[stretch]
        return at, stretch, miles / np.bincount(at, miles)[at]

    def overlaps(self, segments: pd.DataFrame) -> Overlaps:
        """A segment's pairs depend on that segment alone."""
        count = len(segments)

        def having(at: Ints) -> Mask:
            return np.bincount(at, minlength=count) > 0

        lines = self._lines.positions(segments["line_id"])
        by_place, by_id = self._at_places(segments, lines), self._with_ids(segments, lines)
        learned_unplaced = having(by_id[0][np.isnan(self._from_mi[by_id[1]])])
        uses_place = having(by_place[0]) & ~learned_unplaced
        unmatched = np.flatnonzero(~uses_place & ~having(by_id[0]) & (lines >= 0))
        low, high = spans_of(segments)
        unmatched = unmatched[~((high > low)[unmatched] & self._line_is_placed[lines[unmatched]])]
        by_line = unmatched, self._rows + lines[unmatched], np.ones(len(unmatched))
        at, stretch, share = (
            np.r_[placed[uses_place[by_place[0]]], named[~uses_place[by_id[0]]], on_line]
            for placed, named, on_line in zip(by_place, by_id, by_line, strict=True)
        )
        # A year that is only corrected, or that a later failure follows, is no replacement.
        laid = numbers(segments, "install_year")[at]
        since = np.fmax(self._values("last_failure_year", stretch), self._first_year)
        by_measure = numbers(segments, NEW_PIPE) == 1
        gone = (laid >= since) & ~(laid <= self._values("install_year", stretch)) & ~by_measure[at]
        kept = at[~gone], stretch[~gone], share[~gone]
        return Overlaps(*kept, having(at[gone]), by_measure, fluid_of(segments))

    def elsewhere(self, found: Overlaps, names: Sequence[str]) -> Floats:
        """These columns for each segment if it had no history, shape (name, n)."""
        return np.array([self._columns[x][-len(FLUIDS) :] for x in names], float)[:, found.fluid]

    def means(self, found: Overlaps, names: Sequence[str]) -> Floats:
        """These columns over each segment's length, shape (name, n).

        New pipe that a measure tries loses a bad record but keeps a clean one, so that replacing
        pipe never seems to raise its risk.
        """
        elsewhere, count = self.elsewhere(found, names), len(found.replaced)
        sums = [
            np.bincount(
                found.segment,
                found.share * (self._values(name, found.stretch) - base[found.segment]),
                count,
            )
            for name, base in zip(names, elsewhere, strict=True)
        ]
        return elsewhere + np.where(found.by_measure, np.minimum(sums, 0), sums)
