"""Values read from a column of the inventory."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.spellings import parse_booleans
from pipeline_ml.core.predictors import ProbabilityPredictor
from pipeline_ml.core.trees.values import Value, segment_words
from pipeline_ml.errors import CellError, InputError
from pipeline_ml.tables.cells import as_text, cell_text, is_unknown, shown
from pipeline_ml.tables.headers import name_key
from pipeline_ml.tables.numbers import parse_numbers, read_number


def either_mark(text: str, _: str) -> float:
    """Read one cell's number by itself, so that other rows in the chunk cannot change it."""
    readings = set()
    for mark in ".," if "," in text else ".":
        with suppress(ValueError):
            readings.add(read_number(text, mark))
    if len(readings) != 1:
        raise ValueError(text)
    return readings.pop()


def _word(text: str) -> str | float:
    """Case and spacing do not matter, and 2 is 2.0."""
    with suppress(ValueError):
        return either_mark(text, ".")
    return "_".join(text.casefold().split())


def _look_up(cells: pd.Series, values: Mapping[str, float]) -> tuple[Floats, NDArray[np.bool_]]:
    keys = parse_booleans(pd.Series(list(values)))[0]
    if not keys.isna().any() and len(set(keys)) == len(keys) == 2:
        truths, bad = parse_booleans(cells)
        by_truth = dict(zip(keys, values.values(), strict=True))
        numbers = np.where(truths.to_numpy(bool, na_value=False), by_truth[True], by_truth[False])
        return np.where(truths.isna(), np.nan, numbers), bad
    codes, texts = pd.factorize(as_text(cells))
    table = {_word(key): value for key, value in values.items()}
    found = [table.get(_word(text), np.nan if is_unknown(text) else np.inf) for text in texts]
    numbers = np.array([*found, np.nan])[codes]
    return numbers, np.isinf(numbers)


@dataclass(frozen=True)
class Column:
    """A column's numbers, or what its words (`values`) or its numbers (`bands`) stand for.

    A band runs from its key up to the next key. `default` stands in for an empty cell or an
    absent column, never for a cell that cannot be understood.
    """

    name: str
    values: Mapping[str, float] | None = None
    bands: Mapping[float, float] | None = None
    default: float | None = None

    def probability(self, segments: pd.DataFrame) -> Floats:
        cells = self.cells(segments)
        if cells is None:
            if self.default is None:
                raise InputError(
                    f"the inventory has no column {self.name!r}. Add it, or give a `default`."
                )
            return np.full(len(segments), self.default)
        numbers, bad, expected = self._read(cells)
        if bad.any():
            row = int(np.argmax(bad))
            raise CellError(
                f"column {self.name!r} holds {shown(cell_text(cells.iloc[row]))}"
                f"{segment_words(segments, row)}. Use {expected}.",
                f"{self.name} needs {expected}",
                segments[bad],
            )
        empty = np.isnan(numbers)
        if self.default is None and empty.any():
            raise CellError(
                f"column {self.name!r} is empty{segment_words(segments, int(np.argmax(empty)))}. "
                "Fill it in, or give a `default`.",
                f"{self.name} is empty, and the bow-tie has no default",
                segments[empty],
            )
        return np.where(empty, self.default or 0.0, numbers)

    def defaulted(self, segments: pd.DataFrame) -> NDArray[np.bool_]:
        """Which rows take the default."""
        cells = self.cells(segments)
        return np.ones(len(segments), bool) if cells is None else np.isnan(self._read(cells)[0])

    def cells(self, segments: pd.DataFrame) -> pd.Series | None:
        """The column, however its header is cased or spaced."""
        if self.name in segments:
            return segments[self.name]
        alike = [x for x in segments.columns if name_key(str(x)) == name_key(self.name)]
        if len(alike) > 1:
            raise InputError(f"columns {alike[0]!r} and {alike[1]!r} both fit. Rename one.")
        return segments[alike[0]] if alike else None

    def _read(self, cells: pd.Series) -> tuple[Floats, NDArray[np.bool_], str]:
        """The numbers (NaN where empty), which cells are bad, and what was expected."""
        if self.values is not None:
            return (*_look_up(cells, self.values), f"one of: {', '.join(self.values)}")
        numbers, bad = parse_numbers(cells, read=either_mark)
        if self.bands is None:
            return numbers, bad | (numbers < 0), "a number of zero or more, such as 1200 or 0.5"
        edges, values = np.array(sorted(self.bands.items())).T
        found = values[np.searchsorted(edges, numbers, side="right") - 1]
        bad = bad | (numbers < edges[0])
        return (
            np.where(np.isnan(numbers), np.nan, found),
            bad,
            f"a plain number from {edges[0]:g} up",
        )


def predictors_in(values: Iterable[Value]) -> Iterator[ProbabilityPredictor]:
    """Each column and method that these expressions are bound to."""
    for value in values:
        if value.kind == "segments":
            yield value.data
        elif "segments" in value.kinds:
            yield from predictors_in(value.arguments)


def columns_read(values: Iterable[Value]) -> list[Column]:
    """Each binding to an inventory column in these expressions."""
    return [each for each in predictors_in(values) if isinstance(each, Column)]
