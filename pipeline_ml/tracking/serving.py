"""What the registered model does with a request."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.types.schema import AnyType

from pipeline_ml.errors import InputError
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.models.folder import load_model
from pipeline_ml.scoring.scorer import Scorer
from pipeline_ml.tables.cells import TEXT
from pipeline_ml.tables.reading import read_raw

_SOURCE = "request"


@contextmanager
def _as_bad_request() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = str(error).replace("--keep-going", "the parameter keep_going")
        # The advice on column maps is for files.
        message = message.partition(" A column map (--columns)")[0]
        raise MlflowException.invalid_parameter_value(message) from None


def _accept_csv_bodies() -> None:
    """Give MLflow's model server our CSV reader: its own refuses a signature with `any` columns."""
    server: Any = sys.modules.get("mlflow.pyfunc.scoring_server")
    original = getattr(server, "parse_csv_input", None)
    if original is None or hasattr(original, "reads_inventories"):
        return

    def parse_csv_input(csv_input: Any, schema: Any = None) -> pd.DataFrame:
        column = schema and schema.has_input_names() and schema.input_dict().get("segment_id")
        if not (column and isinstance(column.type, AnyType)):
            return original(csv_input, schema)
        with _as_bad_request():
            return read_raw(csv_input.read().encode(), name=_SOURCE, expected=schema.input_names())

    vars(parse_csv_input)["reads_inventories"] = True
    server.parse_csv_input = parse_csv_input


class Service:
    """A model folder, ready for requests. It may be shared between threads."""

    def __init__(self, folder: str) -> None:
        self._model = load_model(folder)
        _accept_csv_bodies()

    def score(
        self, rows: pd.DataFrame, keep_going: bool = False, as_of_year: int = 0
    ) -> pd.DataFrame:
        """Scores under the request's own index, with labels as plain text."""
        with _as_bad_request():
            inventory = check_inventory(rows, keep_going=keep_going, source=_SOURCE)
            policy = {"as_of_year": as_of_year or None}
            scorer = Scorer(self._model, policy, keep_going=keep_going, source=_SOURCE)
            scores = scorer.score(inventory).set_axis(rows.index)
        scores = scores.astype(dict.fromkeys(scores.select_dtypes("category"), TEXT))
        if os.environ.get("_MLFLOW_IS_IN_SERVING_ENVIRONMENT") == "true":
            # The server would write NaN, which is not JSON.
            return scores.astype(object).where(scores.notna(), None)
        return scores
