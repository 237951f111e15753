"""Year-by-year rehabilitation plans for scored segments."""

import numpy as np
import pandas as pd

from pipeline_ml.conversions import KM_PER_MI
from pipeline_ml.core.predictors import Floats, Ints
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.planning.life_cycle import (
    ACTIONS,
    NEW_CONDITION,
    Appraisal,
    RehabilitationPolicy,
    scenarios,
    simulate,
)
from pipeline_ml.planning.money import to_score_dollars
from pipeline_ml.planning.plan import FORMAT_VERSION, Plan, plan_year
from pipeline_ml.planning.policy import PolicyLike, read_policy
from pipeline_ml.results.checks import amounts, need_columns, need_words, refuse_where
from pipeline_ml.results.reading import read_scores, source_of
from pipeline_ml.results.story import Story
from pipeline_ml.tables.cells import counted, numbers
from pipeline_ml.vocabulary import DOLLAR_YEAR, RISK_LEVELS

_BLOCK = 256
_NPV_COLUMNS = ["npv_mean_usd", "npv_low_usd", "npv_high_usd"]
_COST_COLUMNS = ["cost_usd", "cost_low_usd", "cost_high_usd"]
_BASES = ("measured", "age", "age beyond the curve", "no install_year", "not scored")
_MEASURED, _AGE, _PAST_CURVE, _NO_AGE, _UNSCORED = range(len(_BASES))


def _measured_condition(scores: pd.DataFrame, column: str | None) -> Floats:
    if column is None:
        return np.full(len(scores), np.nan)
    if column not in scores:
        raise InputError(f"The scores have no column {column!r}. Check condition_column.")
    values = pd.to_numeric(scores[column], errors="coerce").to_numpy(float, na_value=np.nan)
    bad = scores[column].notna().to_numpy() & ~((values >= 0) & (values <= NEW_CONDITION))
    refuse_where(scores, bad, column, "A condition runs from 0 (spent) to 10 (new).")
    # Pipes that start alike are simulated once.
    return np.round(values, 1)


def _cheapest(policy: RehabilitationPolicy, starts: Floats) -> tuple[pd.DataFrame, Floats]:
    """For each start (age, condition, conservative) the best scenario's actions, and its NPV.

    A start that needs no action has one row, for the end of the horizon. Money is per unit length.
    """
    appraisal, names = Appraisal(policy), scenarios(policy)["scenario"]
    parts: list[tuple[Floats, ...]] = []
    npv_usd = np.empty((len(starts), 3))
    for offset in range(0, len(starts), _BLOCK):
        age_yr, condition, conservative = starts[offset : offset + _BLOCK].T
        histories = simulate(policy, age_yr, condition, conservative == 1)
        for pipe, best in enumerate(appraisal.mean_npv_usd(histories.action).argmin(axis=1)):
            action = histories.action[pipe, best]
            draws = appraisal.npv_usd(best, action)
            npv_usd[offset + pipe] = draws.mean(), *np.percentile(draws, [5, 95])
            at = np.flatnonzero(action) if action.any() else np.array([len(action) - 1])
            conditions = histories.before[pipe, best, at], histories.after[pipe, best, at]
            scenario = best if action.any() else -1
            part = (offset + pipe, scenario, at, action[at], *conditions)
            parts.append(np.broadcast_arrays(*part, appraisal.prices_usd[best, action[at]]))
    start, scenario_at, at, action, before, after, cost = map(
        np.concatenate, zip(*parts, strict=True)
    )
    actions = pd.DataFrame(
        {
            "start": start.astype(int),
            "year": at,
            "action": pd.Categorical.from_codes(action.astype(int), ACTIONS),
            "scenario": pd.Categorical.from_codes(scenario_at.astype(int), names),
            "condition_before": before,
            "condition_after": after,
            "cost_usd": cost,
        }
    )
    return actions, npv_usd


def _size_factor(scores: pd.DataFrame, policy: RehabilitationPolicy, length_mi: Floats) -> Floats:
    """From the price list's length, diameter and dollars to each segment's."""
    costs = policy.costs
    diameter = np.nan_to_num(numbers(scores, "diameter_in"), nan=costs.diameter_in)
    refuse_where(scores, diameter <= 0, "diameter_in", "It must be above zero: score again.")
    length = length_mi * (KM_PER_MI if costs.per == "km" else 1.0)
    width = (diameter / costs.diameter_in) ** policy.diameter_exponent
    return length * width * to_score_dollars(costs.dollar_year)


def _calendar(rows: pd.DataFrame, years: range, maintenance_usd_yr: float) -> pd.DataFrame:
    work = rows.groupby(["year", "action"], observed=False)["cost_usd"].sum().unstack()
    work = work.reindex(index=years, columns=ACTIONS[1:]).fillna(0.0).add_suffix("_usd")
    work["maintenance_usd"] = maintenance_usd_yr
    work["cost_usd"] = work.sum(axis=1)
    return work.rename_axis(index="year", columns=None).reset_index()


def plan_rehabilitation(
    scores: TableLike, *, year: int | None = None, policy: PolicyLike = None
) -> Plan:
    """Give each segment its scenario of least life-cycle cost, as `plan --rehabilitation` does.

    Args:
        scores: What `score` gave, as a data frame or a file.
        year: The year of the pipe's present state. By default the policy's, or else this year.
        policy: Any form of `Policy`.

    Returns:
        A plan with one row for each action, from the year after. A segment with none has one row.

    Example:
        >>> from pipeline_ml import sample_inventory, score
        >>> plan = plan_rehabilitation(score(sample_inventory(5)), year=2030)
        >>> int(plan.tables["calendar"]["year"].min())
        2031
    """
    settings = read_policy(policy)
    year, table = plan_year(year, settings), read_scores(scores)
    with errors_at(source_of(scores)):
        return _plan(
            table, year, settings.rehabilitation or RehabilitationPolicy.model_validate({})
        )


