"""A table in a file: its header is known at once, and its rows are read on demand."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.tables.cells import as_text
from pipeline_ml.tables.shapes import is_binary, shape_column

OVERLONG = (
    "the row has more cells than the header, so quote any value that holds the separator "
    "or give the extra column a heading"
)
UNEVEN = "the row and the header differ in length, check that no cell is lost or shifted"


@dataclass
class Block:
    """Consecutive rows. The index of `cells` is the row number that a spreadsheet shows."""

    cells: pd.DataFrame
    overlong: list[int] = field(default_factory=list)
    """Rows with a value beyond the header's columns: their cells have probably shifted."""
    uneven: list[int] = field(default_factory=list)
    """Rows with too few cells, or with extra empty ones: their cells may have shifted."""


class Table(ABC):
    """One CSV or Parquet file, one sheet, or one GIS layer."""

    source: str
    """How messages name it: the file, and the sheet if there are several."""
    columns: list[str]
    headings: list[str]
    """The names as typed, before repeats were numbered."""
    estimated_rows: int
    known_columns: int = 0
    """How many of the expected names the header holds."""
    sheet: str | None = None
    """The name of the sheet or layer."""
    hidden: bool = False
    """Whether it is passed over unless it is named: a hidden sheet, or points beside lines."""
    separator: str | None = None
    shape_kind: str | None = None
    """`lines`, `points` or `polygons`, for a layer."""
    feature_ids: str | None = None
    """A layer's own numbering: a further column, which `blocks` gives if `only` names it."""
    cut_names: bool = False
    """Whether a shapefile may at some time have cut its names to ten characters."""

    def __init__(self) -> None:
        self._notes: dict[str, str] = {}

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in the rows read so far."""
        return [f"{self.source}: {note}" for note in self._notes.values()]

    @abstractmethod
    def blocks(self, only: Collection[str] | None = None) -> Iterator[Block]:
        """The rows (of `only` these columns) in at least one block, in the file's own types."""

    def first_row(self) -> pd.Series | None:
        """The cells of the first row under the header, named by its number."""
        cells = next(self.blocks()).cells
        return cells.iloc[0] if len(cells) else None

    def percent_rows(self, column: str) -> set[int]:
        """The rows in which a column stores 0.81 but shows 81%. Only a sheet has any."""
        return set()

    def _row_among(
        self, rows: Sequence[Sequence[str]], number: int, positions: Sequence[int]
    ) -> pd.Series | None:
        """Find the first row among those read with the header, which start at row `number`."""
        for at, row in enumerate(rows, number):
            if any(row):
                cells = [row[position] if position < len(row) else "" for position in positions]
                return pd.Series(cells, self.columns, object, at)
        return None

    def read(self, only: Collection[str] | None = None, *, text: bool = True) -> pd.DataFrame:
        """All rows, indexed by row number. Cells are trimmed text, NaN if empty.

        Shapes stay as they are stored. With `text=False`, so do all columns.
        """
        frames, uneven = [], []
        for block in self.blocks(only):
            if block.overlong:
                raise InputError(f"{self.source}, row {block.overlong[0]}: {OVERLONG}.")
            uneven += block.uneven
            frames.append(block.cells)
        if uneven:
            self._notes["uneven"] = f"{len(uneven):,} row(s): {UNEVEN} (first: row {uneven[0]})."
        frame = pd.concat(frames) if len(frames) > 1 else frames[0]
        if text and self.separator is None:
            shapes = shape_column(frame)
            columns = {
                name: cells if name == shapes and is_binary(cells) else as_text(cells)
                for name, cells in frame.items()
            }
            return pd.DataFrame(columns, frame.index)
        return frame

    def _note_titles(self, count: int, header_row: int) -> None:
        if count:
            self._notes["titles"] = f"skipped {count} row(s) above the header in row {header_row}."
