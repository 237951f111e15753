"""In-line findings in the report: the dig list, and each line's anomalies and risk."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from pipeline_ml.arrays import Ints
from pipeline_ml.columns.anomalies import NO_ANOMALY
from pipeline_ml.core.evidence_parts import Action
from pipeline_ml.evidence.inline.as_scored import (
    at_other_pressure,
    in_their_places,
    reassessed,
    replaced,
)
from pipeline_ml.evidence.inline.dig_list import (
    counts_in_words,
    dig_counts,
    due_now,
    governing_pressures,
    on_dig_list,
)
from pipeline_ml.evidence.inline.failures import causes_of, expected_failures
from pipeline_ml.evidence.inline.placing import Places
from pipeline_ml.evidence.inline.probability import pressure_ratios
from pipeline_ml.evidence.inline.report_charts import Line, along_the_line, run_against_run
from pipeline_ml.evidence.inline.row_wording import condition, defect, life, size, whereabouts
from pipeline_ml.markup.plot import RISK_COLOURS
from pipeline_ml.markup.templates import render_template
from pipeline_ml.markup.wording import clipped, counted
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import RISK_LEVELS

FILTERS = {each.__name__: each for each in (condition, defect, life, size, whereabouts)}
MOST_LINES = 8
MOST_DIGS = 200
_MOST_DRIVERS = 10
_DRIVING_SHARE = 0.1  # Of a segment's failures.
_NAMED_LINES = 3
_LISTED = [
    *("line_id", "segment_id", "source_row", "distance_ft", "kind", "repair_condition"),
    *("repair_due", "repair_section", "repair_reason", "safe_pressure_psig", "pressure_basis"),
]
_OF_DRIVERS = [
    *("line_id", "segment_id", "source_row", "distance_ft", "kind", "remaining_life_yr"),
    *("failure_mode", "share_of_segment"),
]


def _marked(table: pd.DataFrame) -> pd.DataFrame:
    """With the columns that the page sorts and draws by."""
    return table.assign(
        dig=on_dig_list(table),
        now=due_now(table),
        immediate=on_dig_list(table) & (table["repair_condition"] == "immediate"),
        pressure_ratio=pressure_ratios(table),
        chance=(table["p_leak_yr"] + table["p_burst_yr"]).where(~table["repaired"]),
    )


class AnomalySection:
    """An anomaly table, which meets the scored segments chunk by chunk. See `ReportSection`."""

    key = "findings"
    anchor = "inline"
    link = "Anomalies"

    def __init__(self, table: pd.DataFrame) -> None:
        self._stored = table
        self._table = _marked(table).assign(on_segment=False, share_of_segment=0.0, loss_usd_yr=0.0)
        self._places = Places(table)
        self._is_anomaly = table["kind"] != NO_ANOMALY
        urgency = ["immediate", "now", "dig", "chance"]
        lines = self._table.groupby("line_id")[urgency].sum()
        leading = lines.sort_values(urgency, ascending=False, kind="stable").index[:MOST_LINES]
        self._line_count = len(lines)
        self.lines = [Line.of(x, self._table[table["line_id"] == x]) for x in leading]

    def add(self, rows: pd.DataFrame) -> None:
        """Take some scored segments, whose age and MAOP may change their anomalies' repairs."""
        if "line_id" not in rows:
            return
        at, placed = self._places.on(rows)
        self._table.loc[placed, "on_segment"] = True
        self._table.loc[placed, "segment_id"] = rows["segment_id"].to_numpy()[at]
        own = self._stored.iloc[placed].reset_index(drop=True)
        gone = replaced(own, rows, at)
        moved = at_other_pressure(own, rows, at) & ~gone
        if moved.any():
            self._update(placed[moved], reassessed(own[moved], rows, at[moved]))
        if gone.any():
            self._update(placed[gone], own[gone].assign(repaired=True))
        self._weigh(placed, rows, at)
        for line in self.lines:
            line.add(rows[rows["line_id"] == line.line_id])

    def _weigh(self, positions: Ints, segments: pd.DataFrame, at: Ints) -> None:
        """Record each anomaly's share of its segment's failures, and that segment's loss."""
        own = self._table.iloc[positions]
        own = in_their_places(own.assign(cause=causes_of(own)), segments, at)
        failures = expected_failures(own, years=1).reportable[:, 0] * ~own["repaired"].to_numpy()
        in_all = numbers(segments, "failure_rate_per_mi_yr") * numbers(segments, "length_mi")
        self._table.loc[positions, "share_of_segment"] = (failures / in_all[at]).clip(max=1)
        self._table.loc[positions, "loss_usd_yr"] = numbers(segments, "total_loss_usd_yr")[at]

    def of_line(self, line_id: str) -> pd.DataFrame:
        """One line's rows, as the segments so far leave them."""
        return self._table[self._table["line_id"] == line_id]

    @property
    def drivers(self) -> pd.DataFrame:
        """The flaws that give much of a segment's failures, those of the costliest first."""
        driving = self._table[self._table["share_of_segment"] >= _DRIVING_SHARE]
        order = ["loss_usd_yr", "share_of_segment"]
        return driving.sort_values(order, ascending=False, kind="stable").head(_MOST_DRIVERS)

    def _update(self, positions: Ints, changed: pd.DataFrame) -> None:
        changed = _marked(changed).drop(columns="segment_id").set_axis(positions)
        changed = changed.sort_values("repair_due", kind="stable")
        changed = changed[~changed.index.duplicated()]
        for name, values in changed.items():
            self._table.loc[changed.index, name] = values
        for line in self.lines:
            line.rows = self._table.loc[line.rows.index]

    @property
    def _on_no_segment(self) -> int:
        return int((self._is_anomaly & ~self._table["on_segment"]).sum())

    @cached_property
    def digs(self) -> pd.DataFrame:
        """The whole dig list: immediate repairs, then by due date, the weakest pipe first."""
        return self._table[self._table["dig"]].sort_values(
            ["immediate", "repair_due", "pressure_ratio"], ascending=[False, True, True]
        )

    def notes(self) -> list[str]:
        if not self._on_no_segment:
            return []
        return [
            f"{self._on_no_segment:,} of {self._is_anomaly.sum():,} anomalies lie on no scored "
            "segment, and are in no total of risk. Check line_id, from_mi and to_mi."
        ]

    def actions(self) -> list[Action]:
        digs = self.digs
        if digs.empty:
            return []
        now = digs[digs["now"]]
        words = [f"The dig list has {counts_in_words(dig_counts(digs))}."]
        if now.empty:
            words.append(f"The first is due by {digs['repair_due'].min():%Y-%m-%d}.")
            title = f"Schedule the repair of {counted(len(digs), 'anomaly', 'anomalies')}"
            return [Action(title, " ".join(words), "digs")]
        if immediate := int(now["immediate"].sum()):
            words.append(f"The rules call for immediate repair of {immediate:,}.")
        if late := len(now) - immediate:
            words.append(f"The due date has passed for {late:,}{' more' if immediate else ''}.")
        if later := len(digs) - len(now):
            words.append(f"Another {later:,} can be scheduled.")
        lines = governing_pressures(now)
        for line in lines[:_NAMED_LINES]:
            words.append(f"Governing pressure of line {clipped(line.line_id, 40)}: {line.in_words}")
        if (others := len(lines) - _NAMED_LINES) > 0:
            words.append(f"The dig list gives the pressures of {counted(others, 'more line')}.")
        title = f"Dig up and repair {counted(len(now), 'anomaly', 'anomalies')} now"
        return [Action(title, " ".join(words), "digs")]

    def _counts(self) -> dict[str, object]:
        return {
            "as_of": f"{self._stored['as_of'].min():%Y-%m-%d}",
            "lines": self._line_count,
            "anomalies": int(self._is_anomaly.sum()),
            "on_no_segment": self._on_no_segment,
            "digs": len(self.digs),
            **dig_counts(self.digs),
        }

    def summary(self) -> dict[str, object]:
        digs = self.digs
        first = digs[_LISTED].head(MOST_DIGS)
        return self._counts() | {
            "governing_pressures": governing_pressures(digs)[:MOST_DIGS],
            "immediate": int(digs["immediate"].sum()),
            "due_now": int(digs["now"].sum()),
            "driving_flaws": self.drivers[_OF_DRIVERS],
            "first_digs": first.assign(repair_due=first["repair_due"].dt.strftime("%Y-%m-%d")),
        }

    def html(self) -> str:
        content = {
            "findings": self._counts(),
            "lines": self.lines,
            "digs": self.digs,
            "drivers": self.drivers,
            "most_digs": MOST_DIGS,
            "risk_colours": dict(zip(RISK_LEVELS, RISK_COLOURS, strict=True)),
            "along_the_line": along_the_line,
            "run_against_run": run_against_run,
        }
        return render_template(Path(__file__).with_suffix(".html"), content, FILTERS)
