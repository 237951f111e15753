"""What is known of one pipe, applied over a predictor of pipe like it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.core.bow_tie import Scenarios, add_up
from pipeline_ml.core.descriptions import (
    applied_layers,
    bounds_of,
    layers,
    name_of,
    own_fingerprint,
)
from pipeline_ml.core.evidence_parts import Details, Repairs, ReportSection
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.predictors import EventPredictor, FailurePredictor, checked_rates
from pipeline_ml.errors import InputError
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.vocabulary import CAUSES, LEAK, RUPTURE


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


@dataclass(frozen=True)
class Addition:
    """Reportable leaks and ruptures on top of one cause's rate, which change its mix of releases.

    Args:
        leaks_per_mi_yr: One number, or one for each segment. NaN adds nothing.
        ruptures_per_mi_yr: The same for ruptures.
        low: What to multiply both by for the lower end of their 90% interval.
        high: The same for the upper end.
        small_leaks_per_mi_yr: Leaks that need not be reported, and so are in no failure rate.

    Example:
        >>> Addition(1e-3, 1e-5, low=0.5, high=2).ruptures_per_mi_yr
        1e-05
    """

    leaks_per_mi_yr: ArrayLike
    ruptures_per_mi_yr: ArrayLike
    low: ArrayLike = 1.0
    high: ArrayLike = 1.0
    small_leaks_per_mi_yr: ArrayLike = 0.0


class _Added(NamedTuple):
    """An `Addition`, checked and with a value for every row."""

    cause: int  # its position in `CAUSES`
    failures: Floats  # leaks and ruptures, (2, n)
    bounds: Floats
    small_leaks: Floats


class Evidence(Displayed, ABC):
    """A failure predictor that changes another's rates, and keeps its interval and warnings.

    Subclass it, give it a `name`, and write `changes`. It may wrap other evidence. To add failures
    of a known release as well, write `additions(segments)`, which gives causes an `Addition`.
    Its other methods give nothing by default. Write those that you need, for its notes, its
    explanation, its repairs and its section of the report.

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

    name: str
    matched_on = "segment_id"
    """The inventory column by which it finds its pipe. Rows with no value there have none of it."""
    stored_as = ""
    """Its key in `evidence.kinds.KINDS`, if it is data that a model folder can hold."""
    kind_in_words = ""
    """What `rates_from` calls all evidence of its stored kind. Its `name` starts with this."""
    outside_backtest = ""
    """A sentence for the report, on the rates that the model's backtest does not cover."""
    notes: Sequence[str] = ()
    """Sentences on how it was made, for the model card."""
    gives_repairs = False
    """Whether it has `repair_work`. If so, no plan is made from its scores without it."""
    judges_stretches = False
    """Whether its `additions` obey the column `JUDGED_OVER_MI`. It then needs `matched_values`."""

    def __init__(self, wraps: FailurePredictor) -> None:
        self.wraps = wraps

    @abstractmethod
    def changes(self, segments: pd.DataFrame) -> Mapping[str, Factor | Replacement]:
        """The change to each cause that it knows of. A row's may depend on that row alone."""

    def _checked(self, given: Mapping[str, Any], rows: int) -> Iterator[tuple[str, Any, str, Any]]:
        """Each cause, its change, what messages call it, and its values for every row."""
        for cause, change in given.items():
            place = f"{name_of(self)}, cause {cause!r}"
            if cause not in CAUSES:
                raise InputError(f"{place}: use one of {', '.join(CAUSES)}.")
            try:
                values = [
                    np.broadcast_to(np.asarray(each, dtype=float), rows)
                    for each in vars(change).values()
                ]
            except (TypeError, ValueError):
                raise InputError(
                    f"{place}: give a Factor or a Replacement of one number, or of one number for "
                    "each segment."
                ) from None
            yield cause, change, place, values

    def _additions(self, segments: pd.DataFrame) -> Iterator[_Added]:
        """The additions that add anything."""
        given = self.additions(segments) if hasattr(self, "additions") else {}
        for cause, change, place, values in self._checked(given, len(segments)):
            added, bounds = np.array(values[:2] + values[4:]), np.array(values[2:4])
            if not isinstance(change, Addition) or np.any(
                (added < 0) | np.isinf(added) | (bounds[0] > 1) | (bounds[1] < 1)
            ):
                raise InputError(
                    f"{place}: give an Addition of rates that are finite and not negative, with "
                    "multipliers such as 0.5 and 2."
                )
            if (added := np.nan_to_num(added)).any():
                yield _Added(CAUSES.index(cause), added[:2], bounds, added[2])

    def _changes(self, segments: pd.DataFrame) -> Iterator[tuple[int, bool, Floats, Floats]]:
        """Each cause's position, whether it is replaced, the value, and its bounds over it."""
        for cause, change, place, values in self._checked(self.changes(segments), len(segments)):
            if not isinstance(change, (Factor, Replacement)):
                raise InputError(f"{place}: give a Factor or a Replacement.")
            value, low, high = values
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

    def _changed(self, rates: Floats, segments: pd.DataFrame) -> Floats:
        rates = rates.copy()
        for cause, replaces, value, _ in self._changes(segments):
            changed = value if replaces else value * rates[cause]
            rates[cause] = np.where(np.isnan(value), rates[cause], changed)
        return rates

    def rates_per_mi_yr(self, segments: pd.DataFrame) -> Floats:
        """Failures per mile-year, shape (cause, n)."""
        rates = self._changed(checked_rates(self.wraps, segments), segments)
        for added in self._additions(segments):
            rates[added.cause] += add_up(added.failures)
        return rates

    def applied(
        self, before: Scenarios, segments: pd.DataFrame, events: EventPredictor
    ) -> Scenarios:
        """Any bow-tie's scenarios with this evidence. Added failures ignite as its own do."""
        rates = self._changed(before.rates_per_mi_yr, segments)
        if not (additions := list(self._additions(segments))):
            return replace(before, rates_per_mi_yr=rates)
        given = before.given_cause.copy()
        usual = np.broadcast_to(events.ignition_probabilities(segments), given.shape)
        found = rates * before.found_share
        small_leaks = rates * before.found_small_leaks_per_failure
        for cause, added, _, added_small_leaks in additions:
            at = np.flatnonzero(added.any(axis=0))
            own = given[cause][..., at]
            joint = own * rates[cause, at]
            for release, rate in zip((LEAK, RUPTURE), added[:, at], strict=True):
                share, ignitions = add_up(own[release]), usual[cause, release][:, at]
                joint[release] += rate * np.divide(own[release], share, ignitions, where=share > 0)
            rates[cause] += add_up(added)
            given[cause][..., at] = joint / rates[cause, at]
            found[cause] += add_up(added)
            small_leaks[cause] += added_small_leaks
        per_failure = np.where(rates > 0, rates, np.inf)
        return Scenarios(rates, given, found / per_failure, small_leaks / per_failure)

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
        if additions := list(self._additions(segments)):
            rates = self._changed(checked_rates(self.wraps, segments), segments)
        for cause, added, own, _ in additions:
            extra = add_up(added)
            share = np.divide(extra, extra + rates[cause], np.zeros(len(extra)), where=extra > 0)
            bounds[:, cause] += share * (own - bounds[:, cause])
        return bounds

    def warnings(self, segments: pd.DataFrame) -> Flags:
        """This layer's own warnings. To add some, merge them with these."""
        words = "rate is replaced with no interval of its own"
        return {
            RowWarning(f"{CAUSES[cause]} {words}", "assumed"): np.isnan(own[0]) & ~np.isnan(value)
            for cause, replaces, value, own in self._changes(segments)
            if replaces
        }

    def matched_values(self) -> Collection[str] | None:
        """The values of `matched_on` that it knows of, so that Spark fetches no other rows."""
        return None

    def scoring_notes(self, chunks: Iterable[pd.DataFrame], year: int, whole: bool) -> list[str]:
        """Sentences on what became of it over the inventory, such as records on no segment.

        Args:
            chunks: Valid rows, with at least `matched_on`, `from_mi` and `to_mi`.
            year: The year of scoring.
            whole: Whether the rows are all of the inventory. A request to a server may not be.
        """
        return []

    def segment_details(self, segment: pd.DataFrame) -> Details | None:
        """What it knows of one segment, for `explain`."""
        return None

    def change_warnings(self, segments: pd.DataFrame, changed: Mapping[str, Mask]) -> Flags:
        """For `what-if`: where it cannot follow a change. `changed` gives each column's rows."""
        return {}

    def repair_work(self, segments: pd.DataFrame) -> Repairs | None:
        """The defects on some scored segments that `plan` must or may dig up."""
        return None

    def report_section(self) -> ReportSection | None:
        """A new, empty section, for `report`."""
        return None

    def tables(self) -> dict[str, pd.DataFrame]:
        """Small tables of what it found, by title, for the model card."""
        return {}

    def metrics(self) -> Mapping[str, Any]:
        """The figures of any backtest of its own, for the MLflow run."""
        return {}

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures, by name, for the model folder and the MLflow run."""
        return {}

    def stored_table(self) -> pd.DataFrame:
        """The table from which its class makes it again, if it has a `stored_as`.

        Its `attrs` may hold plain data, which is kept as JSON.
        """
        raise NotImplementedError

    def lost_in(self, successor: Any) -> str:
        """What it knows that other evidence of its kind does not, such as "of line L2". Else ""."""
        return ""

    def as_released(self) -> "Evidence":
        """Itself under the fingerprint that an earlier release gave it, which old scores hold."""
        return self

    def _overview(self) -> Overview:
        under = [name_of(layer) for layer in layers(self)[:-1]]
        values = {"name": name_of(self), "applied over": under}
        return Overview(type(self).__name__, values, notes=[*filter(None, [self.outside_backtest])])


def evidence_in(predictor: Any) -> list[Evidence]:
    """The layers of a failure predictor or a bow-tie that offer the parts of evidence."""
    return [layer for layer in applied_layers(predictor) if hasattr(type(layer), "scoring_notes")]


def repairs_fingerprint(evidence: Iterable[Evidence]) -> str | None:
    """Of the evidence that gives repairs, if any, so that `plan` can know it without the model."""
    prints = sorted(fingerprint(own_fingerprint(each)) for each in evidence if each.gives_repairs)
    return fingerprint(prints) if prints else None
