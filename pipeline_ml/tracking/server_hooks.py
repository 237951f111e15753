"""Hooks that let a request reach our model whole.

MLflow drops every column and parameter that a signature does not spell exactly, and tells only
its own log. It also casts or refuses cells of another type, so that "no" would be true. It has no
setting for either, so four of its functions are wrapped. Each wrapper passes other models'
requests on untouched. Versions of earlier releases bring their own hooks.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import mlflow.pyfunc
from mlflow.models import Model
from mlflow.pyfunc import scoring_server

MARK = "pipeline_ml_reads_requests"
"""The key in a model's metadata by which it is known to be ours."""
WHOLE = "pipeline_ml_whole_request"
"""The parameter by which the hook tells the model that nothing was dropped."""


@dataclass(frozen=True)
class CsvBody:
    """A request's text, for the reader of files."""

    content: bytes = field(repr=False)


def _marked_schema(original: Callable, model: Model) -> Any:
    """The other hooks see only the schema, which anyone's model may copy, so it takes the mark."""
    schema = original(model)
    if schema is not None and MARK in (model.metadata or ()):
        schema = copy(schema)
        setattr(schema, MARK, True)
    return schema


def _is_ours(schema: Any) -> bool:
    return hasattr(schema, MARK)


def _validate(
    original: Callable,
    data: Any,
    params: Any,
    input_schema: Any,
    params_schema: Any,
    *rest: Any,
    **more: Any,
) -> Any:
    if _is_ours(input_schema) and isinstance(params or {}, dict):
        return data, (params or {}) | {WHOLE: True}
    return original(data, params, input_schema, params_schema, *rest, **more)


def _parse_json(original: Callable, data: Any, schema: Any = None) -> Any:
    if not _is_ours(schema):
        return original(data, schema)
    if list(data) in (["inputs"], ["instances"]):  # MLflow would make arrays of known columns.
        return next(iter(data.values()))
    return original(data, None)


def _parse_csv(original: Callable, csv_input: Any, schema: Any = None) -> Any:
    return CsvBody(csv_input.read().encode()) if _is_ours(schema) else original(csv_input, schema)


def _wrap(module: Any, name: str, hook: Callable) -> None:
    original = getattr(module, name, None)
    if original is None or getattr(original, "hooked_by", None) == __name__:
        return

    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        return hook(original, *arguments, **keywords)

    vars(wrapper).update(vars(original), hooked_by=__name__)
    setattr(module, name, wrapper)


def install() -> None:
    """Put the hooks in place, once."""
    _wrap(Model, "get_input_schema", _marked_schema)
    _wrap(mlflow.pyfunc, "_validate_prediction_input", _validate)
    _wrap(scoring_server, "infer_and_parse_data", _parse_json)
    _wrap(scoring_server, "parse_csv_input", _parse_csv)
