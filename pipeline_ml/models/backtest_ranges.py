"""The report's 90% range of failures, against each operator's count.

A count is Poisson about an average that is log-normal over its range. Counts are whole, so a 90%
range holds more than 90% of them. The log score, -ln P(the count), has no such bias.
Lower is better. The baselines take all errors to move together, or the average to be exact.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import pdtr, softmax
from scipy.stats import poisson

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.columns.results import RATE_BOUNDS
from pipeline_ml.core.descriptions import bounds_of
from pipeline_ml.core.predictors import FailurePredictor
from pipeline_ml.models.rates.range_sums import SHARED, Range, RangeSums
from pipeline_ml.models.rates.ranges import shared_log_sd
from pipeline_ml.models.resampling import ratio_interval
from pipeline_ml.tables.cells import blanked

Fold = tuple[FailurePredictor, pd.DataFrame, pd.Series]
"""A predictor, one year's miles as segments, and each operator's incidents in that year."""
_NORMALS = np.linspace(-6, 6, 97)
_WEIGHTS = softmax(-(_NORMALS**2) / 2)
_LARGE_PER_YR = 1  # incidents expected of the operator's pipe, before its own factor


def count_bounds(ranges: Range) -> Floats:
    """The 90% range of each count, shape (2, totals)."""
    means = ranges.at(_NORMALS)[:, 0]
    low, high = np.zeros((2, len(means)))
    open_rows, count = np.arange(len(means)), 0
    while len(open_rows):
        at_most = pdtr(count, means[open_rows]) @ _WEIGHTS
        low[open_rows] += at_most < 0.05
        open_rows = open_rows[at_most < 0.95]
        high[open_rows] += 1
        count += 1
    return np.array([low, high])


def judged_counts(ranges: Range, observed: pd.Series) -> pd.DataFrame:
    """For each count: whether its 90% range `covers` it, that range's `width`, the `log_score`."""
    means, (low, high) = ranges.at(_NORMALS)[:, 0], count_bounds(ranges)
    chance = poisson.pmf(observed.to_numpy()[:, None], means) @ _WEIGHTS
    log_score = -np.log(chance.clip(np.finfo(float).tiny))
    covers = observed.between(low, high)
    return pd.DataFrame({"covers": covers, "width": high - low, "log_score": log_score})


def add_miles(
    sums: RangeSums,
    predictor: FailurePredictor,
    cells: pd.DataFrame,
    years: int,
    totals: Ints | int,
) -> None:
    """Count in one year's failures, toward totals over so many `years`."""
    rates = predictor.rates_per_mi_yr(cells)
    rate = rates.sum(axis=0)
    interval = (bounds_of(predictor, cells).reshape(2, -1, len(rate)) * rates).sum(axis=1)
    scores = cells.assign(
        length_mi=cells["length_mi"] / years,  # so that its size is that of one year
        failure_rate_per_mi_yr=rate,
        **dict(zip(RATE_BOUNDS, interval, strict=True)),
        **{SHARED: shared_log_sd(predictor, cells)},
    )
    sums.add(scores, (rate * cells["length_mi"].to_numpy())[:, None], totals)


def _operator_totals(folds: Sequence[Fold], known: bool) -> pd.DataFrame:
    """Each operator's total over these years, judged on what the first year's predictor says."""
    predictor, sums = folds[0][0], RangeSums()
    observed = pd.concat([counts for *_, counts in folds]).groupby(level=0).sum()
    for _, cells, _ in folds:
        shown = cells if known else blanked(cells, ["operator_id"])
        add_miles(
            sums, predictor, shown, len(folds), observed.index.get_indexer(cells["operator_id"])
        )
    ours = sums.ranges()
    exact = Range(ours.expected, ours.expected, ours.expected)
    ranges = {"model": ours, "together": sums.together(), "poisson": exact}
    table = pd.concat({name: judged_counts(x, observed) for name, x in ranges.items()}, axis=1)
    table["model", "expected"] = ours.expected[:, 0]
    return table


def _summary(table: pd.DataFrame, seed: int) -> dict[str, Any]:
    scores = table.xs("log_score", axis=1, level=1)
    return {
        "totals": len(table),
        **{name: table[name].mean().to_dict() for name in scores},
        "log_score_cut": {
            name: ratio_interval(scores[name] - scores["model"], scores[name], seed)
            for name in ("together", "poisson")
        },
    }


def backtest_ranges(folds: Sequence[Fold], seed: int) -> list[dict[str, Any]]:
    """Figures for each span of years, size of operator, and whether the operator is named.

    It is empty if the predictor gives no interval.
    """
    if any(np.isnan(bounds_of(predictor, cells)).any() for predictor, cells, _ in folds):
        return []
    spans = {"each year": [[fold] for fold in folds]}
    if len(folds) > 1:
        spans["all years"] = [list(folds)]
    rows = []
    for span, periods in spans.items():
        named, unnamed = (
            pd.concat([_operator_totals(period, known) for period in periods])
            for known in (True, False)
        )
        large = (unnamed["model", "expected"] >= _LARGE_PER_YR * len(periods[0])).to_numpy()
        for known, table in ((True, named), (False, unnamed)):
            for size, chosen in (("all", table), ("large", table[large])):
                if len(chosen):
                    labels = {"span": span, "operators": size, "operator_known": known}
                    rows.append(labels | _summary(chosen, seed))
    return rows
