"""Basic events rated in words, under the gates of an ordinary fault tree."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Self

import pandas as pd
from pydantic import Field, model_validator

from pipeline_ml.core.trees.analysis import TreeAnalysis
from pipeline_ml.core.trees.yaml_reader import model_from_yaml
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.methods.ahp import ConsistentHierarchy
from pipeline_ml.methods.fuzzy_ratings import TERMS, PooledRating, Rating, pool_ratings
from pipeline_ml.studies.charts import bars, panels
from pipeline_ml.studies.study import Study, StudyResult
from pipeline_ml.tables.figures import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN = 6


class FuzzyFaultTreeStudy(Study):
    """`ratings` are pooled into probabilities; `known` events have theirs already."""

    experts: ConsistentHierarchy | None = None
    ratings: dict[str, dict[str, Rating]] = Field(min_length=1)
    known: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    gates: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if both := [name for name in self.known if name in self.ratings]:
            raise ValueError(f"{both[0]!r} is in both ratings and known; keep one")
        return self

    def _analysis(self, probabilities: dict[str, float]) -> TreeAnalysis:
        tree = {"gates": self.gates, "events": probabilities | self.known}
        model = model_from_yaml(tree, "the tree", {})
        if len(model.tops) > 1:
            raise InputError(f"gates: {', '.join(model.tops[:5])} feed no gate. Leave one on top.")
        return TreeAnalysis(model)

    def _top_event(self, events: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame]:
        def analyse(column: str) -> TreeAnalysis:
            return self._analysis(dict(zip(events["event"], events[column], strict=True)))

        central = analyse("probability")
        top = central.top
        values = {"top_event": top, "top_probability": central.top_probabilities[top]}
        # The events' ends bound the top event only where no gate negates.
        if not {gate.kind for gate in central.model.gates.values()} & {"not", "xor"}:
            values |= {f"top_{end}": analyse(end).top_probabilities[top] for end in ("low", "high")}
        return values, central.importance()

    def run(self) -> StudyResult:
        title = self.title or "Fuzzy fault tree"
        weights = self.experts.shares() if self.experts else None
        pooled = {}
        for name, ratings in self.ratings.items():
            with errors_at(f"ratings.{name}"):
                pooled[name] = pool_ratings(ratings, weights)
        events = pd.DataFrame(
            [
                (name, p.trapezoid, p.score, p.probability, *p.probability_range)
                for name, p in pooled.items()
            ],
            columns=["event", "trapezoid", "score", "probability", "low", "high"],
        )
        values: dict[str, Any] = {}
        tables = {"events": events}
        notes = [
            "Onisawa's conversion is a convention, not a fit to pipeline records: use the result "
            "to rank. low and high show how vague the words are, and are no confidence interval."
        ]
        if weights:
            tables["experts"] = pd.DataFrame(weights.items(), columns=["expert", "weight"])
        if self.gates:
            values, tables["importance"] = self._top_event(events)
            used = set(tables["importance"]["event"])
            if idle := [name for name in (*self.ratings, *self.known) if name not in used]:
                notes.append(f"These events have no effect on the top event: {', '.join(idle)}.")
        return StudyResult(title, values, tables, notes, lambda: _draw(title, pooled))


def _draw(title: str, pooled: dict[str, PooledRating]) -> Figure:
    figure, (left, right) = panels(title, 2)
    for trapezoid in TERMS.values():
        left.plot(trapezoid, (0, 1, 1, 0), color="0.85", linewidth=1)
    for name in sorted(pooled, key=lambda name: -pooled[name].score)[:_DRAWN]:
        left.plot(pooled[name].trapezoid, (0, 1, 1, 0), label=f" {plain(name)}")
    left.set(xlabel="Possibility (grey: the seven terms)", ylabel="Membership")
    figure.legend(loc="outside lower left", ncols=3, fontsize="small", frameon=False)
    bars(right, pooled, [rating.probability for rating in pooled.values()], "Probability")
    return figure
