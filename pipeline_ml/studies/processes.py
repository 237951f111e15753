"""Failure rates from an operator's own dates, and probabilities from known rates."""

from __future__ import annotations

from dataclasses import astuple
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from pipeline_ml.conversions import LengthUnit
from pipeline_ml.methods.failure_process import failure_probability
from pipeline_ml.methods.failure_records import FailureRecord, ProcessModel
from pipeline_ml.methods.lengths import WithLength
from pipeline_ml.studies.charts import bar_chart, panels
from pipeline_ml.studies.study import Study, StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FailureProcessStudy(Study, FailureRecord):
    """Both processes fitted to a record, the tests between them, and a forecast.

    `model: auto` takes the power law when the MIL-HDBK-189 test finds a trend.
    """

    model: Literal["auto"] | ProcessModel = "auto"
    confidence: float = Field(0.9, ge=0.5, le=0.9999)
    significance: float = Field(0.05, gt=0, lt=0.5)
    horizon_yr: float = Field(1.0, gt=0, le=100)

    def _estimates(self) -> pd.DataFrame:
        history, unit = self.history, self.length_unit
        rates = {"constant_rate": history.constant_rate_per_yr(self.confidence)}
        rows: list[tuple[object, ...]] = []
        if history.can_show_trend:
            rates["power_law_final_rate"] = history.final_rate_per_yr(self.confidence)
            rows.append(("power_law_shape", *astuple(history.shape(self.confidence))))
            rows.append(("power_law_scale_yr", history.scale_yr, np.nan, np.nan))
        for name, rate in rates.items():
            per_length = np.divide(astuple(rate), self.length_in(unit))
            rows += [(f"{name}_per_yr", *astuple(rate)), (f"{name}_per_{unit}_yr", *per_length)]
        return pd.DataFrame(rows, columns=["quantity", "estimate", "low", "high"])

    def _tests(self) -> pd.DataFrame:
        history = self.history
        table = pd.DataFrame(
            [
                ("laplace", "a constant rate", *astuple(history.laplace_test())),
                ("mil_hdbk_189", "a constant rate", *astuple(history.mil_hdbk_189_test())),
                ("cramer_von_mises", "a power law", *astuple(history.cramer_von_mises_test())),
            ],
            columns=["test", "hypothesis", "statistic", "p_value"],
        )
        return table.assign(rejected=table["p_value"] < self.significance)

    def run(self) -> StudyResult:
        history, tables, notes = self.history, {"estimates": self._estimates()}, []
        rejected = {}
        if history.can_show_trend:
            tables["tests"] = tests = self._tests()
            rejected = dict(zip(tests["test"], tests["rejected"], strict=True))
        else:
            notes.append("There are too few failures to test for a trend.")
        by_test: ProcessModel = "power_law" if rejected.get("mil_hdbk_189") else "poisson"
        model = by_test if self.model == "auto" else self.model
        if not history.count:
            notes.append("With no failure on record, the forecast counts half of one.")
        if model == "poisson" and (rejected.get("laplace") or rejected.get("mil_hdbk_189")):
            notes.append("A test finds a trend that this constant-rate forecast leaves out.")
        if model == "power_law":
            notes.append("The forecast assumes that the trend goes on; time runs from start.")
        if rejected.get("cramer_von_mises"):
            notes.append("Neither process fits well. Look for clusters or a change in reporting.")
        if repeats := history.count - len(np.unique(history.times_yr)):
            notes.append(f"{repeats} failure(s) share a day with another; each was counted.")
        expected = self.expected_failures(model, 0, self.horizon_yr)
        values = {
            "failures": history.count,
            "record_yr": history.end_yr,
            "truncation": "time" if history.time_truncated else "failure",
            "confidence": self.confidence,
            "model": model,
            "horizon_yr": self.horizon_yr,
            "expected_failures": expected,
            "failure_probability": float(failure_probability(expected)),
        }
        return StudyResult(self._title, values, tables, notes, self._draw)

    @property
    def _title(self) -> str:
        return self.title or "Poisson and power-law processes"

    def _draw(self) -> Figure:
        from matplotlib.ticker import LogLocator

        history, (figure, (left, right)) = self.history, panels(self._title, 2)
        times, counts = history.times_yr, np.arange(1, history.count + 1)
        grid = np.geomspace(times.min(initial=history.end_yr / 10), history.end_yr, 200)
        fits = {"Poisson": (history.count or 0.5) * grid / history.end_yr}
        if history.can_show_trend:
            fits["power law"] = history.power_law_failures(grid)
        steps = [0, *times, history.end_yr], [0, *counts, history.count]
        left.step(*steps, where="post", color="black", label="record")
        right.loglog(times, times / counts, "o", color="black", markersize=4)
        for name, expected in fits.items():
            left.plot([0, *grid], [0, *expected], label=name)
            right.loglog(grid, grid / np.maximum(expected, 1e-6))
        since = f"Years since {self.start}"
        left.set(xlabel=since, ylabel="Failures so far")
        left.legend()
        right.set(title="Duane plot", xlabel=since, ylabel="Cumulative years between failures")
        for axis in (right.xaxis, right.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
        right.minorticks_off()
        return figure


class RatedLine(WithLength):
    rate_per_yr: PositiveFloat


class KnownRatesStudy(Study):
    """Each line's chance of a failure in a planning period, from its Poisson rate."""

    per_length: LengthUnit
    period_months: PositiveFloat = 12.0
    lines: dict[str, RatedLine] = Field(min_length=1)

    def run(self) -> StudyResult:
        title = self.title or "Probability of failure"
        per_yr = np.array(
            [s.rate_per_yr * s.length_in(self.per_length) for s in self.lines.values()]
        )
        probability = failure_probability(per_yr * self.period_months / 12)
        table = pd.DataFrame(
            {
                "line": list(self.lines),
                "failures_per_yr": per_yr,
                "mtbf_yr": 1 / per_yr,
                "failure_probability": probability,
            }
        )
        label = f"Probability of a failure in {self.period_months:g} month(s)"
        return StudyResult(
            title,
            {"period_months": self.period_months},
            {"lines": table},
            draw=lambda: bar_chart(title, self.lines, probability, label),
        )
