"""A model's evidence in its folder: a Parquet table for each kind, and JSON for its `attrs`."""

import io
import json
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline_ml.core.evidence import Evidence
from pipeline_ml.evidence.kinds import KINDS, kind_named
from pipeline_ml.models.stored import check_known
from pipeline_ml.tables.json_text import to_json

FILE_PATTERN = r"evidence\.[a-z_]+\.(parquet|json)"


def evidence_files(evidence: Mapping[str, Evidence]) -> dict[str, bytes]:
    """The files of each kind, by name."""
    files = {}
    for kind, each in evidence.items():
        table = each.stored_table().copy(deep=False)
        if table.attrs:
            files[f"evidence.{kind}.json"] = to_json(table.attrs, indent=None).encode()
            table.attrs = {}
        table.to_parquet(buffer := io.BytesIO(), index=False, compression="zstd")
        files[f"evidence.{kind}.parquet"] = buffer.getvalue()
    return files


def evidence_from_files(kinds: list[str], files: Mapping[str, bytes]) -> list[Evidence]:
    """The reverse of `evidence_files`. The evidence is not yet over any predictor."""
    check_known(kinds, KINDS, "kind of evidence")
    if {name.split(".")[1] for name in files} != set(kinds):
        raise ValueError("its list of evidence does not match its files")
    evidence = []
    for kind in kinds:
        content = pa.BufferReader(files[f"evidence.{kind}.parquet"])
        # These options keep a large table from being in memory three times over.
        stored = pq.ParquetFile(content).read(use_threads=False)
        table = stored.to_pandas(self_destruct=True, split_blocks=True, use_threads=False)
        table.attrs |= json.loads(files.get(f"evidence.{kind}.json", "{}"))
        evidence.append(kind_named(kind)(None, table))
    return evidence
