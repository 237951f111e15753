"""The part of a rate's error that does not average out over an operator's segments."""

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.core.descriptions import layers
from pipeline_ml.core.predictors import FailurePredictor
from pipeline_ml.models.bands import COMMODITY, FLUIDS, OFFSHORE, fluid_of
from pipeline_ml.models.rates.model import FailureRates

# Operators' later counts stray further from their factors than the factors' own variances allow.
_OPERATOR_DRIFT_SD = 0.3


def shared_log_sd(predictor: FailurePredictor, segments: pd.DataFrame) -> Floats:
    """The standard deviation of the log rate's error that an operator's segments share, shape (n,).

    Its square is the sum of the variances of the operator's factor, its drift, the national trend,
    and the fit's level. The last is that of the best-known pipe of the commodity and setting. It
    may exceed a row's whole error, all of which is then shared. It is NaN unless the rates start
    from the fitted ones, since we cannot tell what averages out in others. A layer that has
    measured the operator's level gives its own.
    """
    rates, *above = layers(predictor)
    for layer in reversed(above):
        if hasattr(layer, "shared_log_sd"):
            return layer.shared_log_sd(segments)
    if not isinstance(rates, FailureRates):
        return np.full(len(segments), np.nan)
    fluid, offshore = fluid_of(segments), OFFSHORE.slots(segments)
    codes, names = pd.factorize(segments["operator_id"])
    table = np.array([rates.operators[x].look_up([*names.tolist(), ""]) for x in FLUIDS])
    factor, variance = table[fluid, codes].T
    variance = variance + np.where(np.isnan(factor), 0, _OPERATOR_DRIFT_SD**2)
    of_level = rates.log_variance.min(axis=tuple(range(2, rates.log_variance.ndim)))
    variance += of_level[COMMODITY.slots(segments), offshore]
    if rates.adjustments:
        variance += rates.adjustments.trend_log_variance[fluid, offshore % 2]
    return np.sqrt(variance)
