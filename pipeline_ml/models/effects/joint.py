"""The ANFIS and boosted trees, which let a few features act together.

Each is fitted to the failures in every combination of those features' slots, with the expected
count and the other features' curves as its offset. It is then written out as one table, so scoring
needs neither torch nor scikit-learn.
"""

from itertools import combinations

import numpy as np
from scipy.special import logsumexp
from scipy.stats import chi2

from pipeline_ml.arrays import Floats
from pipeline_ml.models.effects.features import Feature
from pipeline_ml.models.effects.poisson import dispersion
from pipeline_ml.models.effects.sample import Sample
from pipeline_ml.models.effects.tables import Effects, EffectTable
from pipeline_ml.models.rates.backtest import poisson_deviance
from pipeline_ml.models.threads import one_thread

_MOST_FEATURES = 3
_MOST_CELLS = 60_000
_FALSE_PAIR_CHANCE = 0.001
_MOST_LABELS_IN_RULES = 4
_MOST_LOG_FACTOR = 5.0


def joint_features(sample: Sample, additive: Effects) -> list[int]:
    """A pair whose curves do not add up, if there is one, and then the best proven features."""
    means = sample.means(sum(table.at_slots(sample.slots) for table in additive.tables))
    scatter = 1 if sample.lines is None else dispersion(sample.failures, means)
    groups = [sample.coarse(at) for at in range(len(sample.features))]
    chances = {}
    for first, second in combinations(range(len(groups)), 2):
        cells = groups[first] * (groups[second].max() + 1) + groups[second]
        seen, expected = (
            np.bincount(cells, each).astype(float) for each in (sample.failures, means)
        )
        deviance = poisson_deviance(seen[expected > 0], expected[expected > 0])
        chances[first, second] = chi2.logsf(deviance.sum() / scatter, len(deviance))
    pair = min(chances, key=lambda each: chances[each], default=None)
    ranked = [table.features[0] for table in additive.tables]
    if pair and chances[pair] < np.log(_FALSE_PAIR_CHANCE / len(chances)):
        ranked = [*pair, *ranked]
    chosen: list[int] = []
    for at in dict.fromkeys(ranked):
        cells_needed = np.prod([sample.features[each].size + 1 for each in (*chosen, at)])
        if sample.features[at].size > 1 and cells_needed <= _MOST_CELLS:
            chosen.append(at)
    return chosen[:_MOST_FEATURES]


def _by_anfis(
    features: list[Feature], x: Floats, seen: Floats, expected: Floats, logs: Floats, grid: Floats
) -> Floats:
    """Iteratively reweighted least squares from `logs`, which gives the ANFIS a Poisson loss."""
    from pipeline_ml.models.anfis.estimator import AnfisRegressor

    sets = [1 if len(each.labels) > _MOST_LABELS_IN_RULES else 3 for each in features]
    labelled = [at for at, each in enumerate(features) if each.labels]
    for _ in range(2):
        means = expected * np.exp(logs)
        # The estimator raises weights whose mean is below 1, and the penalty must follow them.
        shrinkage = 10 / min(means.mean(), 1)
        network = AnfisRegressor(sets, shrinkage=shrinkage, epochs=5, categorical_features=labelled)
        network.fit(x, logs + (seen - means) / means, sample_weight=means)
        logs = network.predict(x).clip(-_MOST_LOG_FACTOR, _MOST_LOG_FACTOR)
    return network.predict(grid)


def _by_trees(
    features: list[Feature], x: Floats, seen: Floats, expected: Floats, grid: Floats
) -> Floats:
    from sklearn.ensemble import HistGradientBoostingRegressor

    trees = HistGradientBoostingRegressor(
        loss="poisson",
        max_iter=60,
        max_depth=3,
        min_samples_leaf=1,
        l2_regularization=20,  # in failures
        categorical_features=[bool(each.labels) for each in features],
        monotonic_cst=[each.direction for each in features],
        early_stopping=False,
        random_state=0,
    )
    return np.log(trees.fit(x, seen / expected, sample_weight=expected).predict(grid))


def _finished(logs: Floats, features: list[Feature], shares: list[Floats]) -> Floats:
    """The table with every direction kept, and with blank slots that take the mean factor."""
    for axis, feature in enumerate(features):
        if feature.direction:
            rising = feature.direction * logs
            from_above = np.flip(np.minimum.accumulate(np.flip(rising, axis), axis), axis)
            logs = feature.direction * (np.maximum.accumulate(rising, axis) + from_above) / 2
    for axis, weights in enumerate(shares):
        blank = logsumexp(np.moveaxis(logs, axis, -1), axis=-1, b=weights / weights.sum())
        logs = np.concatenate([logs, np.expand_dims(blank, axis)], axis)
    return logs - logs.flat[-1]


def fit_joint(kind: str, sample: Sample, additive: Effects, chosen: list[int]) -> Effects:
    """The effects with one table, by `anfis` or `trees`, in place of the chosen features' own."""
    features = [sample.features[at] for at in chosen]
    kept = [table for table in additive.tables if table.features[0] not in chosen]
    means = sample.means(sum(table.at_slots(sample.slots) for table in kept))
    shape = np.array([each.size + 1 for each in features])
    cells = np.ravel_multi_index([sample.slots[at] for at in chosen], tuple(shape))
    seen, expected = (np.bincount(cells, each).astype(float) for each in (sample.failures, means))
    filled = np.flatnonzero(expected > 0)
    slots = np.column_stack(np.unravel_index(filled, tuple(shape)))
    x = np.where(slots == shape - 1, np.nan, slots)
    grid = np.indices(tuple(shape - 1), float).reshape(len(shape), -1).T
    with one_thread():
        if kind == "anfis":
            curves = [np.r_[additive.curve(at), 0] for at in chosen]
            start = np.sum([curve[at] for curve, at in zip(curves, slots.T, strict=True)], axis=0)
            logs = _by_anfis(features, x, seen[filled], expected[filled], start, grid)
        else:
            logs = _by_trees(features, x, seen[filled], expected[filled], grid)
    logs = logs.clip(-_MOST_LOG_FACTOR, _MOST_LOG_FACTOR).reshape(shape - 1)
    table = _finished(logs, features, [sample.by_slot(at, means) + 1e-12 for at in chosen])
    # A feature with no curve of its own has the error of a count in one of the coarse cells.
    of_cell = np.prod([len(np.unique(sample.coarse(at))) for at in chosen]) / seen.sum()
    variances = [
        np.full(len(each), min(of_cell, 1)) if at in chosen and not each.any() else each
        for at, each in enumerate(additive.log_variances)
    ]
    return Effects(kind, additive.features, [EffectTable(chosen, table), *kept], variances)
