"""Failure rates against later years, by operator and year, beside flat rates per mile."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy
from scipy.stats import nbinom

from pipeline_ml.arrays import Floats
from pipeline_ml.core.predictors import FailurePredictor
from pipeline_ml.models.backtest_groups import FirstYear, first_years, group_counts
from pipeline_ml.models.backtest_ranges import backtest_ranges
from pipeline_ml.models.bands import DIAMETER, ERA, FLUID_OF_COMMODITY, FLUIDS, Axis
from pipeline_ml.models.rates.exposure import UNIT, unit_keys
from pipeline_ml.models.rates.fit import FEWEST_INCIDENTS, fit_rates
from pipeline_ml.models.rates.model import PIPE_AXES
from pipeline_ml.models.rates.records import RateRecords, match_records
from pipeline_ml.models.rates.trend import forecast
from pipeline_ml.models.rates.years import countable_years
from pipeline_ml.models.resampling import ratio_interval
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.phmsa.threshold import as_reported_in
from pipeline_ml.tables.cells import blanked

_TOP_SHARE = 0.1
_LEAST_SHARE = 1e-4  # the thesis's index gives two causes no rate
_WITHOUT_MILES = [
    *("seam", "depth_of_cover_in", "wall_thickness_in", "smys_psi", "maop_psig"),
    *("piggable", "water_crossing", "latitude"),
]
_PREDICTIONS = ("model", "no_operator_factor", "flat_by_commodity_and_offshore", "flat")


def poisson_deviance(observed: Floats, expected: Floats) -> Floats:
    """2 (y log(y / m) - y + m) for each count y with mean m."""
    return 2 * (xlogy(observed, observed) - xlogy(observed, expected) - observed + expected)


def _total_rate(predictor: FailurePredictor, segments: pd.DataFrame) -> Floats:
    return predictor.rates_per_mi_yr(segments).sum(axis=0)


def mile_cells(later: RateRecords, axes: Iterable[Axis] = PIPE_AXES) -> pd.DataFrame:
    """One fluid's miles, cut by those of `axes` that it has a margin for."""
    margins = next(iter(later.margins.values()))
    return later.exposure.as_inventory([axis for axis in axes if axis.name in margins])


def operator_counts(
    predictor: FailurePredictor, later: RateRecords, cells: pd.DataFrame | None = None
) -> pd.DataFrame:
    """`observed` and predicted (`model`) incidents of each operator with miles in one year."""
    cells = mile_cells(later) if cells is None else cells
    anonymous = blanked(cells, ["operator_id"])
    counts = pd.DataFrame(
        {
            "model": _total_rate(predictor, cells) * cells["length_mi"],
            "no_operator_factor": _total_rate(predictor, anonymous) * cells["length_mi"],
        }
    )
    counts = counts.groupby(cells["operator_id"].astype(object)).sum()
    observed = unit_keys(later.incidents)["operator_id"].value_counts()
    return counts.assign(observed=observed.reindex(counts.index, fill_value=0))


def _on_riskiest_miles(predictor: FailurePredictor, later: RateRecords) -> Floats:
    """For each incident, 1 if its pipe is among the riskiest tenth of miles; a tie is shared."""
    cells = mile_cells(later, (ERA, DIAMETER))
    rates, share = _total_rate(predictor, cells), cells["length_mi"] / cells["length_mi"].sum()
    # Incidents are ranked on just what is known of the miles.
    hidden = [name for name in cells if cells[name].isna().all()]
    own = _total_rate(predictor, blanked(later.incidents, hidden))[:, None]
    above, tied = (rates > own) @ share.to_numpy(), (rates == own) @ share.to_numpy()
    return np.clip((_TOP_SHARE - above) / np.maximum(tied, 1e-12), 0, 1)


def _cause_losses(predictor: FailurePredictor, incidents: pd.DataFrame) -> pd.DataFrame:
    """The log loss of each incident's cause, with and without the attributes that lack miles."""
    rows, losses = incidents[incidents["cause"].notna()], {}
    for name, hidden in {"model": [], "without": _WITHOUT_MILES}.items():
        shown = blanked(rows, ["cathodic_protection", *hidden])
        if hidden:  # Bare pipe has miles; the kinds of coating have none.
            coating = rows["coating"]
            shown["coating"] = coating.mask(coating.notna() & (coating != "bare"), "other")
        rates = predictor.rates_per_mi_yr(shown)
        shares = (rates / rates.sum(axis=0))[rows["cause"].cat.codes, np.arange(len(rows))]
        losses[name] = -np.log(np.maximum(shares, _LEAST_SHARE))
    return pd.DataFrame(losses)


