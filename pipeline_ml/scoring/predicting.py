"""The consequence of given failures."""

import pandas as pd

from pipeline_ml.columns.results import FORMAT_VERSION
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.scoring.flags import beside_input, joined, model_flags, refusals
from pipeline_ml.scoring.levels import BOUND_COLUMNS, level_columns


def predict_rows(
    scenarios: Inventory, model: RiskModel, source: str = "scenarios", keep_going: bool = False
) -> pd.DataFrame:
    """One row of level probabilities and expected cost for each checked scenario."""
    reasons = refusals(scenarios, model, source, keep_going)
    rows = scenarios.segments[(reasons == "").to_numpy(bool)].reset_index(drop=True)
    probabilities, cost_usd = model.consequence.predict(rows)
    columns = {
        **level_columns(probabilities),
        **{f"p_level_{level}": row for level, row in enumerate(probabilities, start=1)},
        "expected_cost_usd": cost_usd,
        "warnings": joined(model_flags(model, rows), len(rows)),
    }
    constants = {"model_version": model.version, "format_version": FORMAT_VERSION}
    return beside_input(scenarios, pd.DataFrame(columns).astype(BOUND_COLUMNS), reasons, constants)
