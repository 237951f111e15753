"""The top segments, each with its reasons and bow-tie.

Every figure comes from the segment's scores. The predictors that made them add detail, if they are
at hand and the row has not been edited since.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.columns.results import CAUSE_RATES
from pipeline_ml.core.acceptance import SafetyPolicy
from pipeline_ml.core.predictors import ConsequencePredictor, Outcomes
from pipeline_ml.core.trees.draw_bow_tie import bow_tie_svg
from pipeline_ml.markup.wording import clipped, figure, name, percentile, ratio
from pipeline_ml.models.people.model import People
from pipeline_ml.report.basis import Basis
from pipeline_ml.report.checking import LOSS, REPORTED_COST, Chunk, as_segments
from pipeline_ml.report.inspections import OVERDUE
from pipeline_ml.results.reading import SMALL_LEAK_LOSS, total_losses
from pipeline_ml.scoring.effects import Effect, attribute_effects, mean_cost_usd
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import CAUSES, RELEASES

TOP, TOP_URGENT = 100, 25
_CORRIDOR = "corridor_expected_loss_usd_yr"
_MOST_EFFECTS = 4
_LEAST_FACTOR = 1.1
_UNITS = {"in": " in", "psig": " psig", "psi": " psi"}
_RELEASE_NAMES = {"other": "Other release"}


@dataclass(frozen=True)
class Reason:
    """What an attribute multiplies a segment's own rate and cost by, against not knowing it."""

    attribute: str
    value: str
    rate: float
    cost: float


@dataclass(frozen=True)
class TopSegment:
    scores: dict[str, Any]
    percentile: str
    main_cause_loss_share: float
    costliest_cause: str
    in_corridor: bool
    effects: list[Reason] | None  # None where what made the scores is not at hand
    bow_tie: str


def _costliest(rows: pd.DataFrame, among: pd.Series | slice, count: int) -> pd.Index:
    return rows.loc[among, LOSS].nlargest(count).index


def _urgent(rows: pd.DataFrame) -> dict[str, pd.Series]:
    past_limit = rows["past_legal_limit"]
    return {
        "intolerable": rows["alarp_region"] == "intolerable",
        "overdue": past_limit if past_limit.any() else rows["period"] == OVERDUE,
    }


def _chosen(rows: pd.DataFrame) -> pd.Index:
    ranked = rows[["risk_index", LOSS]]
    ranked = ranked[ranked["risk_index"] >= ranked["risk_index"].nlargest(TOP).iloc[-1]]
    chosen = ranked.sort_values(list(ranked), ascending=False, kind="stable").index[:TOP]
    chosen = chosen.union(_costliest(rows, slice(None), TOP))
    for among in _urgent(rows).values():
        chosen = chosen.union(_costliest(rows, among, TOP_URGENT))
    return chosen.sort_values()


class Top:
    """Keeps the riskiest, the costliest, and the costliest that need action, chunk by chunk."""

    def __init__(self) -> None:
        self.rows = self.own = pd.DataFrame()

    def add(self, chunk: Chunk) -> None:
        """Its rows have the calendar's `period` and `past_legal_limit`."""
        chosen = _chosen(chunk.rows)
        rows, own = chunk.rows.loc[chosen], chunk.own.loc[chosen]
        if len(self.rows):
            rows = pd.concat([self.rows, rows], ignore_index=True)
            own = pd.concat([self.own, own], ignore_index=True)
        chosen = _chosen(rows)
        self.rows, self.own = (part.loc[chosen].reset_index(drop=True) for part in (rows, own))

    def costliest(self, kind: str, count: int) -> tuple[str, ...]:
        """Ids of the `intolerable`, or the `overdue`: those past a legal limit, if any are."""
        found = _costliest(self.rows, _urgent(self.rows)[kind], count)
        return tuple(map(clipped, self.rows.loc[found, "segment_id"]))


def _unedited(top: pd.DataFrame, rates: Floats, events: Floats, cost_usd: Floats) -> Mask:
    ours = np.vstack(
        [rates, events[RELEASES.index("rupture")].sum(axis=0), events[:, 1:].sum(axis=(0, 1))]
    )
    theirs = top[[*CAUSE_RATES, "p_rupture", "p_ignition"]].to_numpy().T
    same, beside = (
        np.isclose(ours, theirs, rtol=1e-4, atol=1e-12),
        ~np.isnan(numbers(top, _CORRIDOR)),
    )
    # Neighbours add failures under `other`, and add to the cost.
    same[CAUSES.index("other")] |= beside
    return same.all(axis=0) & (beside | np.isclose(cost_usd, top[REPORTED_COST], rtol=1e-4))


