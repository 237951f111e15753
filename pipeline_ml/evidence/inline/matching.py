"""Match the anomalies of two runs, once both are on one odometer.

The odds that a pair is one anomaly, and not two that lie together by chance, are our own model:

    odds = 3 × f(Δ distance) / n × f(Δ clock) / h × (0.3 + 1.2 exp(−2 r²))

f is the density of the tools' disagreement, n the anomalies per foot nearby, h the share of
anomalies per degree at that clock position, and r the log ratio of the lengths. The offsets and
spreads are learned from the pairs. The matches are the one-to-one pairs with the greatest product
of odds. In this module, `i` holds positions in the later run and `j` in the earlier.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching
from scipy.spatial import cKDTree

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.evidence.spans import pairs_in

LEAST_CONFIDENCE = 0.5  # Of a match that growth or a repair may rest on.
_CANDIDATES = 6
_PRIOR_ODDS = 3.0  # That an anomaly is seen again, against a new one in its place.
_WINDOW_FT = 10.0
_SHIFTS_FT = (-3.0, 3.0)
_FEWEST_TO_LEARN = 15
_BLOCK_ROWS = 2000
_FAMILIES = {"dent": 1, "crack": 2}  # Vendors differ on which loss is corrosion.
_FAMILY_FT = 1e8  # Each family is moved this far along, so that only its own members match.


@dataclass(frozen=True)
class Matches:
    """The match of each anomaly of the later run."""

    earlier: Ints
    """The position of its match in the earlier run, or -1."""
    confidence: Floats
    alone: Mask
    """Whether the earlier run saw nothing there at all."""
    chance: float
    """How many would match by chance: the count when one run is moved three feet."""

    @property
    def count(self) -> int:
        return int(np.sum(self.earlier >= 0))


@dataclass(frozen=True)
class _ToolDifferences:
    """How far apart two reports of one anomaly lie."""

    along_ft: float = 0.0
    along_sd_ft: float = 0.4
    clock_deg: float = 0.0
    clock_sd_deg: float = 18.0
    log_length: float = 0.0


class _Boxes:
    """The centre and size of each anomaly of a run, on the pipe's surface."""

    def __init__(self, anomalies: pd.DataFrame) -> None:
        self.length_ft = anomalies["length_in"].to_numpy() / 12
        self.x_ft = anomalies["distance_ft"].to_numpy() + np.nan_to_num(self.length_ft) / 2
        self.x_ft += _FAMILY_FT * anomalies["kind"].map(_FAMILIES).fillna(0).to_numpy(float)
        self.clock_deg = anomalies["clock_deg"].to_numpy()
        around = anomalies["width_in"] / (np.pi * anomalies["diameter_in"])
        self.width_deg = 360 * around.fillna(0).to_numpy()


