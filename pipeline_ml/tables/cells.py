"""Convert cells of any type to text, and find a column's distinct values."""

import datetime
import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline_ml.tables.headers import BLANKS, compact_key

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
"""pandas' `str` type."""

_UNKNOWN = {
    *("", "na", "nan", "nat", "null", "none", "nil", "nd", "nodata", "missing", "blank", "tbd"),
    *("unknown", "unk", "unkn", "notknown", "notavailable", "notapplicable", "unspecified"),
    *("notspecified", "notreported", "notrecorded"),
}


def is_unknown(text: str) -> bool:
    """Whether a cell says that nothing is known, as `N/A`, `-`, `?` and `<Null>` do."""
    if text.startswith("##"):  # A spreadsheet hid the value of a narrow column.
        return False
    return text == r"\N" or compact_key(text) in _UNKNOWN


def shown(value: Any) -> str:
    """A cell for a message: quoted, and cut if it is long."""
    text = cell_text(value)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def cell_text(value: Any) -> str:
    """A cell as a person would type it; empty if it is missing.

    >>> [cell_text(value) for value in (12.0, 0.375, None, datetime.datetime(1970, 9, 2))]
    ['12', '0.375', '', '1970-09-02']
    """
    if isinstance(value, str):
        return value.strip(BLANKS)
    if isinstance(value, (float, np.floating)):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and math.fabs(value) < 1e16 else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace").strip(BLANKS)
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def distinct(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Each row's position among the column's distinct values, and those values.

    The last value is always None; missing cells point at it with -1.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes, [*column.cat.categories.tolist(), None]
    nested = isinstance(column.dtype, pd.ArrowDtype) and pa.types.is_nested(
        column.dtype.pyarrow_dtype
    )
    if nested or (column.dtype == object and pd.api.types.infer_dtype(column) != "string"):
        # True and 1 hash alike, and lists do not hash at all.
        cells = [
            str(v) if isinstance(v, (bool, list, dict, set, np.ndarray)) else v for v in column
        ]
        column = pd.Series(cells, dtype=object)
    codes, values = pd.factorize(column)
    return codes, [*values.tolist(), None]


def arrow_text(column: pd.Series) -> pa.Array:
    """A column of any type as trimmed Arrow text, null where it is empty."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iu":
        text = pa.array(column)
        text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
        return trim(text.cast(pa.large_string()))
    codes, values = distinct(column)
    labels = pa.array([cell_text(value) or None for value in values], pa.large_string())
    return labels.take(pa.array(codes, mask=codes < 0))


def trim(text: pa.Array) -> pa.Array:
    """Text without blanks at its ends; null where nothing is left."""
    text = pc.utf8_trim(text, BLANKS)
    lengths = pc.binary_length(text)
    if pc.min(lengths).as_py() != 0:
        return text
    return pc.if_else(pc.cast(lengths, pa.bool_()), text, None)


def as_text(column: pd.Series) -> pd.Series:
    """A column of any type as trimmed `str`, NaN where it is empty."""
    return pd.Series(pd.array(arrow_text(column), dtype=TEXT), column.index, name=column.name)


def repeated(text: str | None, rows: int) -> Any:
    """A `str` column that holds one value."""
    return pd.array(pa.repeat(pa.scalar(text, pa.large_string()), rows), dtype=TEXT)


def plain_array(array: pa.Array) -> pa.Array:
    """An array without dictionary encoding, and with text (or nothing at all) in one type."""
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    text = pa.types.is_null, pa.types.is_string, pa.types.is_string_view
    return array.cast(pa.large_string()) if any(test(array.type) for test in text) else array


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Arrow to pandas, with types that do not depend on whether a value is missing."""

    def pandas_type(kind: pa.DataType) -> Any:
        if pa.types.is_large_string(kind):
            return TEXT
        if pa.types.is_boolean(kind):
            return pd.BooleanDtype()
        if pa.types.is_integer(kind):
            return pd.api.types.pandas_dtype(str(kind).capitalize().replace("Uint", "UInt"))
        native = pa.types.is_floating(kind) or pa.types.is_timestamp(kind)
        return None if native else pd.ArrowDtype(kind)

    table = pa.table(list(map(plain_array, table.columns)), table.column_names)
    return table.to_pandas(types_mapper=pandas_type, use_threads=False)


def numbers(table: pd.DataFrame, column: str) -> NDArray[np.float64]:
    """A numeric or boolean column as floats. What is missing or absent is NaN."""
    if column not in table:
        return np.full(len(table), np.nan)
    values = table[column]
    if values.dtype == np.float64:  # Asking for NaN would search the column for it.
        return values.to_numpy(copy=True)
    return values.to_numpy(dtype=float, na_value=np.nan)


def blanked(table: pd.DataFrame, columns: Iterable[Any]) -> pd.DataFrame:
    """The table with these columns unknown, and their types kept."""
    table = table.copy(deep=False)
    for name in columns:
        table[name] = table[name].where(np.zeros(len(table), bool))
    return table


def counted(count: int, noun: str = "segment") -> str:
    """A count and its noun."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
