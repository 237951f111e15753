"""A length of pipe in a config file, in either unit."""

from typing import Self

from pydantic import PositiveFloat, model_validator

from pipeline_ml.conversions import UNITS_PER_MI, LengthUnit
from pipeline_ml.tables.config import Config


class WithLength(Config):
    """Takes `length_mi` or `length_km`. Results come back in the unit given."""

    length_mi: PositiveFloat | None = None
    length_km: PositiveFloat | None = None

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.length_mi is None) == (self.length_km is None):
            raise ValueError("give either length_mi or length_km")
        return self

    @property
    def length_unit(self) -> LengthUnit:
        return "km" if self.length_mi is None else "mi"

    def length_in(self, unit: LengthUnit) -> float:
        given = self.length_mi or self.length_km or 0.0
        return given * (UNITS_PER_MI[unit] / UNITS_PER_MI[self.length_unit])
