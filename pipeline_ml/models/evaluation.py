"""Accuracy on years that no fitting saw, beside baselines."""

from typing import Any

import pandas as pd

from pipeline_ml.core.predictors import EventPredictor, FailurePredictor
from pipeline_ml.errors import InputError, require_extra
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.models.config import TrainingConfig, checked_tables
from pipeline_ml.models.rates.records import check_same_operators
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.models.threads import one_thread
from pipeline_ml.phmsa.records import Records
from pipeline_ml.tables.config import check_config
from pipeline_ml.tables.json_text import to_plain


def backtest(
    incidents: pd.DataFrame,
    mileage: pd.DataFrame | None,
    model: RiskModel,
    config: TrainingConfig,
    first_year: int,
) -> dict[str, Any]:
    """Judge the years from `first_year` on.

    If the model was fitted on any of them, its method is judged instead: each year is predicted by
    a new fit to the years before it.
    """
    from pipeline_ml.models.consequence.backtest import backtest_consequence, evaluate_consequence
    from pipeline_ml.models.events.backtest import backtest_events
    from pipeline_ml.models.rates.backtest import backtest_rates

    fixed, seed = first_year > model.last_year, config.seed
    refit = not fixed and model.failure is model.rates
    failure: FailurePredictor | None = None if refit else model.failure
    events: EventPredictor | None = None if refit else model.events
    result: dict[str, Any] = {
        "method": "fixed model" if fixed else "rolling origin",
        "first_year": first_year,
    }
    with one_thread():
        if fixed:
            result["consequence"] = evaluate_consequence(
                model.consequence, incidents, first_year, seed
            )
        else:
            result["consequence"] = backtest_consequence(
                incidents, config.consequence, seed, first_year
            )
        result["events"] = backtest_events(incidents, first_year, seed, events)
        if mileage is not None:
            result["rates"] = backtest_rates(incidents, mileage, first_year, seed, failure)
    return to_plain(result)


def evaluate(
    incidents: Records | pd.DataFrame,
    mileage: Records | pd.DataFrame | None = None,
    model: RiskModel | None = None,
    *,
    from_year: int | None = None,
) -> dict[str, Any]:
    """Metrics beside baselines; the failure rates only if `mileage` is given.

    By default the years after the model's last are judged. Where there are none, or `from_year`
    is earlier, the model's method is refitted for each year, so no figure is of fitted years.
    """
    from pipeline_ml.models.folder import load_model

    require_extra("train", "Evaluating", ("torch", "sklearn"))
    model = model or load_model()
    incidents, mileage = checked_tables(incidents, mileage)
    config = check_config(model.provenance["config"], TrainingConfig, "the model's config")
    last_year = int(incidents["year"].max())
    if from_year is None:
        unseen = last_year > model.last_year
        from_year = model.last_year + 1 if unseen else last_year - (config.backtest_years or 4) + 1
    if from_year > last_year:
        raise InputError(f"The incidents end in {last_year}. Judge from that year or earlier.")
    known = incidents["commodity"].isin(model.commodities) | incidents["commodity"].isna()
    if mileage is not None:
        mileage = mileage[mileage["commodity"].isin(model.commodities)]
        check_same_operators(incidents, mileage)
    result = backtest(incidents[known], mileage, model, config, from_year)
    if not backtest_tables(result):
        raise InputError(
            f"Too little data to judge the years from {from_year} on. The baselines are fitted on "
            "the years before, so give those incidents too, or a later year."
        )
    return result | {
        "model_version": model.version,
        "generated": bool(incidents["generated"].any()),
        "other_commodities_left_out": int((~known).sum()),
    }
