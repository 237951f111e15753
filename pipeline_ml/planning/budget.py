"""One year's inspections: those that are due, or the best that a budget can buy."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.results import RATE_BOUNDS
from pipeline_ml.core.predictors import Floats, Ints, Mask
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.planning.candidates import Candidates, candidates
from pipeline_ml.planning.catalogue import BudgetPolicy, InspectionPolicy
from pipeline_ml.planning.inspection import INSPECTION_COLUMNS
from pipeline_ml.planning.knapsack import Items, by_yield, solve, work_down
from pipeline_ml.planning.plan import FORMAT_VERSION, Plan, plan_year
from pipeline_ml.planning.policy import Policy, PolicyLike, read_policy
from pipeline_ml.results.reading import read_scores, source_of
from pipeline_ml.results.story import Story
from pipeline_ml.tables.cells import counted, numbers
from pipeline_ml.tables.figures import new_figure
from pipeline_ml.vocabulary import DOLLAR_YEAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_CARRIED = (
    "segment_id",
    "line_id",
    "commodity",
    "length_mi",
    "risk_index",
    "risk_level",
    "expected_loss_usd_yr",
    *INSPECTION_COLUMNS,
)
_CURVE_POINTS = 11


def _running(items: Items, order: Ints) -> tuple[Floats, Floats]:
    spend, removed = items.running_spend(order), np.cumsum(items.value[order])
    return np.append(0.0, spend), np.append(0.0, removed)


def _curve(items: Items, ranking: Ints, budget_usd: float) -> tuple[pd.DataFrame, float]:
    """Loss removed at rising spend, and the spend past which a dollar removes less than one."""
    order, yields = by_yield(items)
    spend, removed = _running(items, order)
    ranked_spend, ranked_removed = _running(items, ranking)
    # Only where the yield steps down is a list a finished plan, and so the best for its spend.
    ends = np.flatnonzero(np.diff(np.concatenate([[np.nan], yields, [np.nan]])) != 0)
    steps = np.linspace(0, 1, _CURVE_POINTS)
    wanted = np.concatenate([steps * spend[-1], steps * 2 * min(budget_usd, spend[-1])])
    at = np.unique(ends[np.searchsorted(spend[ends], wanted, side="right") - 1])
    ranked_at = np.searchsorted(ranked_spend, spend[at], side="right") - 1
    curve = pd.DataFrame(
        {
            "spend_usd": spend[at],
            "loss_removed_usd": removed[at],
            "by_risk_ranking_usd": ranked_removed[ranked_at],
        }
    )
    return curve, float(spend[np.count_nonzero(yields >= 1)])


def _within_budget(
    offer: Candidates, required: Mask, risk_index: Floats, budget_usd: float
) -> tuple[Mask, dict[str, Any], pd.DataFrame]:
    short = offer.items.spend(required) > budget_usd
    first = np.zeros_like(required) if short else required
    open_ = required if short else offer.possible & ~required & (offer.items.value > 0)
    first_usd, first_removed = offer.items.spend(first), offer.items.value[first].sum()
    items, left_usd = offer.items.after(first).only(open_), budget_usd - first_usd

    loss = offer.loss_usd_yr[open_]
    ranking = np.lexsort((-loss, -risk_index[open_]))
    best, bound = solve(items, left_usd)
    by_risk = work_down(items, ranking, left_usd)
    by_loss = work_down(items, np.argsort(-loss, kind="stable"), left_usd)
    best = max(best, by_risk, by_loss, key=lambda choice: items.value[choice].sum())
    # A required inspection that removes no loss is still worth whatever money is left.
    rest = np.flatnonzero(~best)
    best = best | work_down(items.after(best), rest, left_usd - items.spend(best))

    chosen = first.copy()
    chosen[open_] = best
    removed, risk_removed, loss_removed = (
        float(first_removed + items.value[choice].sum()) for choice in (best, by_risk, by_loss)
    )
    bound = max(float(first_removed + bound), removed)
    curve, paying_usd = _curve(items, ranking, left_usd)
    values = {
        "loss_removed_bound_usd": bound,
        "optimality_gap": 1 - removed / bound if bound else 0.0,
        "risk_ranking_loss_removed_usd": risk_removed,
        "gain_over_risk_ranking_usd": removed - risk_removed,
        "loss_ranking_loss_removed_usd": loss_removed,
        "gain_over_loss_ranking_usd": removed - loss_removed,
        "break_even_spend_usd": first_usd + paying_usd,
    }
    return chosen, values, curve + np.array([first_usd, first_removed, first_removed])


def _rows(scores: pd.DataFrame, offer: Candidates, chosen: Mask, year: int) -> pd.DataFrame:
    items = offer.items
    sharing = np.bincount(items.group[chosen], minlength=len(items.setup))[items.group]
    setup = items.setup[items.group]
    # Whole dollars, so that the column adds up to the spend exactly.
    share, odd = np.divmod(setup, np.maximum(sharing, 1))
    share += pd.Series(chosen).groupby(items.group).cumsum().to_numpy() <= odd
    rows = scores[[column for column in _CARRIED if column in scores]].reset_index(drop=True)
    standing = np.select([offer.required, offer.unverified], [0, 1], 2)
    planned = {
        "selected": chosen,
        "regulation": pd.Categorical.from_codes(standing, ["required", "unverified", "not_due"]),
        "cost_usd": chosen * (items.cost + share),
        "loss_removed_usd": chosen * items.value,
        "cost_alone_usd": np.where(offer.possible, items.cost + setup, np.nan),
        "loss_removable_usd": np.where(offer.possible, items.value, np.nan),
    }
    for position, (name, column) in enumerate(planned.items(), start=1):
        rows.insert(position, name, column)
    rows = rows.assign(plan_year=year, dollar_year=DOLLAR_YEAR, format_version=FORMAT_VERSION)
    return rows.iloc[np.lexsort((-items.value, standing, ~chosen))].reset_index(drop=True)


def _removed_range(scores: pd.DataFrame, removed_usd: Floats) -> dict[str, float | None]:
    """With every rate at one end of its interval; None if a segment that counts has none."""
    counts, rate = removed_usd > 0, numbers(scores, "failure_rate_per_mi_yr")
    weights = (removed_usd / np.where(rate > 0, rate, np.nan))[counts]
    sums = (float((weights * numbers(scores, name)[counts]).sum()) for name in RATE_BOUNDS)
    return {
        f"loss_removed_{end}_usd": None if np.isnan(total) else total
        for end, total in zip(("low", "high"), sums, strict=True)
    }


def _notes(
    values: dict[str, Any], offer: Candidates, chosen: Mask, policy: BudgetPolicy
) -> list[str]:
    notes = []
    if values.get("shortfall_usd"):
        notes.append(
            f"The budget is ${values['shortfall_usd']:,.0f} short of the "
            f"${values['required_cost_usd']:,.0f} that required inspections cost. It goes to them "
            f"alone, and leaves out {counted(values['required_unfunded'])}."
        )
    if (left := offer.unverified & offer.possible & ~chosen).any():
        notes.append(
            f"{counted(left.sum())} left out may be due by regulation, but the record cannot "
            f"show it; they would cost ${offer.items.after(chosen).spend(left):,.0f}. Fill in hca, "
            "class_location, piggable and last_inspection_year, or set budget.require_unverified."
        )
    if not offer.possible.all():
        due = np.count_nonzero(offer.required & ~offer.possible)
        notes.append(
            f"{counted((~offer.possible).sum())} had no score or no tool and could not be "
            f"planned; of them, {due:,} due by regulation."
        )
    if None in (values["loss_removed_low_usd"], values["loss_removed_high_usd"]):
        notes.append(
            "The range of the loss removed is unknown: the scores give no interval for the failure "
            "rate of some chosen segments."
        )
    paid = offer.items.setup[offer.items.opened(chosen)].sum()
    if paid > values["spend_usd"] / 2:
        notes.append(
            f"Mobilisation is {paid / values['spend_usd']:.0%} of the spend. It is paid once for "
            "each line_id and tool, and for each segment that has no line_id."
        )
    if values["loss_removed_usd"] < values["spend_usd"]:
        notes.append(
            "The plan costs more than the expected loss it removes. That loss is reported "
            "incident cost only: it puts no price on injury, death, fines or lost service."
        )
    notes.append(
        f"Loss removed rests on the catalogue's assumed shares, held for at most "
        f"{policy.benefit_horizon_yr:g} years and not discounted. Costs leave out the repairs that "
        "follow. The plan supports an engineer's decision and is no compliance finding."
    )
    return notes


def plan_inspections(
    scores: TableLike,
    budget_usd: float | None = None,
    *,
    year: int | None = None,
    inspection: InspectionPolicy | None = None,
    policy: PolicyLike = None,
) -> Plan:
    """Choose one year's inspections, as `pipeline-ml plan` does.

    Args:
        scores: What `score` gave, as a data frame or a file.
        budget_usd: Inspections due by regulation come first, and the rest of this sum removes as
            much expected loss as it can. Without it, everything due is chosen.
        year: The plan's year. By default the policy's, or else this year.
        inspection: Tools and limits in place of the policy's.
        policy: Any form of `Policy`. Give the one that scoring used.

    Returns:
        A plan with one row for each segment, the chosen first.

    Example:
        >>> from pipeline_ml import sample_inventory, score
        >>> plan = plan_inspections(score(sample_inventory(50)), 500_000)
        >>> plan.values["spend_usd"] <= 500_000, plan.values["rates_from"]
        (True, ['the fitted model'])
    """
    if budget_usd is not None and not 0 <= budget_usd < np.inf:
        raise InputError(f"The budget is {budget_usd:g}. Give a finite amount of zero or more.")
    settings = read_policy(policy)
    settings = settings.model_copy(update={"inspection": inspection or settings.inspection})
    year, table = plan_year(year, settings), read_scores(scores)
    with errors_at(source_of(scores)):
        return _plan(table, budget_usd, year, settings)


def _plan(scores: pd.DataFrame, budget_usd: float | None, year: int, policy: Policy) -> Plan:
    offer = candidates(scores, year, policy.inspection, policy.budget)
    story = Story.of(scores)
    if policy.budget.require_unverified:
        marked = offer.required | offer.unverified
        offer = replace(offer, required=marked, unverified=np.zeros_like(marked))
    required = offer.required & offer.possible
    due_year = numbers(scores, "inspection_due_year")
    required_usd = offer.items.spend(required)

    values: dict[str, Any] = {"year": year, "dollar_year": DOLLAR_YEAR}
    quality: dict[str, Any] = {}
    if budget_usd is None:
        chosen = required | offer.possible & (due_year <= year)
        tables = {"calendar": _calendar(offer, np.where(chosen, year, due_year))}
    else:
        risk_index = numbers(scores, "risk_index")
        chosen, quality, curve = _within_budget(offer, required, risk_index, budget_usd)
        values |= {"budget_usd": budget_usd, "shortfall_usd": max(required_usd - budget_usd, 0.0)}
        tables = {"curve": curve}
    values |= {
        "segments": len(scores),
        "selected": int(chosen.sum()),
        "spend_usd": offer.items.spend(chosen),
        "required": int(offer.required.sum()),
        "required_cost_usd": required_usd,
        "required_unfunded": int((offer.required & ~chosen).sum()),
        "unverified": int(offer.unverified.sum()),
        "loss_removed_usd": float(offer.items.value[chosen].sum()),
        **_removed_range(scores, offer.items.value * chosen),
        **quality,
        **story.values,
    }
    rows = _rows(scores, offer, chosen, year)
    by_tool = rows[rows["selected"]].groupby("inspection_tool", observed=True)
    totals = by_tool[["length_mi", "cost_usd", "loss_removed_usd"]].sum()
    tables = {"by_tool": totals.assign(segments=by_tool.size()).reset_index(), **tables}
    notes = story.notes + _notes(values, offer, chosen, policy.budget)
    if not story.agrees("inspection", policy.fingerprint_of("inspection"), if_unrecorded=True):
        notes.insert(
            0,
            "The scores' tools and due years were chosen under other tools, prices or limits than "
            "this plan's. Give --policy the file that scoring used, or score again.",
        )
    return Plan(rows, values, tables, notes)


def _calendar(offer: Candidates, due_year: Floats) -> pd.DataFrame:
    """Each segment's next inspection only."""
    years = np.unique(due_year[offer.possible & ~np.isnan(due_year)])
    due = [offer.possible & (due_year == year) for year in years]
    return pd.DataFrame(
        {
            "year": years.astype(int),
            "segments": [int(which.sum()) for which in due],
            "cost_usd": [offer.items.spend(which) for which in due],
        }
    )


def draw_curve(plan: Plan) -> Figure:
    """Loss removed against spend, for a plan that was made with a budget."""
    curve, spend_usd = plan.tables["curve"] / 1e6, plan.values["spend_usd"]
    near = curve["spend_usd"] <= 2 * plan.values["budget_usd"] / 1e6
    curve = curve.iloc[
        : max(near.sum(), np.searchsorted(curve["spend_usd"], spend_usd / 1e6) + 1, 2)
    ]
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(curve["spend_usd"], curve["loss_removed_usd"], label="Best choice")
    axes.plot(curve["spend_usd"], curve["by_risk_ranking_usd"], "--", label="Down the risk ranking")
    axes.plot(spend_usd / 1e6, plan.values["loss_removed_usd"] / 1e6, "ko", label="This plan")
    unit = f"millions of {DOLLAR_YEAR} dollars"
    axes.set(xlabel=f"Spend, {unit}", ylabel=f"Expected loss removed, {unit}", ylim=(0, None))
    axes.legend()
    return figure
