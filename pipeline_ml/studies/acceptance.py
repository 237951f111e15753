"""A shared ditch against the ALARP lines, and a national limit on risk to people."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from pipeline_ml.conversions import UNITS_PER_MI, LengthUnit
from pipeline_ml.core.acceptance import AlarpPolicy
from pipeline_ml.methods.ditch import DitchLine, with_neighbours
from pipeline_ml.methods.failure_process import failure_probability
from pipeline_ml.methods.lengths import WithLength
from pipeline_ml.studies.charts import panels, shade_regions
from pipeline_ml.studies.study import Study, StudyResult
from pipeline_ml.tables.figures import plain
from pipeline_ml.vocabulary import ALARP_REGIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DitchStudy(Study, WithLength):
    """The risk of one line, or of several in one ditch: Σ probability × cost."""

    lines: dict[str, DitchLine] = Field(min_length=1)
    alarp: AlarpPolicy = Field(default_factory=AlarpPolicy)

    def run(self) -> StudyResult:
        lines = self.lines.values()
        own = np.array([line.failure_probability for line in lines])
        probability = with_neighbours(own, [line.escalation_probability for line in lines])
        losses = pd.DataFrame([line.losses_usd() for line in lines]).add_suffix("_usd")
        cost = losses.sum(axis=1).to_numpy()
        losses.insert(0, "line", list(self.lines))
        risk, any_fails = probability @ cost, float(failure_probability(-np.log1p(-own).sum()))
        # The last point is the ditch as a whole: the first failure and all that it brings.
        rates = -np.log1p(-np.append(probability, any_fails)) / self.length_in("mi")
        costs = np.append(cost, risk / any_fails if any_fails else 0.0)
        regions = [ALARP_REGIONS[code] for code in self.alarp.regions(rates, costs)]
        table = pd.DataFrame(
            {
                "line": list(self.lines),
                "own_probability": own,
                "with_neighbours": probability,
                "cost_usd": cost,
                "risk_usd_yr": probability * cost,
                "alarp_region": regions[:-1],
            }
        )
        values = {
            "failure_probability": any_fails,
            "risk_usd_yr": float(risk),
            "risk_without_escalation_usd_yr": float(own @ cost),
            "alarp_region": regions[-1],
        }
        title = self.title or "Pipelines in one ditch"

        def draw() -> Figure:
            figure, (axes,) = panels(title)
            unit, policy = self.alarp.per_length, self.alarp
            scale, shown = UNITS_PER_MI[unit], (rates > 0) & (costs > 0)
            ends = np.append(costs[shown], policy.reference_cost_usd)
            span = np.geomspace(ends.min() / 10, ends.max() * 10, 200)
            negligible, intolerable = (line / scale for line in policy.lines_per_mi_yr(span))
            heights = np.append(rates[shown] / scale, [negligible[-1], intolerable[0]])
            axes.set(xscale="log", yscale="log", ylim=(heights.min() / 3, heights.max() * 10))
            shade_regions(axes, span, negligible, intolerable)
            names = [*self.lines, "whole ditch"] if len(own) > 1 else list(self.lines)
            for name, usd, rate in zip(names, costs, rates / scale, strict=False):
                axes.plot(usd, rate, "o", markeredgecolor="black", label=f" {plain(name)}")
            axes.set(xlabel="Loss in one failure (dollars)", ylabel=f"Failures per {unit}-year")
            figure.legend(loc="outside right center")
            return figure

        return StudyResult(title, values, {"lines": table, "losses": losses}, draw=draw)


class NationalAcceptanceStudy(Study, WithLength):
    """The limits that a country's accident statistics imply (Dawotola 2012, chapter 7)."""

    deaths_per_yr: PositiveFloat
    death_probability: float = Field(gt=0, le=1)
    involuntary_death_probability: float = Field(gt=0, le=1)
    hazardous_activities: int = Field(20, gt=0)
    national_factor: PositiveFloat | None = None
    policy_factor: float = Field(0.01, gt=0, le=100)
    rate_per_yr: PositiveFloat
    per_length: LengthUnit
    death_given_failure: float = Field(gt=0, le=1)

    def run(self) -> StudyResult:
        title = self.title or "Acceptable risk to people"
        involuntary = self.involuntary_death_probability / self.death_probability
        factor = self.deaths_per_yr * involuntary / self.hazardous_activities
        allowed_deaths = self.policy_factor * (self.national_factor or factor)
        failure = float(failure_probability(self.rate_per_yr * self.length_in(self.per_length)))
        individual, limit = failure * self.death_given_failure, self.policy_factor * 1e-4
        values = {
            "national_factor": factor,
            "national_factor_used": self.national_factor or factor,
            "allowed_deaths_per_yr": allowed_deaths,
            "failure_probability": failure,
            "largest_population": allowed_deaths / individual,
            "individual_risk_per_yr": individual,
            "individual_limit_per_yr": limit,
            "individual_risk_acceptable": individual <= limit,
        }
        notes = [
            "largest_population gives this one stretch the whole activity's national allowance."
        ]

        def draw() -> Figure:
            figure, (axes,) = panels(title)
            chances = np.geomspace(failure / 100, 1, 50)
            axes.loglog(chances, allowed_deaths / (chances * self.death_given_failure))
            axes.plot(failure, allowed_deaths / individual, "o", label="this line")
            axes.set(xlabel="Yearly probability of failure", ylabel="Largest population exposed")
            axes.legend()
            return figure

        return StudyResult(title, values, notes=notes, draw=draw)
