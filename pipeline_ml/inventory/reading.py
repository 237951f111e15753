"""Inventories and scenario tables, from a data frame, a file, or a file too large for memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from pipeline_ml.columns.field import Kind
from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.checking import Checker, CheckReport, Inventory
from pipeline_ml.inventory.duplicates import DuplicateIds
from pipeline_ml.inventory.headings import recognise
from pipeline_ml.inventory.layout import Layout
from pipeline_ml.tables.cells import as_text
from pipeline_ml.tables.headers import check_distinct, check_width, compact_key
from pipeline_ml.tables.limits import MAX_SHEET_ROWS
from pipeline_ml.tables.opening import Source, open_table
from pipeline_ml.tables.table import Block, Table
from pipeline_ml.tables.writing import check_output

if TYPE_CHECKING:
    from pipeline_ml.inventory.column_map import ColumnMap


Columns: TypeAlias = "str | Path | Mapping[str, Any] | ColumnMap | None"
TableLike: TypeAlias = pd.DataFrame | str | Path
"""A data frame, or a CSV, Excel, Parquet or GIS file."""

CHUNK_ROWS = 2**16


def _column_map(columns: Columns) -> ColumnMap | None:
    if columns is None:
        return None
    from pipeline_ml.inventory.column_map import read_column_map

    return read_column_map(columns)


def check_inventory(
    frame: pd.DataFrame,
    *,
    columns: Columns = None,
    keep_going: bool = False,
    source: str = "inventory",
    kind: Kind = INVENTORY,
) -> Inventory:
    """Check a data frame, whatever its column types. The frame itself is not changed.

    `columns` is a column map: a path, or a dictionary of the same shape. Invalid rows raise an
    InputError, unless `keep_going` is set.

    >>> frame = pd.DataFrame({"ID": ["007"], "Product": ["Crude"], "Length (ft)": [2640]})
    >>> check_inventory(frame).table.to_dict("records")
    [{'segment_id': '007', 'commodity': 'crude_oil', 'length_mi': 0.5}]
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source}: expected a pandas DataFrame, not {type(frame).__name__}.")
    check_width(frame.shape[1], source)
    check_distinct(frame.columns, source)
    index_names = [name for name in frame.index.names if name and name not in frame]
    if any(recognise(name, kind) for name in index_names):
        frame = frame.reset_index(index_names)
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    first = cells.iloc[0] if len(cells) else None
    layout = Layout(list(cells), list(cells), kind, _column_map(columns), source, first_row=first)
    report, duplicates = CheckReport(), DuplicateIds()
    inventory = Checker(layout, lambda _: [cells]).check(Block(cells), report)
    if not keep_going:
        report.refuse_faults(source)
    inventory.notes = layout.notes + report.notes(source)
    if "segment_id" in kind.required:
        duplicates.add(_ids(inventory))
        inventory.notes += duplicates.notes(source, [_ids(inventory)])
    return inventory


def _ids(inventory: Inventory) -> pd.Series:
    return inventory.segments["segment_id"].set_axis(inventory.rows)


def open_mapped(
    path: Source, column_map: ColumnMap | None, kind: Kind = INVENTORY, name: str | None = None
) -> Table:
    """The table, sheet or layer of a file that a map means."""
    theirs = {compact_key(each) for each in column_map.columns.values()} if column_map else ()
    return open_table(
        path,
        name=name,
        expected=lambda heading: compact_key(heading) in theirs or recognise(heading, kind),
        sheet=(column_map.layer or column_map.sheet) if column_map else None,
        **(column_map.model_dump(include={"encoding", "separator"}) if column_map else {}),
    )


def layout_of(table: Table, column_map: ColumnMap | None, kind: Kind = INVENTORY) -> Layout:
    """Which of its columns is which of ours."""
    return Layout(
        table.columns, table.headings, kind, column_map, table.source, table, table.first_row()
    )


