"""Which segment each logged failure was on, and a count of those that cannot be used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.columns.failure_log import LOGGED_CAUSES
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.failures.ids import IdIndex
from pipeline_ml.evidence.spans import spans_of
from pipeline_ml.learning.log import row_notes
from pipeline_ml.learning.pipes import Pipes
from pipeline_ml.learning.years import Service
from pipeline_ml.models.bands import FLUIDS
from pipeline_ml.tables.cells import numbers, shown
from pipeline_ml.vocabulary import CAUSES, CORROSION_CAUSES

_PAST_END_MI = 0.02  # A log and an inventory seldom agree to the foot.
_MUCH_LEFT_OUT = 0.1
_MANY_EXPECTED = 6  # A run of years with this many expected has none once in 400 times.
# The causes that each logged one may be, and last those that a blank may be.
_MAY_BE = np.array(
    [*np.eye(len(CAUSES)), np.isin(CAUSES, CORROSION_CAUSES), np.ones(len(CAUSES))], bool
)


@dataclass(frozen=True)
class OwnRecords:
    """Segments, and their failures in some years."""

    pipes: Pipes
    service: Service
    failures: pd.DataFrame  # segment, along_mi, year, cause (a row of `_MAY_BE`) and reportable
    logs_small_leaks: Mask  # for each fluid. A log with none is taken not to record them.

    def during(self, years: range) -> "OwnRecords":
        """Only some of the years."""
        failures = self.failures[self.failures["year"].between(years.start, years.stop - 1)]
        return replace(self, service=self.service.during(years), failures=failures)

    def counts(self, weights: Floats | Mask | None = None) -> Floats:
        """Each segment's failures."""
        return np.bincount(self.failures["segment"], weights, len(self.pipes)).astype(float)

    def national_per_yr(self, reportable: bool) -> Floats:
        """What the national model expects of one kind of failure, (cause, n)."""
        return self.pipes.incidents_per_yr if reportable else self.pipes.small_leaks_per_yr

    def of_kind(self, reportable: bool, fluid: int) -> Mask:
        """Which failures are of one kind, on one fluid's pipe."""
        on_fluid = self.pipes.fluids[self.failures["segment"]] == fluid
        return on_fluid & (self.failures["reportable"].to_numpy() == reportable)

    def logged_per_yr(self, pipes: Pipes) -> Floats:
        """What some model's `pipes` expect of the kinds of failure that the log records, (n,)."""
        small_leaks = pipes.small_leaks_per_yr.sum(axis=0) * self.logs_small_leaks[pipes.fluids]
        return pipes.incidents_per_yr.sum(axis=0) + small_leaks

    def cause_shares(self) -> Floats:
        """Each failure's chance of each cause, (cause, failure).

        One whose cause is open is shared as those of known cause are, with the national mix as
        one failure more.
        """
        causes, reportable = (self.failures[name].to_numpy() for name in ("cause", "reportable"))
        shares = _MAY_BE[causes].astype(float)
        for kind in (True, False):
            national = self.national_per_yr(kind).sum(axis=1) + 1e-300
            own = np.bincount(causes[reportable == kind], minlength=len(_MAY_BE))[: len(CAUSES)]
            shares[reportable == kind] *= own + national / national.sum()
        return (shares / shares.sum(axis=1, keepdims=True)).T

    def knows_causes(self, which: Mask | slice = slice(None)) -> bool:
        """Whether the log gives the cause of at least half of these failures."""
        known = self.failures["cause"].to_numpy()[which] < len(LOGGED_CAUSES)
        return known.any() and known.mean() >= 0.5


def _only_rows(codes: Ints, index: IdIndex) -> tuple[Ints, Mask]:
    """The only segment that has each of these ids, or -1; and the ids that several have."""
    rows = np.flatnonzero(index.codes >= 0)
    counts = np.bincount(index.codes[rows], minlength=len(index) + 1)[codes]
    of_ids = np.full(len(index) + 1, -1)
    of_ids[index.codes[rows]] = rows
    return np.where(counts == 1, of_ids[codes], -1), counts > 1


def _at_places(own_lines: Ints, along_mi: Floats, codes: Ints, table: pd.DataFrame) -> Ints:
    """The segment at each failure's place, or -1. One on a boundary is on the later segment."""
    low, high = spans_of(table)
    placed = np.flatnonzero((codes >= 0) & (high > low))
    placed = placed[np.lexsort((low[placed], codes[placed]))]
    found = np.full(len(along_mi), -1)
    for shift_mi in (0, -_PAST_END_MI, _PAST_END_MI) if len(placed) else ():
        points = np.nan_to_num(along_mi + shift_mi)
        # Complex numbers sort by their real part first: by line, then by measure.
        before = np.searchsorted(codes[placed] + 1j * low[placed], own_lines + 1j * points, "right")
        at = placed[before - 1]
        inside = (codes[at] == own_lines) & (low[at] <= points) & (points <= high[at])
        found = np.where((found < 0) & inside & ~np.isnan(along_mi), at, found)
    return found


