"""The typed signature of a registered model, and a reply that `spark_udf` can cast to it."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from mlflow.models import ModelSignature
from mlflow.types.schema import ColSpec, ParamSchema, ParamSpec, Schema

from pipeline_ml.columns.field import Field
from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.columns.results import SCORE_FIELDS
from pipeline_ml.core.descriptions import describe, layers
from pipeline_ml.core.fingerprints import declared
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.tables.cells import TEXT

NOTES = "request_notes"
_REQUIRED = ("segment_id", "commodity")
_PARAMETERS = [
    ParamSpec("keep_going", "boolean", False),
    ParamSpec("as_of_year", "long", 0),
    ParamSpec("policy", "string", ""),
    ParamSpec("columns", "string", ""),
    # Only `spark_udf` fills in these defaults, since `server_hooks` passes other requests as sent.
    ParamSpec("for_spark_udf", "boolean", True),
]


def _type(field: Field) -> str:
    """Whole numbers are doubles too, because MLflow's `long` holds no missing value."""
    if field.numeric:
        return "double"
    return "boolean" if field.dtype == "boolean" else "string"


def _input_types(model: RiskModel) -> dict[str, str]:
    """Our columns come first, as `spark_udf` names unnamed arguments in this order."""
    kinds: dict[str, str] = {}
    for layer in layers(model.failure):
        kinds |= declared(layer, "column_types") or {}
    types = {field.name: _type(field) for field in FIELDS}
    for name in describe(model.failure).columns or ():
        types.setdefault(name, "double" if kinds.get(name) == "number" else "string")
    return types


def output_types(model: RiskModel) -> dict[str, str]:
    """MLflow's type for each column of the reply to a request that has every input."""
    scores = {field.name: _type(field) for field in SCORE_FIELDS}
    return _input_types(model) | scores | {NOTES: "string"}


def signature_of(model: RiskModel) -> ModelSignature:
    """Each column under our name and unit. `server_hooks` admits other headings and types."""
    inputs = [ColSpec(kind, name, name in _REQUIRED) for name, kind in _input_types(model).items()]
    outputs = [ColSpec(kind, name, False) for name, kind in output_types(model).items()]
    return ModelSignature(Schema([*inputs]), Schema([*outputs]), ParamSchema(_PARAMETERS))


class _Uncast(pd.arrays.ArrowExtensionArray):
    """Cells that ignore `spark_udf`'s cast, which refuses an unknown flag and writes "nan"."""

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        spoils = isinstance(dtype, np.dtype) and dtype.kind in "bU"
        return self.copy() if spoils else super().astype(dtype, copy)


def fit_for_spark(reply: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """`spark_udf` takes every output from the reply and casts it, and fails if it cannot."""
    columns: dict[str, Any] = {}
    for name, kind in types.items():
        if name not in reply:
            columns[name] = None
        elif kind == "double":
            columns[name] = pd.to_numeric(reply[name], errors="coerce")
        else:
            cells = reply[name] if kind == "boolean" else reply[name].astype(TEXT)
            columns[name] = _Uncast(pa.array(cells))
    return reply.assign(**columns)


def cast_notes(reply: pd.DataFrame, types: dict[str, str]) -> list[str]:
    """A server's reply reaches `spark_udf` as JSON, where nothing protects an unknown value."""
    unknown = reply.filter([name for name, kind in types.items() if kind != "double"]).isna()
    cast = unknown.columns[unknown.any() & ~unknown.all()]
    note = (
        f"With this env_manager, spark_udf turns the unknown values of {', '.join(cast)} into "
        'false or "nan". Use env_manager="local" to keep them null.'
    )
    return [note] if len(cast) else []
