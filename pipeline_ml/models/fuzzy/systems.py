"""The fitted fuzzy systems, as scoring uses them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_ml.arrays import Floats
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.errors import InputError
from pipeline_ml.models.fuzzy.compiled import (
    Surface,
    cost_of_level,
    level_of_cost,
    memberships,
    probability_grade,
)
from pipeline_ml.models.fuzzy.definition import DIRECTIONS, FuzzyDefinition, spoken
from pipeline_ml.tables.config import Config, check_config
from pipeline_ml.tables.display import Displayed, Overview

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INSPECTION_CLASSES = ("low_resolution", "standard_resolution", "high_resolution")


@dataclass(frozen=True)
class FiredRule:
    """A rule in words and its strength. The strengths at one point sum to 1."""

    sentence: str
    strength: float


class _SavedSystems(Config):
    definition: FuzzyDefinition
    metrics: dict[str, dict[str, int | float]]
    on_total_loss: bool = False


class FuzzySystems(Displayed):
    """Risk index, inspection class and interval from a failure rate and a consequence level.

    Inputs are arrays of any shape that broadcast together. A NaN or a negative rate gives NaN,
    or the code -1. Past the outermost terms the result is that of the nearest edge.
    """

    def __init__(
        self,
        definition: FuzzyDefinition,
        metrics: dict[str, dict[str, float]] | None = None,
        on_total_loss: bool = False,
    ) -> None:
        self.definition = definition
        self.metrics = metrics or {}
        self.on_total_loss = on_total_loss
        """Whether a segment's index is of all causes together, and not of the worst one."""
        self._surfaces = {name: Surface.of(getattr(definition, name)) for name in DIRECTIONS}

    @property
    def fingerprint(self) -> str:
        """A hash of the rules and their terms."""
        rules = self.definition.model_dump(mode="json")
        return fingerprint(rules, True) if self.on_total_loss else fingerprint(rules)

    def risk_index(self, rate_per_mi_yr: ArrayLike, consequence_level: ArrayLike) -> Floats:
        """From 1 to 5. It never falls as the rate or the level rises."""
        return self._surfaces["risk_index"](probability_grade(rate_per_mi_yr), consequence_level)

    def point_of_loss(
        self, rate_per_mi_yr: Floats, loss_usd_per_mi_yr: Floats
    ) -> tuple[Floats, Floats]:
        """The rate and the consequence level at which to read the index of a total loss.

        Where one of the two is past its outermost term, the other takes up the excess, so that a
        smaller loss never has a higher index.
        """
        surface = self._surfaces["risk_index"]
        # The grade at which a failure of each outermost level would give this loss.
        most, least = (
            probability_grade(loss_usd_per_mi_yr / cost_of_level(level))
            for level in surface.level_peaks[[0, -1]]
        )
        grade = np.clip(probability_grade(rate_per_mi_yr), least, most)
        rate = 10 ** (np.clip(grade, *surface.grade_peaks[[0, -1]]) - 8)
        return rate, level_of_cost(loss_usd_per_mi_yr / rate)

    def risk_level(self, risk_index: ArrayLike) -> NDArray[np.int8]:
        """Codes into `vocabulary.RISK_LEVELS`. An index on an edge takes the level above."""
        return _classify(risk_index, self.definition.risk_level_edges)

    def inspection(
        self, rate_per_mi_yr: ArrayLike, consequence_level: ArrayLike
    ) -> tuple[NDArray[np.int8], Floats]:
        """Codes into `INSPECTION_CLASSES`, and the interval in years before any legal limit."""
        grade = probability_grade(rate_per_mi_yr)
        score = self._surfaces["inspection_score"](grade, consequence_level)
        interval_yr = self._surfaces["interval_yr"](grade, consequence_level)
        return _classify(score, self.definition.inspection_class_edges), interval_yr

    def out_of_range(self, rate_per_mi_yr: ArrayLike) -> NDArray[np.bool_]:
        """Where a rate is above the risk index's highest term, so that the index understates it."""
        return probability_grade(rate_per_mi_yr) > self._surfaces["risk_index"].grade_peaks[-1]

    def fired_rules(
        self, rate_per_mi_yr: float, consequence_level: float, output: str = "risk_index"
    ) -> list[FiredRule]:
        """The rules behind a `risk_index`, `interval_yr` or `inspection_score`, strongest first."""
        if output not in DIRECTIONS:
            raise InputError(f"Unknown output {output!r}. Use one of: {', '.join(DIRECTIONS)}.")
        system, surface = getattr(self.definition, output), self._surfaces[output]
        strengths = np.outer(
            memberships(surface.grade_peaks, probability_grade(rate_per_mi_yr)),
            memberships(surface.level_peaks, consequence_level),
        )
        terms = np.array(list(system.output))[system.rule_terms()]
        fired = [
            FiredRule(
                f"If {system.premise(row, column)}, then {spoken(output.removesuffix('_yr'))} is "
                f"{spoken(terms[row, column])} ({surface.rule_outputs[row, column]:.2f}).",
                float(strengths[row, column]),
            )
            for row, column in np.argwhere(strengths > 0)
        ]
        return sorted(fired, key=lambda rule: -rule.strength)

    def figures(self) -> dict[str, Figure]:
        """The memberships and the response surface of each system."""
        from pipeline_ml.models.fuzzy.plots import draw_system

        return {
            f"fuzzy_{name}": draw_system(name, getattr(self.definition, name))
            for name in DIRECTIONS
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON. Its `definition` has the layout of a system file."""
        saved = {"definition": self.definition.model_dump(mode="json"), "metrics": self.metrics}
        return saved | ({"on_total_loss": True} if self.on_total_loss else {})

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> FuzzySystems:
        """The reverse of `to_dict`, with every check that a system file gets."""
        saved = check_config(content, _SavedSystems, "fuzzy systems")
        return cls(saved.definition, saved.metrics, saved.on_total_loss)

    def _overview(self) -> Overview:
        index_of = "all causes together" if self.on_total_loss else "the worst cause"
        values = {
            "outputs": list(DIRECTIONS),
            "index of": index_of,
            "fingerprint": self.fingerprint,
        }
        return Overview("Fuzzy systems", values)


def _classify(values: ArrayLike, edges: tuple[float, ...]) -> NDArray[np.int8]:
    scores = np.asarray(values, dtype=float)
    codes = np.zeros(scores.shape, dtype=np.int8)
    for edge in edges:
        codes += scores >= edge
    codes -= np.isnan(scores)
    return codes
