"""From an inventory and a log, in any form, to linked records."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.column_map import read_column_map
from pipeline_ml.inventory.reading import Columns, InventoryStream, TableLike, open_inventory
from pipeline_ml.learning.features import FeaturesLike, NamedFeature, feature_words, name_features
from pipeline_ml.learning.linking import OwnRecords, link
from pipeline_ml.learning.log import read_log
from pipeline_ml.learning.pipes import read_pipes
from pipeline_ml.learning.years import checked_years
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.tables.years import this_year


@dataclass(frozen=True)
class Sources:
    """What the user gave, as `learn` describes each."""

    inventory: TableLike
    failures: TableLike
    from_year: int
    until_year: int
    columns: Columns = None
    failure_columns: Columns = None
    keep_going: bool = False

    def chunks(self) -> tuple[Any, str]:
        """The inventory's checked chunks, and what messages call it."""
        return open_inventory(self.inventory, self.columns, self.keep_going)

    def described(self) -> dict[str, Any]:
        """The name and hash of each table, for a model's provenance."""
        tables = {"inventory": self.inventory, "failures": self.failures}
        return {subject: {"files": [_described(x)]} for subject, x in tables.items()}


def _described(table: TableLike) -> dict[str, str]:
    if isinstance(table, pd.DataFrame):
        digest = hashlib.sha256(fingerprint(table).encode())
        return {"name": "data frame", "sha256": digest.hexdigest()}
    digest, path = hashlib.sha256(), Path(table)
    for file in sorted(path.rglob("*")) or [path]:
        if file.is_file():
            with file.open("rb") as content:
                digest = hashlib.file_digest(content, digest.copy)
    return {"name": path.name, "sha256": digest.hexdigest()}


@dataclass(frozen=True)
class Opened:
    """The records, the features that were named, and what became of the rows."""

    records: OwnRecords
    features: list[NamedFeature]
    counts: dict[str, int]
    notes: list[str]
    generated: bool  # whether the log is marked so


def open_records(
    sources: Sources,
    model: RiskModel,
    features: FeaturesLike = None,
    *,
    all_columns: bool = False,
    earliest_year: int | None = None,
) -> Opened:
    """Read both tables, with `model` as the national one.

    With `earliest_year`, the records reach back to the log's first failure since then.
    """
    years = checked_years(sources.from_year, sources.until_year)
    log, log_source, of_log = read_log(sources.failures, sources.failure_columns)
    if earliest_year and (earlier := log["year"].between(earliest_year, years[0])).any():
        years = range(int(log["year"][earlier].min()), years.stop)
    chunks, source = sources.chunks()
    first: Inventory = next(iter(chunks))
    mapped = {} if sources.columns is None else read_column_map(sources.columns).columns
    named, of_features = name_features(feature_words(features), first, mapped, source)
    kept = None if all_columns else [each.column for each in named]
    pipes = read_pipes(chunks, source, model, sources.keep_going, kept)
    records, counts, of_links = link(log, log_source, pipes, years)
    pa.default_memory_pool().release_unused()  # The fit is all NumPy, which cannot use it.
    notes = [*(chunks if isinstance(chunks, InventoryStream) else first).notes]
    notes += of_features + of_log + of_links
    if years[-1] == this_year():
        notes.append(f"The log is taken to be complete up to today, so {years[-1]} is a part year.")
    if generated := bool(log["generated"].any()):
        notes.append("The log is generated: these figures say nothing of real pipe.")
    return Opened(records, named, counts, notes, generated)
