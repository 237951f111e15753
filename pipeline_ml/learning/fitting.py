"""One fit to some years of a log: the features by cause, then small leaks, then incidents.

Small leaks warn of incidents. F is a stretch's leaks of any size over the national model's, and H
is the geometric mean of F over the operator's pipe. The incidents' own fit then starts from

    national rate × features × H^power × √(F / H)

The power is measured between operators, whose habits of finding and logging leaks differ. Within
one operator the square root is our judgment. Few leaks may only mean that few are looked for, so
neither F nor the whole factor goes below 1.
"""

from dataclasses import dataclass

import numpy as np

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.evidence.failures.learned import CauseEffects
from pipeline_ml.learning.history import Counts, History, fit_history
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.learning.stretches import Stretches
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
class Fit:
    """The factors' last entry is for pipe that has no history."""

    features: CauseEffects
    incident_factors: Floats  # (cause, stretch + 1)
    leak_factors: Floats | None
    log_variance: Floats  # of the incidents
    shared_log_variance: float
    incidents_per_yr: Floats  # of each segment, in the year after the log
    logged_per_yr: Floats  # with any small leaks
    by_cause_per_yr: dict[bool, Floats]  # of all the pipe, by whether they are reportable
    year_variance: float


def expected_at_own_level(records: OwnRecords) -> Floats:
    """The national rates, scaled to the log's total of each cause and kind, shape (cause, n)."""
    shares, duration_yr = records.cause_shares(), records.service.duration_yr()
    expected = np.zeros(records.pipes.incidents_per_yr.shape)
    for kind in (True, False):
        national = records.national_per_yr(kind)
        seen = shares @ (records.failures["reportable"] == kind).to_numpy(float)
        expected += national * (seen / (national @ duration_yr + 1e-300))[:, None]
    return expected * duration_yr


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
    records: OwnRecords, stretches: Stretches, reportable: bool, per_yr: Floats, prior_sd: float
) -> History:
    """Each cause has a history of its own, if the log gives most causes."""
    which = (records.failures["reportable"] == reportable).to_numpy()
    failures, shares = records.failures[which], records.cause_shares()[:, which]
    if not records.knows_causes(which):
        shares, per_yr = shares.sum(axis=0, keepdims=True), per_yr.sum(axis=0, keepdims=True)
    at = stretches.of_failures[failures.index].to_numpy()
    counts = Counts(at, failures["year"].to_numpy(), shares, per_yr)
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


def fit(
    records: OwnRecords, stretches: Stretches, effects: Effects, positions: list[Floats]
) -> Fit:
    """Everything else, given the features' effects and each segment's `positions` in them."""
    features, scales = _by_cause(records, effects, positions)
    scales = scales[:, stretches.segment] * stretches.share
    incidents = records.pipes.incidents_per_yr[:, stretches.segment] * scales
    per_yr = {kind: np.zeros(len(records.pipes)) for kind in (True, False)}
    by_cause_per_yr = {}

    def add(reportable: bool, national: Floats, own: Floats) -> None:
        rates = national * own[:, :-1]
        by_cause_per_yr[reportable] = rates.sum(axis=1)
        per_yr[reportable] += np.bincount(stretches.segment, rates.sum(axis=0))

    leaks, leak_factors = None, None
    if records.has_small_leaks:
        small_leaks = scales  # To save memory, it takes their place.
        small_leaks *= records.pipes.small_leaks_per_yr[:, stretches.segment]
        leaks = _history(records, stretches, False, small_leaks, LEAK_LEVEL_SD)
        leak_factors = np.broadcast_to(leaks.factors, (len(CAUSES), len(stretches) + 1))
        add(False, small_leaks, leak_factors)
        factors = _warning_of_leaks(incidents, small_leaks, leak_factors)
        del small_leaks, scales
    else:
        factors = np.ones((len(CAUSES), len(stretches) + 1), np.float32)
    prior_sd = records.pipes.shared_log_sd
    history = _history(records, stretches, True, incidents * factors[:, :-1], prior_sd)
    factors = np.maximum(factors * history.factors, LEAST_FACTOR)
    add(True, incidents, factors)
    commoner = leaks if leaks and per_yr[False].sum() > per_yr[True].sum() else history
    return Fit(
        features,
        factors,
        leak_factors,
        history.log_variance,
        history.shared_log_variance,
        per_yr[True],
        per_yr[True] + per_yr[False],
        dict(sorted(by_cause_per_yr.items(), reverse=True)),
        commoner.year_variance,
    )
