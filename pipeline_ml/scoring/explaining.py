"""Why one segment scored as it did."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.core import corridors
from pipeline_ml.core.bow_tie import Scenarios
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.models.consequence.distribution import expected_level
from pipeline_ml.scoring.levels import cause_levels
from pipeline_ml.scoring.scorer import Scorer
from pipeline_ml.vocabulary import CAUSES, IGNITIONS, RELEASES

_LEADING_SCENARIOS = 8
_LEAST_CHANGE = 0.005
_NEVER_UNKNOWN = ("segment_id", "commodity", "length_mi")


@dataclass(frozen=True)
class Explanation:
    """One segment's scores and what lies behind them.

    A value in `attributes` is the rate over what it would be were that attribute unknown.
    """

    scores: dict[str, Any]
    causes: pd.DataFrame
    attributes: pd.DataFrame
    scenarios: pd.DataFrame
    cost_rules: pd.DataFrame
    risk_rules: pd.DataFrame


def _find(chunks: Iterable[Inventory], segment_id: str, source: str) -> Inventory:
    found = []
    for chunk in chunks:
        for row in np.flatnonzero(chunk.segments["segment_id"] == segment_id)[:2]:
            parts = {
                name: getattr(chunk, name).iloc[[row]].reset_index(drop=True)
                for name in ("segments", "table", "problems", "warnings")
            }
            found.append(replace(chunk, rows=chunk.rows[[row]], **parts))
        if len(found) > 1:
            raise InputError(
                f"{source}, rows {found[0].rows[0]} and {found[1].rows[0]}, column segment_id: "
                f"both are {segment_id!r}. Give each segment its own id."
            )
    if not found:
        raise InputError(f"{source}: no segment_id is {segment_id!r}. Give the id as it is typed.")
    return found[0]


def _corridor_effects(chunks: Iterable[Inventory], own: pd.DataFrame, scorer: Scorer) -> np.ndarray:
    corridor_id, terms = own["corridor_id"].iloc[0], [scorer.corridor_terms(own)]
    if pd.notna(corridor_id):
        for chunk in chunks:
            rows = scorer.scorable(chunk)[0]
            others = rows["segment_id"] != own["segment_id"].iloc[0]
            terms.append(scorer.corridor_terms(rows[others & (rows["corridor_id"] == corridor_id)]))
    chance = scorer.policy.escalation_probability
    return corridors.neighbour_effects(np.concatenate(terms), chance)[:1]


def _attribute_effects(one: Inventory, scorer: Scorer, rates: np.ndarray) -> pd.DataFrame:
    rows = []
    for name in one.table.columns.difference(_NEVER_UNKNOWN, sort=False):
        column = one.segments[name]
        try:
            blank = one.segments.assign(**{name: column.where([False])})
            without = scorer.bow_tie.expand(blank).rates_per_mi_yr[:, 0]
        except InputError:  # A user's bow-tie may insist on this column.
            continue
        ratios = np.divide(rates, without, out=np.ones(len(CAUSES)), where=without > 0)
        if np.abs(ratios - 1).max() > _LEAST_CHANGE:
            overall = rates.sum() / without.sum()
            rows.append([name, column.iloc[0], overall, *ratios])
    return pd.DataFrame(rows, columns=["attribute", "value", "all_causes", *CAUSES])


def _leading_scenarios(segment: pd.DataFrame, scenarios: Scenarios, scorer: Scorer) -> pd.DataFrame:
    names = {"cause": CAUSES, "release": RELEASES, "ignition": IGNITIONS}
    table = pd.DataFrame(product(*names.values()), columns=list(names))
    pipes = segment.iloc[np.zeros(len(table), int)].reset_index(drop=True)
    labels = {name: pd.Categorical(table[name], values) for name, values in names.items()}
    levels, cost_usd = scorer.model.consequence.predict(pipes.assign(**labels))
    per_mi_yr = (scenarios.rates_per_mi_yr[:, None, None] * scenarios.given_cause).ravel()
    table["failures_per_yr"] = per_mi_yr * segment["length_mi"].iloc[0]
    table["consequence_level"], table["expected_cost_usd"] = expected_level(levels), cost_usd
    table["loss_usd_yr"] = table["failures_per_yr"] * cost_usd
    return table.nlargest(_LEADING_SCENARIOS, "loss_usd_yr").reset_index(drop=True)


def explain_segment(
    chunks: Iterable[Inventory], segment_id: str, scorer: Scorer, source: str
) -> Explanation:
    """Explain one segment of an inventory. `chunks` is read twice if it lies in a corridor."""
    one = _find(chunks, segment_id, source)
    segment, reasons = scorer.scorable(one)
    if segment.empty:
        raise InputError(f"{source}, row {one.rows[0]}: cannot be scored: {reasons.iloc[0]}")
    effects = _corridor_effects(chunks, segment, scorer)
    scores = scorer.score(one, effects).iloc[0]
    model, scenarios = scorer.model, scorer.bow_tie.expand(segment)
    outcomes = model.consequence.outcomes(segment, scenarios.given_cause)
    if len(effects):
        outcomes = corridors.raised_outcomes(scenarios, outcomes, effects)
    rates = np.array([scores[f"rate_{cause}"] for cause in CAUSES])
    levels = cause_levels(outcomes.level_probabilities)[:, 0]
    causes = pd.DataFrame(
        {
            "cause": CAUSES,
            "rate_per_mi_yr": rates,
            "consequence_level": levels,
            "expected_cost_usd": outcomes.expected_cost_usd[:, 0],
            "loss_usd_yr": [scores[f"loss_{cause}_usd_yr"] for cause in CAUSES],
            "risk_index": scorer.cause_risks(rates, levels),
        }
    )
    worst = CAUSES.index(scores["main_cause"])
    fired = model.fuzzy.fired_rules(rates[worst], levels[worst])
    return Explanation(
        scores.to_dict(),
        causes.sort_values(["risk_index", "loss_usd_yr"], ascending=False, ignore_index=True),
        _attribute_effects(one, scorer, scenarios.rates_per_mi_yr[:, 0]),
        _leading_scenarios(segment, scenarios, scorer),
        pd.DataFrame(model.consequence.fired_rules(segment), columns=["strength", "rule"]),
        pd.DataFrame(
            [(rule.strength, rule.sentence) for rule in fired], columns=["strength", "rule"]
        ),
    )
