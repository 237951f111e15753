"""From a runs file to the anomaly table."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.anomalies import (
    ANOMALY_COLUMNS,
    CHANCES,
    DIG_CONDITIONS,
    FINDS,
    FORMAT_VERSION,
    NO_ANOMALY,
    PIPE,
)
from pipeline_ml.core.predictors import Mask
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inline.anomalies import assess_anomalies
from pipeline_ml.inline.burst import DEEPEST_B31G
from pipeline_ml.inline.comparing import Comparison, compare, earlier_values
from pipeline_ml.inline.dig_effects import DigRecord, apply_digs
from pipeline_ml.inline.dig_list import governing_pressures, on_dig_list
from pipeline_ml.inline.growth import Earlier
from pipeline_ml.inline.pipe import fill_pipe
from pipeline_ml.inline.probability import DAYS_PER_YR
from pipeline_ml.inline.run_notes import coverage_notes, repair_notes, vanished_notes
from pipeline_ml.inline.runs import read_day, read_runs
from pipeline_ml.inline.sections import FT_PER_MI, Inspection, read_sections
from pipeline_ml.inline.sizing import CHECK_COLUMNS, allowed_sizing, measured_sizing
from pipeline_ml.inline.table import read_anomalies
from pipeline_ml.inventory.reading import Columns, TableLike, open_inventory
from pipeline_ml.tables.cells import counted

_SUSPECT_OFFSET_PCT = 5
_NEAR_FT = 3


@dataclass(frozen=True)
class Assessment:
    """What in-line runs found, and how they were read.

    Attributes:
        anomalies: The anomaly table: each anomaly of each line's latest run, and those of earlier
            runs that it could not have found.
        runs: For each run, its file, which column was taken for what, and its rows by kind. An
            earlier run also has its welds aligned and anomalies matched, and the chance level. A
            run with measured depths has its bias and tolerance.
        notes: What was skipped or assumed.
        depth_checks: Each depth that a dig measured, beside the tool's.
    """

    anomalies: pd.DataFrame
    runs: list[dict[str, Any]]
    notes: list[str]
    depth_checks: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=CHECK_COLUMNS))

    @property
    def digs(self) -> pd.DataFrame:
        """The anomalies that have a repair due: by urgency, then the likeliest to fail first."""
        digs = self.anomalies[on_dig_list(self.anomalies)]
        urgency = digs["repair_condition"].map(DIG_CONDITIONS.index).to_numpy(float)
        return digs.iloc[np.lexsort((-(digs["p_leak_yr"] + digs["p_burst_yr"]).fillna(1), urgency))]

    @property
    def governing_pressures(self) -> list[dict[str, Any]]:
        """For each line with a repair due, its lowest safe pressure and the row that sets it."""
        return [asdict(line) for line in governing_pressures(self.anomalies)]


def _earlier(latest: Inspection, run: Inspection, comparison: Comparison) -> Earlier:
    rows = run.tally.anomalies
    depths = rows.loc[rows["corrosion"], "depth_pct"]
    return Earlier(
        (latest.date - run.date).days / DAYS_PER_YR,
        earlier_values(comparison, rows["depth_pct"]),
        comparison.matches.confidence,
        comparison.matches.alone & comparison.in_both,
        min(np.nan_to_num(depths.min(), nan=10), 20),
        1 - comparison.seen_again if len(depths) else 0.0,
    )


def _fill_pipes(section: list[Inspection], segments: pd.DataFrame | None) -> None:
    *before, latest = section
    latest.flags = {**latest.flags, **fill_pipe(latest.tally, segments, latest.run.constants)}
    # The latest run may be alone in describing the pipe.
    rows, usual = latest.tally.anomalies, latest.run.constants
    usual = usual | rows[[name for name in PIPE if name != "smys_psi"]].median().dropna().to_dict()
    for run in before:
        run.flags = {**run.flags, **fill_pipe(run.tally, segments, usual | run.run.constants)}


class _Assessor:
    """Assesses sections, and sets any two runs side by side only once."""

    def __init__(self, record: DigRecord, as_of: pd.Timestamp) -> None:
        self._record, self._as_of = record, as_of
        self._comparisons: dict[tuple[Inspection, Inspection], Comparison] = {}

    def _compared(self, run: Inspection, other: Inspection) -> Comparison:
        if (run, other) not in self._comparisons:
            own_ft = np.array([0.0, FT_PER_MI])
            origin_mi, next_mi = run.along_mi(own_ft)
            other_ft = (other.along_mi(own_ft) - origin_mi) / (next_mi - origin_mi) * FT_PER_MI
            self._comparisons[run, other] = compare(run.tally, other.tally, (own_ft, other_ft))
        return self._comparisons[run, other]

    def _dig_pairs(self, run: Inspection) -> Iterator[pd.DataFrame]:
        for source in self._record.sources(run):
            if source is run:
                yield self._record.pairs(run, source, None)
            elif run.overlaps(source):
                try:
                    yield self._record.pairs(run, source, self._compared(run, source))
                except InputError:
                    run.tally.notes.append(
                        f"cannot be lined up with {source.tally.source}, so digs on that run's "
                        "odometer do not count for this one."
                    )

    def _assessed(
        self, run: Inspection, wanted: Mask, earlier: list[Earlier]
    ) -> tuple[pd.DataFrame, list[float]]:
        """Some of a run's anomalies, and how much deeper it reads than each earlier run."""
        rows, flags = apply_digs(run, list(self._dig_pairs(run)))
        flags = {text: where[wanted] for text, where in {**run.flags, **flags}.items()}
        tool = run.run.tool
        sizing = allowed_sizing(self._record.checks(run), tool)
        table, growth = assess_anomalies(rows[wanted], run.tally, earlier, tool, sizing, flags)
        run.tally.notes += repair_notes(table, sizing, tool)
        return table.assign(runs_matched=1), list(growth.offsets_pct)

    def _unseen(self, section: list[Inspection], at: int) -> Mask:
        """The anomalies of a run that no later run covered with a tool that finds their kind."""
        run = section[at]
        rows = run.tally.anomalies
        needs = {
            "corrosion": rows["kind"].isin(("metal_loss", "cluster", "manufacturing", "gouge"))
            | rows["unknown"],
            "deformation": rows["dent"] & ~rows["unknown"],
            "cracks": rows["crack"] & ~rows["unknown"],
        }
        deepest_pct = rows["depth_pct"] + run.run.tool.depth_tolerance_pct
        critical = ((deepest_pct > 100 * DEEPEST_B31G) & rows["repair"].isna()).to_numpy()
        for later in section[at + 1 :]:
            link = self._compared(later, run)
            distance_ft = link.on_later_odometer(rows["distance_ft"].to_numpy())
            low_ft, high_ft = later.tally.extent_ft
            covered = (distance_ft >= low_ft - 1) & (distance_ft <= high_ft + 1)
            matched = rows.index.isin(link.matches.earlier)
            later_ft = np.append(later.tally.anomalies["distance_ft"], np.inf)
            nearby = later_ft[np.searchsorted(later_ft, distance_ft - _NEAR_FT)]
            # Silence does not clear a defect that needed repair at once. Only a record does.
            covered &= ~critical | matched | (nearby <= distance_ft + _NEAR_FT)
            for name in FINDS:
                # A later call of plain metal loss does not speak for a crack or a dent in it.
                found_again = matched & (
                    rows["kind"].isin(("dent", "crack")) | (name == "corrosion")
                )
                needs[name] &= ~((covered & (name in later.tally.finds)) | found_again)
        return np.any(list(needs.values()), axis=0)

    def section(self, section: list[Inspection]) -> tuple[list[pd.DataFrame], list[dict[str, Any]]]:
        """The tables of one stretch of pipe, and the figures of its runs."""
        *before, latest = section
        tally = latest.tally
        comparisons = [self._compared(latest, run) for run in before]
        earlier = [_earlier(latest, *pair) for pair in zip(before, comparisons, strict=True)]
        table = pd.DataFrame([latest.columns | {"kind": NO_ANOMALY, "as_of": self._as_of}])
        offsets: list[Any] = []
        if len(tally.anomalies):
            table, offsets = self._assessed(latest, np.ones(len(tally.anomalies), bool), earlier)
            table["runs_matched"] += sum(each.matches.earlier >= 0 for each in comparisons)
            if before:
                last, previous = comparisons[-1], before[-1].tally.anomalies
                table = table.assign(
                    previous_row=earlier_values(last, previous["source_row"]),
                    previous_depth_pct=earlier[-1].depth_pct,
                    previous_run_date=before[-1].date,
                    match_confidence=last.matches.confidence,
                    match_chance=last.figures["match_chance"],
                )
        if tally.sizes_metal_loss:
            table["run_from_mi"], table["run_to_mi"] = latest.span_mi
        tally.notes += coverage_notes(latest, self._as_of)
        tables, figures = [table], [self._figures(run) for run in section]
        for at, (run, comparison) in enumerate(zip(before, comparisons, strict=True)):
            offset = offsets[at] if offsets else None
            figures[at] |= comparison.figures | {"depth_offset_pct": offset}
            run.tally.notes += comparison.notes
            if offset is not None and abs(offset) > _SUSPECT_OFFSET_PCT:
                run.tally.notes.append(
                    f"reads {abs(offset):.0f}% of wall {'shallower' if offset > 0 else 'deeper'} "
                    "than the latest run, growth aside. That is taken as bias: check the dates and "
                    "the depths."
                )
            unseen = self._unseen(section, at)
            if run is before[-1]:
                gone = ~unseen & ~run.tally.anomalies.index.isin(comparison.matches.earlier)
                run.tally.notes += vanished_notes(run.tally.anomalies[gone])
            if unseen.any():
                tables.append(self._assessed(run, unseen, [])[0])
                run.tally.notes.append(
                    f"{unseen.sum():,} of its anomalies stay in the table, since no later run "
                    "covered them with a tool that finds their kind, or since they were critical "
                    "and no later run saw them."
                )
        return tables, figures

    def _figures(self, run: Inspection) -> dict[str, Any]:
        tally, checks = run.tally, self._record.checks(run)
        return {
            "file": tally.source,
            "line_id": run.line_id,
            "date": f"{run.date:%Y-%m-%d}",
            "rows": sum(tally.counts.values()),
            "anomalies": len(tally.anomalies),
            "welds": len(tally.welds_ft),
            "kinds": tally.counts,
            "columns": tally.columns,
            "finds": [name for name in FINDS if name in tally.finds],
            **(measured_sizing(checks, run.run.tool) if len(checks) else {}),
        }


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Without digits that mean nothing."""
    chances = table[CHANCES].to_numpy(float)
    chances = np.where(chances < 1e-15, 0, chances)
    scale = 10 ** (4 - np.floor(np.log10(np.where(chances > 0, chances, 1))))
    table[CHANCES] = np.round(chances * scale) / scale
    digits = {"psig": 2, "pct": 4, "yr": 5, "low": 2, "high": 2, "in": 5, "ft": 4, "deg": 2}
    digits |= {"erf": 4, "confidence": 3, "chance": 3, "ratio": 6}
    ends = {
        name: name.rpartition("_")[2] for name in table.select_dtypes(float) if name not in CHANCES
    }
    return table.round({name: digits[end] for name, end in ends.items() if end in digits})


def assess(
    runs: Mapping[str, Any] | str | Path,
    inventory: TableLike | None = None,
    *,
    as_of: datetime.date | str | None = None,
    columns: Columns = None,
    line_id: str | None = None,
    date: datetime.date | str | None = None,
    sheet: str | None = None,
    digs: TableLike | None = None,
) -> Assessment:
    """Turn in-line inspection runs into burst pressures, growth, chances of failure and repairs.

    Args:
        runs: A runs file in YAML, a dictionary of the same shape, or a single tally.
        inventory: Segments with `line_id`, `from_mi` and `to_mi`, which describe the pipe where a
            tally does not.
        as_of: The date of the forecast. By default, today.
        columns: A column map for the inventory.
        line_id: The line of a single tally.
        date: The date of a single tally.
        sheet: The sheet of a single tally.
        digs: The record of digs: what was repaired where, and any measured depths.

    Returns:
        The anomaly table, which `score` takes as `anomalies`, and how each run was read.

    Example:
        >>> tally = {"Odometer (ft)": [120], "Depth (%)": 85, "Length (in)": 2, "WT (in)": 0.375}
        >>> pd.DataFrame(tally).to_csv("tally.csv", index=False)
        >>> run = {"file": "tally.csv", "line_id": "L1", "date": "2025-05-06"}
        >>> pipe = {"commodity": "hvl", "diameter_in": 24, "smys_psi": 52000, "maop_psig": 900}
        >>> assess({"runs": [run], "constants": pipe}).digs["repair_condition"].tolist()
        ['immediate']
    """
    try:
        day = pd.Timestamp(read_day(as_of or datetime.date.today()))
    except ValueError as error:
        raise InputError(f"as_of: {error}.") from None
    config, source = read_runs(runs, line_id=line_id, date=date, sheet=sheet)
    segments, notes = None, []
    if inventory is not None:
        (checked,), name = open_inventory(inventory, columns, keep_going=False, whole=True)
        segments, notes = checked.segments, list(checked.notes)
        with errors_at(name):
            segments = _placeable(segments)
    sections = read_sections(config, source, segments, day)
    inspections = [run for section in sections for run in section]
    for section in sections:
        _fill_pipes(section, segments)
    record = DigRecord(digs, inspections, day)
    assessor, tables, figures = _Assessor(record, day), list[pd.DataFrame](), []
    for section in sections:
        own_tables, own_figures = assessor.section(section)
        figures += own_figures
        for table in own_tables:
            if "interaction_group" in table:
                table["interaction_group"] += sum(map(len, tables)) + 1
            tables.append(table.filter([*ANOMALY_COLUMNS, "latitude", "longitude"]))
    notes += [f"{run.tally.source}: {note}" for run in inspections for note in run.tally.notes]
    checks = [each for each in map(record.checks, inspections) if len(each)]
    notes += record.notes()
    table = pd.concat(tables, ignore_index=True).assign(format_version=FORMAT_VERSION)
    places = [name for name in ("latitude", "longitude") if name in table]
    table = _rounded(read_anomalies(table.reindex(columns=[*ANOMALY_COLUMNS, *places])))
    counts = Counter[str]()
    for text, count in table["warnings"].value_counts().items():
        counts.update(dict.fromkeys(filter(None, text.split("; ")), count))
    notes += [f"warning on {counted(n, 'row')}: {text}" for text, n in counts.most_common()]
    measured = pd.concat(checks or [pd.DataFrame(columns=CHECK_COLUMNS)], ignore_index=True)
    return Assessment(table, figures, notes, measured)


def _placeable(segments: pd.DataFrame) -> pd.DataFrame:
    placed = segments[segments[["line_id", "from_mi", "to_mi"]].notna().all(axis=1)]
    if placed.empty:
        raise InputError(
            "no segment has a line_id, a from_mi and a to_mi, so no anomaly can be placed on one. "
            "Add those columns."
        )
    return placed
