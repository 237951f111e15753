"""What each thing known of a segment does to its rates and cost, against not knowing it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.inventory import ATTRIBUTES, INVENTORY, PRESSURE_HISTORY, YEAR_SCORED
from pipeline_ml.core.bow_tie import BowTie, Scenarios, ScenarioSource, add_up, sides_of
from pipeline_ml.core.descriptions import (
    describe,
    layers,
    name_of,
    rewrapped,
    small_leak_factors_of,
)
from pipeline_ml.core.fingerprints import declared
from pipeline_ml.core.predictors import ConsequencePredictor, checked_rates
from pipeline_ml.tables.cells import blanked
from pipeline_ml.tables.headers import name_key


@dataclass(frozen=True)
class Effect:
    """Each segment's figures over what they would be without one column or piece of evidence."""

    attribute: str
    values: pd.Series | None  # None for evidence, which is no column
    by_cause: Floats  # (cause, n)
    rate: Floats
    cost: Floats
    total_loss: Floats


@dataclass(frozen=True)
class _Without:
    """A predictor's rates, divided by one of its own `attribute_effects`."""

    predictor: Any
    name: str

    def small_leak_factors(self, segments: pd.DataFrame) -> Floats | float:
        return small_leak_factors_of(self.predictor, segments)

    def rates_per_mi_yr(self, segments: pd.DataFrame) -> Floats:
        factors = self.predictor.attribute_effects(segments)[self.name]
        with np.errstate(divide="ignore", invalid="ignore"):
            return checked_rates(self.predictor, segments) / np.asarray(factors, dtype=float)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(top == bottom, 1.0, top / bottom)


def mean_cost_usd(
    consequence: ConsequencePredictor, segments: pd.DataFrame, scenarios: Scenarios
) -> Floats:
    """The expected cost of one failure, with no corridor."""
    outcomes = consequence.outcomes(segments, scenarios.given_cause)
    return add_up(scenarios.cause_shares * outcomes.expected_cost_usd)


def _columns(predictors: list[Any], segments: pd.DataFrame) -> list[Any]:
    """The filled columns that may be read, and may be left unknown."""
    lists = [describe(each).columns for each in predictors]
    read = {
        name_key(name) for names in (*lists, ATTRIBUTES, PRESSURE_HISTORY) for name in names or ()
    }
    return [
        name
        for name, column in segments.items()
        if name not in (*INVENTORY.required, YEAR_SCORED) and column.notna().any()
        if None in lists or name_key(name) in read
    ]


def _without_each_part(
    bow_tie: ScenarioSource, segments: pd.DataFrame
) -> Iterator[tuple[str, Any]]:
    """The bow-tie without each layer of evidence, and without each effect that a layer names."""
    failure, events = sides_of(bow_tie)
    for layer in layers(failure):
        if not hasattr(layer, "rates_per_mi_yr"):
            continue
        named = layer.attribute_effects(segments) if hasattr(layer, "attribute_effects") else ()
        others = [(name, _Without(layer, name)) for name in named]
        if (inner := declared(layer, "wraps")) is not None:
            others.append((name_of(layer), inner))
        for name, other in others:
            simpler = rewrapped(failure, layer, other)
            yield name, simpler if failure is bow_tie else BowTie(simpler, events)


def attribute_effects(
    bow_tie: ScenarioSource,
    consequence: ConsequencePredictor,
    segments: pd.DataFrame,
    beyond_cost_usd: Callable[[pd.DataFrame, Scenarios, Any], Floats | float] = lambda *_: 0.0,
    stacked: bool = False,
) -> list[Effect]:
    """The effect of each piece of evidence, then of each column. Corridors are left out.

    `beyond_cost_usd` gives the rest of the total loss per mile-year: people and small leaks. It is
    given the rows, their scenarios, and what gave their rates.

    `stacked` tries all columns in one call, which is far faster for a few rows. It repeats their
    ids, which a user's predictor may not expect.
    """

    def figures(source: ScenarioSource, rows: pd.DataFrame) -> tuple[Floats, ...]:
        scenarios = source.expand(rows)
        cost_usd = mean_cost_usd(consequence, rows, scenarios)
        rates, rate = scenarios.rates_per_mi_yr, scenarios.total_rate_per_mi_yr
        beyond_usd = beyond_cost_usd(rows, scenarios, sides_of(source)[0])
        return rates, rate, cost_usd, rate * cost_usd + beyond_usd

    as_given = figures(bow_tie, segments)
    effects = []

    def add(source: Any, variants: dict[str, pd.DataFrame], of_columns: bool) -> bool:
        """Add the effects of some variants of the rows, in one call. False if that fails."""
        try:
            found = figures(source, pd.concat(variants.values(), ignore_index=True))
        except (ValueError, TypeError, LookupError):
            return False  # A user's predictor may need a column, or a factor may be zero.
        parts = zip(*(np.split(each, len(variants), axis=-1) for each in found), strict=True)
        for name, without in zip(variants, parts, strict=True):
            values = segments[name] if of_columns else None
            effects.append(Effect(name, values, *map(_ratio, as_given, without)))
        return True

    for name, other in _without_each_part(bow_tie, segments):
        add(other, {name: segments}, of_columns=False)
    names = _columns([*sides_of(bow_tie), consequence], segments)
    unknown = {name: blanked(segments, [name]) for name in names}
    if not (stacked and add(bow_tie, unknown, of_columns=True)):
        for name, rows in unknown.items():
            add(bow_tie, {name: rows}, of_columns=True)
    return effects
