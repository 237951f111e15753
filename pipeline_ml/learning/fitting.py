"""One fit to some years of a log: the features by cause, then small leaks, then incidents.

Gas and liquids share the features, and nothing else.

Small leaks warn of incidents. F is a stretch's leaks of any size over the national model's, and H
is the geometric mean of F over the operator's pipe. The incidents' own fit then starts from

    national rate × features × H^power × √(F / H)

The power is measured between operators, whose habits of finding and logging leaks differ. Within
one operator the square root is our judgment. Few leaks may only mean that few are looked for, so
neither F nor the whole factor goes below 1.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.evidence.failures.learned import CauseEffects
from pipeline_ml.learning.history import Counts, History, fit_history
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.learning.stretches import Stretches
from pipeline_ml.models.bands import FLUIDS
from pipeline_ml.models.effects.tables import Effects
from pipeline_ml.vocabulary import CAUSES, CORROSION_CAUSES

# Measured by training/fit_leak_power.py.
_POWERS = np.where(np.isin(CAUSES, CORROSION_CAUSES), 0.24, 0.09)
_LOCAL_POWER = 0.5
LEAST_FACTOR = 1 / 3
"""A log may be incomplete, so level and history never take the incidents below this factor."""
LEAK_LEVEL_SD = 1.2  # Operators differ far more in the leaks that they find and write down.
_FEATURE_POWERS = np.linspace(0, 3, 61)
_FEATURE_POWER_SD = 0.5
_CLEARLY_LIKELIER = np.log(20)
_BINS = 100


@dataclass(frozen=True)
class Factors:
    """One kind of failure on one fluid's pipe. Arrays end with pipe that has no history."""

    by_stretch: np.ndarray  # (cause, stretch + 1)
    history: History | None  # None where the log says nothing, and the factors are 1
    by_segment_per_yr: Floats  # of the failures that the log would hold in the year after it
    by_cause_per_yr: Floats


@dataclass(frozen=True)
class Fit:
    """Each list has an entry for each of `FLUIDS`."""

    features: CauseEffects
    incidents: list[Factors]
    small_leaks: list[Factors]

    @property
    def year_variance(self) -> float:
        """That of the commonest failures."""
        most = max(self.incidents + self.small_leaks, key=lambda each: each.by_cause_per_yr.sum())
        return most.history.year_variance if most.history else 0.0


def per_yr(parts: list[Factors]) -> Floats:
    """Each segment's failures of all these."""
    return np.sum([each.by_segment_per_yr for each in parts], axis=0)


def expected_at_own_level(records: OwnRecords) -> Floats:
    """The national rates, scaled to the log's total of each cause, kind and fluid: (cause, n)."""
    shares, duration_yr = records.cause_shares(), records.service.duration_yr()
    expected = np.zeros(records.pipes.incidents_per_yr.shape)
    for reportable, fluid in product((True, False), range(len(FLUIDS))):
        if (which := records.of_kind(reportable, fluid)).any():
            national = records.national_per_yr(reportable)
            counted_yr = duration_yr * (records.pipes.fluids == fluid)
            levels = shares[:, which].sum(axis=1) / (national @ counted_yr + 1e-300)
            for total, own, level in zip(expected, national, levels, strict=True):
                total += level * own * counted_yr
    return expected


def _best_powers(log_likelihoods: Floats, seen: Floats) -> Floats:
    """From each cause's log likelihood of `_FEATURE_POWERS`, and its failures.

    The cause that follows the table most clearly has a power of its own. The rest share one, unless
    a cause clearly differs. Their prior falls from 1 to 0 as they grow rare in the log.
    """

    def best(causes: Mask, prior: float) -> tuple[int, Floats]:
        logs = log_likelihoods[causes].sum(axis=0)
        logs -= 0.5 * ((_FEATURE_POWERS - prior) / _FEATURE_POWER_SD) ** 2
        return int(logs.argmax()), logs

    leads = np.arange(len(CAUSES)) == np.argmax(log_likelihoods.max(axis=1) - log_likelihoods[:, 0])
    shared, _ = best(~leads, min(np.sqrt(seen[~leads].sum() / seen.max()), 1))
    chosen = np.full(len(CAUSES), shared)
    for cause, alone in enumerate(np.eye(len(CAUSES), dtype=bool)):
        own, logs = best(alone, 1 if leads[cause] else _FEATURE_POWERS[shared])
        if leads[cause] or logs[own] - logs[shared] > _CLEARLY_LIKELIER:
            chosen[cause] = own
    return _FEATURE_POWERS[chosen]


