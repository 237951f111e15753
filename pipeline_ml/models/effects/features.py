"""A user's column as a feature: its cells as numbers, and those as positions in a table.

A feature has slots. They are knots for numbers, and otherwise the labels. One more slot, the last,
stands for a blank.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Self
from unicodedata import normalize

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.columns.spellings import parse_booleans
from pipeline_ml.errors import InputError
from pipeline_ml.tables.cells import cell_text, distinct, is_unknown
from pipeline_ml.tables.numbers import (
    likelier_mark,
    mark_proofs,
    parse_numbers,
    two_way_cells,
    typed_text,
)

# Knots lie closer in the tails, where the worst pipe is.
_QUANTILES = np.r_[0.005, 0.02, np.linspace(0.05, 0.95, 16), 0.98, 0.995]
MOST_LABELS = 100
_WORDS = {
    **dict.fromkeys(("up", "increasing", "+", "1"), 1),
    **dict.fromkeys(("down", "decreasing", "-", "-1"), -1),
    **dict.fromkeys(("", "0", "label"), 0),
}


def read_direction(name: str, word: Any) -> int:
    """1 if the rate may only rise with the column, -1 if it may only fall, and otherwise 0."""
    if (text := cell_text(word).lower()) not in _WORDS:
        raise InputError(f"The feature {name!r} is marked {word!r}. Use up, down or label.")
    return _WORDS[text]


def _label(cell: Any) -> str:
    """Empty if the cell is unknown. `None` is a label, as for a line that has no inhibitor."""
    text = " ".join(normalize("NFKC", cell_text(cell)).split()).casefold()
    text = re.sub(r"^0*(\d+)(\.0+)?$", r"\1", text)  # A code may have been saved as a number.
    return "" if text not in ("none", "nil") and is_unknown(text) else text


def _knots(values: Floats, weights: Floats) -> list[float]:
    known = ~np.isnan(values) & (weights > 0)
    levels, codes = np.unique(values[known], return_inverse=True)
    if len(levels) > len(_QUANTILES):
        shares = np.cumsum(np.bincount(codes, weights[known])) / weights[known].sum()
        # The margin keeps rounding error from choosing between two values.
        levels = np.unique(levels[np.searchsorted(shares, _QUANTILES - 1e-9)])
    return levels.tolist()


@dataclass(frozen=True)
class Feature:
    """One column. Words that have an order, such as no and yes, stand for their `ranks`."""

    name: str
    direction: int = 0
    knots: list[float] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    ranks: dict[str, float] = field(default_factory=dict)
    span: list[float] = field(default_factory=list)  # the least and the most that were seen
    decimal: str = "."

    @classmethod
    def of_labels(cls, name: str, cells: pd.Series, weights: Floats) -> Self:
        """With its commonest labels. The others count as blank."""
        codes, values = distinct(cells)
        totals = pd.Series(weights).groupby(np.array([*map(_label, values)], object)[codes]).sum()
        kept = totals[(totals > 0) & (totals.index != "")].nlargest(MOST_LABELS)
        return cls(name, labels=sorted(kept.index))

    @classmethod
    def of(
        cls,
        name: str,
        cells: pd.Series,
        weights: Floats,
        direction: int = 0,
        ranks: dict[str, float] | None = None,
    ) -> Self:
        """Numbers if most of its cells are, or else no and yes, or else labels."""
        if cells.dtype.kind in "mM":
            raise InputError(f"The feature {name!r} holds dates. Give a year or another number.")
        feature = cls(name, direction, ranks=ranks or {})
        if not ranks:
            text = typed_text(cells)
            feature = replace(feature, decimal=likelier_mark(proofs := mark_proofs(text)))
            values, unread = feature.read(cells)
            if unread.sum() > np.sum(~np.isnan(values)):
                feature = replace(feature, ranks={"no": 0, "yes": 1})
                if feature.read(cells)[1].any():
                    if direction:
                        raise InputError(
                            f"The feature {name!r} holds labels, which have no order. Leave out "
                            "its direction, or give numbers."
                        )
                    return cls.of_labels(name, cells, weights)
            elif not proofs and (commas := [x for x in two_way_cells(text) if "," in x]):
                raise InputError(
                    f"The comma in {commas[0]!r} of the feature {name!r} may mark thousands or "
                    "decimals. Write numbers without thousands marks, and with a point."
                )
        values = feature.read(cells)[0]
        knots = _knots(values, weights)
        span = [float(np.nanmin(values)), float(np.nanmax(values))] if knots else []
        return replace(feature, knots=knots, span=span)

    @property
    def size(self) -> int:
        """The number of slots, less the blank one."""
        return len(self.labels or self.knots)

    @property
    def slot_names(self) -> list[str]:
        """What a table or a plot calls each of those slots."""
        if self.ranks:
            return [", ".join(x for x in self.ranks if self.ranks[x] == k) for k in self.knots]
        return self.labels or [cell_text(float(f"{knot:.4g}")) for knot in self.knots]

    def read(self, cells: pd.Series) -> tuple[Floats, Mask]:
        """Numbers or positions among the labels, with NaN for blank; and the cells not understood.

        A cell's value depends on that cell alone.
        """
        if "yes" in self.ranks or self.span == [0, 1] == self.knots:
            flags, wrong = parse_booleans(cells)
            if self.ranks or not wrong.all():
                numbers, unread = self._numbers(cells)
                flags = flags.to_numpy(float, na_value=np.nan)
                return np.where(wrong, numbers, flags), wrong & unread
        if not (self.labels or self.ranks):
            return self._numbers(cells)
        known = self.ranks or {label: at for at, label in enumerate(self.labels)}
        codes, distinct_cells = distinct(cells)
        labels = [_label(cell) for cell in distinct_cells]
        values = np.array([known.get(label, np.nan) for label in labels], float)[codes]
        return values, np.isnan(values) & np.array([*map(bool, labels)])[codes]

    def _numbers(self, cells: pd.Series) -> tuple[Floats, Mask]:
        """A later file may have the other decimal mark, which is used where only it makes sense."""
        values, unread = parse_numbers(cells, self.decimal)
        if self.span and cells.dtype.kind not in "iuf":
            doubtful = np.flatnonzero(unread | self.outside(values))
            other = parse_numbers(cells.iloc[doubtful], "," if self.decimal == "." else ".")[0]
            better = ~np.isnan(other) & (unread[doubtful] | ~self.outside(other))
            values[doubtful[better]] = other[better]
            unread[doubtful[better]] = False
        return values, unread

    def outside(self, values: Floats) -> Mask:
        """Which values lie beyond all that were seen."""
        low, high = self.span or (-np.inf, np.inf)
        return (values < low) | (values > high)

    def positions(self, values: Floats) -> Floats:
        """Each value's place among the slots. Beyond the last knots it is held at them."""
        if self.knots:
            values = np.where(
                np.isnan(values), np.nan, np.interp(values, self.knots, range(self.size))
            )
        return np.where(np.isnan(values) | (self.size == 0), self.size, values)

    def slots(self, values: Floats) -> Ints:
        """The nearest slot of each value."""
        return np.rint(self.positions(values)).astype(np.int16)
