"""Reading a log of failures."""

from collections.abc import Iterable
from pathlib import Path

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
    "`constants: {date: VALUE}`": "`columns: {year: YOUR COLUMN}`",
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


def rows_in_words(rows: pd.Index | Iterable[int]) -> str:
    """How many rows of the log these are, and the first of them."""
    numbers = list(rows)
    return f"{counted(len(numbers), 'failure')} (first: row {min(numbers)})"


def read_log(log: TableLike, columns: Columns = None) -> tuple[pd.DataFrame, str, list[str]]:
    """Each failure with its `year`, by row number; what messages call the log; and notes."""
    try:
        rows, source, notes, given = _checked_rows(log, columns)
    except InputError as error:
        raise InputError(_reworded(str(error))) from None
    notes = [*map(_reworded, notes)]
    if "segment_id" not in given and "line_id" not in given:
        raise InputError(
            f"{source}: does not say where the pipe failed. Give it a column segment_id, or "
            "line_id and along_mi. A column map (--failure-columns) can rename yours, as in "
            "`columns: {segment_id: YOUR COLUMN}`."
        )
    years, unreadable, assumed = read_years(rows["date"])
    if (unreadable := unreadable | (years < 1000) | (years > 2999)).any():
        at = int(unreadable.argmax())
        raise InputError(
            f"{source}, row {rows.index[at]}, column date: {shown(rows['date'].iloc[at])} is no "
            "date. Write 2015-05-06, or just the year."
        )
    cells = rows.astype({name: str for name in rows if rows[name].dtype == object})
    for which, words in (
        (assumed, "have no four-digit year, so one is assumed"),
        (np.isnan(years), "have no date, and are left out"),
        (cells.duplicated(), "repeat an earlier row in every column, and count again"),
        (
            rows["reportable"].isna(),
            "are not marked in a column `reportable`, so they count as reportable incidents. "
            "Mark small leaks `no`",
        ),
    ):
        if which.any():
            notes.append(f"{source}: {rows_in_words(rows.index[which])} {words}.")
    reportable = rows["reportable"].to_numpy(bool, na_value=True)
    generated = rows.reindex(columns=["data_source"]).isin(["generated"]).any(axis=1)
    log = rows[_NAMES].assign(year=years, reportable=reportable, generated=generated)
    return log, source, notes
