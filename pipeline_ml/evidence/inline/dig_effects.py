"""Apply recorded digs to a run's anomalies. A dig may be on another run's odometer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.columns.tallies import DIG_ACTIONS
from pipeline_ml.columns.warnings import Flags
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.comparing import RunComparison
from pipeline_ml.evidence.inline.dig_record import read_digs
from pipeline_ml.evidence.inline.matching import LEAST_CONFIDENCE
from pipeline_ml.evidence.inline.reported_repairs import SLACK_FT, with_repair
from pipeline_ml.evidence.inline.sections import Inspection
from pipeline_ml.evidence.inline.sizing import CHECK_COLUMNS
from pipeline_ml.evidence.inline.strength import in_wall
from pipeline_ml.evidence.spans import pairs_in
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.tables.cells import shown

_SAME_PLACE_MI = 0.1
_WIDE_GAP_PCT = 30
_NO_CHECKS = pd.DataFrame(columns=CHECK_COLUMNS)


def _anomalies_within(rows: pd.DataFrame, low_ft: Floats, high_ft: Floats) -> tuple[Ints, Ints]:
    """The positions of each range and each anomaly that lies wholly within it."""
    start_ft = rows["distance_ft"].to_numpy()
    end_ft = start_ft + rows["length_in"].fillna(0).to_numpy() / 12
    first = np.searchsorted(start_ft, low_ft - SLACK_FT)
    dig, row = pairs_in(first, np.searchsorted(start_ft, high_ft + SLACK_FT, "right"))
    whole = end_ft[row] <= high_ft[dig] + SLACK_FT
    return dig[whole], row[whole]


def _deepest_readings(pairs: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """For each dig that measured a depth, the anomalies that the tool read deepest there.

    A cluster and its deepest member share that reading.
    """
    pairs = pairs[pairs["measured_depth_pct"].notna() & in_wall(rows)[pairs["row"]]]
    pairs = pairs.assign(tool_depth_pct=rows["depth_pct"].to_numpy()[pairs["row"]])
    read_pct = pairs["tool_depth_pct"].fillna(-1)
    return pairs[read_pct == read_pct.groupby(pairs["dig"]).transform("max")]


class DigRecord:
    """The digs, each with the run on whose odometer it is given."""

    def __init__(self, digs: TableLike | None, runs: list[Inspection], as_of: pd.Timestamp) -> None:
        self._of_run: dict[Inspection, pd.DataFrame] = {}
        self._checks: dict[Inspection, pd.DataFrame] = {}
        self._source = "digs"
        self._notes: list[str] = []
        self._used: set[int] = set()
        if digs is None:
            return
        table, self._source, self._notes = read_digs(digs, as_of)
        table = table.assign(dig=table.index)
        ours = table["line_id"].isin({run.line_id for run in runs})
        if not ours.all():
            self._notes.append(
                f"{np.sum(~ours):,} dig(s) are on lines that have no run here (first: row "
                f"{(~ours).idxmax()}, line {shown(table.loc[~ours, 'line_id'].iloc[0])})."
            )
        for (line_id, date), rows in table[ours].groupby(["line_id", "run_date"]):
            of_line = [run for run in runs if run.line_id == line_id]
            if not (dated := [run for run in of_line if run.date == date]):
                raise InputError(
                    f"{self._source}, row {rows.index[0]}, column run_date: line {shown(line_id)} "
                    f"has no run of {date:%Y-%m-%d}. Add that run to the runs file, or give one "
                    f"of {', '.join(sorted({f'{run.date:%Y-%m-%d}' for run in of_line}))}."
                )
            self._assign_to_runs(rows, dated)
        self._checks = {run: self._depth_checks(run) for run in self._of_run}

    def _assign_to_runs(self, digs: pd.DataFrame, runs: list[Inspection]) -> None:
        """Give each run of one day the digs that it reached.

        Such runs may be two tools in the same pipe, or two sections of the line.
        """
        places_mi = np.full((len(runs), len(digs)), np.nan)
        for at, run in enumerate(runs):
            low_ft, high_ft = run.tally.extent_ft
            within_run = (digs["to_ft"] >= low_ft) & (digs["from_ft"] <= high_ft)
            reached = within_run | (len(runs) == 1)
            places_mi[at] = run.along_mi(digs["from_ft"]).where(reached)
            self._of_run[run] = digs[reached]
        spread_mi = np.fmax.reduce(places_mi) - np.fmin.reduce(places_mi)
        if (doubtful := spread_mi > _SAME_PLACE_MI).any():
            raise InputError(
                f"{self._source}, row {digs.index[doubtful][0]}: two sections of that line were "
                "run on that day, and both odometers reach the dig. Give each section its own "
                "line_id or date."
            )

    def sources(self, run: Inspection) -> list[Inspection]:
        """The runs of the same line, that one included, on whose odometers digs are given."""
        return [each for each in self._of_run if each.line_id == run.line_id]

    def _own_pairs(self, run: Inspection) -> pd.DataFrame:
        digs = self._of_run[run]
        dig, row = _anomalies_within(run.tally.anomalies, *digs[["from_ft", "to_ft"]].to_numpy().T)
        return digs.iloc[dig].assign(row=row).reset_index(drop=True)

    def pairs(
        self, run: Inspection, source: Inspection, comparison: RunComparison | None
    ) -> pd.DataFrame:
        """Each dig on the odometer of `source`, once for each `row` of `run` that it covers.

        `comparison` is None if they are the same run. Where their welds are not aligned, a dig
        carries over only to the matches of the anomalies that it covered.
        """
        found = self._own_pairs(source)
        if comparison is not None:
            digs = self._of_run[source]
            rows = run.tally.anomalies
            ends_ft = np.sort(
                [comparison.on_later_odometer(digs[x].to_numpy()) for x in ("from_ft", "to_ft")], 0
            )
            dig, row = _anomalies_within(rows, *ends_ft)
            by_place = digs.iloc[dig].assign(row=row).head(len(dig) if comparison.by_welds else 0)
            sure = np.flatnonzero(comparison.matches.confidence >= LEAST_CONFIDENCE)
            later_row = pd.Series(sure, comparison.matches.earlier[sure])
            matched = found[found["row"].isin(later_row.index)]
            matched = matched.assign(row=later_row[matched["row"]].to_numpy())
            length_ft = rows["length_in"].fillna(0).to_numpy()[matched["row"]] / 12
            matched = matched[length_ft <= matched["to_ft"] - matched["from_ft"] + 2 * SLACK_FT]
            found = pd.concat([by_place, matched]).drop_duplicates(["dig", "row"])
        self._used |= set(found["dig"])
        return found

    def checks(self, run: Inspection) -> pd.DataFrame:
        """The depths that a run read, beside those that digs then measured."""
        return self._checks.get(run, _NO_CHECKS)

    def _depth_checks(self, run: Inspection) -> pd.DataFrame:
        rows = run.tally.anomalies
        pairs = self._own_pairs(run)
        self._used |= set(pairs["dig"])
        found = (
            _deepest_readings(pairs, rows).drop_duplicates("dig").sort_values("measured_depth_pct")
        )
        found = found[rows["metal_loss"].to_numpy()[found["row"]]]
        found = found[~rows["unsized"].to_numpy()[found["row"]]].drop_duplicates("row", keep="last")
        return found.assign(
            source_row=rows["source_row"].to_numpy()[found["row"]],
            stated_tolerance_pct=run.run.tool.depth_tolerance_pct,
        ).sort_values("row")[CHECK_COLUMNS]

    def notes(self) -> Iterator[str]:
        """Notes on the record. Call it last, since it names the digs that were never used."""
        notes = list(self._notes)
        every = {dig for digs in self._of_run.values() for dig in digs.index}
        if unused := sorted(every - self._used):
            notes.append(
                f"{len(unused):,} dig(s) cover the whole of no anomaly (first: row {unused[0]}). "
                "An anomaly runs from its distance for its length: check from_ft and to_ft."
            )
        return (f"{self._source}: {note}" for note in notes)


def apply_digs(run: Inspection, pairs: list[pd.DataFrame]) -> tuple[pd.DataFrame, Flags]:
    """The run's anomalies with their repairs and measured depths, and warnings."""
    rows = run.tally.anomalies.assign(
        depth_date=run.date, tool_depth_pct=np.nan, measured=False, recoat_date=pd.NaT
    ).astype({"recoat_date": "datetime64[us]"})
    replaced = (rows["install_year"] > run.date.year).to_numpy()
    rows["repair"] = with_repair(rows["repair"], replaced, "replaced")
    if not pairs:
        return rows, {}
    found = pd.concat(pairs, ignore_index=True)
    # What a run finds after a cut-out lies in the new pipe.
    same_day = (found["date"] == run.date) & (found["run_date"] < run.date)
    in_new_pipe = (found["action"] == "cut_out") & ((found["date"] < run.date) | same_day)
    flags = {
        "found after a cut-out here, so taken to be in the new pipe": rows.index.isin(
            found.loc[in_new_pipe, "row"]
        )
    }
    found = found[~in_new_pipe]
    for action in DIG_ACTIONS[1:]:
        done = rows.index.isin(found.loc[found["action"] == action, "row"])
        rows["repair"] = with_repair(rows["repair"], done, action)
    recoats = found[found["action"] == "recoat"].groupby("row")["date"].max()
    rows.loc[recoats.index, "recoat_date"] = recoats

    depths = _deepest_readings(found, rows).sort_values(["measured_depth_pct", "date"])
    # A later run replaces a measured depth only if it reads at least as deep.
    since_run = depths["date"] >= run.date
    deeper_than_read = depths["measured_depth_pct"] > depths["tool_depth_pct"]
    depths = (
        depths[since_run | deeper_than_read].drop_duplicates("row", keep="last").set_index("row")
    )
    fresh = depths.index[depths["date"] >= run.date]
    rows.loc[depths.index, "tool_depth_pct"] = depths["tool_depth_pct"]
    rows.loc[depths.index, "depth_pct"] = depths["measured_depth_pct"]
    rows.loc[fresh, "depth_date"] = depths.loc[fresh, "date"]
    rows.loc[fresh, "measured"] = True
    rows.loc[fresh, "unsized"] = False
    gap_pct = (rows["tool_depth_pct"] - rows["depth_pct"]).to_numpy()
    flags[f"CHECK: measured over {_WIDE_GAP_PCT}% of wall shallower than the tool read"] = (
        gap_pct > _WIDE_GAP_PCT
    )
    return rows, flags
