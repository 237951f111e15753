"""The sheets of an Excel workbook."""

import datetime
import io
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline_ml.errors import InputError
from pipeline_ml.tables.cells import TEXT, cell_text
from pipeline_ml.tables.headers import BLANKS, check_width, column_names, find_header
from pipeline_ml.tables.limits import MAX_TITLE_ROWS
from pipeline_ml.tables.table import Block, Table
from pipeline_ml.tables.workbook_size import check_workbook_size


def open_sheets(source: Path | bytes, name: str, known: Callable[[str], object]) -> list[Table]:
    """Every sheet that holds anything. Raises InputError if none does."""
    content = source if isinstance(source, bytes) else source.read_bytes()
    if content.startswith(b"PK"):
        check_workbook_size(content, name)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = [(book.get_sheet_by_name(sheet.name), sheet.visible) for sheet in listed]
    except CalamineError as error:
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). "
            "Save it again as .xlsx, without a password."
        ) from None
    sheets = [(sheet, visible) for sheet, visible in sheets if sheet.start is not None]
    tables: list[Table] = []
    for sheet, visible in sheets:
        place = f"{name}, sheet {sheet.name!r}" if sheets[1:] else name
        table = SheetTable(sheet, content, place, known)
        table.hidden = visible != SheetVisibleEnum.Visible
        tables += [table] if table.columns else []
    if not tables:
        raise InputError(f"{name}: the workbook is empty. It needs a header and rows.")
    return tables


class SheetTable(Table):
    """One sheet. Its cells become Python objects only when they are read."""

    def __init__(
        self, sheet: Any, book: bytes, source: str, known: Callable[[str], object]
    ) -> None:
        super().__init__()
        self.source, self.sheet, self._sheet = source, sheet.name, sheet
        self._book = book
        check_width(sheet.width, source)
        head = [list(map(cell_text, row)) for row in sheet.to_python(nrows=MAX_TITLE_ROWS + 50)]
        self._at, self.known_columns = find_header(head, known)
        self._header, self._under = head[self._at], head[self._at + 1 :]
        self._positions = [
            position
            for position, heading in enumerate(self._header)
            if heading or any(row[position] for row in head[self._at :])
        ]
        self.headings = [self._header[position] for position in self._positions]
        self.columns = column_names(self._header, self._positions, source)
        self.estimated_rows = sheet.height - self._at - 1
        self._note_titles(sum(map(any, head[: self._at])), sheet.start[0] + self._at + 1)

    def first_row(self) -> pd.Series | None:
        return self._row_among(self._under, self._sheet.start[0] + self._at + 2, self._positions)

    def blocks(self, only: Collection[str] | None = None) -> Iterator[Block]:
        grid = self._sheet.to_python()
        self._fill_merged(grid)
        unnamed = sorted(set(range(len(self._header))) - set(self._positions))
        rows, numbers, repeats = [], [], 0
        for number, row in enumerate(grid, self._sheet.start[0] + 1):
            if number <= self._sheet.start[0] + self._at + 1 or not any(map(cell_text, row)):
                continue
            if row == grid[self._at] and len(self.columns) > 1:
                repeats += 1
            else:
                rows.append(row)
                numbers.append(number)
        if repeats:
            self._notes["repeats"] = f"skipped {repeats:,} row(s) that repeat the header."
        aside = [n for n, row in zip(numbers, rows, strict=True) if any(row[i] for i in unnamed)]
        if aside:
            self._notes["aside"] = (
                f"left out values under no heading in {len(aside):,} row(s) "
                f"(first: row {aside[0]})."
            )
        cells = {
            name: _typed([row[position] for row in rows])
            for name, position in zip(self.columns, self._positions, strict=True)
            if only is None or name in only
        }
        yield Block(pd.DataFrame(cells, pd.RangeIndex(len(rows))).set_axis(np.array(numbers, int)))

    def percent_rows(self, column: str) -> set[int]:
        from openpyxl import load_workbook

        number = self._sheet.start[1] + self._positions[self.columns.index(column)] + 1
        try:
            sheet = load_workbook(io.BytesIO(self._book), read_only=True)[self.sheet]
            sheet.reset_dimensions()
            return {
                cell.row
                for (cell,) in sheet.iter_rows(min_col=number, max_col=number)
                # A sign in quotes, or after a backslash, is only text.
                if cell.value and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
            }
        except Exception:  # It has no one class of error, and it reads no .xls file.
            self._notes["formats"] = (
                f"the formats of {column!r} could not be read, so a cell shown as 81% may be "
                "taken as 0.81. Save it as .xlsx."
            )
            return set()

    def _fill_merged(self, grid: list[list[Any]]) -> None:
        """A cell merged down several rows shows its value in each of them."""
        top, left = self._sheet.start
        for (first, column), (last, _) in self._sheet.merged_cell_ranges or ():
            if self._at < first - top < len(grid) and 0 <= column - left < len(self._header):
                for row in grid[first - top + 1 : last - top + 1]:
                    row[column - left] = grid[first - top][column - left]


def _typed(cells: list[Any]) -> pd.Series:
    """A column of one type where its cells agree, else of objects."""
    cells = [(cell.strip(BLANKS) or None) if isinstance(cell, str) else cell for cell in cells]
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {str}:
        return pd.Series(cells, dtype=TEXT)
    if kinds <= {int, float}:
        numbers = pd.Series(cells, dtype=float)
        whole = ((numbers % 1 == 0) & (numbers.abs() < 2**53)) | numbers.isna()
        return numbers.astype("Int64") if whole.all() else numbers
    if kinds <= {datetime.date, datetime.datetime}:
        return pd.Series(np.array(cells, "datetime64[us]"))
    return pd.Series(cells, dtype="boolean" if kinds == {bool} else object)
