"""The `warnings` column, and the rows that a model cannot score."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline_ml.errors import InputError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.tables.cells import TEXT

Flags = Mapping[str, NDArray[np.bool_]]
SEPARATOR = "; "


def refusals(inventory: Inventory, model: RiskModel, source: str, keep_going: bool) -> pd.Series:
    """Each row's reason for going unscored, or empty text."""
    commodity = inventory.segments["commodity"]
    unseen = inventory.valid & ~commodity.isin(model.commodities).to_numpy()
    if not unseen.any():
        return inventory.problems
    if not keep_going:
        first = int(unseen.argmax())
        raise InputError(
            f"{source}, row {inventory.rows[first]}, column commodity: the model was not trained "
            f"on {commodity.iloc[first]}; it knows {', '.join(model.commodities)}. Use another "
            "model, or --keep-going to leave such rows unscored."
        )
    return inventory.problems.mask(unseen, "the model was not trained on this commodity")


def model_flags(model: RiskModel, segments: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """Warnings that hold for any use of the model's costs."""
    always = np.full(len(segments), model.generated)
    return {"model fitted on generated records": always, **model.consequence.warnings(segments)}


def joined(flags: Flags, rows: int) -> pd.Series:
    """Each row's phrases as one text. Each distinct combination is joined once."""
    codes, texts = np.zeros(rows, dtype=np.intp), [""]
    for phrase, mask in flags.items():
        if mask.any():
            codes, pairs = pd.factorize(codes * 2 + mask)
            texts = [
                SEPARATOR.join(filter(None, (texts[pair // 2], phrase * int(pair % 2))))
                for pair in pairs
            ]
    return pd.Series(pd.array(texts, dtype=TEXT).take(codes))


def beside_input(
    inventory: Inventory, results: pd.DataFrame, reasons: pd.Series, constants: Mapping[str, object]
) -> pd.DataFrame:
    """The input's columns, then the results of its scored rows, then the warnings of all."""
    scored = (reasons == "").to_numpy(bool)
    if not scored.all():
        results = results.set_axis(np.flatnonzero(scored)).reindex(range(len(scored)))
        results["warnings"] = results["warnings"].where(scored, "not scored: " + reasons)
    if (inventory.warnings != "").any():
        both = inventory.warnings + SEPARATOR + results["warnings"]
        results["warnings"] = both.str.strip(SEPARATOR)
    return pd.concat([inventory.table, results], axis=1).assign(**constants)
