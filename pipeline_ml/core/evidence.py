"""What is known of one pipe, applied over a predictor of pipe like it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.core.descriptions import bounds_of, name_of
from pipeline_ml.core.predictors import FailurePredictor, Floats, checked_rates
from pipeline_ml.errors import InputError
from pipeline_ml.vocabulary import CAUSES


@dataclass(frozen=True)
class Factor:
    """Multiplies one cause's rate. Each argument is one number, or one for each segment.

    Args:
        value: The factor. NaN leaves a segment as it was.
        low: With `high`, a 90% interval of the factor, which widens the rate's. Without one, the
            factor is taken as exact.
        high: The interval's upper end.

    Example:
        >>> Factor(3, low=2, high=5)
        Factor(value=3, low=2, high=5)
    """

    value: ArrayLike
    low: ArrayLike = np.nan
    high: ArrayLike = np.nan
    replaces: ClassVar[bool] = False


@dataclass(frozen=True)
class Replacement:
    """Takes the place of one cause's rate. Each argument is one number, or one for each segment.

    Args:
        rate_per_mi_yr: The new rate. NaN leaves a segment as it was.
        low_per_mi_yr: With `high_per_mi_yr`, its 90% interval. Without one, it borrows the relative
            width of the rate that it replaces, and a warning says so.
        high_per_mi_yr: The interval's upper end.

    Example:
        >>> Replacement([2e-5, float("nan")]).rate_per_mi_yr
        [2e-05, nan]
    """

    rate_per_mi_yr: ArrayLike
    low_per_mi_yr: ArrayLike = np.nan
    high_per_mi_yr: ArrayLike = np.nan
    replaces: ClassVar[bool] = True


class Evidence(ABC):
    """A failure predictor that changes another's rates, and keeps its interval and warnings.

    Subclass it, give it a `name`, and write `changes`. It may wrap other evidence.

    Args:
        wraps: The predictor to build on, usually `model.failure`.

    Example:
        >>> from dataclasses import replace
        >>> from pipeline_ml import load_model, sample_inventory, score
        >>> class Tripled(Evidence):
        ...     name = "external corrosion tripled"
        ...
        ...     def changes(self, segments):
        ...         return {"external_corrosion": Factor(3)}
        >>> model = load_model()
        >>> model = replace(model, failure=Tripled(model.failure))
        >>> score(sample_inventory(1), model)["rates_from"].item()
        'the fitted model, with external corrosion tripled'
    """

    def __init__(self, wraps: FailurePredictor) -> None:
        self.wraps = wraps

    @abstractmethod
    def changes(self, segments: pd.DataFrame) -> Mapping[str, Factor | Replacement]:
        """The change to each cause that it knows of. A row's may depend on that row alone."""

    def _changes(self, segments: pd.DataFrame) -> Iterator[tuple[int, bool, Floats, Floats]]:
        """Each cause's position, whether it is replaced, the value, and its bounds over it."""
        for cause, change in self.changes(segments).items():
            place = f"{name_of(self)}, cause {cause!r}"
            if cause not in CAUSES:
                raise InputError(f"{place}: use one of {', '.join(CAUSES)}.")
            try:
                value, low, high = (
                    np.broadcast_to(np.asarray(each, dtype=float), len(segments))
                    for each in vars(change).values()
                )
            except (TypeError, ValueError):
                raise InputError(
                    f"{place}: give a Factor or a Replacement of one number, or of one number for "
                    "each segment."
                ) from None
            disordered = (
                (low < 0) | (low > value) | (high < value) | (np.isnan(low) != np.isnan(high))
            )
            if np.any((value < 0) | np.isinf(value) | disordered | ((value == 0) & (high > 0))):
                raise InputError(
                    f"{place}: a value must be finite and not negative. An interval needs both "
                    "ends, around a value above zero."
                )
            bounds = np.divide([low, high], value, out=np.ones((2, len(value))), where=value > 0)
            yield CAUSES.index(cause), change.replaces, value, bounds

    def rates_per_mi_yr(self, segments: pd.DataFrame) -> Floats:
        """Failures per mile-year, shape (cause, n)."""
        rates = checked_rates(self.wraps, segments).copy()
        for cause, replaces, value, _ in self._changes(segments):
            changed = value if replaces else value * rates[cause]
            rates[cause] = np.where(np.isnan(value), rates[cause], changed)
        return rates

    def rate_bounds(self, segments: pd.DataFrame) -> Floats:
        """What to multiply each rate by for its 90% interval, shape (2, cause, n).

        A factor's errors are taken to go with the rate's, which gives the widest interval.
        """
        inner = bounds_of(self.wraps, segments)
        bounds = np.empty((2, len(CAUSES), len(segments)))
        bounds[:] = inner[:, None] if inner.ndim == 2 else inner
        for cause, replaces, value, own in self._changes(segments):
            changed = own if replaces else own * bounds[:, cause]
            bounds[:, cause] = np.where(np.isnan(own * value), bounds[:, cause], changed)
        return bounds

    def warnings(self, segments: pd.DataFrame) -> Flags:
        """This layer's own warnings. To add some, merge them with these."""
        words = "rate is replaced with no interval of its own"
        return {
            RowWarning(f"{CAUSES[cause]} {words}", "assumed"): np.isnan(own[0]) & ~np.isnan(value)
            for cause, replaces, value, own in self._changes(segments)
            if replaces
        }
