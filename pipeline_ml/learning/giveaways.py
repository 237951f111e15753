"""Features that seem to have been made from the failures that they are meant to foresee.

A backtest cannot show this, since such a column knows the tested years too. Three signs do:

- One of its values has much of the pipe and almost no failures, where many were expected.
- It tells the segments that failed from the rest almost perfectly. The measure is the area under
  the ROC curve of each segment's slot, whose rate is worked out without that segment.
- It knows the counts too well: given its slot, a segment fails twice far less often than chance
  would have it. Real causes only make repeats commoner.
"""

import numpy as np
from scipy.stats import poisson

from pipeline_ml.models.effects.sample import Sample

_FEWEST_FAILED = 10
_ALMOST_NONE, _MUCH = 0.005, 0.1  # shares of the expected failures
_MANY = 20, 200  # the least and the most failures that "much" stands for
_MOST_AREA = 0.9
_MOST_REPEATS = 0.7  # of those that chance gives
_CHANCE = 1e-4


def _gives_away(sample: Sample, at: int) -> bool:
    slots, failures, expected = sample.slots[at], sample.failures, sample.expected
    seen, due = (np.bincount(slots, each) for each in (failures, expected))
    if np.any((seen <= _ALMOST_NONE * due) & (due >= np.clip(_MUCH * due.sum(), *_MANY))):
        return True
    seen, due = seen[slots], due[slots]
    failed = failures > 0
    rates = (seen - failures + 0.01) / (due - expected + 0.01)
    # Each segment that did not fail counts by what was expected of it, so length tells nothing.
    ranks = np.unique(rates.astype(np.float16), return_inverse=True)[1]
    sound = np.bincount(ranks, expected * ~failed)
    below = (np.cumsum(sound) - sound / 2)[ranks[failed]]
    separates = np.sum(~failed & (expected > 0)) >= _FEWEST_FAILED
    if separates and below.mean() > _MOST_AREA * sound.sum():
        return True
    # The pairs of a slot's failures that would share a segment, were they dealt out by chance.
    by_chance = (expected / due.clip(1e-300)) ** 2 @ (seen * (seen - 1)) / 2
    pairs = failures @ (failures - 1) / 2
    return pairs < _MOST_REPEATS * by_chance and poisson.cdf(pairs, by_chance) < _CHANCE


def giveaways(sample: Sample) -> list[int]:
    """Their positions among the features."""
    if np.count_nonzero(sample.failures) < _FEWEST_FAILED:
        return []
    return [at for at in range(len(sample.features)) if _gives_away(sample, at)]