def _value(attribute: str, value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, float) and attribute == "population_per_sq_mi":
        return f"{figure(value)} per square mile"
    if isinstance(value, float):
        return f"{value:g}{_UNITS.get(str(attribute).rpartition('_')[2], '')}"
    text = clipped(value, 40)
    return text if attribute == "operator_id" else text.replace("_", " ")


def _largest(effects: list[Effect], row: int) -> list[Reason]:
    found = []
    for each in effects:
        value = "" if each.values is None else each.values.iloc[row]
        factors = each.rate[row], each.cost[row]
        if not all(1 / _LEAST_FACTOR < factor < _LEAST_FACTOR for factor in factors):
            found.append(Reason(str(each.attribute), _value(each.attribute, value), *factors))
    found.sort(key=lambda reason: -abs(np.log(max(reason.rate * reason.cost, 1e-30))))
    return found[:_MOST_EFFECTS]


@dataclass(frozen=True)
class _WithHarm:
    """Costs with the price of deaths and injuries, so that their causes show among the reasons."""

    wraps: ConsequencePredictor
    people: People
    prices: SafetyPolicy
    columns = ()

    def outcomes(self, segments: pd.DataFrame, given_cause: Floats) -> Outcomes:
        found = self.wraps.outcomes(segments, given_cause)
        deaths, injuries = self.people.casualties(segments, given_cause)
        harm_usd = self.prices.total_usd(0.0, deaths, injuries)
        return replace(found, expected_cost_usd=found.expected_cost_usd + harm_usd)


def _details(
    top: pd.DataFrame, own: pd.DataFrame, basis: Basis, prices: SafetyPolicy | None
) -> dict[int, tuple[list[Reason], Floats]]:
    """By position: a segment's reasons, and its P(release, ignition | failure)."""
    if not basis.predictors:
        return {}
    (bow_tie, consequence), segments = basis.predictors, as_segments(top, own)
    try:
        scenarios = bow_tie.expand(segments)
        cost_usd = mean_cost_usd(consequence, segments, scenarios)
    except (ValueError, TypeError, LookupError):  # A column that it reads is gone, or is now text.
        return {}
    events = np.einsum("cn,crin->rin", scenarios.cause_shares, scenarios.given_cause)
    if prices and basis.model and basis.model.people:
        consequence = _WithHarm(consequence, basis.model.people, prices)
    effects = attribute_effects(bow_tie, consequence, segments)
    unedited = np.flatnonzero(_unedited(top, scenarios.rates_per_mi_yr, events, cost_usd))
    return {row: (_largest(effects, row), events[..., row]) for row in unedited.tolist()}


def outcome_shares(scores: dict[str, Any], events: Floats | None) -> dict[str, float]:
    """The right side of a bow-tie. Without `events`, it has only what the scores hold."""
    if events is None:
        return {
            "Rupture": scores["p_rupture"],
            "No rupture": max(1 - scores["p_rupture"], 0),
            "Ignition, with either": scores["p_ignition"],
        }
    return {
        f"{_RELEASE_NAMES.get(release, name(release))}, {how}": float(probability)
        for release, by_ignition in zip(RELEASES, events, strict=True)
        for how, probability in (("no fire", by_ignition[0]), ("ignites", by_ignition[1:].sum()))
    }


def top_segments(kept: Top, basis: Basis, prices: SafetyPolicy | None) -> list[TopSegment]:
    """The top rows in order of risk, explained. With scoring's `prices`, reasons count people."""
    top = kept.rows.sort_values(["risk_index", LOSS, "segment_id"], ascending=[False, False, True])
    details, found = _details(top, kept.own.loc[top.index], basis, prices), []
    cause_losses = total_losses(top).T
    for row, scores in enumerate(top.to_dict("records")):
        losses = dict(zip(CAUSES, cause_losses[row], strict=True))
        losses["small_leaks"] = scores[SMALL_LEAK_LOSS]
        rates = {cause: scores[column] for cause, column in zip(CAUSES, CAUSE_RATES, strict=True)}
        causes = {name(cause): rates[cause] for cause in sorted(CAUSES, key=lambda c: -rates[c])}
        reasons, events = details.get(row, (None, None))
        found.append(
            TopSegment(
                {column: None if pd.isna(value) else value for column, value in scores.items()},
                percentile(scores.get("risk_percentile")),
                ratio(losses[scores["main_cause"]], scores[LOSS]),
                max(losses, key=losses.__getitem__),
                pd.notna(scores.get(_CORRIDOR)),
                reasons,
                bow_tie_svg(causes, outcome_shares(scores, events)),
            )
        )
    return found
