"""Why one segment scored as it did."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.results import CAUSE_LOSSES, CAUSE_RATES, CAUSE_SAFETY_LOSSES
from pipeline_ml.core import corridors
from pipeline_ml.core.bow_tie import Scenarios, add_up
from pipeline_ml.core.evidence_parts import Details
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import rows_named
from pipeline_ml.models.consequence.distribution import expected_level
from pipeline_ml.models.losses import cause_levels
from pipeline_ml.scoring.effects import attribute_effects
from pipeline_ml.scoring.predicting import price_failures
from pipeline_ml.scoring.scorer import Scorer
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.vocabulary import CAUSES, IGNITIONS, RELEASES

_LEADING_SCENARIOS = 8
_LEAST_CHANGE = 0.005
_CHIEF_SCORES = (
    *("segment_id", "failure_rate_per_mi_yr", "total_loss_usd_yr", "risk_level", "main_cause"),
    *("inspection_due_year", "inspection_tool", "expected_cost_usd", "alarp_region", "rates_from"),
)


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """One segment's scores and what lies behind them.

    Attributes:
        scores: Its row of scores.
        causes: Each cause's rate, cost, loss and risk index.
        attributes: For each column or piece of evidence, the rates over what they would be
            without it.
        scenarios: Those with the most loss in reported cost, which leaves out people.
        cost_rules: The ANFIS rules that fired, with their strengths.
        risk_rules: The same for the risk index.
        anomalies: Its unrepaired in-line anomalies, the likeliest to fail first.
        notes: What became of the evidence, over the whole inventory.
        loss_effects: As `attributes`, for the total loss. So it shows what moves cost and people.
        evidence: What each piece of evidence knows of it, as a `key` and a `table`.
    """

    scores: dict[str, Any]
    causes: pd.DataFrame
    attributes: pd.DataFrame
    scenarios: pd.DataFrame
    cost_rules: pd.DataFrame
    risk_rules: pd.DataFrame
    anomalies: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    loss_effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    evidence: list[Details] = field(default_factory=list)

    def _overview(self) -> Overview:
        names = ("causes", "attributes", "loss_effects", "scenarios")
        tables = {name: getattr(self, name) for name in names}
        tables |= {each.listing.title: each.listing.rows for each in self.evidence}
        values = {name: self.scores[name] for name in _CHIEF_SCORES if name in self.scores}
        warned = self.scores.get("warnings")
        notes = [f"Warnings: {warned}."] if isinstance(warned, str) and warned else []
        return Overview("Explanation", values, tables, [*notes, *self.notes])


def _only_row(chunks: Iterable[Inventory], segment_id: str, source: str) -> Inventory:
    first, *others = islice(rows_named(chunks, segment_id, source), 2)
    if others:
        raise InputError(
            f"{source}, rows {first.rows[0]} and {others[0].rows[0]}, column segment_id: "
            f"both are {segment_id!r}. Give each segment its own id."
        )
    return first


def neighbours_of(chunks: Iterable[Inventory], own: pd.DataFrame, scorer: Scorer) -> np.ndarray:
    """The segment's `corridors.EFFECTS`, from every row in its corridor. Empty if it is in none."""
    corridor_id = own["corridor_id"].iloc[0]
    terms = [scorer.corridor_terms(own)]
    if pd.notna(corridor_id):
        for chunk in chunks:
            rows = scorer.scorable(chunk)[0]
            others = rows["segment_id"] != own["segment_id"].iloc[0]
            terms.append(scorer.corridor_terms(rows[others & (rows["corridor_id"] == corridor_id)]))
    chance = scorer.policy.escalation_probability
    return corridors.neighbour_effects(np.concatenate(terms), chance)[:1]