def _plan(scores: pd.DataFrame, year: int, policy: RehabilitationPolicy) -> Plan:
    need_columns(scores, ("segment_id", "length_mi", "risk_level"))
    scores = scores.reset_index(drop=True)
    age_yr = np.maximum(year - numbers(scores, "install_year"), 0)
    measured = _measured_condition(scores, policy.condition_column)
    condition = np.where(np.isnan(measured), policy.condition_at(age_yr), measured)
    clock_yr = age_yr if policy.ageing == "by_calendar" else np.zeros(len(scores))
    basis = np.select(
        [
            scores["risk_level"].isna().to_numpy(),
            np.isnan(condition + clock_yr),
            ~np.isnan(measured),
            age_yr > policy.curve_limit_yr,
        ],
        [_UNSCORED, _NO_AGE, _MEASURED, _PAST_CURVE],
        _AGE,
    )
    planned = basis < _NO_AGE
    if not planned.any():
        raise InputError(
            "No scored segment has an install_year, so there is nothing to plan from. Add it to "
            "the inventory, or name measured conditions in rehabilitation.condition_column."
        )
    need_words(scores, "risk_level", RISK_LEVELS, planned)
    conservative = scores["risk_level"].isin(policy.conservative_risk_levels).to_numpy()
    states = pd.DataFrame({"age": clock_yr, "condition": condition, "plan": conservative})[planned]
    alike = states.groupby(list(states), sort=False)
    actions, unit_npv_usd = _cheapest(policy, alike.head(1).to_numpy(float))
    factor = _size_factor(scores, policy, amounts(scores, "length_mi", planned))
    npv_usd = np.full((len(scores), 3), np.nan)
    npv_usd[planned] = unit_npv_usd[alike.ngroup()] * factor[planned, None]

    segments = scores[["segment_id", "length_mi", "risk_level"]].assign(
        start=alike.ngroup().reindex(scores.index, fill_value=-1),
        factor=factor,
        plan_type=pd.Categorical.from_codes(
            np.where(planned, conservative, -1), ["regular", "conservative"]
        ),
        condition_now=np.where(planned, condition, np.nan),
        condition_basis=pd.Categorical.from_codes(basis, _BASES),
        **dict(zip(_NPV_COLUMNS, npv_usd.T, strict=True)),
    )
    rows = segments.merge(actions, on="start", how="left")
    spread = policy.economics.price_factor
    cost_usd = rows["cost_usd"] * rows["factor"]
    rows = rows.assign(
        year=(rows["year"] + year + 1).astype("Int64"),
        cost_usd=cost_usd,
        cost_low_usd=cost_usd * spread.low,
        cost_high_usd=cost_usd * spread.high,
        dollar_year=DOLLAR_YEAR,
        format_version=FORMAT_VERSION,
    )
    first = ["segment_id", "year", "action", *_COST_COLUMNS, "condition_before", "condition_after"]
    rows = rows[first + [c for c in rows if c not in (*first, "start", "factor")]]

    years = range(year + 1, year + policy.horizon_yr + 1)
    calendar = _calendar(rows, years, float(policy.costs.maintenance_usd_yr * factor.sum()))
    calendar["cost_low_usd"] = calendar["cost_usd"] * spread.low
    calendar["cost_high_usd"] = calendar["cost_usd"] * spread.high
    story = Story.of(scores)
    values = {
        "year": year,
        "dollar_year": DOLLAR_YEAR,
        "horizon_yr": policy.horizon_yr,
        "segments": len(scores),
        "planned": int(planned.sum()),
        "actions": int(rows["action"].isin(ACTIONS[1:]).sum()),
        **dict(zip(_NPV_COLUMNS, npv_usd[planned].sum(axis=0).tolist(), strict=True)),
        **story.values,
    }
    notes = story.notes + _notes(scores, rows, basis, policy, year)
    hundredths = {name: 2 for name in rows if name.endswith("_usd") or name.startswith("condition")}
    return Plan(rows.round(hundredths), values, {"calendar": calendar}, notes)


def _notes(
    scores: pd.DataFrame, rows: pd.DataFrame, basis: Ints, policy: RehabilitationPolicy, year: int
) -> list[str]:
    counts, planned = np.bincount(basis, minlength=len(_BASES)), basis < _NO_AGE
    at_once = (rows["year"] == year + 1) & (rows["action"] == "replace")
    backlog_usd = rows["cost_usd"][at_once & (rows["condition_basis"] != _BASES[_MEASURED])]
    no_diameter = np.count_nonzero(planned & np.isnan(numbers(scores, "diameter_in")))
    offshore = np.count_nonzero(planned & (numbers(scores, "offshore") == 1))
    cautions = {
        f"replaced in the first year, for ${backlog_usd.sum():,.0f}, on age alone. Much old pipe "
        "is sound: give measured conditions (rehabilitation.condition_column)": len(backlog_usd),
        f"older than the {policy.curve_limit_yr} years that the curve covers": counts[_PAST_CURVE],
        "with no install_year, and so no plan and in no total": counts[_NO_AGE],
        "not scored, and so with no plan and in no total": counts[_UNSCORED],
        f"with no diameter, priced as {policy.costs.diameter_in:g}-inch pipe": no_diameter,
        "offshore, priced from the same list as pipe on land": offshore,
    }
    return [
        *(f"{counted(count)} {text}." for text, count in cautions.items() if count),
        "Condition follows one average curve and takes no account of past repairs. Scenarios are "
        "ranked on the cost of the work alone, not of failures. Ranges cover prices and interest, "
        "not condition. Use this to size long-range budgets, not to order work.",
    ]
