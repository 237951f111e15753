"""A regressor's cost of a failure, spread over the cost levels by a log-normal law.

mean = exp(μ + σ² / 2),    P(cost > edge) = Φ((μ - ln edge) / σ)
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.warnings import Flags
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.predictors import Outcomes
from pipeline_ml.evidence.regressors.regression import Regression
from pipeline_ml.models.consequence.distribution import level_probabilities
from pipeline_ml.models.consequence.records import SCENARIO
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.vocabulary import CAUSES, COST_LEVEL_EDGES_USD

_LOG_EDGES = np.log(COST_LEVEL_EDGES_USD)[:, None]
_LARGEST_LOG_USD = np.log(1e12)  # A prediction past this is of dollars, and not of their log.


class RegressedCost(Displayed):
    """A `ConsequencePredictor`. The regressor predicts the mean, or with `of_log`, μ."""

    def __init__(self, regression: Regression, of_log: bool, log_sd: float) -> None:
        self._regression, self._of_log, self._log_sd = regression, of_log, log_sd
        self.name, self.columns = regression.name, regression.columns
        self.fingerprint = fingerprint(regression.fingerprint, of_log, log_sd)

    def _means_usd(self, segments: pd.DataFrame) -> Floats:
        if not self._of_log:
            means_usd = self._regression.amounts(segments)
            self._regression.refuse(
                segments,
                means_usd.max(axis=0) < _LARGEST_LOG_USD,
                "it prices every failure at a few dollars",
                'If it predicts the log of dollars, pass predicts="log_usd".',
            )
            return means_usd
        logs = self._regression.predictions(segments)
        self._regression.refuse(
            segments,
            ((logs < 0) | (logs > _LARGEST_LOG_USD)).any(axis=0),
            "its prediction is not the log of a cost from $1 to $1 trillion",
            "Check its inputs there, and that it predicts the natural log of dollars.",
        )
        return np.exp(logs + self._log_sd**2 / 2)

    def outcomes(self, segments: pd.DataFrame, given_cause: Floats) -> Outcomes:
        """Mix over `given_cause`, P(release, ignition | cause): (cause, release, ignition, n)."""
        n, full = len(segments), [len(labels) for labels in SCENARIO.values()]
        read = [len(self._regression.cases.get(name, [0])) for name in SCENARIO]
        means_usd = np.broadcast_to(self._means_usd(segments).reshape(*read, n), (*full, n))
        cost_usd, above = np.zeros((len(CAUSES), n)), np.zeros((len(CAUSES), len(_LOG_EDGES), n))
        for release, ignition in np.ndindex(*full[1:]):
            share, mean_usd = given_cause[:, release, ignition], means_usd[:, release, ignition]
            with np.errstate(divide="ignore"):
                log_median = np.log(mean_usd[: read[0], None]) - self._log_sd**2 / 2
            above += share[:, None] * ndtr((log_median - _LOG_EDGES) / self._log_sd)
            cost_usd += share * mean_usd
        return Outcomes(level_probabilities(above.clip(max=1)), cost_usd)

    def warnings(self, segments: pd.DataFrame) -> Flags:
        return self._regression.warnings(segments, "costs")

    def _overview(self) -> Overview:
        values = {"name": self.name, "features": [*self.columns, *self._regression.cases]}
        return Overview("Cost of a failure", values | {"log_sd": self._log_sd})
