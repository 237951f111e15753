"""Forward validation of the three ways to fit features, and the choice among them."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.learning.features import FeatureColumns
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.models.effects.joint import fit_joint, joint_features
from pipeline_ml.models.effects.poisson import fit_poisson
from pipeline_ml.models.effects.tables import KINDS, Effects
from pipeline_ml.models.rates.backtest import poisson_deviance

FEWEST_FAILURES = 50  # for the ANFIS and the trees
_ERRORS = 2


class Selection:
    """Each kind's deviance on years after its fit, summed by line."""

    def __init__(self, columns: FeatureColumns) -> None:
        self._columns = columns
        self._of_segments = np.zeros((len(KINDS), len(columns.lines)))

    def candidates(self, records: OwnRecords) -> dict[str, Effects]:
        """Each kind's fit. With too little to go on, the simplest stands in for the others."""
        sample = self._columns.sample(records)
        additive = fit_poisson(sample)
        enough = len(records.failures) >= FEWEST_FAILURES and sample.features
        chosen = joint_features(sample, additive) if enough else []
        return {
            kind: fit_joint(kind, sample, additive, chosen) if chosen and at else additive
            for at, kind in enumerate(KINDS)
        }

    def validate(self, candidates: dict[str, Effects], later: OwnRecords) -> None:
        """Count in some later years. The level is fitted apart, so their total is given."""
        if later.failures.empty or candidates["anfis"] is candidates["poisson"]:
            return
        sample = self._columns.sample(later)
        for at, effects in enumerate(candidates.values()):
            means = sample.means(sum(effects.log_factors(self._columns.positions)))
            self._of_segments[at] += poisson_deviance(sample.failures, means.clip(1e-300))

    def results(self) -> list[dict[str, Any]]:
        """Each kind's deviance, its excess over the best, and the standard error of that."""
        totals = self._of_segments.sum(axis=1)
        if not totals.any():
            return []
        gaps = self._of_segments - self._of_segments[totals.argmin()]
        by_line = pd.DataFrame(gaps.T).groupby(self._columns.lines).sum().to_numpy().T
        # With few lines, their own scatter may by chance be too small.
        errors = np.sqrt(np.maximum(*(x.var(axis=1) * x.shape[1] for x in (gaps, by_line))))
        return [
            {"kind": kind, "deviance": total, "above_best": total - totals.min(), "error": error}
            for kind, total, error in zip(KINDS, totals, errors, strict=True)
        ]

    def chosen(self) -> str:
        """The simplest within two standard errors of the best, if it beats every simpler kind."""
        simpler = np.inf
        for each in self.results():
            if each["above_best"] <= _ERRORS * each["error"] and each["deviance"] < simpler:
                return str(each["kind"])
            simpler = min(simpler, each["deviance"])
        return "poisson"
