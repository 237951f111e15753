"""The penalised Poisson model: a curve, or a factor for each label, for each feature.

    log mean = log expected + Σ_feature effect(slot)

The penalty is a normal prior. For labels it is independent effects, of standard deviation τ. For a
curve it is a straight line that may rise by about 2 over the range, plus a random walk that strays
by τ. A direction fixes the sign of each step between knots. Features are fitted in turn, each with
the others in its offset. The form is our own.

Laplace's approximation gives the evidence for each τ, and the best is kept. A feature has no effect
unless the failures are ten times likelier with one than without.

Failures gather on bad lines and at bad spots, which would make noise look like an effect. So the
log likelihood is divided by a design effect, the larger of Σ (y - μ)² / Σ μ over the rows, and

    1 + σ² · (Σ_line Σ_g μ_line,g² / p_g - Σ_line μ_line²) / ((G - 1) · Σ μ)

σ² is the variance of the lines' own factors, and p_g the share of μ in each of a feature's G
groups. The second is 1 for a feature that is spread alike over every line.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import nnls
from scipy.special import logsumexp, softmax

from pipeline_ml.arrays import Floats
from pipeline_ml.models.effects.features import Feature
from pipeline_ml.models.effects.sample import Sample
from pipeline_ml.models.effects.tables import Effects, EffectTable

_SLOPE_SD = 2.0
_SCALES = (0.25, 0.5, 1.0, 2.0, 4.0)
_LEAST_LOG_EVIDENCE = np.log(10)
_MOST_SWEEPS, _MOST_STEPS = 12, 50
_SETTLED = 0.01


@dataclass(frozen=True)
class _Curve:
    """One feature's fit. Its arrays end with the blank slot."""

    log_evidence: float
    log_factors: Floats
    log_variances: Floats


def _prior(feature: Feature, shares: Floats, scale: float) -> tuple[Floats, Floats]:
    """The matrix that turns parameters into log factors, and the parameters' covariance."""
    if feature.labels:
        return np.eye(feature.size), scale**2 * np.eye(feature.size)
    # The line is straight in the values, or in their logs if those lie more evenly.
    knots = np.array(feature.knots)
    axes = [knots, np.log(knots)] if knots[0] > 0 else [knots]
    rises = min((np.diff(axis) / np.ptp(axis) for axis in axes), key=np.std)
    # The walk strays as far as the pipe that it spans, but the thin tails get room to bend too.
    steps = np.diff(np.cumsum(shares) - shares / 2)
    steps = (steps / steps.sum() + 1 / len(steps)) / 2
    running_sum = (feature.direction or 1) * np.tri(feature.size, len(steps), -1)
    return running_sum, _SLOPE_SD**2 * np.outer(rises, rises) + scale**2 * np.diag(steps)


def _mode(
    feature: Feature, failures: Floats, shares: Floats, basis: Floats, covariance: Floats
) -> _Curve:
    """Newton's method on the multinomial likelihood, which needs no intercept."""
    precision, total = np.linalg.inv(covariance), failures.sum()
    offsets = np.log(shares.clip(1e-300))

    def log_posterior(x: Floats) -> float:
        logs = basis @ x
        return failures @ logs - total * logsumexp(logs + offsets) - x @ precision @ x / 2

    x = np.zeros(len(precision))
    for _ in range(_MOST_STEPS):
        fitted = softmax(basis @ x + offsets)
        centred = basis - fitted @ basis
        curvature = total * centred.T @ (fitted[:, None] * centred) + precision
        target = curvature @ x + basis.T @ (failures - total * fitted) - precision @ x
        root = np.linalg.cholesky(curvature)
        if feature.direction:
            step = nnls(root.T, solve_triangular(root, target, lower=True), maxiter=1000)[0] - x
        else:
            step = cho_solve((root, True), target) - x
        while log_posterior(x + step) < log_posterior(x) and np.abs(step).max() > 1e-9:
            step /= 2
        x += step
        if np.abs(step).max() < 1e-6:
            break
    occam = np.log(root.diagonal()).sum() + np.linalg.slogdet(covariance)[1] / 2
    logs = basis @ x - logsumexp(basis @ x + offsets)
    variances = (solve_triangular(root, centred.T, lower=True) ** 2).sum(axis=0)
    of_blank = np.log(shares @ np.exp(2 * logs))
    return _Curve(log_posterior(x) - occam, np.r_[logs, 0], np.r_[variances, max(of_blank, 0)])


