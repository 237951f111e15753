"""The years that a log covers, and how much of each the pipe was in service."""

from dataclasses import dataclass
from datetime import date
from numbers import Integral

import numpy as np

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.errors import InputError
from pipeline_ml.tables.years import this_year

EARLIEST_YEAR = 1900


def checked_years(first: int, last: int) -> range:
    """Both are included."""
    whole = all(isinstance(year, Integral) for year in (first, last))
    if not (whole and EARLIEST_YEAR <= first <= last <= this_year()):
        raise InputError(
            f"The log cannot cover {first!r} to {last!r}. Give its first and its last year, in "
            f"that order, from {EARLIEST_YEAR} to {this_year()}."
        )
    return range(first, last + 1)


@dataclass(frozen=True)
class Service:
    """Pipe counts for half of the year in which it was laid. This year counts up to today."""

    years: range
    cohorts: Ints  # 0 for pipe laid before the first year or at no known time, 1 for that year…
    shares: Floats  # of each year, (cohort, year)

    @classmethod
    def of(cls, install_years: Floats, years: range) -> "Service":
        laid = np.arange(years.start - 1, years.stop + 1)
        shares = (np.array(years) - laid[:, None] + 0.5).clip(0, 1)
        if years[-1] == this_year():
            shares[:, -1] *= min(date.today().timetuple().tm_yday / 365, 1)
        cohorts = np.nan_to_num(install_years).clip(laid[0], laid[-1]) - laid[0]
        return cls(years, cohorts.astype(np.int16), shares)

    def during(self, years: range) -> "Service":
        """The same, for some of its years."""
        start = years.start - self.years.start
        return Service(years, self.cohorts, self.shares[:, start : start + len(years)])

    def of_rows(self, positions: Ints) -> "Service":
        """The same, for other rows of the same pipe."""
        return Service(self.years, self.cohorts[positions], self.shares)

    def duration_yr(self, weights: Floats | float = 1.0) -> Floats:
        """Each row's years in service, with a weight on each year."""
        return (self.shares * weights).sum(axis=1)[self.cohorts]

    def by_year(self, per_yr: Floats) -> Floats:
        """Each year's sum over the pipe that was in service."""
        return np.bincount(self.cohorts, per_yr, len(self.shares)) @ self.shares
