"""The fitted release and ignition probabilities, as a table over kinds of pipe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.core.bow_tie import add_up
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.models.bands import DIAMETER, OFFSHORE, STRESS, Axis, cell_of, fluid_of, slot_shape
from pipeline_ml.models.stored import check_known, stored_array
from pipeline_ml.models.typical_pipe import TERMS, TypicalPipe
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import CAUSES, IGNITIONS, RELEASES, RUPTURE

AXES = (OFFSHORE, DIAMETER, STRESS)  # A table has the first so many. Only format 1 has stress.
SCENARIO_SHAPE = (len(CAUSES), len(RELEASES), len(IGNITIONS))


def _axes(table: Floats) -> tuple[Axis, ...]:
    return AXES[: np.ndim(table) - len(SCENARIO_SHAPE) - 1]


def onshore_stress(typical: TypicalPipe, segments: pd.DataFrame) -> Floats:
    """The log of hoop stress over the usual, and how far it is known: (2, n). Zero offshore."""
    both = np.array(typical.departures(segments))[:, TERMS.index("stress")]
    return both * (OFFSHORE.slots(segments) != 1)


@dataclass(frozen=True)
class StressEffect:
    """The odds of a rupture go as a power of hoop stress."""

    typical: TypicalPipe
    exponents: Floats  # by fluid; none is negative
    log_odds: Floats  # by fluid: at the usual stress, over those where it is unknown

    def odds_ratios(self, segments: pd.DataFrame) -> Floats:
        """Shape (n,)."""
        (stress, known), fluid = onshore_stress(self.typical, segments), fluid_of(segments)
        return np.exp(self.exponents[fluid] * stress + self.log_odds[fluid] * known)


@dataclass(frozen=True, repr=False)
class EventProbabilities(Displayed):
    """An `EventPredictor`. No scenario has probability zero."""

    given_cause: Floats  # P(release, ignition | cause), then the slots of AXES
    pipe_terms: dict[str, list[str]]  # the attributes that release and ignition depend on
    records: dict[str, int]
    stress: StressEffect | None = None

    name, columns, learned = "the fitted model", (), True

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what is stored."""
        return fingerprint(self.to_dict())

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        joint = self.given_cause.reshape(*SCENARIO_SHAPE, -1)
        release = joint.sum(axis=2)
        return release / release.sum(axis=1, keepdims=True), joint / release[:, :, None]

    def release_probabilities(self, segments: pd.DataFrame) -> Floats:
        """P(release | cause), shape (cause, release, n)."""
        release = self._tables[0].take(cell_of(segments, _axes(self.given_cause)), axis=-1)
        if self.stress:
            release[:, RUPTURE] *= self.stress.odds_ratios(segments)
            release /= add_up(release.swapaxes(0, 1))[:, None]
        return release

    def ignition_probabilities(self, segments: pd.DataFrame) -> Floats:
        """P(ignition | cause, release), shape (cause, release, ignition, n)."""
        return self._tables[1].take(cell_of(segments, _axes(self.given_cause)), axis=-1)

    def to_dict(self) -> dict[str, Any]:
        """Plain data; the table stays an array."""
        table = self.given_cause.astype(np.float32)
        stored = {"given_cause": table, "pipe_terms": self.pipe_terms, "records": self.records}
        return stored | ({"stress": to_plain(self.stress)} if self.stress else {})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "EventProbabilities":
        """The reverse of `to_dict`."""
        terms = (term for names in stored["pipe_terms"].values() for term in names)
        check_known(terms, (axis.name for axis in AXES), "event effect")
        shape = (*SCENARIO_SHAPE, *slot_shape(_axes(stored["given_cause"])))
        table = stored_array(stored["given_cause"], shape, lowest=1e-30)
        stress = None
        if effect := stored.get("stress"):
            stress = StressEffect(
                TypicalPipe.from_dict(effect["typical"]),
                stored_array(effect["exponents"], (2,), lowest=0),
                stored_array(effect["log_odds"], (2,)),
            )
        return cls(table, stored["pipe_terms"], stored["records"], stress)

    def _overview(self) -> Overview:
        values = {"incidents": self.records.get("used")}
        terms = {f"{event} depends on": ["cause", *on] for event, on in self.pipe_terms.items()}
        return Overview(
            "Fitted releases and ignitions", values | terms | {"fingerprint": self.fingerprint}
        )
