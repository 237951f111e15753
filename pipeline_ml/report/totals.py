"""Yearly failures and loss, with two kinds of uncertainty kept apart.

Nobody knows the long-run average exactly; and even if they did, one year would differ from it.
docs/report.md gives the method.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pipeline_ml.columns.results import CAUSE_RATES, RATE_BOUNDS
from pipeline_ml.core.bow_tie import given_cause
from pipeline_ml.core.predictors import Floats
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.report.checking import COST, LOSS, RATE, as_segments
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import COST_LEVELS

YEARS = 50_000
_SAMPLED_SEGMENTS = 2000
_TAIL_DRAWS = 200_000
_COST_BINS = 80
_SIGMA_STEP = 0.005
_RARE = 0.05


@dataclass(frozen=True)
class Spread:
    """The 5th, 50th, 95th and 99th percentiles."""

    low: float
    median: float
    high: float
    one_in_100: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Spread":
        shares = (0.05, 0.5, 0.95, 0.99)
        return cls(*map(float, np.quantile(draws, shares, method="inverted_cdf")))


@dataclass(frozen=True)
class Total:
    """A yearly total. A spread that cannot be had from these scores and model is None."""

    expected: float
    average: Spread | None  # of the expected value itself
    year_by_chance: Spread | None  # of one year, were the expected value exact
    year: Spread | None  # of one year, with both


@dataclass(frozen=True)
class CostLaw:
    """What one failure costs, and how many incidents taught the model that."""

    costs_usd: Floats
    shares: Floats
    incidents: int

    @property
    def log_error(self) -> float:
        """The sigma of a log-normal factor with the standard error of a mean of so many costs."""
        variance = self.shares @ (self.costs_usd / (self.shares @ self.costs_usd) - 1) ** 2
        return float(np.sqrt(np.log1p(variance / max(self.incidents, 1))))


@dataclass(frozen=True)
class Totals:
    failures: Total
    loss_usd: Total
    chance_of_a_failure: float  # in a year, were the expected count exact
    has_rate_intervals: bool
    cost_incidents: int | None

    @property
    def rare(self) -> bool:
        """Whether failures are so few that a year's percentiles say nothing of their cost."""
        return self.chance_of_a_failure < _RARE


