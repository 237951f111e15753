"""Reading a log of failures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.failure_log import FAILURE_LOG
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.reading import Columns, TableLike, check_inventory, iter_inventory
from pipeline_ml.tables.cells import counted, shown
from pipeline_ml.tables.years import read_years

_NAMES = [field.name for field in FAILURE_LOG.fields]
_REWORDED = {
    "--columns": "--failure-columns",
    ", or use --keep-going to leave them unscored": "",
}


def _reworded(message: str) -> str:
    """The reader of tables speaks of the inventory's options."""
    for theirs, ours in _REWORDED.items():
        message = message.replace(theirs, ours)
    return message


def _checked_rows(log: TableLike, columns: Columns) -> tuple[pd.DataFrame, str, list[str], list]:
    """Our columns under the file's row numbers; its name; notes; and the columns that it gives."""
    if not isinstance(log, (str, Path)):
        found = check_inventory(log, columns=columns, source="failures", kind=FAILURE_LOG)
        return found.segments.set_axis(found.rows), "failures", found.notes, list(found.table)
    stream = iter_inventory(log, columns=columns, kind=FAILURE_LOG)
    chunks = list(stream) or [check_inventory(pd.DataFrame({"date": []}), kind=FAILURE_LOG)]
    rows = pd.concat([chunk.segments.set_axis(chunk.rows) for chunk in chunks])
    return rows, stream.source, stream.notes, list(stream.given)


def row_notes(source: str, rows: pd.Index, remarks: Mapping[str, Any]) -> list[str]:
    """For each remark that is true of some rows: how many they are, and the first of them."""
    return [
        f"{source}: {counted(np.sum(which), 'failure')} {words} (first: row {rows[which][0]})."
        for words, which in remarks.items()
        if np.any(which)
    ]


def read_log(log: TableLike, columns: Columns = None) -> tuple[pd.DataFrame, str, list[str]]:
    """Each failure with its `year`, by row number; what messages call the log; and notes."""
    try:
        rows, source, notes, given = _checked_rows(log, columns)
    except InputError as error:
        raise InputError(_reworded(str(error))) from None
    notes = [*map(_reworded, notes)]
    for question, needed, names in (
        ("where", "segment_id, or line_id and along_mi", ("segment_id", "line_id")),
        ("when", "date", ("date",)),
    ):
        if not set(names) & set(given):
            raise InputError(
                f"{source}: does not say {question} the pipe failed. Give it a column {needed}. A "
                "column map (--failure-columns) can rename yours, as in "
                f"`columns: {{{names[0]}: YOUR COLUMN}}`."
            )
    years, unreadable, assumed = read_years(rows["date"])
    if (unreadable := unreadable | (years < 1000) | (years > 2999)).any():
        at = int(unreadable.argmax())
        raise InputError(
            f"{source}, row {rows.index[at]}, column date: {shown(rows['date'].iloc[at])} is no "
            "date. Write 2015-05-06, or just the year."
        )
    cells = rows.astype({name: str for name in rows if rows[name].dtype == object})
    remarks = {
        "with no four-digit year, so one is assumed": assumed,
        "the same as an earlier row in every column, and counted again": cells.duplicated(),
        "not marked `no` or `yes` under `reportable`, and so counted as incidents": (
            rows["reportable"].isna()
        ),
    }
    notes += row_notes(source, rows.index, remarks)
    reportable = rows["reportable"].to_numpy(bool, na_value=True)
    generated = rows.reindex(columns=["data_source"]).isin(["generated"]).any(axis=1)
    log = rows[_NAMES].assign(year=years, reportable=reportable, generated=generated)
    return log, source, notes