def _powers(records: OwnRecords, logs: list[Floats]) -> Floats:
    """How strongly each table acts on each cause, so that soil does not move excavation damage."""
    powers = np.ones((len(logs), len(CAUSES)))
    if not (logs and records.knows_causes()):
        return powers
    shares, expected = records.cause_shares(), expected_at_own_level(records)
    seen, at = shares.sum(axis=1), records.failures["segment"].to_numpy()
    for table, own in enumerate(logs):
        values = np.linspace(own.min(), own.max() + 1e-9, _BINS)
        bins = np.rint((own - values[0]) / (values[1] - values[0])).astype(int)
        others = np.exp(sum(logs) - own)
        by_bin = np.array([np.bincount(bins, each * others, _BINS) for each in expected])
        totals = by_bin @ np.exp(np.outer(values, _FEATURE_POWERS)) + 1e-300
        of_failures = np.outer(shares @ values[bins[at]], _FEATURE_POWERS)
        powers[table] = _best_powers(of_failures - seen[:, None] * np.log(totals), seen)
    return powers


def _by_cause(
    records: OwnRecords, effects: Effects, positions: list[Floats]
) -> tuple[CauseEffects, Floats]:
    """The effects on each cause, and each segment's factors (cause, n)."""
    logs = effects.log_factors(positions)
    powers = _powers(records, logs)
    factors = CauseEffects(effects, powers, np.zeros(len(CAUSES))).factors(logs, len(records.pipes))
    duration_yr = records.service.duration_yr()
    weights = (each * duration_yr + 1e-300 for each in records.pipes.incidents_per_yr)
    means = np.array([np.average(x, weights=w) for x, w in zip(factors, weights, strict=True)])
    factors /= means[:, None]
    return CauseEffects(effects, powers, np.log(means)), factors


def _history(
    records: OwnRecords, stretches: Stretches, which: Mask, expected: Floats, prior_sd: float
) -> History:
    """Of some of the failures. Each cause has its own, if the log gives most of their causes."""
    failures, shares = records.failures[which], records.cause_shares()[:, which]
    if not records.knows_causes(which):
        shares, expected = (each.sum(axis=0, keepdims=True) for each in (shares, expected))
    at = stretches.of_failures.loc[failures.index].to_numpy()
    counts = Counts(at, failures["year"].to_numpy(), shares, expected)
    return fit_history(counts, stretches, records.service.of_rows(stretches.segment), prior_sd)


def _warning_of_leaks(incidents: Floats, small_leaks: Floats, leak_factors: Floats) -> np.ndarray:
    """What the small leaks multiply the incidents by, (cause, stretch + 1)."""
    factors = np.empty(leak_factors.shape, np.float32)
    for cause, power in enumerate(_POWERS):
        ours, leaks = (np.r_[x[cause], x[cause].mean()] + 1e-300 for x in (incidents, small_leaks))
        logs = np.log((ours + leaks * leak_factors[cause]) / (ours + leaks)).clip(0)
        logs[-1] = usual = np.average(logs[:-1], weights=ours[:-1])
        factors[cause] = np.exp((power * usual + _LOCAL_POWER * (logs - usual)).clip(0))
    return factors


def _fit_fluid(
    records: OwnRecords, stretches: Stretches, fluid: int, of_features: Floats
) -> tuple[Factors, Factors]:
    """Its incidents' factors, and its small leaks'."""
    shape = len(CAUSES), len(stretches) + 1
    ones = np.broadcast_to(np.float32(1), shape)

    def expected_of(reportable: bool) -> Floats:
        expected = records.national_per_yr(reportable)[:, stretches.segment]
        for own, factors in zip(expected, of_features, strict=True):
            own *= factors[stretches.segment] * stretches.share
        return expected

    def result(expected: Floats, factors: np.ndarray, history: History | None) -> Factors:
        rates = expected * factors[:, :-1]
        by_segment = np.bincount(stretches.segment, rates.sum(axis=0), len(records.pipes))
        return Factors(factors, history, by_segment.astype(float), rates.sum(axis=1))

    incidents, warning = expected_of(True), ones
    leaks = Factors(ones, None, np.zeros(len(records.pipes)), np.zeros(len(CAUSES)))
    if not records.service.duration_yr()[stretches.segment].any():
        return result(incidents, ones, None), leaks
    if records.logs_small_leaks[fluid]:
        expected = expected_of(False)
        history = _history(
            records, stretches, records.of_kind(False, fluid), expected, LEAK_LEVEL_SD
        )
        leaks = result(expected, np.broadcast_to(history.factors, shape), history)
        warning = _warning_of_leaks(incidents, expected, leaks.by_stretch)
    expected, prior_sd = incidents * warning[:, :-1], records.pipes.shared_log_sd
    history = _history(records, stretches, records.of_kind(True, fluid), expected, prior_sd)
    return result(incidents, np.maximum(warning * history.factors, LEAST_FACTOR), history), leaks


def fit(
    records: OwnRecords, by_fluid: list[Stretches], effects: Effects, positions: list[Floats]
) -> Fit:
    """Everything else, given the features' effects and each segment's `positions` in them."""
    features, factors = _by_cause(records, effects, positions)
    fits = [_fit_fluid(records, each, fluid, factors) for fluid, each in enumerate(by_fluid)]
    return Fit(features, [each[0] for each in fits], [each[1] for each in fits])