def _representatives(rows: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """Segments that stand for all failures, and their weights: evenly spaced in order of cost."""
    failures = rows["failures_per_yr"].to_numpy()
    order = np.lexsort((failures, rows[COST].to_numpy()))
    order = order[failures[order] > 0]
    if len(order) <= _SAMPLED_SEGMENTS:
        return rows.iloc[order], failures[order]
    running = np.cumsum(failures[order])
    marks = (np.arange(_SAMPLED_SEGMENTS) + 0.5) / _SAMPLED_SEGMENTS * running[-1]
    at, counts = np.unique(np.searchsorted(running, marks), return_counts=True)
    return rows.iloc[order[at]], counts.astype(float)


def cost_law(rows: pd.DataFrame, model: RiskModel) -> CostLaw | None:
    """The model's distribution of a failure's cost on these segments, at the scores' mean."""
    sample, weights = _representatives(rows)
    if not sample[LOSS].sum() > 0:
        return None
    segments, consequence = as_segments(sample), model.consequence
    outcomes = consequence.outcomes(segments, given_cause(model.events, segments))
    cause_shares = sample[CAUSE_RATES].to_numpy().T / sample[RATE].to_numpy()
    levels = np.einsum("cn,cln->ln", cause_shares, outcomes.level_probabilities)

    draws = _TAIL_DRAWS // len(sample)
    of_level = np.r_[1:COST_LEVELS, [COST_LEVELS] * draws][:, None].repeat(len(sample), axis=1)
    costs = consequence.draw_costs_usd(segments, of_level, np.random.default_rng(0))
    shares = np.vstack([levels[:-1], np.tile(levels[-1] / draws, (draws, 1))]) * weights
    # A corridor or a user's bow-tie moves a segment's mean cost from the model's own.
    model_usd = (cause_shares * outcomes.expected_cost_usd).sum(axis=0)
    costs = costs * (sample[LOSS] / sample["failures_per_yr"]).to_numpy() / model_usd

    logs = np.log1p(costs).ravel()
    held = np.histogram(logs, _COST_BINS, weights=shares.ravel())[0]
    spent = np.histogram(logs, _COST_BINS, weights=(shares * costs).ravel())[0]
    used = (held > 1e-12 * held.sum()) & (spent > 0)
    costs, shares = spent[used] / held[used], held[used] / held[used].sum()
    mean_usd = rows[LOSS].sum() / rows["failures_per_yr"].sum()
    carried = set(sample["commodity"])
    incidents = sum(
        count
        for fluid in consequence.parameters.fluids.values()
        for commodity, count in fluid.evidence.commodities.items()
        if commodity in carried
    )
    return CostLaw(costs * mean_usd / (shares @ costs), shares, incidents)


def _rate_sigmas(rows: pd.DataFrame) -> Floats | None:
    """The sigma of each rate's log-normal 90% interval; None unless every segment has one."""
    low, high = (numbers(rows, name) for name in RATE_BOUNDS)
    if np.any(np.isnan(low + high) | ((low == 0) & (high > 0))):
        return None
    width = np.divide(high, low, out=np.ones(len(rows)), where=(low > 0) & (high > low))
    return np.log(width).clip(max=20) / (2 * ndtri(0.95))


def _common_factor(sigmas: Floats, weights: Floats, normals: Floats) -> Floats:
    """What a weighted sum is multiplied by when every term errs to the same percentile."""
    if not weights.sum() > 0:
        return np.ones(len(normals))
    shares = np.bincount(np.rint(sigmas / _SIGMA_STEP).astype(int), weights) / weights.sum()
    factor = np.zeros(len(normals))
    for step in np.flatnonzero(shares):
        sigma = step * _SIGMA_STEP
        factor += shares[step] * np.exp(sigma * normals - sigma**2 / 2)
    return factor


def _yearly_losses(law: CostLaw, failures: Floats, random: np.random.Generator) -> Floats:
    """Poisson counts for each size of cost, so that the work does not grow with the network."""
    losses = np.zeros(len(failures))
    for cost_usd, share in zip(law.costs_usd, law.shares, strict=True):
        losses += cost_usd * random.poisson(failures * share)
    return losses


def totals(rows: pd.DataFrame, law: CostLaw | None) -> Totals:
    """Simulate years. Without a cost law, loss has only the uncertainty of the rates."""
    random, steady = np.random.default_rng(0), np.ones(YEARS)
    normals = ndtri((np.arange(YEARS) + 0.5) / YEARS)
    counts, losses = rows["failures_per_yr"].to_numpy(), rows[LOSS].to_numpy()
    failures, loss_usd = float(counts.sum()), float(losses.sum())
    sigmas = _rate_sigmas(rows)
    by_count = by_loss = steady
    if sigmas is not None:
        by_count, by_loss = (_common_factor(sigmas, w, normals) for w in (counts, losses))

    by_cost, by_chance, year = steady, None, None
    if law:
        by_cost = np.exp(law.log_error * random.permutation(normals) - law.log_error**2 / 2)
        by_chance = Spread.of(_yearly_losses(law, failures * steady, random))
        year = Spread.of(by_cost * _yearly_losses(law, failures * by_loss, random))
    known = sigmas is not None
    return Totals(
        Total(
            failures,
            Spread.of(failures * by_count) if known else None,
            Spread.of(random.poisson(failures * steady)),
            Spread.of(random.poisson(failures * by_count)) if known else None,
        ),
        Total(
            loss_usd,
            Spread.of(loss_usd * by_loss * by_cost) if known else None,
            by_chance,
            year if known else None,
        ),
        float(-np.expm1(-failures)),
        known,
        law.incidents if law else None,
    )
