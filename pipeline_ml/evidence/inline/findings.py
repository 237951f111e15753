"""An anomaly table as evidence on the failure rates of the segments that its runs covered."""

import hashlib
from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.columns.anomalies import ANOMALY_COLUMNS, FINDS, NO_ANOMALY, TRAITS
from pipeline_ml.columns.inspections import BY_FINDINGS
from pipeline_ml.columns.inventory import NEW_PIPE, PRESSURE_HISTORY, YEAR_SCORED
from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.core.evidence import Addition, Evidence, Factor
from pipeline_ml.core.evidence_parts import JUDGED_OVER_MI, Details, Repairs, ReportSection
from pipeline_ml.core.predictors import FailurePredictor
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.as_scored import (
    at_other_pressure,
    in_their_places,
    reassessed,
    replaced,
)
from pipeline_ml.evidence.inline.assumptions import assumptions
from pipeline_ml.evidence.inline.coverage import NEARLY_ALL, coverage_of, overlaps, stretches_of
from pipeline_ml.evidence.inline.dig_list import on_dig_list
from pipeline_ml.evidence.inline.failures import (
    FOUND_CAUSES,
    causes_of,
    expected_failures,
    physical_rates,
)
from pipeline_ml.evidence.inline.fingerprints import findings_fingerprint, released_fingerprint
from pipeline_ml.evidence.inline.listing import anomaly_details
from pipeline_ml.evidence.inline.placing import Places, decimal_years
from pipeline_ml.evidence.inline.repair_work import repairs_of
from pipeline_ml.evidence.inline.strength import crack_like
from pipeline_ml.evidence.inline.stretches import running_sums, worst_stretches
from pipeline_ml.evidence.inline.table import models_cracks, read_anomalies, split_words
from pipeline_ml.evidence.spans import spans_of
from pipeline_ml.results.checks import need_columns
from pipeline_ml.tables.cells import counted, numbers, shown
from pipeline_ml.vocabulary import CORROSION_CAUSES

_THREATS = {"corrosion": CORROSION_CAUSES, "deformation": ("deformation",), "cracks": ("cracks",)}
_PHYSICS = "corrosion rates rest on in-line findings: tied to national counts, but not backtested"
_SCREENED = "cracks, gouges or dents count by published models that are not validated here"
_FOLLOWED = (
    *("maop_psig", "operating_pressure_psig", "install_year", NEW_PIPE, YEAR_SCORED),
    *PRESSURE_HISTORY,
)
_NOT_CORROSION = [cause for cause in FOUND_CAUSES if cause not in CORROSION_CAUSES]
_MOST_REMEMBERED = 8
_MOST_HELD_ROWS = 100_000
_ONLY_REPORTED = ("warnings", "label", "comment", "joint", "segment_id", "source_sheet")
_SCORED = [name for name in ANOMALY_COLUMNS if name not in _ONLY_REPORTED]


class _OnSegments(NamedTuple):
    """The unrepaired anomalies on some segments. One on two segments is there twice."""

    at: Ints  # the position of each one's segment
    rows: pd.DataFrame
    reassessed: Mask  # its segment's pressure is not the one that `assess` used


def _first_year(anomalies: pd.DataFrame) -> Floats:
    """The parts of `Failures` for each of `FOUND_CAUSES` in turn, (cause and part, anomaly)."""
    parts = np.array(expected_failures(anomalies, years=1))[..., 0]
    return np.vstack([parts * (anomalies["cause"] == x).to_numpy() for x in FOUND_CAUSES])


def _owed(anomalies: pd.DataFrame) -> Mask:
    """Which rows meet a repair condition, or are forecast to within a year."""
    soon = anomalies["repair_due"] <= anomalies["as_of"] + pd.DateOffset(years=1)
    return (
        on_dig_list(anomalies) & (soon | (anomalies["repair_condition"] != "forecast"))
    ).to_numpy()


