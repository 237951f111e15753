"""The scores' inventory and chief results, in a file that opens far faster than the scores."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from pipeline_ml.columns.results import is_result
from pipeline_ml.columns.stored import restore_types
from pipeline_ml.results.changes import COMPARED, LOSS
from pipeline_ml.results.reading import StoredScores
from pipeline_ml.tables.cells import to_frame
from pipeline_ml.tables.shapes import shape_columns
from pipeline_ml.tables.writing import table_writer

LISTING = ".segments.parquet"
_RESULTS = (
    *(*COMPARED, "failure_rate_per_mi_yr", "risk_index", "risk_percentile", "main_cause"),
    *("alarp_region", "inspection_overdue", "inspection_tool", "warnings", "from_position"),
    "warning_details",
    "pof_annual",  # It tells `restore_types` that a column named `cause` is the user's own.
)


def write_listing(scores: Path, path: Path) -> None:
    """Every row of the scores, in their order."""
    stored = StoredScores(scores, COMPARED[:1])
    kept = [name for name in stored.columns if name in _RESULTS or not is_result(name)]
    with table_writer(path) as write:
        for cells in stored.chunks(kept):
            write(restore_types(cells, stored.source))


def read_listing(path: Path, only: Sequence[str] | None = None) -> pd.DataFrame:
    """Any table that we wrote as Parquet, with the types that it was written in."""
    with pq.ParquetFile(path) as file:
        return to_frame(file.read(only))


def inventory_in(listing: pd.DataFrame) -> pd.DataFrame:
    """The scored rows as they were given: no results or shapes, and nothing from the census."""
    rows = listing[listing[LOSS].notna()]
    inventory = rows.drop(columns=[*filter(is_result, rows), *shape_columns(rows)])
    for names in rows["from_position"].dropna().unique():
        for name in names.split("+"):
            inventory[name] = inventory[name].mask(rows["from_position"] == names)
    return inventory
