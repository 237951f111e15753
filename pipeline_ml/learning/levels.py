"""The operator's level: how its failures compare with what was expected, cause by cause.

    failures of cause c on line l ~ Poisson(expected · exp(θ_c) · u),    u ~ Gamma(k_c, rate k_c)
    θ_c = θ + departure_c

θ is normal, with the spread that the national model finds between operators, and so is each
departure. Both have a second, far wider part, of weight 0.0001. So a few failures move the level
little, and many overrule the national rate. The lines' own factors u are integrated out, which
keeps one bad line from setting the level of the rest. The posterior is summed on a grid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from pipeline_ml.arrays import Floats

SHAPES = np.geomspace(0.01, 300, 19)
LOG_PRIOR_OF_SHAPES = -0.5 * (np.log(SHAPES / 2) / 1.2) ** 2
_CAUSE_SD = 0.4
_WIDE_SD, _WIDE_WEIGHT = 3.0, 1e-4
_STEP = 0.025
_LOG_LEVELS = np.arange(-7, 14, _STEP)
_SIZES = 48  # Lines that expect about as many failures are summed together.


class Level(NamedTuple):
    """One cause's posterior."""

    factor: float
    log_variance: float
    shape: float  # k: the lines' own factors have the variance 1 / k


def _log_likelihoods(seen: Floats, expected: Floats) -> Floats:
    """The lines' negative binomial likelihood times the prior of k, shape (k, θ)."""
    seen, expected = seen[expected > 0], expected[expected > 0]
    k, failed = SHAPES[:, None], seen[seen > 0]
    logs = (gammaln(failed + k) - gammaln(k) - failed * np.log(k)).sum(axis=1)
    logs = (logs + LOG_PRIOR_OF_SHAPES)[:, None] + seen.sum() * _LOG_LEVELS
    if len(expected):
        sizes = np.log(expected / expected.min())
        groups = (sizes * _SIZES / max(sizes.max(), 1)).astype(int)
        sums = (np.bincount(groups, each) for each in (None, seen, expected))
        for lines, failures, total in zip(*sums, strict=True):
            if lines:
                logs -= (failures + lines * k) * np.log1p(total / lines * np.exp(_LOG_LEVELS) / k)
    return logs


def _log_prior(x: Floats, sd: float) -> Floats:
    """Mostly that of the log of a log-normal factor whose mean is 1."""
    usual = -0.5 * (x / sd + sd / 2) ** 2 - np.log(sd)
    return np.logaddexp(usual, -0.5 * (x / _WIDE_SD) ** 2 + np.log(_WIDE_WEIGHT / _WIDE_SD))


def fit_levels(by_line: Sequence[tuple[Floats, Floats]], shared_sd: float) -> list[Level]:
    """From each cause's seen and expected failures by line. Causes may also come as one."""
    likelihoods = [_log_likelihoods(*each) for each in by_line]
    of_levels = [logsumexp(each, axis=0) for each in likelihoods]
    if len(by_line) == 1:
        priors = [_log_prior(_LOG_LEVELS, shared_sd)]
    else:
        departures = np.exp(_log_prior(_LOG_LEVELS - _LOG_LEVELS[:, None], _CAUSE_SD))  # (θ, θ_c)
        messages = [np.log(departures @ softmax(each)) for each in of_levels]
        shared = _log_prior(_LOG_LEVELS, shared_sd) + np.sum(messages, axis=0)
        priors = [np.log(softmax(shared - own) @ departures) for own in messages]
    levels = []
    for likelihood, prior in zip(likelihoods, priors, strict=True):
        posterior = softmax(likelihood + prior)
        mean = posterior.sum(axis=0) @ _LOG_LEVELS
        variance = posterior.sum(axis=0) @ (_LOG_LEVELS - mean) ** 2 + _STEP**2 / 12
        shape = np.exp(posterior.sum(axis=1) @ np.log(SHAPES))
        # A posterior with two peaks would put a log-normal's mean above both.
        factor = np.exp(mean + min(variance, shared_sd**2 + _CAUSE_SD**2) / 2)
        levels.append(Level(float(factor), float(variance), float(shape)))
    return levels
