"""The record of digs, as an operator keeps it."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline_ml.columns.field import Kind
from pipeline_ml.columns.tallies import DIGS
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.cells import Cells
from pipeline_ml.evidence.inline.headings import choose_columns
from pipeline_ml.evidence.inline.labels import unused_columns
from pipeline_ml.evidence.inline.table import read_dates
from pipeline_ml.inventory.headings import possible_readings
from pipeline_ml.inventory.layout import listed
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.tables.headers import check_distinct
from pipeline_ml.tables.opening import open_table

_FIELDS = {field.name: field for field in DIGS.fields}
_LONGEST_FT = {"wrap": 200, "sleeve": 200}
_LONGEST_USUAL_FT = 500


class Doubt(NamedTuple):
    """Some rows, the stem of the column to check in them, and what they say as they stand."""

    stem: str
    rows: pd.Series
    words: str

    @property
    def notes(self) -> list[str]:
        """One, or none if it has no rows."""
        if not self.rows.any():
            return []
        count, first = self.rows.sum(), self.rows.idxmax()
        return [f"CHECK: {count:,} row(s) give {self.words} (first: row {first})."]


def open_work(given: TableLike, kind: Kind, noun: str) -> Cells:
    """A table of work done, with its required columns filled. `noun` is what one row is."""
    table = None
    if isinstance(given, pd.DataFrame):
        check_distinct(given.columns, source := f"{noun}s")
        frame = given.set_axis(pd.RangeIndex(1, len(given) + 1)).rename(columns=str)
    elif isinstance(given, (str, PathLike)):
        table = open_table(Path(given), expected=lambda text: possible_readings(text, kind))
        frame, source = table.read(text=False), table.source
    else:
        raise InputError(f"{noun}s: expected a file or a data frame, not {type(given).__name__}.")
    chosen, frame, notes = choose_columns(frame, kind, {}, source)
    cells = Cells(frame, chosen, source, table)
    cells.notes += notes
    required = [field for field in kind.fields if field.name in kind.required]
    if missing := [field.name for field in required if field.stem not in cells]:
        raise InputError(
            f"{source}: has no column for {', '.join(missing)}. A record of {noun}s needs "
            f"{', '.join(kind.required)}. Its columns are {listed(list(frame))}."
        )
    for field in required:
        empty = cells.text(field.stem) == ""
        cells.refuse(field.stem, empty, f"but every {noun} needs one. Fill it in.")
    return cells


def digs_in(cells: Cells) -> pd.DataFrame:
    """The checked digs in our columns, indexed by row number."""
    dates = read_dates(pd.concat(map(cells.column, ("run_date", "date")), axis=1), cells.source)
    ends_ft = np.array([cells.converted(name, cells.numbers(name)) for name in ("from", "to")])
    cells.refuse(
        "measured_depth", cells.is_lower_bound("measured_depth"), "which is no measurement."
    )
    measured = cells.numbers("measured_depth")
    cells.infer_share_unit("measured_depth", measured)
    found = pd.DataFrame(
        {
            "line_id": cells.text("line_id"),
            "run_date": dates.iloc[:, 0],
            "from_ft": ends_ft.min(axis=0),
            "to_ft": ends_ft.max(axis=0),
            "date": dates.iloc[:, 1],
            "action": cells.labels(_FIELDS["action"]),
            "measured_depth_pct": cells.converted("measured_depth", measured),
        }
    )
    cells.refuse("action", found["action"].isna(), "but every dig needs one. Fill it in.")
    for name, ends in zip(("from", "to"), ends_ft, strict=True):
        cells.refuse(name, np.isnan(ends), "but every dig needs a number here.")
    depth_pct = found["measured_depth_pct"]
    cells.refuse("measured_depth", (depth_pct < 0) | (depth_pct > 100), "which is not 0 to 100%.")
    fault = "which may be a fraction. Write 82 for 82%, and 2 for anything under 2%."
    cells.refuse("measured_depth", (depth_pct > 0) & (depth_pct <= 1), fault)
    if (zeros := depth_pct == 0).any():
        found["measured_depth_pct"] = depth_pct.mask(zeros)
        cells.notes.append(
            f"took {zeros.sum():,} measured depth(s) of zero as not measured (first: row "
            f"{zeros.idxmax()}). Where nothing was found, write 2."
        )
    too_long = found["to_ft"] - found["from_ft"] > found["action"].map(_LONGEST_FT).astype(float)
    fault = "which makes a sleeve or wrap over 200 ft long. Correct it, or give each its own row."
    cells.refuse("to", too_long, fault)
    return found


def doubts_of(digs: pd.DataFrame) -> list[Doubt]:
    """What may be true, but would clear repairs that are due if it is a slip."""
    long = digs["to_ft"] - digs["from_ft"] > _LONGEST_USUAL_FT
    earlier = digs["action"].isin(list(_LONGEST_FT)) & (digs["date"] < digs["run_date"])
    return [
        Doubt(
            "to",
            long & (digs["action"] == "cut_out"),
            f"a cut-out over {_LONGEST_USUAL_FT} ft long, which clears every anomaly in it",
        ),
        Doubt("date", earlier, "a sleeve or wrap from before the run, which clears what it found"),
    ]


def read_digs(digs: TableLike, as_of: pd.Timestamp) -> tuple[pd.DataFrame, str, list[str]]:
    """The digs that were done by `as_of`, indexed by row number; their source; and notes."""
    cells = open_work(digs, DIGS, "dig")
    found = digs_in(cells)
    notes = cells.all_notes + [note for doubt in doubts_of(found) for note in doubt.notes]
    if unused := unused_columns(cells):
        notes.append(f"did not use the column(s) {listed(unused, len(unused))}.")
    if (planned := found["date"] > as_of).any():
        notes.append(
            f"{planned.sum():,} dig(s) are dated after {as_of:%Y-%m-%d}, and do not count "
            f"(first: row {planned.idxmax()})."
        )
    return found[~planned], cells.source, notes
