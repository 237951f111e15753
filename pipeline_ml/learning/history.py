"""The factors that one kind of failure gives each stretch: level × trend × line × place.

A line's factor, and then a place's, is the mean of a gamma posterior:

    (k + Σ weight · failures) / (k + Σ weight · expected)

The weight halves with every seven years of age, and for a place it also falls with distance. The
shape k says how alike lines, or places, are, and is fitted to the log. A line's k comes with the
level. A place's is the one under which each failure is best foreseen from all the others.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.learning.levels import LOG_PRIOR_OF_SHAPES, SHAPES, fit_levels
from pipeline_ml.learning.stretches import Stretches
from pipeline_ml.learning.years import Service
from pipeline_ml.models.rates.trend import Forecast, forecast

HALF_LIFE_YR = 7
_YEAR_SHRINKAGE = 10  # failures
_MOST_LOG_VARIANCE = 2.0
_MOST_PLACES_FOR_SHAPE = 50_000


@dataclass(frozen=True)
class Counts:
    """Failures of one kind, in groups: one for each cause, or one for all."""

    stretch: Ints  # (failure,)
    year: Ints
    shares: Floats  # (group, failure)
    expected_per_yr: Floats  # (group, stretch)


@dataclass(frozen=True)
class History:
    """Each array's last entry is for pipe that has no history."""

    factors: np.ndarray  # (group, stretch + 1), for the year after the log
    log_variance: Floats  # of the total rate
    shared_log_variance: float  # the part of it from the level and the trend
    year_variance: float  # of next year's total, beyond Poisson's


def _trend(counts: Counts, stretches: Stretches, service: Service) -> tuple[Forecast, Floats]:
    """Next year against the mean of the years, and each year against that mean."""
    years, per_yr = service.years, counts.expected_per_yr.sum(axis=0)
    lines = stretches.line[counts.stretch]
    of_lines = np.bincount(stretches.line, per_yr * service.duration_yr())
    usual = of_lines[lines] * len(lines) / of_lines.sum()
    # A line that fails far more than the rest must not set their trend.
    weights = np.minimum((1 + 2 * usual) / np.bincount(lines)[lines], 1)
    seen = np.bincount(counts.year - years.start, weights, len(years))
    expected = service.by_year(per_yr)
    ahead = forecast(
        pd.Series(seen, years), pd.Series(expected, years), years.stop, may_be_steady=True
    )
    # Chance in the mean count is left out, since the level has it already.
    variances = (max(each - 1 / max(seen.sum(), 1e-9), 0) for each in ahead[1:])
    scaled = expected * seen.sum() / expected.sum()
    return Forecast(ahead.factor, *variances), (seen + _YEAR_SHRINKAGE) / (scaled + _YEAR_SHRINKAGE)


def _place_shape(
    others: Floats, weights: Floats, at: Ints, near: Floats, expected: Floats, expected_near: Floats
) -> float:
    """By the pseudolikelihood of a point process. `others` lie near each failure, besides it."""
    step = len(near) // _MOST_PLACES_FOR_SHAPE + 1
    # Of a large inventory, a sample stands for the places far from any failure.
    close = near > 0.01
    counted = np.where(close, 1, step * (np.arange(len(near)) % step == 0)) * expected
    some = np.flatnonzero(counted)
    counted, seen, due = counted[some], near[some], expected_near[some]
    logs = [
        weights @ np.log((k + others) / (k + expected_near[at]))
        - counted @ ((seen - due) / (k + due))
        for k in SHAPES
    ]
    return float(np.exp(softmax(logs + LOG_PRIOR_OF_SHAPES) @ np.log(SHAPES)))


def _own_factors(
    stretches: Stretches, at: Ints, weights: Floats, expected: Floats, line_shape: float
) -> tuple[Floats, Floats, Floats]:
    """Line × place; the variance of its log; and the share of the level's error that it keeps.

    The failures and `expected` are weighted by age.
    """
    seen = np.bincount(at, weights, len(stretches)).astype(float)
    on_line, due_on_line = (
        line_shape + np.bincount(stretches.line, each)[stretches.line] for each in (seen, expected)
    )
    expected = expected * on_line / due_on_line
    near, expected_near = stretches.nearby(seen), stretches.nearby(expected)
    others = (near[at] - weights * stretches.own_weight[at]).clip(0)
    shape = _place_shape(others, weights, at, near, expected, expected_near)
    factors = on_line / due_on_line * (shape + near) / (shape + expected_near)
    variance = 1 / on_line + stretches.own_weight / (shape + near)
    kept = line_shape / due_on_line
    return np.r_[factors, 1], np.r_[variance, 1 / line_shape + 1 / shape], np.r_[kept, 1]


def fit_history(
    counts: Counts, stretches: Stretches, service: Service, shared_sd: float
) -> History:
    """`service` is of the stretches, and `shared_sd` the prior spread of the log level."""
    years, duration_yr = service.years, service.duration_yr()
    lines, count = stretches.line, stretches.line.max() + 1
    groups = list(zip(counts.shares, counts.expected_per_yr, strict=True))
    by_line: list[Any] = [
        (
            np.bincount(lines[counts.stretch], shares, count),
            np.bincount(lines, per_yr * duration_yr),
        )
        for shares, per_yr in groups
    ]
    levels = fit_levels(by_line, shared_sd)
    ahead, of_years = _trend(counts, stretches, service)
    recency = 0.5 ** ((years[-1] - np.array(years)) / HALF_LIFE_YR)
    recent_yr = service.duration_yr(recency * of_years)

    factors = np.empty((len(groups), len(stretches) + 1), np.float32)
    total, of_level, of_history = np.zeros((3, len(stretches) + 1))
    for factor, level, (shares, per_yr) in zip(factors, levels, groups, strict=True):
        weights = shares * recency[counts.year - years.start]
        expected = level.factor * per_yr * recent_yr
        own, variance, kept = _own_factors(
            stretches, counts.stretch, weights, expected, level.shape
        )
        factor[:] = level.factor * ahead.factor * own
        rate = factor * np.r_[per_yr, per_yr.mean()] + 1e-100
        total += rate
        # The causes' levels err together, and their histories apart.
        of_level += rate * kept * np.sqrt(level.log_variance)
        of_history += rate**2 * np.expm1(variance.clip(max=_MOST_LOG_VARIANCE))
    variance = (of_level / total) ** 2 + ahead.level_variance + np.log1p(of_history / total**2)
    # The total is known about as well as its count, or as the level if that is better.
    of_total = min((of_level[-1] / total[-1]) ** 2, 1 / max(len(counts.year), 1))
    shared = of_total + ahead.level_variance
    return History(factors, variance, shared, of_total + ahead.year_variance)
