"""Fitted effects as plain numbers: tables of log factors that add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.models.effects.features import Feature
from pipeline_ml.models.stored import stored_array

KINDS = {"poisson": "penalised Poisson", "anfis": "ANFIS", "trees": "boosted trees"}
"""The ways to fit them, the simplest first."""


@dataclass(frozen=True)
class EffectTable:
    """Log factors with an axis of slots for each of some features."""

    features: list[int]  # positions among the model's
    log_factors: Floats

    def at_slots(self, slots: Sequence[Ints]) -> Floats:
        """The log factor of each row, from its slot of every feature of the model."""
        return self.log_factors[tuple(slots[at] for at in self.features)]

    def at_positions(self, positions: Sequence[Floats]) -> Floats:
        """The same, in a straight line between knots. That keeps any direction."""
        own = [positions[at] for at in self.features]
        total = np.zeros(len(own[0]))
        for corner in product((False, True), repeat=len(own)):
            weight, slots = np.ones(len(total)), []
            for upper, position in zip(corner, own, strict=True):
                weight *= position % 1 if upper else 1 - position % 1
                slots.append((np.ceil(position) if upper else position).astype(int))
            total += weight * self.log_factors[tuple(slots)]
        return total


@dataclass(frozen=True)
class Effects:
    """A feature that is in no table has no effect. A blank takes the mean factor of the pipe."""

    kind: str
    features: list[Feature]
    tables: list[EffectTable]
    log_variances: list[Floats]  # for each feature and slot, that of its log factor

    @property
    def used(self) -> list[int]:
        """The positions of the features that have an effect."""
        return sorted(at for table in self.tables for at in table.features)

    def log_factors(self, positions: Sequence[Floats]) -> list[Floats]:
        """Each table's, from each feature's `Feature.positions`."""
        return [table.at_positions(positions) for table in self.tables]

    def log_variance(self, positions: Sequence[Floats]) -> Floats | float:
        """That of the sum of the tables, for each row."""
        return sum(
            np.interp(positions[at], range(len(self.log_variances[at])), self.log_variances[at])
            for at in self.used
        )

    def along(self, at: int) -> Floats:
        """One feature's log factors, with a column for each mix of those that act with it.

        There is no row for its blank slot. In the last column, all the others are blank.
        """
        for table in self.tables:
            if at in table.features:
                logs = np.moveaxis(table.log_factors, table.features.index(at), 0)
                return logs.reshape(len(logs), -1)[:-1]
        return np.zeros((self.features[at].size, 1))

    def curve(self, at: int) -> Floats:
        """That last column."""
        return self.along(at)[:, -1]

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """From its fields as plain data."""
        features = [Feature(**each) for each in stored["features"]]
        tables = []
        for table in stored["tables"]:
            shape = tuple(features[at].size + 1 for at in table["features"])
            tables.append(EffectTable(table["features"], stored_array(table["log_factors"], shape)))
        variances = [
            stored_array(each, (feature.size + 1,), lowest=0)
            for each, feature in zip(stored["log_variances"], features, strict=True)
        ]
        return cls(stored["kind"], features, tables, variances)
