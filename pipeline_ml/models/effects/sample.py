"""The rows that effects are fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.models.effects.features import Feature

_QUARTERS = 4


@dataclass(frozen=True)
class Sample:
    """Counts whose mean is `expected` times a factor that depends on the features.

    Attributes:
        features: The columns.
        slots: For each feature, each row's slot.
        failures: Shape (n,), as are the rest. They need not be whole numbers.
        expected: Its log is the offset. Its scale does not matter.
        lines: Numbered from 0. Rows of one line may fail alike. With None, counts are Poisson.
    """

    features: Sequence[Feature]
    slots: Sequence[Ints]
    failures: Floats
    expected: Floats
    lines: Ints | None = None

    def by_slot(self, at: int, amounts: Floats) -> Floats:
        """The sum over each slot of one feature, less the blank one."""
        return np.bincount(self.slots[at], amounts, self.features[at].size + 1)[:-1].astype(float)

    def coarse(self, at: int) -> Ints:
        """Each row's quarter of a feature's knots, or its label. Blanks come last."""
        feature, slots = self.features[at], self.slots[at].astype(int)
        return slots if feature.labels else slots * _QUARTERS // max(feature.size, 1)

    def means(self, log_factors: Floats | float) -> Floats:
        """The expected counts under these factors, scaled to the total of the failures."""
        means = self.expected * np.exp(log_factors)
        return means * (self.failures.sum() / means.sum())
