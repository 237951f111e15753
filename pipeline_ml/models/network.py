"""The losses on all the miles that a model was trained on, to place a segment among them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.core.acceptance import SafetyPolicy
from pipeline_ml.models.bands import FLUIDS
from pipeline_ml.models.stored import stored_array
from pipeline_ml.tables.display import Displayed, Overview

KEPT = 2000


@dataclass(frozen=True, repr=False)
class NationalLosses(Displayed):
    """A sample of each fluid's miles. A row stands for as many miles as any other of its fluid."""

    per_mi_yr: Floats  # (reported cost, deaths, injuries or any small leaks; fluid; KEPT)

    def ranked_usd(self, prices: SafetyPolicy, small_leak_usd: float) -> Floats:
        """Total loss per mile-year in rising order, (fluid, KEPT)."""
        cost_usd, deaths, injuries, *small_leaks = self.per_mi_yr
        cost_usd = cost_usd + small_leak_usd * sum(small_leaks)
        return np.sort(prices.total_usd(cost_usd, deaths, injuries))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """From its field as plain data."""
        figures = 3 if len(stored["per_mi_yr"]) == 3 else 4  # Small leaks came with format 4.
        return cls(stored_array(stored["per_mi_yr"], (figures, len(FLUIDS), KEPT), lowest=0))

    def _overview(self) -> Overview:
        means = dict(zip(FLUIDS, self.per_mi_yr[0].mean(axis=1), strict=True))
        return Overview("National losses", {"mean reported cost_usd_per_mi_yr": means})


UNKNOWN_LOSSES = NationalLosses(np.full((3, len(FLUIDS), 1), np.nan))
"""For a model that holds none. Every percentile is then unknown."""


def percentiles(ranked_usd: Floats, fluid: Ints, loss_usd_per_mi_yr: Floats) -> Floats:
    """The percentage of each segment's fluid's miles that lose less than it does."""
    found = np.full(len(fluid), np.nan)
    ranks = np.linspace(0, 100, ranked_usd.shape[1])
    for at, losses in enumerate(ranked_usd):
        if not np.isnan(losses[0]):
            found[fluid == at] = np.interp(loss_usd_per_mi_yr[fluid == at], losses, ranks)
    return found