def _effects(
    segment: pd.DataFrame, scorer: Scorer, stacked: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What moves the rates, and what moves the total loss."""

    def beyond_cost_usd(rows: pd.DataFrame, scenarios: Scenarios, failure: Any) -> Floats:
        people_usd = scenarios.rates_per_mi_yr * scorer.casualties(rows, scenarios).price_usd
        small_leaks = scorer.model.small_leaks_per_mi_yr(rows, scenarios, failure)
        leaks_usd = small_leaks * scorer.policy.small_leak_usd
        return add_up(np.nan_to_num(people_usd) + np.nan_to_num(leaks_usd))

    effects = attribute_effects(
        scorer.bow_tie, scorer.model.consequence, segment, beyond_cost_usd, stacked
    )
    on_rates, on_loss = [], []
    for each in effects:
        named = [each.attribute, None if each.values is None else each.values.iloc[0]]
        if np.abs(each.by_cause[:, 0] - 1).max() > _LEAST_CHANGE:
            on_rates.append([*named, *each.rate, *each.by_cause[:, 0]])
        if abs(each.total_loss[0] - 1) > _LEAST_CHANGE:
            on_loss.append([*named, *each.total_loss])
    return (
        pd.DataFrame(on_rates, columns=["attribute", "value", "all_causes", *CAUSES]),
        pd.DataFrame(on_loss, columns=["attribute", "value", "total_loss"]),
    )


def _leading_scenarios(segment: pd.DataFrame, scenarios: Scenarios, scorer: Scorer) -> pd.DataFrame:
    names = {"cause": CAUSES, "release": RELEASES, "ignition": IGNITIONS}
    table = pd.DataFrame(product(*names.values()), columns=list(names))
    pipes = segment.iloc[np.zeros(len(table), int)].reset_index(drop=True)
    labels = {name: pd.Categorical(table[name], values) for name, values in names.items()}
    levels, cost_usd = price_failures(scorer.model.consequence, pipes.assign(**labels))
    per_mi_yr = (scenarios.rates_per_mi_yr[:, None, None] * scenarios.given_cause).ravel()
    table["failures_per_yr"] = per_mi_yr * segment["length_mi"].iloc[0]
    table["consequence_level"] = expected_level(levels)
    table["expected_cost_usd"] = cost_usd
    table["loss_usd_yr"] = table["failures_per_yr"] * cost_usd
    return table.nlargest(_LEADING_SCENARIOS, "loss_usd_yr").reset_index(drop=True)


def explain_segment(
    chunks: Iterable[Inventory], segment_id: str, scorer: Scorer, source: str, stacked: bool = False
) -> Explanation:
    """Explain one segment of an inventory. `chunks` may be read several times.

    `stacked` is as for `attribute_effects`.
    """
    one = _only_row(chunks, segment_id, source)
    segment, reasons = scorer.scorable(one)
    if segment.empty:
        raise InputError(f"{source}, row {one.rows[0]}: cannot be scored: {reasons.iloc[0]}")
    effects = neighbours_of(chunks, segment, scorer)
    scores = scorer.score(one, effects).iloc[0]
    neighbours = effects if len(effects) else np.zeros(1, corridors.EFFECTS)
    scenarios, outcomes, _, risks, small_leaks = scorer.priced(segment, neighbours)
    rates = np.array([scores[column] for column in CAUSE_RATES])
    levels = cause_levels(outcomes.level_probabilities)[:, 0]
    small_leak_usd_yr = small_leaks[:, 0] * scores["length_mi"] * scorer.policy.small_leak_usd
    causes = pd.DataFrame(
        {
            "cause": CAUSES,
            "rate_per_mi_yr": rates,
            "consequence_level": levels,
            "expected_cost_usd": outcomes.expected_cost_usd[:, 0],
            "loss_usd_yr": [scores[column] for column in CAUSE_LOSSES],
            "safety_loss_usd_yr": [scores[column] for column in CAUSE_SAFETY_LOSSES],
            "risk_index": risks.by_cause()[:, 0],
            "small_leak_loss_usd_yr": small_leak_usd_yr,
        }
    )
    order = np.lexsort((-risks.losses_usd_per_mi_yr[:, 0], -causes["risk_index"]))
    fired = risks.fired_rules()
    cost_rules = getattr(scorer.model.consequence, "fired_rules", None)
    on_rates, on_loss = _effects(segment, scorer, stacked)
    details = [found for each in scorer.evidence if (found := each.segment_details(segment))]
    tables = {each.key: each.table for each in details}
    return Explanation(
        scores.to_dict(),
        causes.iloc[order].reset_index(drop=True),
        on_rates,
        _leading_scenarios(segment, scenarios, scorer),
        pd.DataFrame(cost_rules(segment) if cost_rules else [], columns=["strength", "rule"]),
        pd.DataFrame(
            [(rule.strength, rule.sentence) for rule in fired], columns=["strength", "rule"]
        ),
        anomalies=tables.get("anomalies", pd.DataFrame()),
        notes=scorer.notes(chunks),
        loss_effects=on_loss,
        evidence=details,
    )
