"""The stored model beside a log that is too short to fit a new model or the baselines on."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.core.predictors import FailurePredictor
from pipeline_ml.models.backtest_ranges import add_miles, count_bounds
from pipeline_ml.models.consequence import metrics
from pipeline_ml.models.consequence.backtest import simulated_totals_usd
from pipeline_ml.models.consequence.model import ConsequenceModel
from pipeline_ml.models.consequence.records import usable_incidents
from pipeline_ml.models.rates.backtest import mile_cells
from pipeline_ml.models.rates.range_sums import Range, RangeSums
from pipeline_ml.models.rates.records import match_records
from pipeline_ml.models.rates.years import comparable_years, decade_years, spans
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.phmsa.threshold import as_reported_in
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.json_text import to_plain

_Year = tuple[pd.DataFrame, int]  # its miles as segments, and its incidents


def _count(
    predictor: FailurePredictor, years: list[_Year], flat_per_mi_yr: float
) -> dict[str, Any]:
    """Some years' total. Its 90% range allows for chance, and for any interval of the rates."""
    sums = RangeSums()
    for cells, _ in years:
        add_miles(sums, predictor, cells, len(years), 0)
    expected, *ends = sums.ranges()
    low, high = count_bounds(Range(expected, *np.where(np.isnan(ends), expected, ends)))[:, 0]
    observed = sum(count for _, count in years)
    return {
        "observed": observed,
        "predicted": expected.item(),
        "low": int(low),
        "high": int(high),
        "inside": low <= observed <= high,
        "flat": flat_per_mi_yr * sum(cells["length_mi"].sum() for cells, _ in years),
    }


def _counts(predictor: FailurePredictor, years: dict[int, _Year], start: int) -> dict[str, Any]:
    earlier = [each for year, each in years.items() if year < start]
    earlier_mi = sum(cells["length_mi"].sum() for cells, _ in earlier)
    flat = sum(count for _, count in earlier) / earlier_mi if earlier else np.nan
    judged = {year: each for year, each in years.items() if year >= start}
    return {
        "years": [{"year": y, **_count(predictor, [each], flat)} for y, each in judged.items()],
        "total": _count(predictor, list(judged.values()), flat),
        "flat_per_mi_yr": flat,
    }


def _costs(model: ConsequenceModel, rows: pd.DataFrame, seed: int) -> dict[str, Any]:
    probabilities, cost_usd = model.predict(rows)
    totals_usd = simulated_totals_usd(model, rows, probabilities, np.random.default_rng(seed))
    level = rows["level"].to_numpy()
    return {
        "incidents": len(rows),
        "years": [rows["year"].min(), rows["year"].max()],
        "actual_usd": rows["cost_usd"].sum(),
        "predicted_usd": cost_usd.sum(),
        "predicted_low_usd": np.quantile(totals_usd, 0.05),
        "predicted_high_usd": np.quantile(totals_usd, 0.95),
        "interval_90": metrics.interval_summary(probabilities, level),
        "reliability": metrics.reliability(probabilities, level),
    }


class StoredComparison:
    """Gathers counts and costs by fluid, and notes on what they leave out."""

    def __init__(self, incidents: pd.DataFrame, model: RiskModel) -> None:
        self._incidents, self._model = incidents, model
        self._figures: dict[str, dict[str, Any]] = {"counts": {}, "costs": {}}
        self._seen: set[int] = set()
        self._notes: list[str] = []

    def _countable(self, mileage: pd.DataFrame, fluid: str, start: int) -> list[int]:
        """The years that the log spans and that have miles. One with no report counts as zero."""
        logged = self._incidents["year"]
        own = set(logged[fluids(self._incidents) == fluid].tolist())
        given = set(mileage.loc[fluids(mileage) == fluid, "year"].tolist())
        span = set(range(logged.min(), logged.max() + 1))
        years = span | given
        for reason, dropped in {
            "the log does not reach that far": years - span,
            "the year is not over": {year for year in years if year >= date.today().year},
            "there are no miles by decade": years - decade_years(mileage).get(fluid, {}).keys(),
            "the reports predate 2002, or do not say which are of line pipe": (
                own - set(comparable_years(self._incidents)[fluid])
            ),
        }.items():
            if asked := [year for year in dropped & years if year >= start]:
                self._notes.append(f"No {fluid} count is judged for {spans(asked)}: {reason}.")
            years = years - dropped
        return sorted(years)

    def add_counts(self, mileage: pd.DataFrame, fluid: str, start: int) -> None:
        """Predicted and observed incidents of each year from `start` on."""
        years = self._countable(mileage, fluid, start)
        if not (judged := [year for year in years if year >= start]):
            return
        reportable = as_reported_in(self._incidents, self._model.last_year + 1)
        records = {year: match_records(reportable, mileage, {fluid: [year]}) for year in years}
        by_year = {year: (mile_cells(each), len(each.incidents)) for year, each in records.items()}
        found = self._figures["counts"][fluid] = _counts(self._model.failure, by_year, start)
        self._seen |= set(judged) & set(self._model.rates.years.get(fluid, ()))
        own = self._incidents[fluids(self._incidents) == fluid]
        own = own[own["year"].isin(judged)]
        if others := len(own) - found["total"]["observed"]:
            self._notes.append(
                f"The counts leave out {counted(others, f'{fluid} incident')} not of line pipe "
                "that has miles, or below the model's reporting threshold."
            )
        if partial := set(own.loc[~own["year_complete"], "year"].tolist()):
            self._notes.append(
                f"The {fluid} log may cover only part of {spans(partial)}. If it does, the "
                "observed count is too low, since the prediction is for the whole year."
            )
        if years == judged:
            self._notes.append(f"No earlier {fluid} year has records and miles for a flat rate.")

    def add_costs(self, fluid: str, start: int, seed: int) -> None:
        """The predicted and actual cost of the incidents from `start` on."""
        own = self._incidents[fluids(self._incidents) == fluid]
        rows, left_out = usable_incidents(own[own["year"] >= start], start)
        if left_out:
            reasons = "; ".join(f"{count:,} {reason}" for reason, count in left_out.items())
            self._notes.append(f"Some {fluid} incidents' costs cannot be judged: {reasons}.")
        if len(rows):
            self._figures["costs"][fluid] = _costs(self._model.consequence, rows, seed)
            first, last = self._model.consequence.years
            self._seen |= {year for year in rows["year"].tolist() if first <= year <= last}

    @property
    def figures(self) -> dict[str, Any]:
        """Plain data, with only the parts that were judged."""
        return to_plain({part: found for part, found in self._figures.items() if found})

    def notes(self) -> Iterator[str]:
        """What was left out, and what the figures cannot show."""
        yield from self._notes
        if self._seen:
            yield (
                f"The model's training years include {spans(self._seen)}. If these incidents were "
                "among its records, the stored model's figures flatter it."
            )
        if self._figures["counts"]:
            yield "The model predicts reportable incidents only, so leave smaller leaks out."
