"""The fitted release and ignition probabilities, as a table over kinds of pipe."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.predictors import Floats
from pipeline_ml.models.bands import DIAMETER, OFFSHORE, STRESS, Axis, cell_of, slot_shape
from pipeline_ml.models.stored import check_known, stored_array
from pipeline_ml.vocabulary import CAUSES, IGNITIONS, RELEASES

AXES = (OFFSHORE, DIAMETER, STRESS)  # A new one goes last: an older table has fewer.
SCENARIO_SHAPE = (len(CAUSES), len(RELEASES), len(IGNITIONS))


def _axes(table: Floats) -> tuple[Axis, ...]:
    return AXES[: np.ndim(table) - len(SCENARIO_SHAPE) - 1]


@dataclass(frozen=True)
class EventProbabilities:
    """An `EventPredictor`. No scenario has probability zero."""

    given_cause: Floats  # P(release, ignition | cause), then the slots of AXES
    pipe_terms: dict[str, list[str]]  # the attributes that release and ignition depend on
    records: dict[str, int]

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
        return self._tables[0].take(cell_of(segments, _axes(self.given_cause)), axis=-1)

    def ignition_probabilities(self, segments: pd.DataFrame) -> Floats:
        """P(ignition | cause, release), shape (cause, release, ignition, n)."""
        return self._tables[1].take(cell_of(segments, _axes(self.given_cause)), axis=-1)

    def to_dict(self) -> dict[str, Any]:
        """Plain data; the table stays an array."""
        table = self.given_cause.astype(np.float32)
        return {"given_cause": table, "pipe_terms": self.pipe_terms, "records": self.records}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "EventProbabilities":
        """The reverse of `to_dict`."""
        terms = (term for names in stored["pipe_terms"].values() for term in names)
        check_known(terms, (axis.name for axis in AXES), "event effect")
        shape = (*SCENARIO_SHAPE, *slot_shape(_axes(stored["given_cause"])))
        table = stored_array(stored["given_cause"], shape, lowest=1e-30)
        return cls(table, stored["pipe_terms"], stored["records"])
