"""The types of the columns in files that we wrote, which CSV and Excel do not keep."""

import numpy as np
import pandas as pd

from pipeline_ml.columns.inventory import SCENARIOS
from pipeline_ml.columns.results import (
    BOOLEAN_RESULTS,
    FORMAT_VERSION,
    NUMBER_RESULT,
    TEXT_RESULT,
    is_result,
)
from pipeline_ml.columns.spellings import Spellings, parse_booleans
from pipeline_ml.errors import InputError
from pipeline_ml.tables.cells import as_text, shown
from pipeline_ml.tables.headers import Expected, name_test
from pipeline_ml.tables.numbers import read_numbers
from pipeline_ml.tables.reading import Source, open_table
from pipeline_ml.vocabulary import SYSTEMS

_FIELDS = SCENARIOS.fields
_NUMBERS = {f.name for f in _FIELDS if f.type in ("number", "year")}
_TEXTS = {f.name for f in _FIELDS if f.type == "text"} | {"report_id"}
_LABELS = {f.name: f.labels for f in _FIELDS if f.labels}
_LABELS |= dict.fromkeys(BOOLEAN_RESULTS, parse_booleans)
# In scores, a column of one of these names is the user's own.
_INCIDENT_NUMBERS = {"year", "cost_usd", "fatalities", "injuries"}
_INCIDENT_LABELS = {"system": Spellings(SYSTEMS), "line_pipe": parse_booleans}


def is_stored(name: str) -> bool:
    """Whether we write a column of this name."""
    return name in _NUMBERS or name in _TEXTS or name in _LABELS or is_result(name)


def restore_types(cells: pd.DataFrame, source: str) -> pd.DataFrame:
    """Numbers as float64, labels as categories or booleans, ids and phrases as text."""
    if "format_version" in cells:
        versions = read_numbers(cells, "format_version", source, required=False)
        if (versions > FORMAT_VERSION).any():
            raise InputError(
                f"{source}: has format version {np.nanmax(versions):g}; this release reads up to "
                f"{FORMAT_VERSION}. Upgrade pipeline-ml."
            )
    numbers, labels = set(_NUMBERS), dict(_LABELS)
    if "report_id" in cells and "model_version" not in cells:
        numbers, labels = numbers | _INCIDENT_NUMBERS, labels | _INCIDENT_LABELS
    elif "pof_annual" in cells:
        labels = {k: v for k, v in labels.items() if k not in ("cause", "release", "ignition")}
    columns = {}
    for name, column in cells.items():
        if name in numbers or NUMBER_RESULT.fullmatch(name):
            columns[name] = read_numbers(cells, name, source, required=False)
        elif name in labels:
            columns[name], wrong = labels[name](column)
            if wrong.any():
                at = int(np.argmax(wrong))
                raise InputError(
                    f"{source}, row {cells.index[at]}, column {name!r}: {shown(column.iloc[at])} "
                    f"is not one of {', '.join(labels[name].words)}. Correct it or leave it empty."
                )
        elif name in _TEXTS or TEXT_RESULT.fullmatch(name) or column.dtype == object:
            columns[name] = as_text(column).fillna("") if name == "warnings" else as_text(column)
        else:
            columns[name] = column
    return pd.DataFrame(columns, cells.index, copy=False)


def read_table(source: Source, *, name: str | None = None, expected: Expected = ()) -> pd.DataFrame:
    """A file that we wrote, such as scores or an incident table, with its types restored.

    Columns that are not ours stay text when they come from CSV. The index is a RangeIndex.
    """
    known = name_test(expected)
    table = open_table(source, name=name, expected=lambda text: is_stored(text) or known(text))
    return restore_types(table.read(text=False), table.source).reset_index(drop=True)
