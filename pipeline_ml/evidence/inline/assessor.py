"""Compare the runs of one stretch of pipe, and turn them into rows of the anomaly table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Mask
from pipeline_ml.columns.anomalies import (
    FINDS,
    NO_ANOMALY,
)
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.anomalies import assess_anomalies
from pipeline_ml.evidence.inline.comparing import RunComparison, compare, earlier_values
from pipeline_ml.evidence.inline.dig_effects import DigRecord, apply_digs
from pipeline_ml.evidence.inline.growth import EarlierReadings
from pipeline_ml.evidence.inline.probability import DAYS_PER_YR
from pipeline_ml.evidence.inline.run_notes import coverage_notes, repair_notes, vanished_notes
from pipeline_ml.evidence.inline.sections import FT_PER_MI, Inspection
from pipeline_ml.evidence.inline.sizing import allowed_sizing, measured_sizing
from pipeline_ml.methods.burst import DEEPEST_B31G

_SUSPECT_OFFSET_PCT = 5
_NEAR_FT = 3


def _earlier_readings(
    latest: Inspection, run: Inspection, comparison: RunComparison
) -> EarlierReadings:
    rows = run.tally.anomalies
    depths = rows.loc[rows["corrosion"], "depth_pct"]
    return EarlierReadings(
        years_before=(latest.date - run.date).days / DAYS_PER_YR,
        depth_pct=earlier_values(comparison, rows["depth_pct"]),
        confidence=comparison.matches.confidence,
        absent=comparison.matches.alone & comparison.in_both,
        threshold_pct=min(np.nan_to_num(depths.min(), nan=10), 20),
        missed_share=1 - comparison.seen_again if len(depths) else 0.0,
    )


class Assessor:
    """Assesses sections. Each comparison of two runs is made once and kept."""

    def __init__(self, record: DigRecord, as_of: pd.Timestamp) -> None:
        self._record = record
        self._as_of = as_of
        self._comparisons: dict[tuple[Inspection, Inspection], RunComparison] = {}

    def _compared(self, run: Inspection, other: Inspection) -> RunComparison:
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
        self, run: Inspection, wanted: Mask, earlier: list[EarlierReadings]
    ) -> tuple[pd.DataFrame, list[float]]:
        """Some of a run's anomalies, and how much deeper it reads than each earlier run."""
        rows, flags = apply_digs(run, list(self._dig_pairs(run)))
        flags = {text: where[wanted] for text, where in {**run.flags, **flags}.items()}
        tool = run.run.tool
        sizing = allowed_sizing(self._record.checks(run), tool)
        table, growth = assess_anomalies(rows[wanted], run.tally, earlier, tool, sizing, flags)
        run.tally.notes += repair_notes(table, sizing, tool)
        return table.assign(runs_matched=1), list(growth.offsets_pct)

    def _nothing_found(self, run: Inspection) -> pd.DataFrame:
        """The row that records a run with no anomaly in the table."""
        return pd.DataFrame([run.columns | {"kind": NO_ANOMALY, "as_of": self._as_of}])

    def _not_superseded(self, section: list[Inspection], at: int) -> Mask:
        """The anomalies of a run that no later run covered with a tool that finds their kind."""
        run = section[at]
        rows = run.tally.anomalies
        outstanding = {
            "corrosion": rows["metal_loss"] | rows["gouge"],
            "deformation": rows["dent"] & ~rows["unknown"],
            "cracks": rows["crack"] & ~rows["unknown"],
        }
        deepest_pct = rows["depth_pct"] + run.run.tool.depth_tolerance_pct
        critical = ((deepest_pct > 100 * DEEPEST_B31G) & rows["repair"].isna()).to_numpy()
        for later in section[at + 1 :]:
            comparison = self._compared(later, run)
            distance_ft = comparison.on_later_odometer(rows["distance_ft"].to_numpy())
            low_ft, high_ft = later.tally.extent_ft
            covered = (distance_ft >= low_ft - 1) & (distance_ft <= high_ft + 1)
            matched = rows.index.isin(comparison.matches.earlier)
            later_ft = np.append(later.tally.anomalies["distance_ft"], np.inf)
            next_later_ft = later_ft[np.searchsorted(later_ft, distance_ft - _NEAR_FT)]
            reported_nearby = next_later_ft <= distance_ft + _NEAR_FT
            # A defect that needed repair at once is not cleared just because a later run omits it.
            covered &= ~critical | matched | reported_nearby
            # A match to plain metal loss does not supersede a crack or a dent in that loss.
            matched_as_such = matched & rows["kind"].isin(("dent", "crack"))
            for name in FINDS:
                outstanding[name] &= ~(matched if name == "corrosion" else matched_as_such)
                if name in later.tally.finds:
                    outstanding[name] &= ~covered
        return np.any(list(outstanding.values()), axis=0)

    def section(self, section: list[Inspection]) -> tuple[list[pd.DataFrame], list[dict[str, Any]]]:
        """The tables of one stretch of pipe, and the figures of its runs."""
        *before, latest = section
        tally = latest.tally
        comparisons = [self._compared(latest, run) for run in before]
        earlier = [
            _earlier_readings(latest, *pair) for pair in zip(before, comparisons, strict=True)
        ]
        table = self._nothing_found(latest)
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
        tables = [table]
        figures = [self._figures(run) for run in section]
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
            kept = self._not_superseded(section, at)
            if run is before[-1]:
                gone = ~kept & ~run.tally.anomalies.index.isin(comparison.matches.earlier)
                run.tally.notes += vanished_notes(run.tally.anomalies[gone])
            if kept.any():
                tables.append(self._assessed(run, kept, [])[0])
                run.tally.notes.append(
                    f"{kept.sum():,} of its anomalies stay in the table, since no later run "
                    "covered them with a tool that finds their kind, or since they were critical "
                    "and no later run saw them."
                )
            elif run.tally.finds - tally.finds:  # It is still the last assessment for something.
                tables.append(self._nothing_found(run))
        return tables, figures

    def _figures(self, run: Inspection) -> dict[str, Any]:
        tally = run.tally
        checks = self._record.checks(run)
        return {
            "file": tally.source,
            "line_id": run.line_id,
            "date": f"{run.date:%Y-%m-%d}",
            "rows": sum(tally.counts.values()),
            "anomalies": len(tally.anomalies),
            "welds": len(tally.welds_ft),
            "kinds": tally.counts,
            "columns": tally.columns,
            "unknown_labels": tally.unknown_labels,
            "finds": [name for name in FINDS if name in tally.finds],
            **(measured_sizing(checks, run.run.tool) if len(checks) else {}),
        }
