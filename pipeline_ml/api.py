"""Scoring from Python: data frames in, data frames out."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from pipeline_ml.columns.inventory import INVENTORY, SCENARIOS, Kind
from pipeline_ml.core.bow_tie import ScenarioSource
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import Columns, check_inventory, iter_inventory, read_inventory
from pipeline_ml.models.folder import ModelLike, load_model
from pipeline_ml.planning.policy import Policy
from pipeline_ml.scoring.explaining import Explanation, explain_segment
from pipeline_ml.scoring.predicting import predict_rows
from pipeline_ml.scoring.scorer import Scorer

Rows: TypeAlias = pd.DataFrame | str | Path


def _checked(rows: Rows, columns: Columns, keep_going: bool, kind: Kind) -> tuple[Inventory, str]:
    if isinstance(rows, (str, Path)):
        return read_inventory(rows, columns=columns, keep_going=keep_going, kind=kind), str(rows)
    source = "inventory" if kind is INVENTORY else "scenarios"
    checked = check_inventory(
        rows, columns=columns, keep_going=keep_going, kind=kind, source=source
    )
    return checked, source


def _for_caller(results: pd.DataFrame, rows: Rows, checked: Inventory) -> pd.DataFrame:
    if isinstance(rows, pd.DataFrame):
        # Assigning a result back to the caller's frame must line up.
        index = rows.index[checked.rows - 1]
        results.index = index.set_names([None if n in results else n for n in index.names])
    results.attrs["notes"] = checked.notes
    return results


def score(
    inventory: Rows,
    model: ModelLike = None,
    *,
    columns: Columns = None,
    policy: Policy = None,
    bow_tie: ScenarioSource | str | Path | None = None,
    keep_going: bool = False,
) -> pd.DataFrame:
    """One row of scores for each segment, under the inventory's own index.

    `bow_tie` is a YAML file, or a `BowTie` of any predictors. Notes on how the inventory was read
    are in the result's `attrs["notes"]`.

    >>> pipe = {"segment_id": ["A"], "commodity": ["natural_gas"], "length_mi": [10.0]}
    >>> bool(1 <= score(pd.DataFrame(pipe))["risk_index"].item() <= 5)
    True
    """
    checked, source = _checked(inventory, columns, keep_going, INVENTORY)
    scorer = Scorer(load_model(model), policy, bow_tie, keep_going=keep_going, source=source)
    return _for_caller(scorer.score(checked), inventory, checked)


def predict(
    scenarios: Rows, model: ModelLike = None, *, columns: Columns = None, keep_going: bool = False
) -> pd.DataFrame:
    """Level probabilities and expected cost of failures of given cause, release and ignition."""
    checked, source = _checked(scenarios, columns, keep_going, SCENARIOS)
    results = predict_rows(checked, load_model(model), source, keep_going)
    return _for_caller(results, scenarios, checked)


def explain(
    inventory: Rows,
    segment_id: str,
    model: ModelLike = None,
    *,
    columns: Columns = None,
    policy: Policy = None,
    bow_tie: ScenarioSource | str | Path | None = None,
) -> Explanation:
    """One segment's causes, attribute effects, leading scenarios and fired rules.

    Other rows may be invalid; they then count as no neighbour.
    """
    chunks: Iterable[Inventory]
    if isinstance(inventory, (str, Path)):
        chunks = stream = iter_inventory(inventory, columns=columns, keep_going=True)
        source = stream.source
    else:
        checked, source = _checked(inventory, columns, True, INVENTORY)
        chunks = [checked]
    scorer = Scorer(load_model(model), policy, bow_tie, keep_going=True, source=source)
    return explain_segment(chunks, str(segment_id), scorer, source)