def _cracks(anomalies: pd.DataFrame) -> Mask:
    """Which rows are known to be cracks or selective seam corrosion."""
    traits = split_words(anomalies["assessed_as"], TRAITS)
    return crack_like(traits) & ~traits["unknown"].to_numpy()


class InlineFindings(Evidence):
    """Where a run covered the pipe: a residual of the national rates, plus each anomaly's own."""

    columns = ()
    matched_on = "line_id"
    stored_as = "anomalies"
    kind_in_words = BY_FINDINGS
    gives_repairs = True
    judges_stretches = True
    outside_backtest = (
        "Where an in-line run covered the pipe, the rates of corrosion, cracks and dents rest on "
        "what it found. They come from physics, scaled to national counts of corrosion, and the "
        "model's backtest does not cover them."
    )

    def __init__(self, wraps: FailurePredictor, anomalies: pd.DataFrame | str | Path) -> None:
        super().__init__(wraps)
        self._table = table = read_anomalies(anomalies)[list(ANOMALY_COLUMNS)]
        if table.empty:
            raise InputError("The anomaly table has no rows. Even a clean run has one.")
        self._runs = stretches_of(table, "run_from_mi", "run_to_mi")
        finds = split_words(table["run_finds"], FINDS)
        self._runs_finding = {
            name: stretches_of(table[finds[name]], "tool_from_mi", "tool_to_mi") for name in FINDS
        }
        credited = table[finds["cracks"] & models_cracks(table)]
        self._crack_runs = stretches_of(credited, "tool_from_mi", "tool_to_mi")
        is_anomaly = table["kind"] != NO_ANOMALY
        leaks_under_wrap = (table["repair"] == "wrap") & (table["p_leak_yr"] > 0)
        self._unrepaired_rows = np.flatnonzero(is_anomaly & (~table["repaired"] | leaks_under_wrap))
        self._scored = table[_SCORED].assign(cause=causes_of(table))
        unrepaired = self._unrepaired()
        self._places = Places(unrepaired)
        self._all_places = Places(self._scored[is_anomaly])
        self._lines = table["line_id"].unique().tolist()
        self._remembered: dict[bytes, _OnSegments] = {}
        self._as_of = table["as_of"].min()
        self.name = f"{self.kind_in_words} as of {self._as_of:%Y-%m-%d}"
        self.fingerprint = findings_fingerprint(
            unrepaired, [self._runs, *self._runs_finding.values()], bool(models_cracks(table).any())
        )

    def _unrepaired(self, which: Ints | slice = slice(None)) -> pd.DataFrame:
        """Some of the anomalies that can still fail. They are not kept apart, to save memory."""
        return self._scored.iloc[self._unrepaired_rows[which]].reset_index(drop=True)

    def _on_segments(self, segments: pd.DataFrame) -> _OnSegments:
        # The scorer asks a dozen questions of each chunk, so the answer is remembered.
        at, which = self._places.on(segments)
        given = [which, at, *(numbers(segments, name)[at] for name in _FOLLOWED)]
        key = hashlib.sha256(np.array(given, float).tobytes()).digest()
        if (found := self._remembered.get(key)) is None:
            held = list(self._remembered.values())
            if len(held) >= _MOST_REMEMBERED or sum(len(x.at) for x in held) > _MOST_HELD_ROWS:
                self._remembered.clear()
            found = self._remembered[key] = self._as_scored(segments, at, which)
        return found

    def _as_scored(self, segments: pd.DataFrame, at: Ints, which: Ints) -> _OnSegments:
        run_dates = self._scored[["run_date"]].iloc[self._unrepaired_rows[which]]
        still_there = ~replaced(run_dates, segments, at)
        at, which = at[still_there], which[still_there]
        rows = self._unrepaired(which).assign(anomaly=which)
        if (moved := at_other_pressure(rows, segments, at)).any():
            again = reassessed(rows[moved], segments, at[moved])
            rows = pd.concat([rows[~moved], again.set_axis(rows.index[moved])]).sort_index()
        return _OnSegments(at, rows, moved)

    def on(self, segments: pd.DataFrame) -> pd.DataFrame:
        """The unrepaired anomalies on each segment.

        `segment` is a position in `segments`. `failures_per_yr`, which are the reportable ones, and
        `small_leaks_per_yr` are for the year from `as_of`.
        """
        at, rows, _ = self._on_segments(segments)
        rows = in_their_places(rows, segments, at)
        failures = expected_failures(rows, years=1)
        return rows.assign(
            segment=at,
            failures_per_yr=failures.reportable[:, 0],
            small_leaks_per_yr=failures.small_leaks[:, 0],
        )

    def changes(self, segments: pd.DataFrame) -> Mapping[str, Factor]:
        """What is left of the national rates: what a tool misses, and what starts later.

        Repairs earn a run its credit. A segment that awaits one has none, so that finding a defect
        never lowers its loss.
        """
        if not segments["line_id"].isin(self._lines).any():
            return {}
        at, rows, _ = self._on_segments(segments)
        owed = at[_owed(rows)]

        def left_by(runs: pd.DataFrame, no_credit: Ints) -> Factor:
            credit = coverage_of(segments, runs).credit
            credit[no_credit] = 0
            left = np.where(credit > 0, 1 - credit, np.nan)
            return Factor(left, left * left**0.5, left**0.5)

        factors = dict.fromkeys(CORROSION_CAUSES, left_by(self._runs, owed))
        if len(self._crack_runs):
            # A run that found any crack was not clean.
            factors["material_weld"] = left_by(self._crack_runs, np.append(owed, at[_cracks(rows)]))
        return factors

    def additions(self, segments: pd.DataFrame) -> Mapping[str, Addition]:
        """The anomalies' own failures."""
        if not segments["line_id"].isin(self._lines).any():
            return {}
        at, rows, _ = self._on_segments(segments)
        failures = _first_year(in_their_places(rows, segments, at))
        if JUDGED_OVER_MI in segments:
            per_mi = self._on_worst_stretches(segments, at, rows, failures)
        else:
            totals = np.array([np.bincount(at, each, len(segments)) for each in failures])
            per_mi = totals / numbers(segments, "length_mi")
        by_cause = zip(FOUND_CAUSES, np.split(per_mi, len(FOUND_CAUSES)), strict=True)
        return {
            cause: Addition(leaks, ruptures, *assumptions().rate_interval, small_leaks)
            for cause, (leaks, ruptures, small_leaks) in by_cause
        }

    @cached_property
    def _sums_along_lines(self) -> Floats:
        return running_sums(_first_year(self._unrepaired(self._places.order)))

    def _on_worst_stretches(
        self, segments: pd.DataFrame, at: Ints, rows: pd.DataFrame, failures: Floats
    ) -> Floats:
        """Failures per mile on a segment's worst stretch, or on that around a shorter segment.

        Anomalies beyond its ends count as they were assessed, unless it is newer than their run.
        """
        length_mi = segments[JUDGED_OVER_MI].max()
        worst = worst_stretches(at, numbers(rows, "along_mi"), failures, len(segments), length_mi)
        low, high = spans_of(segments)
        margin_mi = ((length_mi - (high - low)) / 2).clip(0)
        if np.any(margin_mi > 0):
            sums = self._sums_along_lines
            start, end = self._places.ranges(segments)
            before, after = self._places.ranges(segments, margin_mi)
            beyond = (sums[:, start] - sums[:, before]) + (sums[:, after] - sums[:, end])
            worst += beyond * ~coverage_of(segments, self._runs).laid_since
        return worst / length_mi

    def warnings(self, segments: pd.DataFrame) -> Flags:
        """How the findings bear on each segment."""
        share, _, _, laid_since = coverage_of(segments, self._runs)
        at, rows, moved = self._on_segments(segments)
        low, high = spans_of(segments)
        unplaced = segments["line_id"].isin(self._lines).to_numpy() & ~(high > low)

        def having(anomalies: Any) -> Mask:
            return np.bincount(at, np.asarray(anomalies, float), len(segments)) > 0

        has_anomalies = np.bincount(at, minlength=len(segments)) > 0
        may_be_inspected_pipe = laid_since & has_anomalies
        unrated = rows["p_leak_yr"].isna() & rows["repair_due"].notna()
        screened = rows["cause"].isin(_NOT_CORROSION) & rows["p_leak_yr"].notna()
        flags = {
            _PHYSICS: share > 0,
            "the in-line run covered only part of it": (share > 0) & (share < 0.99),
            "in-line findings set aside: installed after the run": laid_since & ~has_anomalies,
            "installed in the year of the in-line run, whose anomalies still count": (
                may_be_inspected_pipe
            ),
            "in-line findings not used: from_mi or to_mi is missing": unplaced,
            "in-line findings worked out again at this pressure, cycling or toughness": having(
                moved
            ),
            "no credit for the in-line run until its repairs here are done": having(_owed(rows)),
            "an anomaly needs immediate repair": having(rows["repair_condition"] == "immediate"),
            "a dent, crack or other anomaly on the dig list is in no rate": having(unrated),
            _SCREENED: having(screened),
        }
        return {RowWarning(text, "inline"): where for text, where in flags.items()}

    def clock(self, segments: pd.DataFrame, most_probability_per_mi_yr: float | None) -> Floats:
        """See `core.descriptions.clock_of`."""
        at, rows, _ = self._on_segments(segments)
        limit = np.full(len(segments), np.nan)
        np.fmin.at(limit, at, decimal_years(rows["condition_date"]))
        if most_probability_per_mi_yr is not None:
            rates = np.array([np.bincount(at, x, len(limit)) for x in physical_rates(rows).T])
            over = -np.expm1(-rates / numbers(segments, "length_mi")) > most_probability_per_mi_yr
            start = np.full(len(segments), np.nan)
            start[at] = decimal_years(rows["as_of"])
            limit = np.fmin(limit, np.where(over.any(axis=0), start + over.argmax(axis=0), np.nan))
        return np.array([_assessed_year(segments, self._runs), limit])

    def crack_year(self, segments: pd.DataFrame) -> Floats:
        """See `core.descriptions.crack_year_of`. A run may fall on any day of its year."""
        at, rows, _ = self._on_segments(segments)
        years = np.maximum(rows["reassess_by"].dt.year - 1, rows["depth_date"].dt.year)
        cracks = _cracks(rows)
        found = np.full(len(segments), np.nan)
        np.fmin.at(found, at[cracks], years.to_numpy(float)[cracks])
        return found

    def assessed_years(self, segments: pd.DataFrame) -> dict[str, Floats]:
        """See `core.descriptions.assessed_years_of`."""
        last = {name: _assessed_year(segments, runs) for name, runs in self._runs_finding.items()}
        return {threat: last[name] for name, threats in _THREATS.items() for threat in threats}

    def matched_values(self) -> list[str]:
        return self._lines

    def scoring_notes(self, chunks: Iterable[pd.DataFrame], year: int, whole: bool) -> list[str]:
        places = self._all_places
        segments_under = np.zeros(len(places), int)  # each anomaly
        runs = pd.concat([self._runs, *self._runs_finding.values()]).drop_duplicates()
        covered = 0
        for segments in chunks:
            segments_under += np.bincount(places.on(segments)[1], minlength=len(places))
            covered += len({row for at, _, _ in overlaps(segments, runs) for row in at})
        if covered or segments_under.any():
            notes = [
                f"In-line runs cover {counted(covered)}, which hold "
                f"{np.sum(segments_under > 0):,} of {len(places):,} anomalies. Their chances of "
                "failure are physics, scaled to national counts but not backtested."
            ]
        elif whole:
            notes = [
                f"No in-line run lies on any segment, so no score uses one. Give the segments of "
                f"line {shown(self._lines[0])} that line_id, and a from_mi and a to_mi."
            ]
        else:
            notes = [
                "No in-line run lies on these segments. A run is matched by line_id, from_mi and "
                "to_mi."
            ]
        for rows, words in (
            ((segments_under == 0) & whole, "lie on no segment, and are in no score"),
            (segments_under > 1, "lie on several segments that overlap, and count in each"),
        ):
            if rows.any():
                notes.append(
                    f"{rows.sum():,} of {len(rows):,} anomalies {words} (first: "
                    f"{places.name(int(rows.argmax()))}). Check line_id, from_mi and to_mi."
                )
        if self._as_of.year < year - 1:
            notes.append(
                f"The findings are as of {self._as_of:%Y-%m-%d}, and leave out growth since. "
                f"Assess again for {year}."
            )
        if (self._table["format_version"] == 1).any():
            notes.append(
                "CHECK: the anomaly table is of format 1, whose dig list was made by laxer rules "
                "and may omit repairs that are due. Assess and score again."
            )
        elif self._scored["cause"][~models_cracks(self._table)].isin(_NOT_CORROSION).any():
            notes.append(
                "CHECK: the anomaly table is of format 2, whose cracks, gouges and dents have "
                "placeholder chances and no remaining life. Assess and score again."
            )
        return notes

    def segment_details(self, segment: pd.DataFrame) -> Details:
        rows = self.on(segment)
        labels = self._table["label"].array.take(self._unrepaired_rows[rows["anomaly"]])
        return anomaly_details(rows.assign(label=labels))

    def change_warnings(self, segments: pd.DataFrame, changed: Mapping[str, Mask]) -> Flags:
        otherwise = np.zeros(len(segments), bool)
        for name in changed.keys() - {"maop_psig", *PRESSURE_HISTORY}:
            otherwise |= changed[name]
        rows = np.flatnonzero(otherwise)
        held = rows[self._on_segments(segments.iloc[rows]).at]
        words = "its in-line anomalies respond only to pressure, cycles, tests and new pipe"
        return {words: np.isin(np.arange(len(segments)), held)}

    def repair_work(self, segments: pd.DataFrame) -> Repairs:
        need_columns(segments, ("line_id", "from_mi", "to_mi"))
        unplaced = np.setdiff1d(np.arange(len(self._places)), self._places.on(segments)[1])
        return repairs_of(self.on(segments), self._unrepaired(unplaced))

    def report_section(self) -> ReportSection:
        # A served model has no need of the report's libraries.
        from pipeline_ml.evidence.inline.report_section import AnomalySection

        return AnomalySection(self._table)

    def stored_table(self) -> pd.DataFrame:
        return self._table

    def lost_in(self, successor: "InlineFindings") -> str:
        ours, theirs = (x._table.groupby("line_id")["run_date"].max() for x in (self, successor))
        lines = ours.index[~(theirs.reindex(ours.index) >= ours)]
        if len(lines) == 0:
            return ""
        others = f" and of {counted(len(lines) - 1, 'other line')}" if len(lines) > 1 else ""
        return f"of line {shown(lines[0])} (run of {ours[lines[0]]:%Y-%m-%d}){others}"

    def as_released(self) -> Evidence:
        of_version_1 = self._table["discovered"].isna().all()
        if not of_version_1:
            return self
        released = copy(self)
        released.fingerprint = released_fingerprint(self._unrepaired(), self._runs)
        return released


def _assessed_year(segments: pd.DataFrame, stretches: pd.DataFrame) -> Floats:
    """The decimal year since which runs have covered nearly all of each segment. Else NaN."""
    covered = coverage_of(segments, stretches)
    return np.where(covered.share >= NEARLY_ALL, covered.run_year, np.nan)
