"""Corrosion against a wall, over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from pipeline_ml.methods.stress_strength import CorrodingWall
from pipeline_ml.studies.charts import panels
from pipeline_ml.studies.study import Study, StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StressStrengthStudy(Study, CorrodingWall):
    """The probability that corrosion has passed its limit at each age."""

    ages_yr: list[Annotated[float, Field(gt=0, le=500)]] = Field(min_length=1)

    def run(self) -> StudyResult:
        title = self.title or "Stress-strength reliability"
        table = pd.DataFrame(
            {
                "age_yr": self.ages_yr,
                "mean_depth_mm": self.first_year_depth_mm * np.power(self.ages_yr, self.exponent),
                "reliability_index": self.index(self.ages_yr),
                "failed_by": self.failed_by(self.ages_yr),
                "fails_next_year": self.fails_next_year(self.ages_yr),
            }
        )
        notes = [
            "Failure here is passing the allowed depth at one site, which need not be a leak.",
            "fails_next_year is for a site that has lasted so far. It falls at high ages, when "
            "only slowly corroding sites are left: do not read that as old pipe being safer.",
        ]

        def draw() -> Figure:
            figure, (axes,) = panels(title)
            ages = np.linspace(0, max(self.ages_yr), 200)
            axes.plot(ages, self.failed_by(ages), label="by this age")
            axes.plot(ages, self.fails_next_year(ages), label="in the next year, if not yet")
            axes.set(xlabel="Age (years)", ylabel="Probability of passing the allowed depth")
            axes.legend()
            return figure

        values = {"allowed_depth_mm": self.allowed_share * self.wall_thickness_mm}
        return StudyResult(title, values, {"ages": table}, notes, draw)
