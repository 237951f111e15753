"""What training takes: its settings, and checked tables."""

from typing import Any, Literal

import pandas as pd
from pydantic import Field

from pipeline_ml.errors import InputError
from pipeline_ml.models.consequence.config import ConsequenceConfig
from pipeline_ml.models.fuzzy.fitting import FuzzyConfig
from pipeline_ml.phmsa.reading import RecordsLike, as_records
from pipeline_ml.tables.config import Config

FOR_A_SHORT_LOG = "To learn from one operator's inventory and log, use `pipeline-ml learn`."


class TrainingConfig(Config):
    """The keys of `train --config`. A dictionary or a YAML file may stand in for it.

    Attributes:
        seed: The seed of every random choice.
        failure_predictor: `learned`, or `thesis` for the published index and event tables.
        risk_scale: `national`, or `thesis` for the published scale of the risk index.
        backtest_years: How many of each fluid's last years to backtest.
        registered_name: The model's name in MLflow.
        consequence: The settings of the ANFIS.
        fuzzy: The settings of the fuzzy systems.

    Example:
        >>> TrainingConfig(backtest_years=2).registered_name
        'pipeline-risk'
    """

    seed: int = Field(0, ge=0, lt=2**32)
    failure_predictor: Literal["learned", "thesis"] = "learned"
    risk_scale: Literal["national", "thesis"] = "national"
    backtest_years: int = Field(4, ge=0, le=30)
    registered_name: str = Field("pipeline-risk", max_length=767, pattern=r"^[\w.\-]+$")
    consequence: ConsequenceConfig = Field(default_factory=ConsequenceConfig)
    fuzzy: FuzzyConfig = Field(default_factory=FuzzyConfig)


def _table(given: RecordsLike, subject: str) -> pd.DataFrame:
    table = as_records(given, subject).table
    if table.empty:
        raise InputError(f"Too little data: the table of {subject} has no rows.")
    return table.reset_index(drop=True)


def checked_tables(incidents: RecordsLike, mileage: RecordsLike | None) -> tuple[pd.DataFrame, Any]:
    """The two tables, which must both be real or both be generated."""
    reports = _table(incidents, "incidents")
    miles = None if mileage is None else _table(mileage, "mileage")
    if miles is not None and reports["generated"].any() != miles["generated"].any():
        raise InputError("Generated and real records cannot be used together. Give one kind.")
    return reports, miles
