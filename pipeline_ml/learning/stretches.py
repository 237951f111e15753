"""The pipe cut into the stretches that each get a history, and sums over what lies near them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.evidence.spans import spans_of
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.models.bands import FLUIDS
from pipeline_ml.tables.cells import numbers

REACH_MI = 0.5  # A failure's weight falls by a factor of e in this distance.
_STEP_MI = 0.25
_STEPS_AROUND = np.array([-6, -3, -1, 0, 1, 2, 4, 7])
_FAR = 40.0  # reaches, beyond which a weight is lost in rounding
_POINT = 1e-4  # reaches: the length of a segment that has no place


@dataclass(frozen=True)
class Stretches:
    """One fluid's, in order along each line. A long segment is cut finer around its failures."""

    segment: Ints
    share: Floats  # of its segment
    line: Ints  # Pipe laid during the log is a line of its own, apart from the older pipe.
    from_mi: Floats  # NaN if it has no place
    to_mi: Floats
    of_failures: pd.Series  # each failure's stretch, by its row in the log

    def __len__(self) -> int:
        return len(self.segment)

    @cached_property
    def _kernel(self) -> tuple[Floats, Floats, Floats]:
        """In reaches along one axis, each start and end; and a stretch's mean weight at its end."""
        length = np.nan_to_num((self.to_mi - self.from_mi) / REACH_MI).clip(_POINT)
        gaps = (self.from_mi[1:] - self.to_mi[:-1]) / REACH_MI
        gaps = np.where(np.diff(self.line) == 0, np.nan_to_num(gaps, nan=_FAR), _FAR)
        ends = np.cumsum(length + np.r_[0, gaps.clip(0, _FAR)])
        return ends - length, ends, -np.expm1(-length) / length

    @cached_property
    def own_weight(self) -> Floats:
        """The mean weight between two points of one stretch."""
        starts, ends, at_end = self._kernel
        return (2 * (1 - at_end) / (ends - starts)).clip(max=1)

    def nearby(self, amounts: Floats) -> Floats:
        """Σ_j amount_j · exp(-distance / reach), with both points spread over their stretches."""
        starts, ends, at_end = self._kernel
        with np.errstate(divide="ignore"):
            logs = np.log(amounts * at_end)
        # Running sums of amount · exp(position), kept as logarithms so that they cannot overflow.
        before = np.exp(np.logaddexp.accumulate(logs + ends)[:-1] - starts[1:])
        after = np.exp(np.logaddexp.accumulate((logs - starts)[::-1])[-2::-1] + ends[:-1])
        return (np.r_[0, before] + np.r_[after, 0]) * at_end + amounts * self.own_weight


def _without_overlaps(table: pd.DataFrame) -> tuple[Floats, Floats, Mask]:
    """Each span, less what an earlier one covers. One that is mostly covered has no place."""
    low, high = spans_of(table)
    lines = pd.factorize(table["line_id"])[0]
    placed = np.flatnonzero((lines >= 0) & (high > low))
    placed = placed[np.lexsort((low[placed], lines[placed]))]
    reached = pd.Series(high[placed]).groupby(lines[placed]).cummax()
    start = np.full(len(table), np.nan)
    start[placed] = np.fmax(low[placed], reached.groupby(lines[placed]).shift())
    covered = start > (low + high) / 2
    start[covered] = np.nan
    return start, np.where(np.isnan(start), np.nan, high), covered


def cut(records: OwnRecords) -> tuple[list[Stretches], int]:
    """The stretches of each of `FLUIDS`, and the number of segments that lie mostly on others."""
    low, high, covered = _without_overlaps(records.pipes.table)
    at, along_mi = records.failures["segment"].to_numpy(), numbers(records.failures, "along_mi")
    located = (along_mi >= low[at] - REACH_MI) & (along_mi <= high[at] + REACH_MI)
    # A failure that may be anywhere on its segment keeps that segment whole.
    located &= records.counts(~located)[at] == 0
    cuts = (np.floor(along_mi[located, None] / _STEP_MI) + _STEPS_AROUND) * _STEP_MI
    owners = np.broadcast_to(at[located, None], cuts.shape)
    inside = (cuts > low[owners] + _STEP_MI / 2) & (cuts < high[owners] - _STEP_MI / 2)
    # Complex numbers sort by their real part first: by segment, then by measure.
    whole = np.arange(len(low)) + 1j * np.nan_to_num(low)
    starts = np.unique(np.r_[whole, owners[inside] + 1j * cuts[inside]])
    segment = starts.real.astype(int)
    from_mi = np.where(np.isnan(low[segment]), np.nan, starts.imag)
    to_mi = np.where(np.r_[np.diff(segment) == 0, False], np.roll(from_mi, -1), high[segment])
    points = np.where(located, np.fmax(along_mi, low[at]), np.nan_to_num(low[at]))
    of_failures = np.searchsorted(starts, at + 1j * points, "right") - 1

    cohorts = records.service.cohorts.astype(int)
    line = (records.pipes.lines() * (cohorts.max() + 1) + cohorts)[segment]
    share = np.nan_to_num((to_mi - from_mi) / (high - low)[segment], nan=1)
    order, by_fluid = np.lexsort((from_mi, line)), []
    for fluid in range(len(FLUIDS)):
        own = order[records.pipes.fluids[segment[order]] == fluid]
        places = pd.Series(pd.Index(own).get_indexer(of_failures), records.failures.index)
        lines = pd.factorize(line[own])[0]
        by_fluid.append(
            Stretches(
                segment[own], share[own], lines, from_mi[own], to_mi[own], places[places >= 0]
            )
        )
    return by_fluid, int(covered.sum())
