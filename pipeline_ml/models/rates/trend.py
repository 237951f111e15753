"""Next year's level of incidents, by Gaussian process regression on the past years.

In year t, counted from the first, y_t = observed / m_t - 1, where m is the expected count scaled to
the observed total. y is a level, plus an effect of that year alone, plus Poisson noise:

    K(t, u) = 1 + 0.03² · t · u + walk_sd² · min(t, u)    a constant, a slope and a random walk
    A = K + diag(year_sd² + 1 / m)                        the covariance of the past y
    factor = 1 + kᵀ A⁻¹ y,    variance = K(T, T) - kᵀ A⁻¹ k,    where k = K(past years, T)

T is the year to forecast. Nine pairs of walk_sd and year_sd are averaged, each weighted by its
likelihood, exp(-(yᵀ A⁻¹ y + ln det A) / 2). So recent years count for more if the level has moved.
The formulas are Rasmussen and Williams's (2006) Algorithm 2.1, as scikit-learn's
`GaussianProcessRegressor` gives it. The covariance K is our own.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

_SLOPE_SD = 0.03  # a year
_WALK_SDS = (0.02, 0.05, 0.12)
_YEAR_SDS = (0.02, 0.08, 0.16)
_LEAST_FACTOR = 0.3


class Forecast(NamedTuple):
    """A factor on the mean of the years, and variances relative to its square."""

    factor: float
    level_variance: float
    year_variance: float  # the level's, plus that of the year's own effect


def forecast(
    observed: pd.Series, expected: pd.Series, year: int, may_be_steady: bool = False
) -> Forecast:
    """The factor in `year`, from counts indexed by year. `expected` may be on any scale.

    With `may_be_steady`, half of the prior is on a level that does not move at all.
    """
    expected = expected[expected > 0]
    seen = observed.reindex(expected.index, fill_value=0).to_numpy(float)
    if not seen.sum():
        return Forecast(1.0, 0.0, 0.0)
    means = expected.to_numpy() * seen.sum() / expected.sum()
    excess, times = seen / means - 1, np.r_[expected.index.to_numpy(float), year]
    times -= times[0]
    candidates = []
    movements = [(_SLOPE_SD, walk_sd) for walk_sd in _WALK_SDS]
    if may_be_steady:
        movements += [(0, 0)] * len(movements)
    for (slope_sd, walk_sd), year_sd in product(movements, _YEAR_SDS):
        walk = walk_sd**2 * np.minimum.outer(times, times)
        level = 1 + slope_sd**2 * np.outer(times, times) + walk
        past = level[:-1, :-1] + np.diag(year_sd**2 + 1 / means)
        weights, year_weights = np.linalg.solve(past, np.c_[excess, level[-1, :-1]]).T
        log_likelihood = -(excess @ weights + np.linalg.slogdet(past)[1]) / 2
        variance = level[-1, -1] - year_weights @ level[-1, :-1]
        candidates.append((log_likelihood, year_weights @ excess, variance, year_sd**2))
    log_likelihoods, changes, variances, year_variances = np.array(candidates).T
    shares = softmax(log_likelihoods)
    factor = max(1 + float(shares @ changes), _LEAST_FACTOR)
    spread = float(shares @ (variances + (changes - shares @ changes) ** 2))
    return Forecast(factor, spread / factor**2, float(spread + shares @ year_variances) / factor**2)
