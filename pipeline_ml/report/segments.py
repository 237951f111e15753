"""The top segments, each with its reasons and bow-tie.

Every figure comes from the segment's scores. The predictors that made them add detail, if they are
at hand and the row has not been edited since.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.results import CAUSE_LOSSES, CAUSE_RATES
from pipeline_ml.core.predictors import Floats, Mask
from pipeline_ml.core.trees.draw_bow_tie import bow_tie_svg
from pipeline_ml.report.basis import Basis
from pipeline_ml.report.checking import COST, LOSS, as_segments
from pipeline_ml.report.inspections import Calendar
from pipeline_ml.report.wording import clipped, name, ratio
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
    period: str
    main_cause_loss_share: float
    costliest_cause: str
    in_corridor: bool
    effects: list[Reason] | None  # None where what made the scores is not at hand
    bow_tie: str


def top_rows(rows: pd.DataFrame, due: Calendar) -> pd.DataFrame:
    """The riskiest, the costliest, and the costliest that need action; in order of risk."""
    risk, loss = rows["risk_index"], rows[LOSS]
    floor = risk.nlargest(TOP).iloc[-1]
    riskiest = rows.loc[risk >= floor, ["risk_index", LOSS]].nlargest(TOP, ["risk_index", LOSS])
    chosen = riskiest.index.union(loss.nlargest(TOP).index)
    for urgent in (rows["alarp_region"] == "intolerable", due.most_overdue):
        chosen = chosen.union(loss[urgent].nlargest(TOP_URGENT).index)
    return rows.loc[chosen].sort_values(
        ["risk_index", LOSS, "segment_id"], ascending=[False, False, True]
    )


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
    return same.all(axis=0) & (beside | np.isclose(cost_usd, top[COST], rtol=1e-4))


def _value(attribute: str, value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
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


def _details(
    top: pd.DataFrame, scores: pd.DataFrame, basis: Basis
) -> dict[int, tuple[list[Reason], Floats]]:
    """By position: a segment's reasons, and its P(release, ignition | failure)."""
    if not basis.predictors:
        return {}
    (bow_tie, consequence), segments = basis.predictors, as_segments(top, scores)
    try:
        scenarios = bow_tie.expand(segments)
        cost_usd = mean_cost_usd(consequence, segments, scenarios)
    except (ValueError, TypeError, LookupError):  # A column that it reads is gone, or is now text.
        return {}
    events = np.einsum("cn,crin->rin", scenarios.cause_shares, scenarios.given_cause)
    effects = attribute_effects(bow_tie, consequence, segments)
    unedited = np.flatnonzero(_unedited(top, scenarios.rates_per_mi_yr, events, cost_usd))
    return {row: (_largest(effects, row), events[..., row]) for row in unedited.tolist()}


def _outcomes(scores: dict[str, Any], events: Floats | None) -> dict[str, float]:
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


def top_segments(
    rows: pd.DataFrame, due: Calendar, basis: Basis, all_scores: pd.DataFrame
) -> list[TopSegment]:
    """`top_rows`, explained. `all_scores` holds any columns of the user's that predictors read."""
    top, found = top_rows(rows, due), []
    details = _details(top, all_scores, basis)
    for row, (index, scores) in enumerate(zip(top.index, top.to_dict("records"), strict=True)):
        losses = {cause: scores[column] for cause, column in zip(CAUSES, CAUSE_LOSSES, strict=True)}
        rates = {cause: scores[column] for cause, column in zip(CAUSES, CAUSE_RATES, strict=True)}
        causes = {name(cause): rates[cause] for cause in sorted(CAUSES, key=lambda c: -rates[c])}
        reasons, events = details.get(row, (None, None))
        found.append(
            TopSegment(
                {column: None if pd.isna(value) else value for column, value in scores.items()},
                due.periods[index],
                ratio(losses[scores["main_cause"]], scores[LOSS]),
                max(losses, key=losses.__getitem__),
                pd.notna(scores.get(_CORRIDOR)),
                reasons,
                bow_tie_svg(causes, _outcomes(scores, events)),
            )
        )
    return found