def _own_fluid(records: RateRecords, fluid: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    units = records.exposure.units
    return (
        unit_keys(records.incidents[fluids(records.incidents) == fluid]),
        units[FLUID_OF_COMMODITY[units["commodity"]] == FLUIDS.index(fluid)],
    )


def _flat_counts(past: RateRecords, later: RateRecords, fluid: str) -> pd.DataFrame:
    incidents, units = _own_fluid(past, fluid)
    flat = len(incidents) / units["miles"].sum()
    miles = units.groupby(UNIT[:2])["miles"].sum()
    seen = incidents.groupby(UNIT[:2]).size().reindex(miles.index, fill_value=0)
    by_stratum = ((seen + 0.5) / (miles + 0.5 / flat)).rename("rate")
    now = later.exposure.units.join(by_stratum, on=UNIT[:2]).fillna({"rate": flat})
    counts = {
        "flat": now["miles"] * flat,
        "flat_by_commodity_and_offshore": now["miles"] * now["rate"],
    }
    return pd.DataFrame(counts).groupby(now["operator_id"]).sum()


def _total_interval(expected: float, past: RateRecords, fluid: str, year: int) -> list[int]:
    """90% bounds on a year's count: Poisson, the error of the level, and that year's own effect."""
    incidents, units = _own_fluid(past, fluid)
    ahead = forecast(incidents["year"].value_counts(), units.groupby("year")["miles"].sum(), year)
    shape = 1 / ahead.year_variance
    return [int(bound) for bound in nbinom.interval(0.9, shape, shape / (shape + expected))]


def _summarise(
    fluid: str, folds: Iterable[tuple[FailurePredictor, RateRecords, RateRecords]], seed: int
) -> dict[str, Any]:
    years, counts, hits, causes, groups, totals = [], [], [], [], [], []
    for predictor, past, later in folds:
        cells = mile_cells(later)
        table = operator_counts(predictor, later, cells).join(_flat_counts(past, later, fluid))
        expected = _total_rate(predictor, cells) * cells["length_mi"].to_numpy()
        groups.append(group_counts(cells, expected, later.incidents))
        counts.append(table)
        totals.append((predictor, cells, table["observed"]))
        causes.append(_cause_losses(predictor, later.incidents))
        hits.append(
            pd.Series(
                _on_riskiest_miles(predictor, later), later.incidents["operator_id"].fillna("")
            )
        )
        low, high = _total_interval(table["model"].sum(), past, fluid, later.years[fluid][0])
        years.append(
            {
                "year": later.years[fluid][0],
                "observed": len(later.incidents),
                "predicted": table["model"].sum(),
                "low": low,
                "high": high,
                "inside": low <= len(later.incidents) <= high,
            }
        )
    table, hit = pd.concat(counts), pd.concat(hits)
    loss = pd.concat(causes, ignore_index=True)
    deviance = {name: poisson_deviance(table["observed"], table[name]) for name in _PREDICTIONS}
    return {
        "years": years,
        "by_group": pd.concat(groups).groupby(level=0, sort=False).sum().to_dict("index"),
        "operator_years": len(table),
        "incidents_without_miles": len(hit) - int(table["observed"].sum()),
        "deviance": {name: values.sum() for name, values in deviance.items()},
        "deviance_cut": {
            name: ratio_interval(deviance[name] - deviance["model"], deviance[name], seed)
            for name in _PREDICTIONS[1:]
        },
        "cause_log_loss": loss.mean().to_dict(),
        # The key is a released one. It covers every attribute that has no miles.
        "seam_and_cover_cut": ratio_interval(
            loss["without"] - loss["model"], loss["without"], seed
        ),
        "share_on_riskiest_tenth": ratio_interval(hit, pd.Series(1.0, hit.index), seed),
        "operator_ranges": backtest_ranges(totals, seed),
    }


def _before(years: dict[str, list[int]], year: int) -> dict[str, list[int]]:
    earlier = {fluid: [y for y in found if y < year] for fluid, found in years.items()}
    return {fluid: found for fluid, found in earlier.items() if found}


def backtest_rates(
    incidents: pd.DataFrame,
    mileage: pd.DataFrame,
    first_year: FirstYear,
    seed: int = 0,
    predictor: FailurePredictor | None = None,
    wrap: Callable[[Any], FailurePredictor] = lambda fitted: fitted,
    progress: Callable[[str], None] = lambda _: None,
) -> dict[str, Any]:
    """Test each year from `first_year` on a fit to the years before it, or on a fixed predictor.

    `wrap` is put around each fit. A fluid with no such year, or too few earlier incidents, is
    absent from the result.
    """
    years = countable_years(incidents, mileage)
    folds: dict[str, list[tuple[FailurePredictor, RateRecords, RateRecords]]] = {}
    starts = first_years(first_year)
    judged = {(y, f) for f, found in years.items() for y in found if y >= starts.get(f, np.inf)}
    variance = np.zeros(0)
    for year in sorted({year for year, _ in judged}):
        earlier = _before(years, year if predictor is None else min(starts.values()))
        if not earlier:
            continue
        progress(f"Backtesting the failure rates on {year}.")
        comparable = as_reported_in(incidents, year)
        past = match_records(comparable, mileage, earlier)
        counts = fluids(past.incidents).value_counts()
        enough = {f: found for f, found in earlier.items() if counts.get(f, 0) >= FEWEST_INCIDENTS}
        tested = [fluid for fluid in enough if (year, fluid) in judged]
        if not tested:
            continue
        if enough != earlier:
            past = match_records(comparable, mileage, enough)
        fitted = predictor
        if fitted is None:
            # The fit's variance is slow to find, so a fluid's later years borrow its first year's.
            first = not folds.keys() >= set(tested)
            rates = fit_rates(past, intervals=first)
            variance = rates.log_variance if first else variance
            fitted = wrap(replace(rates, log_variance=variance))
        for fluid in tested:
            later = match_records(incidents, mileage, {fluid: [year]})
            folds.setdefault(fluid, []).append((fitted, past, later))
    return {fluid: _summarise(fluid, found, seed) for fluid, found in folds.items()}