class InventoryStream:
    """A file's checked rows in chunks. It can be iterated again, and gives the same rows."""

    def __init__(
        self,
        path: Source,
        columns: Columns,
        keep_going: bool,
        chunk_rows: int,
        kind: Kind,
        name: str | None,
    ) -> None:
        if chunk_rows < 1:
            raise InputError(f"A chunk needs at least one row, not {chunk_rows}.")
        column_map = _column_map(columns)
        self._table = table = open_mapped(path, column_map, kind, name)
        self._layout = layout_of(table, column_map, kind)
        self._checker = Checker(
            self._layout,
            lambda only: (block.cells for block in table.blocks(only)),
            table.separator,
        )
        self._keep_going = keep_going
        self._chunk_rows = chunk_rows
        self.source = table.source
        self.given = tuple(self._layout.bindings)
        """The columns of ours that the file or its map gives."""
        self.estimated_rows = table.estimated_rows
        """Before any filter. Exact for Parquet, and from the file's size for a long CSV file."""
        self.rows_read = 0
        """How far the pass under way has come, on the scale of `estimated_rows`."""
        self.notes = table.notes + self._layout.notes
        """Complete once a pass has ended."""

    def __iter__(self) -> Iterator[Inventory]:
        report, duplicates = CheckReport(), DuplicateIds()
        with_ids = "segment_id" in self._layout.kind.required
        for block in self._blocks():
            chunk = self._checker.check(block, report)
            # After an invalid row, the rest is read only to count them.
            if len(chunk) and (self._keep_going or not report.invalid):
                if with_ids:
                    duplicates.add(_ids(chunk))
                yield chunk
        if not self._keep_going:
            report.refuse_faults(self.source)
        if not report.kept and not self._layout.kind.may_be_empty:
            why = " ".join(report.notes(self.source)) or f"{self.source}: has a header and no rows."
            raise InputError(f"{why} Nothing is left to work on.")
        again = (_ids(self._checker.check(block, CheckReport())) for block in self._blocks())
        self.notes = self._table.notes + self._layout.notes + report.notes(self.source)
        self.notes += duplicates.notes(self.source, again)

    def having(self, name: str) -> Iterator[Inventory]:
        """Only the rows in which our column `name` is filled, checking no others.

        Nothing is read if the file lacks the column. A few rows may say "unknown" there.
        """
        if not (binding := self._layout.bindings.get(name)):
            return
        for block in self._blocks():
            if binding.constant is None:
                filled = self._checker.cells(binding, block.cells).notna()
                block = replace(block, cells=block.cells[filled.to_numpy()])
            if len(block.cells):
                chunk = self._checker.check(block, report := CheckReport())
                if report.invalid and not self._keep_going:
                    self.count()  # Raises the error that speaks of the whole file.
                yield chunk

    def count(self) -> int:
        """The exact number of rows, by a whole pass."""
        return sum(map(len, self))

    def check_output(self, path: str | Path) -> None:
        """Refuse, before any work is done, an output that could not hold these rows."""
        near_limit = self.estimated_rows > MAX_SHEET_ROWS // 4
        in_sheet = Path(path).suffix.lower() == ".xlsx"
        check_output(path, self.count() if in_sheet and near_limit else None)

    def _blocks(self) -> Iterator[Block]:
        self.rows_read = 0
        for block in self._table.blocks(self._layout.columns):
            cells = block.cells
            for column in self._layout.others:
                if cells[column].dtype == object:  # A sheet's column of both text and numbers.
                    cells[column] = as_text(cells[column])
            for start in range(0, len(cells), self._chunk_rows):
                part = cells.iloc[start : start + self._chunk_rows]
                self.rows_read += len(part)
                yield replace(block, cells=part)


def iter_inventory(
    path: Source,
    *,
    columns: Columns = None,
    keep_going: bool = False,
    chunk_rows: int = CHUNK_ROWS,
    kind: Kind = INVENTORY,
    name: str | None = None,
) -> InventoryStream:
    """Open a file to be checked at most `chunk_rows` rows at a time. Its header is checked now."""
    return InventoryStream(path, columns, keep_going, chunk_rows, kind, name)


def read_inventory(
    path: Source,
    *,
    columns: Columns = None,
    keep_going: bool = False,
    kind: Kind = INVENTORY,
    name: str | None = None,
) -> Inventory:
    """Read and check a whole CSV, TSV, Excel, Parquet or GIS file."""
    stream = InventoryStream(path, columns, keep_going, CHUNK_ROWS, kind, name)
    chunks = list(stream)
    segments, problems, warnings, details = (
        pd.concat([getattr(chunk, part) for chunk in chunks], ignore_index=True)
        for part in ("segments", "problems", "warnings", "details")
    )
    rows = np.concatenate([chunk.rows for chunk in chunks])
    return Inventory(
        segments, segments[list(chunks[0].table)], problems, warnings, rows, details, stream.notes
    )


def open_inventory(
    table: TableLike,
    columns: Columns,
    keep_going: bool,
    kind: Kind = INVENTORY,
    whole: bool = False,
) -> tuple[Iterable[Inventory], str]:
    """A table's checked chunks (just one if `whole`), and what messages call it."""
    options: dict[str, Any] = {"columns": columns, "keep_going": keep_going, "kind": kind}
    if not isinstance(table, (str, Path)):
        source = "inventory" if kind is INVENTORY else "scenarios"
        return [check_inventory(table, source=source, **options)], source
    if whole:
        return [read_inventory(table, **options)], str(table)
    stream = iter_inventory(table, **options)
    return stream, stream.source


def rows_named(chunks: Iterable[Inventory], segment_id: str, source: str) -> Iterator[Inventory]:
    """Each row that has this id, of which there must be one."""
    row = None
    for chunk in chunks:
        for row in np.flatnonzero(chunk.segments["segment_id"] == segment_id):
            yield chunk.take(np.array([row]))
    if row is None:
        raise InputError(f"{source}: no segment_id is {segment_id!r}. Give the id as it is typed.")
