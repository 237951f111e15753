"""Leaks too small to report: how many there are for each reportable incident.

The form is our own. For onshore gas and each cause,

    small leaks = incidents × ratio × (diameter / 12 in)^power × bare factor

The bare factor acts on external corrosion alone. Since the small leaks follow the incidents, all
that moves a cause's rate moves them the same way. defaults/small_leaks.yaml has the values.
"""

from functools import cache
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.core.bow_tie import Scenarios
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.tables.cells import numbers
from pipeline_ml.tables.config import DEFAULTS, Config, one_of, read_config
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.vocabulary import CAUSES

_REFERENCE_IN = 12
_DIAMETERS_IN = (4, 36)  # the smallest and largest bands of the annual reports


class OfCause(Config):
    """One cause's small leaks on onshore gas pipe."""

    per_incident: NonNegativeFloat
    diameter_power: float
    unknown_diameter_factor: PositiveFloat


def relative_size(rows: pd.DataFrame) -> Floats:
    """The diameter over 12 inches. NaN if it is unknown."""
    return numbers(rows, "diameter_in").clip(*_DIAMETERS_IN) / _REFERENCE_IN


def is_gas(rows: pd.DataFrame) -> Mask:
    """Which rows are known to carry gas. An anomaly table may not say."""
    return rows["commodity"].isin(["natural_gas"]).to_numpy()


class SmallLeaks(Displayed, Config):
    """The comments in defaults/small_leaks.yaml explain each value."""

    gas: Annotated[dict[Annotated[str, one_of(CAUSES)], OfCause], Field(min_length=len(CAUSES))]
    bare_factor: PositiveFloat
    unknown_coating_factor: PositiveFloat
    offshore_gas_per_incident: NonNegativeFloat
    liquid_per_incident: NonNegativeFloat
    corrosion_leak_share: PositiveFloat
    usual_maop_psig: PositiveFloat
    populated_odds_factor: PositiveFloat

    @property
    def fingerprint(self) -> str:
        """A hash of its values."""
        return fingerprint(self.model_dump())

    def per_incident(self, segments: pd.DataFrame) -> Floats:
        """Small leaks for each reportable incident of a cause, shape (cause, n)."""
        size = relative_size(segments)
        by_power = {x.diameter_power: size**x.diameter_power for x in self.gas.values()}
        ratios = np.array(
            [
                x.per_incident
                * np.nan_to_num(by_power[x.diameter_power], nan=x.unknown_diameter_factor)
                for x in (self.gas[cause] for cause in CAUSES)
            ]
        )
        coating = segments["coating"]
        ratios[CAUSES.index("external_corrosion")] *= np.select(
            [coating.isna(), coating == "bare"], [self.unknown_coating_factor, self.bare_factor], 1
        )
        ratios[:, numbers(segments, "offshore") == 1] = self.offshore_gas_per_incident
        ratios[:, ~is_gas(segments)] = self.liquid_per_incident
        return ratios

    def rates_per_mi_yr(
        self, segments: pd.DataFrame, scenarios: Scenarios, factors: Floats | float = 1.0
    ) -> Floats:
        """Shape (cause, n). Defects that evidence found bring their own, and take no `factors`."""
        of_the_rest = (1 - scenarios.found_share) * factors * self.per_incident(segments)
        return scenarios.rates_per_mi_yr * (of_the_rest + scenarios.found_small_leaks_per_failure)

    def reportable_share(self, pipe: pd.DataFrame) -> Floats:
        """The chance that a corrosion leak on this pipe must be reported, shape (n,).

        On onshore gas pipe, the odds are those of coated pipe of its size. They go in proportion to
        the pressure, as the gas lost does, and are higher in an HCA or in class 3 or 4. Any oil in
        water is reportable. An unknown commodity is taken as a liquid, which is the worse.
        """
        corrosion = self.gas["external_corrosion"]
        small_leaks = corrosion.per_incident * relative_size(pipe) ** corrosion.diameter_power
        odds = self.corrosion_leak_share / small_leaks
        odds *= numbers(pipe, "maop_psig") / self.usual_maop_psig
        populated = (numbers(pipe, "hca") == 1) | (numbers(pipe, "class_location") >= 3)
        odds *= np.where(populated, self.populated_odds_factor, 1)
        offshore = numbers(pipe, "offshore") == 1
        in_water = offshore | (numbers(pipe, "water_crossing") == 1)
        of_gas = np.where(offshore, self.offshore_gas_per_incident, 1 / odds)
        of_liquid = np.where(in_water, 0, self.liquid_per_incident)
        return 1 / (1 + np.nan_to_num(np.where(is_gas(pipe), of_gas, of_liquid)))

    def _overview(self) -> Overview:
        gas = pd.DataFrame([{"cause": cause, **dict(each)} for cause, each in self.gas.items()])
        values = {"liquid_per_incident": self.liquid_per_incident, "fingerprint": self.fingerprint}
        return Overview("Small leaks", values, {"gas": gas})

    __str__ = Displayed.__repr__


@cache
def shipped_small_leaks() -> SmallLeaks:
    """The values that `train` puts into a model, and that in-line findings use."""
    return read_config(DEFAULTS / "small_leaks.yaml", SmallLeaks)