def _fit_one(feature: Feature, failures: Floats, means: Floats, penalty: float) -> _Curve:
    """One feature's effect, from each slot's failures and what the rest of the model expects."""
    nothing = np.zeros(feature.size + 1)
    if np.count_nonzero(means) < 2 or not failures.any():
        return _Curve(-np.inf, nothing, nothing)
    shares = means / means.sum()
    priors = (_prior(feature, shares, scale) for scale in _SCALES)
    fits = [_mode(feature, failures, shares, basis, prior / penalty) for basis, prior in priors]
    evidence = logsumexp([each.log_evidence for each in fits]) - np.log(len(fits))
    best = max(fits, key=lambda each: each.log_evidence)
    if evidence < _LEAST_LOG_EVIDENCE or np.ptp(best.log_factors) < _SETTLED:
        return _Curve(evidence, nothing, nothing)
    return _Curve(evidence, best.log_factors, best.log_variances)


def dispersion(seen: Floats, means: Floats) -> float:
    """The counts' variance over Poisson's."""
    return max(np.sum((seen - means) ** 2) / means.sum(), 1.0)


def _lesser(
    scatter: Callable[[Floats], float], before: Floats, after: Floats, groups: int
) -> float:
    """The scatter about the means `before` a feature's groups are fitted, or else `after`.

    The second is free of the feature's own effect, and is raised for the freedom that it used.
    """
    units = before.sum() ** 2 / np.sum(before**2)
    spare = units - 2 * groups
    return min(scatter(before), scatter(after) * units / spare if spare > 0 else np.inf)


class _DesignEffect:
    """That of one feature."""

    def __init__(self, sample: Sample, at: int) -> None:
        self._sample, self._groups = sample, sample.coarse(at).astype(np.int16)
        if sample.lines is None:
            return
        means = sample.means(0.0)
        shares = np.bincount(self._groups, means) / means.sum()
        self._count = int(np.count_nonzero(shares))
        cells, keys = pd.factorize(sample.lines.astype(int) * len(shares) + self._groups)
        within = np.bincount(cells, means) ** 2 / shares[keys % len(shares)].clip(1e-300)
        between = within.sum() - np.sum(np.bincount(sample.lines, means) ** 2)
        self._imbalance = between / (max(self._count - 1, 1) * means.sum())

    def at(self, means: Floats) -> float:
        """Given what the rest of the model expects of each row."""
        failures, lines = self._sample.failures, self._sample.lines
        if lines is None:
            return 1.0
        of_groups = np.bincount(self._groups, failures) / np.bincount(self._groups, means).clip(
            1e-300
        )
        fitted = means * of_groups[self._groups]
        seen, before, after = (
            np.bincount(lines, x).astype(float) for x in (failures, means, fitted)
        )

        def variance(expected: Floats) -> float:
            return max(np.sum((seen - expected) ** 2 - seen) / np.sum(expected**2), 0)

        of_rows = _lesser(partial(dispersion, failures), means, fitted, self._count)
        return max(of_rows, 1 + self._imbalance * _lesser(variance, before, after, self._count))


def fit_poisson(sample: Sample, penalty: float = 1.0) -> Effects:
    """The effects, with the best proven table first. `penalty` divides the priors' variances."""
    features = list(sample.features)
    curves = [_Curve(0.0, *np.zeros((2, each.size + 1))) for each in features]
    logs = np.zeros(len(sample.failures))
    order = list(range(len(features))) if sample.failures.any() else []
    design_effects = [_DesignEffect(sample, at) for at in order]
    seen = [sample.by_slot(at, sample.failures) for at in order]

    def refitted(at: int) -> _Curve:
        means = sample.means(logs - curves[at].log_factors[sample.slots[at]])
        failures = seen[at] / design_effects[at].at(means)
        return _fit_one(features[at], failures, sample.by_slot(at, means), penalty)

    # The strongest goes first, so that a column which only resembles it finds nothing left.
    order.sort(key=lambda at: -refitted(at).log_evidence)
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for at in order:
            curve = refitted(at)
            change = curve.log_factors - curves[at].log_factors
            logs += change[sample.slots[at]]
            curves[at] = curve
            moved = max(moved, np.abs(change).max())
        if moved < _SETTLED:
            break
    order.sort(key=lambda at: -curves[at].log_evidence)
    tables = [EffectTable([at], x) for at in order if (x := curves[at].log_factors).any()]
    return Effects("poisson", features, tables, [each.log_variances for each in curves])