def _segments_of(log: pd.DataFrame, pipes: Pipes, source: str) -> tuple[Ints, dict[str, Mask]]:
    """By place, or else by id, or else as the only segment of a line, or -1. And what to note."""
    table, along_mi = pipes.table, numbers(log, "along_mi")
    ids, lines = IdIndex(table["segment_id"]), IdIndex(table["line_id"])
    own_ids, own_lines = ids.positions(log["segment_id"]), lines.positions(log["line_id"])
    respelt = (own_ids >= 0) & (ids.distinct.get_indexer(log["segment_id"]) < 0)
    respelt |= (own_lines >= 0) & (lines.distinct.get_indexer(log["line_id"]) < 0)
    by_place = _at_places(own_lines, along_mi, lines.codes, table)
    by_id, repeated = _only_rows(own_ids, ids)
    if (doubtful := repeated & (by_place < 0)).any():
        raise InputError(
            f"{source}, row {log.index[doubtful][0]}, column segment_id: {pipes.source} has "
            f"several segments {shown(log['segment_id'][doubtful].iloc[0])}. Give each its own id, "
            "or place the failure by line_id and along_mi."
        )
    # On a boundary, or on segments that overlap, the id settles which it was.
    low, high = spans_of(table)
    off_id = (along_mi < low[by_id] - _PAST_END_MI) | (along_mi > high[by_id] + _PAST_END_MI)
    moved = (by_id >= 0) & (by_place >= 0) & (off_id | (own_lines != lines.codes[by_id]))
    by_line = _only_rows(own_lines, lines)[0]
    unplaced = np.isnan(along_mi) | np.isnan(low[by_line])
    choices = [(by_id >= 0) & ~moved, by_place >= 0, unplaced]
    remarks = {
        "matched without regard to case, spaces or leading zeros": respelt,
        "on another segment than its segment_id names, and counted at its place": moved,
        "off its segment by along_mi (check the unit), and counted by segment_id": (
            (by_id >= 0) & (by_place < 0) & off_id
        ),
    }
    return np.select(choices, [by_id, by_place, by_line], -1), remarks


def _gaps(records: OwnRecords, reportable: bool, source: str) -> Iterator[str]:
    """Cautions where the first or the last years are too empty to be chance."""
    years, kind = records.service.years, "incident" if reportable else "small leak"
    logged = records.failures.loc[records.failures["reportable"] == reportable, "year"]
    seen = np.bincount(logged - years.start, minlength=len(years))
    expected = records.service.by_year(records.national_per_yr(reportable).sum(axis=0))
    for step, option in ((1, "--from"), (-1, "--until")) if seen.any() else ():
        empty = int(np.argmax(seen[::step] > 0))
        rest = expected[::step][empty:].sum()
        if expected[::step][:empty].sum() * seen.sum() > _MANY_EXPECTED * rest:
            yield (
                f"CHECK: {source} has no {kind} {'before' if step > 0 else 'after'} "
                f"{years[::step][empty]}. If it does not cover those years, the rates are too low: "
                f"correct {option}."
            )


def link(
    log: pd.DataFrame, source: str, pipes: Pipes, years: range
) -> tuple[OwnRecords, dict[str, int], list[str]]:
    """The records, a count of the log's rows by what became of them, and notes."""
    at, remarks = _segments_of(log, pipes, source)
    year = log["year"].to_numpy()
    if len(log) and (at < 0).all():
        first = log.iloc[0][["segment_id", "line_id", "along_mi"]].dropna()
        place = ", ".join(f"{name} {shown(value)}" for name, value in first.items())
        raise InputError(
            f"{source}: no failure is on any segment of {pipes.source}. Row {log.index[0]} has "
            f"{place or 'no place'}. Give each failure a segment_id of the inventory, or a line_id "
            "and an along_mi within a segment's from_mi and to_mi."
        )
    laid = numbers(pipes.table, "install_year")[at]
    in_years = (year >= years[0]) & (year <= years[-1])
    used = in_years & (at >= 0) & ~(year < laid)
    reportable, cause = log["reportable"].to_numpy(), log["cause"].cat.codes.to_numpy(int)
    # The national model has no small leaks from equipment, so no factor could give any.
    of_equipment = used & ~reportable & (cause == CAUSES.index("equipment"))
    cause = np.select([cause < 0, of_equipment], [len(LOGGED_CAUSES), CAUSES.index("other")], cause)
    left_out = {
        "undated": (np.isnan(year), "undated"),
        "outside_years": (~in_years & ~np.isnan(year), f"outside {years[0]} to {years[-1]}"),
        "on_no_segment": (in_years & (at < 0), "on no segment"),
        "before_laid": (in_years & (at >= 0) & (year < laid), "from before the pipe was laid"),
    }
    remarks |= {f"{words}, and left out": rows for rows, words in left_out.values()}
    when_laid = used & (year == laid)
    remarks["from the year in which the pipe was laid, and counted against it"] = when_laid
    remarks["small and of equipment, and counted under the cause `other`"] = of_equipment
    notes = row_notes(source, log.index, remarks)
    if (lost := left_out["on_no_segment"][0].sum()) > _MUCH_LEFT_OUT * in_years.sum():
        notes.append(
            f"CHECK: {lost / in_years.sum():.0%} of the failures in those years are on no segment. "
            "If they were on this pipe, the rates are too low."
        )
    failures = log[["along_mi", "year", "reportable"]].assign(segment=at, cause=cause)[used]
    service = Service.of(numbers(pipes.table, "install_year"), years)
    if not service.duration_yr().any():
        raise InputError(f"{pipes.source}: no pipe was laid by {years[-1]}. Give later years.")
    logs_small_leaks = np.isin(range(len(FLUIDS)), pipes.fluids[at[used & ~reportable]])
    records = OwnRecords(pipes, service, failures.astype({"year": int}), logs_small_leaks)
    counts = {"incidents": used & reportable, "small_leaks": used & ~reportable}
    counts |= {name: rows for name, (rows, _) in left_out.items()}
    notes += [*_gaps(records, True, source), *_gaps(records, False, source)]
    return records, {name: int(rows.sum()) for name, rows in counts.items()}, notes
