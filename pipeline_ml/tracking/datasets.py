"""A model's inputs as MLflow datasets, which name their files and hold none of their rows."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline_ml.models.risk_model import RiskModel

_DIGEST_LENGTH = 32  # MLflow takes at most 36 characters.
_MOST_LISTED = 100  # A dataset's source must fit in 64 kB.


def input_files(model: RiskModel) -> dict[str, list[dict[str, str]]]:
    """The name, without its folder, and the SHA-256 of each subject's files."""
    inputs: Mapping[str, Any] = model.provenance.get("inputs") or {}
    return {
        subject: [
            {"name": Path(file.get("name", "")).name, "sha256": file.get("sha256", "")}
            for file in records.get("files") or ()
        ]
        for subject, records in inputs.items()
    }


def _digest(files: list[dict[str, str]]) -> str:
    """It follows the files' contents alone, so runs on the same records share a dataset."""
    hashes = "".join(sorted(file["sha256"] for file in files))
    return hashlib.sha256(hashes.encode()).hexdigest()[:_DIGEST_LENGTH] if hashes else "unknown"


def log_datasets(model: RiskModel) -> None:
    """Give the active run one dataset for each subject, such as incidents."""
    import mlflow
    from mlflow.data.code_dataset_source import CodeDatasetSource
    from mlflow.data.meta_dataset import MetaDataset

    for subject, files in input_files(model).items():
        # MLflow's other sources need a location, and the model keeps none.
        source = CodeDatasetSource({"file_count": len(files), "files": files[:_MOST_LISTED]})
        mlflow.log_input(MetaDataset(source, subject, _digest(files)), context="training")
