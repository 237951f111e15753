"""What the registered model does with a request."""

import json
import math
import os
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException

from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import check_inventory, read_inventory
from pipeline_ml.scoring.opening import open_scorer
from pipeline_ml.scoring.scorer import Scorer
from pipeline_ml.store.folder import load_model
from pipeline_ml.tables.cells import TEXT
from pipeline_ml.tables.config import Config, check_config
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.tables.limits import MAX_CONFIG_BYTES
from pipeline_ml.tables.yaml_text import parse_yaml
from pipeline_ml.tracking import server_hooks
from pipeline_ml.tracking.server_hooks import WHOLE, CsvBody
from pipeline_ml.tracking.signature import NOTES, cast_notes, fit_for_spark, output_types

_SOURCE = "request"
_NOT_WHOLE = (
    "This MLflow release dropped any column or parameter that the model's signature does not "
    "spell exactly, and may have cast the others. Serve the model with the release in its "
    "requirements.txt."
)


class RequestParameters(Config):
    """What a request may set. A policy or column map is YAML or JSON text, or a mapping."""

    keep_going: bool = False
    as_of_year: int = 0
    policy: str | dict[str, Any] = ""
    columns: str | dict[str, Any] = ""
    for_spark_udf: bool = False


def _mapping(given: str | dict[str, Any], name: str) -> dict[str, Any]:
    """Text is parsed and never taken for a path, so a request reads none of the server's files."""
    text = given if isinstance(given, str) else json.dumps(given, default=str, ensure_ascii=False)
    if len(text) > MAX_CONFIG_BYTES:
        raise InputError(f"{name}: is over the limit of {MAX_CONFIG_BYTES:,} characters.")
    return parse_yaml(text, name, as_text=name == "columns") if text.strip() else {}


def _over(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _over(base.get(key), value) for key, value in changes.items()}


def _frame(request: Any) -> pd.DataFrame:
    """A table from any form that MLflow takes: rows, columns, or one row."""
    if isinstance(request, pd.DataFrame):
        return request
    if isinstance(request, Mapping) and not any(map(pd.api.types.is_list_like, request.values())):
        request = [request]
    try:
        return pd.DataFrame(request)
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{_SOURCE}: is not a table ({error}). Send a list of rows, or columns of one length."
        ) from None


def _read(request: Any, **options: Any) -> tuple[Inventory, pd.Index]:
    """The checked rows, and the request's index of those that were kept."""
    if type(request).__name__ == CsvBody.__name__:  # Each version has its own copy of the class.
        inventory = read_inventory(request.content, name=_SOURCE, **options)
        return inventory, pd.RangeIndex(len(inventory))
    rows = _frame(request)
    inventory = check_inventory(rows, source=_SOURCE, **options)
    return inventory, rows.index[inventory.rows - 1]


def _json_cell(cell: Any) -> Any:
    """Make a cell safe for JSON, which has no NaN, decimal or duration."""
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    if isinstance(cell, (str, int)) or cell is None:
        return cell
    cell = None if cell is pd.NaT else to_plain(cell)
    if isinstance(cell, bytes):  # A shape, as WKB.
        return cell.hex()
    if hasattr(cell, "isoformat"):
        return cell.isoformat()
    return cell if isinstance(cell, (float, int, list, dict, type(None))) else str(cell)


def _in_server() -> bool:
    return os.environ.get("_MLFLOW_IS_IN_SERVING_ENVIRONMENT") == "true"


class Service:
    """A model folder and its version's policy, ready for requests. Threads may share it."""

    def __init__(self, folder: str, policy_file: str | None = None) -> None:
        self._model = load_model(folder)
        self._policy = json.loads(Path(policy_file).read_bytes()) if policy_file else {}
        self._scorer = lru_cache(maxsize=16)(self._new_scorer)
        self._output_types = output_types(self._model)
        del self._output_types[NOTES]  # It is added to every reply.
        server_hooks.install()

    def _new_scorer(self, policy: str, keep_going: bool, _this_year: int) -> Scorer:
        return open_scorer(self._model, json.loads(policy), keep_going=keep_going, source=_SOURCE)

    def _scores(self, request: Any, params: dict[str, Any]) -> tuple[pd.DataFrame, str]:
        notes = [] if params.pop(WHOLE, False) else [_NOT_WHOLE]
        asked = check_config(params, RequestParameters, "params")
        policy = _over(self._policy, _mapping(asked.policy, "policy"))
        if asked.as_of_year:
            policy["as_of_year"] = asked.as_of_year
        scorer = self._scorer(json.dumps(policy), asked.keep_going, date.today().year)
        columns = _mapping(asked.columns, "columns") or None
        inventory, index = _read(request, columns=columns, keep_going=asked.keep_going)
        scores = scorer.score(inventory)
        scores.index = index
        if NOTES in scores:
            scores = scores.rename(columns={NOTES: f"{NOTES}_input"})
        notes += inventory.notes + scorer.notes([inventory], whole=False)
        if asked.for_spark_udf:
            notes += cast_notes(scores, self._output_types) if _in_server() else []
            scores = fit_for_spark(scores, self._output_types)
        return scores, " ".join(notes)

    def score(self, request: Any, params: Mapping[str, Any] | None = None) -> Any:
        """Scores under the request's own index, with labels as plain text."""
        try:
            scores, notes = self._scores(request, dict(params or {}))
        except PipelineError as error:
            message = str(error).replace("--keep-going", "the parameter keep_going")
            message = message.replace("--columns", "the parameter columns")
            raise MlflowException.invalid_parameter_value(message) from None
        if _in_server():
            cells = [[*map(_json_cell, row), notes] for row in scores.to_numpy(object).tolist()]
            names = [*scores.columns.tolist(), NOTES]
            return pd.DataFrame(cells, scores.index, pd.Index(names, object), dtype=object)
        scores = scores.astype(dict.fromkeys(scores.select_dtypes("category"), TEXT))
        return scores.assign(**{NOTES: notes})