def _signed_deg(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _density(error: Floats, sd: Floats | float) -> Floats:
    """A normal density, of which a tenth is 2.5 times as wide, to allow for outliers."""
    z = error / sd
    return (0.9 * np.exp(-(z**2) / 2) + 0.04 * np.exp(-(z**2) / 12.5)) / (sd * np.sqrt(2 * np.pi))


def _candidates(later: _Boxes, earlier: _Boxes, differences: _ToolDifferences) -> tuple[Ints, Ints]:
    """Each earlier anomaly's nearest later ones, on the pipe's surface."""
    has_clocks = not (np.isnan(later.clock_deg).any() or np.isnan(earlier.clock_deg).any())
    # On a cylinder of this radius, a typical error is as long around the pipe as along it.
    radius_ft = differences.along_sd_ft / np.radians(differences.clock_sd_deg) if has_clocks else 0

    def points(x_ft: Floats, clock_deg: Floats) -> Floats:
        angle = np.radians(np.nan_to_num(clock_deg))
        return np.column_stack([x_ft, radius_ft * np.cos(angle), radius_ft * np.sin(angle)])

    tree = cKDTree(points(later.x_ft, later.clock_deg))
    moved = points(earlier.x_ft + differences.along_ft, earlier.clock_deg + differences.clock_deg)
    near = tree.query(
        moved, _CANDIDATES * (1 if has_clocks else 2), distance_upper_bound=_WINDOW_FT
    )[1]
    j, _ = np.nonzero(found := near < len(later.x_ft))
    return near[found], j


def _odds(
    later: _Boxes, earlier: _Boxes, i: Ints, j: Ints, differences: _ToolDifferences
) -> Floats:
    """How much likelier each pair is one anomaly than two that lie together by chance."""
    # Vendors place a long anomaly by its start, its middle or its deepest point.
    lengths_ft = np.hypot(np.nan_to_num(later.length_ft[i]), np.nan_to_num(earlier.length_ft[j]))
    apart_ft = later.x_ft[i] - earlier.x_ft[j] - differences.along_ft
    ordered = np.sort(later.x_ft)
    first, last = np.searchsorted(ordered, [later.x_ft - _WINDOW_FT, later.x_ft + _WINDOW_FT])
    spread_ft = np.hypot(differences.along_sd_ft, lengths_ft / 4)
    along = _density(apart_ft, spread_ft) * 2 * _WINDOW_FT / (last - first)[i]

    hours = (np.nan_to_num(later.clock_deg) // 30).astype(int) % 12
    share_per_deg = (np.bincount(hours, minlength=12) + 2) / (len(hours) + 24) / 30
    spread_deg = np.hypot(
        differences.clock_sd_deg, np.hypot(later.width_deg[i], earlier.width_deg[j]) / 4
    )
    turned = _signed_deg(later.clock_deg[i] - earlier.clock_deg[j] - differences.clock_deg)
    around = _density(turned, spread_deg) / share_per_deg[hours[i]]

    # Depth is left out: preferring equal depths would hide growth.
    log_ratio = np.log(later.length_ft[i] / earlier.length_ft[j]) - differences.log_length
    size = 0.3 + 1.2 * np.exp(-((log_ratio / 0.5) ** 2) / 2)
    return _PRIOR_ODDS * along * np.nan_to_num(around, nan=1) * np.nan_to_num(size, nan=1)


def _best_assignment(i: Ints, j: Ints, odds: Floats) -> Mask:
    """Which pairs make up the likeliest set that uses no anomaly twice."""
    chosen = np.zeros(len(i), bool)
    if not len(i):
        return chosen
    size = i.max() + j.max() + 2
    graph = coo_array((np.ones(len(i)), (j, i + j.max() + 1)), (size, size))
    group = connected_components(graph, directed=False)[1][j]
    # Whole groups go to the solver a block at a time, as its time grows faster than its input.
    block = (np.cumsum(np.bincount(group)) // _BLOCK_ROWS)[group]
    for at in pd.Series(block).groupby(block).indices.values():
        rows, columns = pd.factorize(j[at])[0], pd.factorize(i[at])[0]
        own = np.arange(rows.max() + 1)  # Each row also has a column that leaves it unmatched.
        costs = np.append(100 - np.log(odds[at]), np.full(len(own), 100.0))
        places = np.append(rows, own), np.append(columns, columns.max() + 1 + own)
        matrix = coo_array((costs, tuple(each.astype(np.int32) for each in places))).tocsr()
        chosen[at] = min_weight_full_bipartite_matching(matrix)[1][rows] == columns
    return chosen


def _confidence(i: Ints, j: Ints, odds: Floats) -> Floats:
    """Each pair's probability, given the other pairs that compete for its two anomalies.

    This is belief propagation for data association (Williams and Lau 2014, arXiv:1209.6299).
    With w the odds, two messages are updated in turn:

        to_later(i, j) = w(i, j) / (1 + Σ over other i of w × to_earlier)
        to_earlier(i, j) = 1 / (1 + Σ over other j of to_later)

    The probability is then w × to_earlier / (1 + Σ over all i of w × to_earlier).
    """
    to_earlier = np.ones(len(i))
    for _ in range(25):
        weighted = odds * to_earlier
        to_later = odds / (1 + np.bincount(j, weighted)[j] - weighted)
        to_earlier = 1 / (1 + np.bincount(i, to_later)[i] - to_later)
    weighted = odds * to_earlier
    return weighted / (1 + np.bincount(j, weighted)[j])


class _Pairs(NamedTuple):
    """Pairs that may be one anomaly, and which of them are matched."""

    i: Ints
    j: Ints
    odds: Floats
    chosen: Mask


def _scored_pairs(later: _Boxes, earlier: _Boxes, differences: _ToolDifferences) -> _Pairs:
    i, j = _candidates(later, earlier, differences)
    odds = _odds(later, earlier, i, j, differences)
    likely = odds > 0.02
    i, j, odds = i[likely], j[likely], odds[likely]
    chosen = odds > 1
    chosen[chosen] = _best_assignment(i[chosen], j[chosen], odds[chosen])
    return _Pairs(i, j, odds, chosen)


def _clock_offset(later: _Boxes, earlier: _Boxes) -> float:
    """The commonest angle between the two tools' clocks, if it is clearly commoner than zero."""
    order = np.argsort(later.x_ft)
    low, high = np.searchsorted(later.x_ft[order], [earlier.x_ft - 0.7, earlier.x_ft + 0.7])
    j, at = pairs_in(low, np.minimum(high, low + _CANDIDATES))
    turned = (later.clock_deg[order[at]] - earlier.clock_deg[j] + 5) % 360
    known = ~np.isnan(turned)
    votes = np.bincount((turned[known] // 10).astype(int) % 36, 1 / (high - low)[j[known]], 36)
    votes = votes + np.roll(votes, 1) + np.roll(votes, -1)
    return 10.0 * votes.argmax() if votes.max() > votes[0] + 3 * np.sqrt(votes[0] + 2) else 0.0


def _refit_differences(later: _Boxes, earlier: _Boxes, old: _ToolDifferences) -> _ToolDifferences:
    """Match with `old`, and estimate the differences again from those matches, by medians."""
    i, j, _, chosen = _scored_pairs(later, earlier, old)
    i, j = i[chosen], j[chosen]

    def fit(residuals: Floats, offset: float, sd: float, least_sd: float) -> tuple[float, float]:
        residuals = residuals[~np.isnan(residuals)]
        if len(residuals) < _FEWEST_TO_LEARN:
            return offset, sd
        centre = float(np.median(residuals))
        robust_sd = 1.6 * np.median(np.abs(residuals - centre))
        return offset + centre, float(np.clip(robust_sd, least_sd, 2 * sd))

    apart_ft = later.x_ft[i] - earlier.x_ft[j] - old.along_ft
    along_ft, along_sd_ft = fit(apart_ft, old.along_ft, old.along_sd_ft, least_sd=0.08)
    turned_deg = _signed_deg(later.clock_deg[i] - earlier.clock_deg[j] - old.clock_deg)
    clock_deg, clock_sd_deg = fit(turned_deg, old.clock_deg, old.clock_sd_deg, least_sd=5)
    log_length, _ = fit(np.log(later.length_ft[i] / earlier.length_ft[j]), 0, 1, least_sd=0)
    return _ToolDifferences(along_ft, along_sd_ft, clock_deg, clock_sd_deg, log_length)


def match_anomalies(later: pd.DataFrame, earlier: pd.DataFrame) -> Matches:
    """Match by distance, clock position and length, learning how far the two tools differ."""
    found = np.full(len(later), -1)
    confidence = np.full(len(later), np.nan)
    if later.empty or earlier.empty:
        return Matches(found, confidence, alone=np.ones(len(later), bool), chance=0.0)
    boxes = _Boxes(later), _Boxes(earlier)
    differences = _ToolDifferences(clock_deg=_clock_offset(*boxes))
    for _ in range(2):
        differences = _refit_differences(*boxes, differences)
    i, j, odds, chosen = _scored_pairs(*boxes, differences)
    found[i[chosen]] = j[chosen]
    confidence[i[chosen]] = _confidence(i, j, odds)[chosen]
    shifted = (replace(differences, along_ft=differences.along_ft + ft) for ft in _SHIFTS_FT)
    chance = np.mean([_scored_pairs(*boxes, each).chosen.sum() for each in shifted])
    return Matches(found, confidence, np.bincount(i, minlength=len(later)) == 0, float(chance))
