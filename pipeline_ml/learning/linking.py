"""Which segment each logged failure was on, and a count of those that cannot be used."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.columns.failure_log import LOGGED_CAUSES
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.spans import spans_of
from pipeline_ml.learning.log import rows_in_words
from pipeline_ml.learning.pipes import Pipes
from pipeline_ml.learning.years import Service
from pipeline_ml.tables.cells import among, numbers, shown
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
    has_small_leaks: bool  # A log with none is taken not to record them.

    def during(self, years: range) -> "OwnRecords":
        """Only some of the years."""
        failures = self.failures[self.failures["year"].between(years[0], years[-1])]
        return replace(self, service=self.service.during(years), failures=failures)

    def counts(self, weights: Floats | Mask | None = None) -> Floats:
        """Each segment's failures."""
        return np.bincount(self.failures["segment"], weights, len(self.pipes)).astype(float)

    def national_per_yr(self, reportable: bool) -> Floats:
        """What the national model expects of one kind of failure, (cause, n)."""
        return self.pipes.incidents_per_yr if reportable else self.pipes.small_leaks_per_yr

    def logged_per_yr(self, pipes: Pipes) -> Floats:
        """What some model's `pipes` expect of the kinds of failure that the log records, (n,)."""
        small_leaks = pipes.small_leaks_per_yr.sum(axis=0) if self.has_small_leaks else 0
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


def _loosely(ids: pd.Series) -> pd.Series:
    """Ids without the differences that spreadsheets and typists make."""
    text = ids.str.normalize("NFKC").str.lower().str.replace(r"\s+", "", regex=True)
    return text.str.replace(r"^0*(\d+)(\.0+)?$", r"\1", regex=True)


def _respelt(logged: pd.Series, known: pd.Series) -> pd.Series:
    """Each id as the inventory has it, where just one of its ids is loosely the same."""
    strange = logged.notna() & ~among(logged, known)
    if not strange.any():
        return logged
    distinct = known.dropna().drop_duplicates()
    keys = _loosely(distinct)
    spellings = distinct.set_axis(keys)[~keys.duplicated(keep=False).to_numpy()]
    return logged.mask(strange, _loosely(logged[strange]).map(spellings)).fillna(logged)


def _with_value(logged: pd.Series, known: pd.Series) -> tuple[Ints, Mask]:
    """The only segment that has each value, or -1; and the values that several have."""
    rows = np.flatnonzero(among(known, logged))
    values = known.iloc[rows]
    only = pd.Series(rows, values)[~values.duplicated(keep=False).to_numpy()]
    found = only.reindex(logged).fillna(-1).to_numpy(int)
    return found, among(logged, values) & (found < 0)


def _at_places(log: pd.DataFrame, table: pd.DataFrame) -> Ints:
    """The segment at each failure's place, or -1. One on a boundary is on the later segment."""
    low, high = spans_of(table)
    codes, lines = pd.factorize(table["line_id"])
    placed = np.flatnonzero((codes >= 0) & (high > low))
    placed = placed[np.lexsort((low[placed], codes[placed]))]
    own_lines, along_mi = lines.get_indexer(log["line_id"]), numbers(log, "along_mi")
    found = np.full(len(log), -1)
    for shift_mi in (0, -_PAST_END_MI, _PAST_END_MI) if len(placed) else ():
        points = np.nan_to_num(along_mi + shift_mi)
        # Complex numbers sort by their real part first: by line, then by measure.
        before = np.searchsorted(codes[placed] + 1j * low[placed], own_lines + 1j * points, "right")
        at = placed[before - 1]
        inside = (codes[at] == own_lines) & (low[at] <= points) & (points <= high[at])
        found = np.where((found < 0) & inside & ~np.isnan(along_mi), at, found)
    return found


