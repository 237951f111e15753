"""A regressor's factors or rates, as evidence."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.core.bow_tie import add_up
from pipeline_ml.core.evidence import Evidence, Factor, Replacement
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.predictors import FailurePredictor, checked_rates
from pipeline_ml.evidence.regressors.regression import Regression
from pipeline_ml.vocabulary import CAUSES

_BORROWED = RowWarning("the regressor's rate has no interval of its own", "assumed")


class RegressedRates(Evidence):
    """Multiplies some causes' rates by a prediction, or `replaces` their sum with it."""

    def __init__(
        self, wraps: FailurePredictor, regression: Regression, causes: Sequence[str], replaces: bool
    ) -> None:
        super().__init__(wraps)
        self._regression, self._causes, self._replaces = regression, causes, replaces
        self.name, self.columns = regression.name, regression.columns
        self.fingerprint = fingerprint(regression.fingerprint, causes, replaces)
        self.outside_backtest = f"No backtest of ours covers {self.name}."

    def changes(self, segments: pd.DataFrame) -> Mapping[str, Factor | Replacement]:
        (predicted,) = self._regression.amounts(segments)
        if not self._replaces:
            return dict.fromkeys(self._causes, Factor(predicted))
        rates = checked_rates(self.wraps, segments)[[CAUSES.index(x) for x in self._causes]]
        total, even = add_up(rates), np.full(rates.shape, 1 / len(rates))
        shares = np.divide(rates, total, out=even, where=total > 0)
        return dict(zip(self._causes, map(Replacement, shares * predicted), strict=True))

    def warnings(self, segments: pd.DataFrame) -> Flags:
        borrowed = np.full(len(segments), self._replaces)
        return {**self._regression.warnings(segments, "rates"), _BORROWED: borrowed}
