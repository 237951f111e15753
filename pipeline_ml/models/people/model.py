"""The casualties of a failure: those at the scene, and the public in a fire's reach.

The model is our own. For one harm, and a failure by one cause,

    casualties = Σ_ignition P(ignition) · at_scene + per_person_in_reach · in_reach
    in_reach = density · reach_sq_mi_per_kg_s · Σ_release P(release, and it ignites) · flow_kg_s

The first term counts people such as the crew that struck the pipe, whatever the population. The
second grows with the population and with the fire, whose lethal area is in proportion to its flow.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.conversions import M_PER_IN
from pipeline_ml.core.bow_tie import add_up
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.methods import hazards
from pipeline_ml.methods.hazard_events import RUPTURE_FACTOR
from pipeline_ml.models.bands import CLASS, COMMODITY, FLUIDS, Axis, fluid_of, stratum_of
from pipeline_ml.models.stored import stored_array
from pipeline_ml.models.typical_pipe import TypicalPipe
from pipeline_ml.tables.cells import numbers
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import CAUSES, COMMODITIES, IGNITIONS, RELEASES

HARMS = ("fatalities", "injuries")
HCA = Axis.of("hca")
_FIRE, _EXPLOSION = IGNITIONS.index("fire"), IGNITIONS.index("explosion")
_HOLES_IN = {"leak": 0.25, "puncture": 2.0, "rupture": np.inf, "other": 1.0}
_LIQUID_KG_M3, _PUMPED_M_S = 740.0, 2.0
_NOT_MODELLED = {
    "hvl": "harm from a drifting vapour cloud is not modelled for HVL",
    "co2": "asphyxiation of the public is not modelled for CO2",
}


def release_kg_s(liquid: Mask, diameter_in: Floats, pressure_psig: Floats) -> Floats:
    """The flow that feeds a fire, (release, n). No hole gives more than a rupture."""
    per_sq_in = np.where(
        liquid,
        hazards.liquid_release_kg_s(1, pressure_psig, _LIQUID_KG_M3),
        hazards.gas_release_kg_s(1, pressure_psig),
    )
    pumped = _LIQUID_KG_M3 * _PUMPED_M_S * np.pi / 4 * M_PER_IN**2
    bore = np.where(liquid, np.minimum(per_sq_in, pumped), RUPTURE_FACTOR * per_sq_in)
    holes_in = np.array([_HOLES_IN[name] for name in RELEASES])[:, None]
    return np.minimum(per_sq_in * holes_in**2, bore * diameter_in**2)


@dataclass(frozen=True, repr=False)
class People(Displayed):
    """No figure falls as a failure gets worse, or as more people live beside the pipe."""

    at_scene: Floats  # for each failure: (harm, cause, ignition, fluid x offshore)
    per_person_in_reach: Floats  # (harm, commodity)
    reach_sq_mi_per_kg_s: Floats  # the lethal area of a fire, by fluid
    population_per_sq_mi: Floats  # where it is not given: (fluid, class slot, HCA slot)
    usual_diameter_in: Floats  # by commodity, where it is not given
    typical: TypicalPipe
    records: dict[str, Any]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what is stored."""
        return fingerprint(to_plain(self))

    def density_per_sq_mi(self, segments: pd.DataFrame) -> Floats:
        """The given population, or else that of the class and HCA. Nobody lives offshore."""
        given = numbers(segments, "population_per_sq_mi")
        slots = fluid_of(segments), CLASS.slots(segments), HCA.slots(segments)
        density = np.where(np.isnan(given), self.population_per_sq_mi[slots], given)
        return np.where(numbers(segments, "offshore") == 1, 0.0, density)

    def in_reach(self, segments: pd.DataFrame, given_cause: Floats) -> Floats:
        """People in the lethal area of a fire, for each failure: (cause, n)."""
        fluid, diameter_in = fluid_of(segments), numbers(segments, "diameter_in")
        usual_in = self.usual_diameter_in[COMMODITY.slots(segments)]
        diameter_in = np.where(np.isnan(diameter_in), usual_in, diameter_in)
        flows = release_kg_s(fluid == 1, diameter_in, self.typical.pressure_psig(segments))
        flows *= self.reach_sq_mi_per_kg_s[fluid] * self.density_per_sq_mi(segments)
        people = np.zeros((len(CAUSES), len(segments)))
        for release, reached in enumerate(flows):
            ignites = given_cause[:, release, _FIRE] + given_cause[:, release, _EXPLOSION]
            people += ignites * reached
        return people

    def scene(self, segments: pd.DataFrame, given_cause: Floats) -> Floats:
        """`HARMS` at the scene of each failure, (harm, cause, n)."""
        strata, hurt = stratum_of(segments), np.zeros((len(HARMS), len(CAUSES), len(segments)))
        for cause, ignition in np.ndindex(len(CAUSES), len(IGNITIONS)):
            chances = add_up(given_cause[cause, :, ignition])
            hurt[:, cause] += self.at_scene[:, cause, ignition].take(strata, axis=1) * chances
        return hurt

    def casualties(self, segments: pd.DataFrame, given_cause: Floats) -> Floats:
        """`HARMS` of each failure, (harm, cause, n), from P(release, ignition | cause)."""
        shares = self.per_person_in_reach[:, None, COMMODITY.slots(segments)]
        return self.scene(segments, given_cause) + shares * self.in_reach(segments, given_cause)

    def warnings(self, segments: pd.DataFrame) -> Flags:
        """Where the harm that matters most is left out."""
        commodity, on_land = COMMODITY.slots(segments), numbers(segments, "offshore") != 1
        return {
            RowWarning(text, "not_modelled", "commodity"): on_land
            & (commodity == COMMODITIES.index(name))
            for name, text in _NOT_MODELLED.items()
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """From its fields as plain data."""
        shapes = {
            "at_scene": (len(HARMS), len(CAUSES), len(IGNITIONS), 2 * len(FLUIDS)),
            "per_person_in_reach": (len(HARMS), len(COMMODITIES)),
            "reach_sq_mi_per_kg_s": (len(FLUIDS),),
            "population_per_sq_mi": (len(FLUIDS), len(CLASS.members), len(HCA.members)),
            "usual_diameter_in": (len(COMMODITIES),),
        }
        arrays = {name: stored_array(stored[name], shape, 0) for name, shape in shapes.items()}
        typical = TypicalPipe.from_dict(stored["typical"])
        return cls(**arrays, typical=typical, records=stored["records"])

    def _overview(self) -> Overview:
        values = {"fluids": list(self.records), "fingerprint": self.fingerprint}
        records = pd.DataFrame(
            [{"fluid": fluid, **counts} for fluid, counts in self.records.items()]
        )
        return Overview("Fitted deaths and injuries", values, {"records": records})