def _segments_of(log: pd.DataFrame, pipes: Pipes, source: str, notes: list[str]) -> Ints:
    """By place, or else by id, or else as the only segment of a line. -1 for none."""
    table, as_logged = pipes.table, log[["segment_id", "line_id"]].fillna("")
    log = log.assign(**{name: _respelt(log[name], table[name]) for name in as_logged})
    if (respelt := (log[list(as_logged)].fillna("") != as_logged).any(axis=1)).any():
        notes.append(
            f"{source}: {rows_in_words(log.index[respelt])} match the inventory only without "
            "regard to case, spaces or leading zeros."
        )
    by_place = _at_places(log, table)
    by_id, repeated = _with_value(log["segment_id"], table["segment_id"])
    if (doubtful := repeated & (by_place < 0)).any():
        raise InputError(
            f"{source}, row {log.index[doubtful][0]}, column segment_id: {pipes.source} has "
            f"several segments {shown(log['segment_id'][doubtful].iloc[0])}. Give each its own id, "
            "or place the failure by line_id and along_mi."
        )
    # On a boundary, or on segments that overlap, the id settles which it was.
    low, high = (end[by_id] for end in spans_of(table))
    along_mi = numbers(log, "along_mi")
    fits_id = (by_id >= 0) & (along_mi >= low - _PAST_END_MI) & (along_mi <= high + _PAST_END_MI)
    same_line = log["line_id"].to_numpy() == table["line_id"].iloc[by_id].to_numpy()
    if (moved := (by_place >= 0) & (by_id >= 0) & ~(fits_id & same_line)).any():
        notes.append(
            f"{source}: {rows_in_words(log.index[moved])} lie on another segment than their "
            "segment_id names, and count where they lie."
        )
    by_line = _with_value(log["line_id"], table["line_id"])[0]
    unplaced = np.isnan(along_mi) | np.isnan(spans_of(table)[0][by_line])
    return np.select(
        [(by_id >= 0) & ~moved, by_place >= 0, unplaced], [by_id, by_place, by_line], -1
    )


def _gaps(records: OwnRecords, source: str) -> list[str]:
    """Cautions where the first or the last years are too empty to be chance."""
    years, notes = records.service.years, []
    seen = np.bincount(records.failures["year"] - years.start, minlength=len(years))
    expected = records.service.by_year(records.logged_per_yr(records.pipes))
    for step, option in ((1, "--from"), (-1, "--until")) if seen.any() else ():
        empty = int(np.argmax(seen[::step] > 0))
        rest = expected[::step][empty:].sum()
        if expected[::step][:empty].sum() * seen.sum() > _MANY_EXPECTED * rest:
            notes.append(
                f"CHECK: {source} has no failure {'before' if step > 0 else 'after'} "
                f"{years[::step][empty]}. If it does not cover those years, the rates are too low: "
                f"correct {option}."
            )
    return notes


def link(
    log: pd.DataFrame, source: str, pipes: Pipes, years: range
) -> tuple[OwnRecords, dict[str, int], list[str]]:
    """The records, a count of the log's rows by what became of them, and notes."""
    notes: list[str] = []
    at, year = _segments_of(log, pipes, source, notes), log["year"].to_numpy()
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
    left_out = {
        "outside_years": (~in_years & ~np.isnan(year), f"are outside {years[0]} to {years[-1]}"),
        "on_no_segment": (in_years & (at < 0), "are on no segment"),
        "before_laid": (in_years & (at >= 0) & (year < laid), "are from before the pipe was laid"),
    }
    used = in_years & (at >= 0) & ~(year < laid)
    for rows, words in left_out.values():
        if rows.any():
            notes.append(f"{source}: {rows_in_words(log.index[rows])} {words}, and are left out.")
    if (when_laid := used & (year == laid)).any():
        notes.append(
            f"{source}: {rows_in_words(log.index[when_laid])} are from the year in which the pipe "
            "was laid, and count against it. Remove any that were on the pipe that it replaced."
        )
    if (lost := left_out["on_no_segment"][0].sum()) > _MUCH_LEFT_OUT * in_years.sum():
        notes.append(
            f"CHECK: {lost / in_years.sum():.0%} of the failures in those years are on no segment. "
            "If they were on this pipe, the rates are too low."
        )
    reportable, cause = log["reportable"].to_numpy(), log["cause"].cat.codes.to_numpy(int)
    cause = np.where(cause < 0, len(LOGGED_CAUSES), cause)
    # The national model has no small leaks from equipment, so no factor could give any.
    cause[~reportable & (cause == CAUSES.index("equipment"))] = CAUSES.index("other")
    failures = log[["along_mi", "year", "reportable"]].assign(segment=at, cause=cause)[used]
    service = Service.of(numbers(pipes.table, "install_year"), years)
    if not service.duration_yr().any():
        raise InputError(f"{pipes.source}: no pipe was laid by {years[-1]}. Give later years.")
    small_leaks = int(np.sum(used & ~reportable))
    records = OwnRecords(pipes, service, failures.astype({"year": int}), small_leaks > 0)
    counts = {"incidents": int(used.sum()) - small_leaks, "small_leaks": small_leaks}
    counts |= {name: int(rows.sum()) for name, (rows, _) in left_out.items()}
    return records, counts | {"undated": int(np.isnan(year).sum())}, notes + _gaps(records, source)
