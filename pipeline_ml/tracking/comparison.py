"""Whether a candidate model predicts worse than the champion."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import pandas as pd

from pipeline_ml.evidence.attaching import evidence_lost
from pipeline_ml.evidence.failures.summary import FEWEST_TESTED
from pipeline_ml.learning.judging import own_failures
from pipeline_ml.models.consequence.metrics import incident_losses
from pipeline_ml.models.rates.backtest import operator_counts, poisson_deviance
from pipeline_ml.models.rates.records import check_same_operators, match_records
from pipeline_ml.models.rates.years import countable_years
from pipeline_ml.models.resampling import ratio_interval
from pipeline_ml.models.risk_model import RiskModel

RATES, CONSEQUENCE, OWN = "failure rate", "consequence", "own failures"
UNSEEN, SAME_YEARS, OTHER_YEARS = "unseen years", "backtests", "backtests of different years"
FEWEST_INCIDENTS = 20
FEWEST_YEARS = 3  # One or two cannot show whether they were ordinary years.
_LEAST_EXPECTED = 1e-9  # An incident where none was expected would make the deviance infinite.


@dataclass(frozen=True)
class LossComparison:
    """One loss of both models; lower is better.

    `change` is candidate / champion - 1, and `low` and `high` bound it at 95%.
    """

    part: str
    fluid: str
    basis: str
    years: str
    loss: str
    champion: float
    candidate: float
    change: float
    low: float
    high: float


def span_of(years: Any) -> str:
    """The first and the last, as a `LossComparison` gives them."""
    return "-".join(map(str, sorted({min(years), max(years)})))


def paired(
    part: str, fluid: str, years: Any, loss: str, old: pd.Series, new: pd.Series
) -> LossComparison:
    """On unseen years, from each model's loss on the same cases."""
    change = ratio_interval(new - old, old, seed=0)
    bounds = change["value"], change["low"], change["high"]
    return LossComparison(
        part, fluid, UNSEEN, span_of(years), loss, old.mean(), new.mean(), *bounds
    )


def _unseen_consequence(
    models: tuple[RiskModel, RiskModel], incidents: pd.DataFrame, first_year: int
) -> Iterator[LossComparison]:
    old, new = (incident_losses(model.consequence, incidents, first_year) for model in models)
    for fluid, rows in old[old.index.isin(new.index)].groupby("group"):
        if len(rows) >= FEWEST_INCIDENTS:
            losses = rows["rps"], new["rps"][rows.index]
            yield paired(CONSEQUENCE, fluid, rows["year"], "ranked probability score", *losses)


def _unseen_rates(
    models: tuple[RiskModel, RiskModel],
    incidents: pd.DataFrame,
    mileage: pd.DataFrame,
    first_year: int,
) -> Iterator[LossComparison]:
    for fluid, countable in countable_years(incidents, mileage).items():
        years = [year for year in countable if year >= first_year]
        records = [match_records(incidents, mileage, {fluid: [year]}) for year in years]
        if sum(len(year.incidents) for year in records) < FEWEST_INCIDENTS:
            continue
        counts = (pd.concat([operator_counts(m.failure, year) for year in records]) for m in models)
        losses = (poisson_deviance(c["observed"], c["model"].clip(_LEAST_EXPECTED)) for c in counts)
        yield paired(RATES, fluid, years, "deviance per operator-year", *losses)


@dataclass(frozen=True)
class _Tested:
    """A backtest's loss, also as a share of its baseline's, and that share's 95% margin."""

    years: str
    cases: int
    loss: float
    share: float
    margin: float


def _backtests(model: RiskModel) -> dict[tuple[str, str], _Tested]:
    found = {}
    for fluid, group in model.backtest.get("consequence", {}).get("groups", {}).items():
        loss, baseline = (group["rmse"][name]["value"] for name in ("anfis", "mean"))
        gap = group["rmse_minus_baseline"]["mean"]
        margin = (gap["high"] - gap["low"]) / 2 / baseline
        years = span_of(group["years"])
        found[CONSEQUENCE, fluid] = _Tested(
            years, group["incidents"], loss, loss / baseline, margin
        )
    for fluid, result in model.backtest.get("rates", {}).items():
        cut, cases = result["deviance_cut"]["flat"], result["operator_years"]
        if None not in cut.values():
            found[RATES, fluid] = _Tested(
                span_of([row["year"] for row in result["years"]]),
                cases,
                result["deviance"]["model"] / cases,
                1 - cut["value"],
                (cut["high"] - cut["low"]) / 2,
            )
    return found


def _backtest_measure(part: str, fluid: str, old: _Tested, new: _Tested) -> LossComparison:
    loss = "deviance per operator-year" if part == RATES else "RMSE"
    if (old.years, old.cases) == (new.years, new.cases):
        basis, years, losses = SAME_YEARS, old.years, (old.loss, new.loss)
    else:
        # Some years are harder than others, for the baseline as for the model.
        basis, years, losses = OTHER_YEARS, f"{old.years} and {new.years}", (old.share, new.share)
        loss = f"{loss.split()[0]} over the baseline's"
    change, margin = losses[1] / losses[0] - 1, math.hypot(old.margin, new.margin) / old.share
    return LossComparison(
        part, fluid, basis, years, loss, *losses, change, change - margin, change + margin
    )


def compare(
    champion: RiskModel,
    candidate: RiskModel,
    incidents: pd.DataFrame | None = None,
    mileage: pd.DataFrame | None = None,
) -> list[LossComparison]:
    """Rates and consequence for each fluid: on years that neither model saw, or else backtests."""
    models = champion.stored, candidate.stored  # Evidence of one pipe says nothing of the nation.
    measures: list[LossComparison] = []
    first_year = max(model.last_year for model in models) + 1
    shared = list(set(champion.commodities) & set(candidate.commodities))
    if incidents is not None and shared and incidents["year"].max() >= first_year:
        measures += _unseen_consequence(models, incidents, first_year)
        if mileage is not None:
            mileage = mileage[mileage["commodity"].isin(shared)]
            check_same_operators(incidents, mileage)
            known = incidents["commodity"].isin(shared) | incidents["commodity"].isna()
            measures += _unseen_rates(models, incidents[known], mileage, first_year)
    old, new = map(_backtests, models)
    for key in (old.keys() & new.keys()) - {(each.part, each.fluid) for each in measures}:
        measures.append(_backtest_measure(*key, old[key], new[key]))
    return sorted(measures, key=lambda each: (each.part, each.fluid))


def _doubt_of_learning(model: RiskModel, measures: Sequence[LossComparison]) -> str:
    own = own_failures(model)
    if own is None or any((each.part, each.basis) == (OWN, UNSEEN) for each in measures):
        return ""
    if own.learned.giveaways:
        return (
            f"Its feature {own.learned.giveaways[0]!r} seems to give the answer away, so its "
            "backtest proves nothing. Learn again without it, or judge it on later --failures."
        )
    if not own.backtest:
        return "What it learned has no backtest. Learn from three years or more."
    worse = own.backtest["deviance_cut"]["national"]["high"] < 0
    if worse and own.backtest["failures"] >= FEWEST_TESTED:
        return "In its backtest, what it learned did clearly worse than the national model."
    return ""


def unproven(model: RiskModel, measures: Sequence[LossComparison] = ()) -> str:
    """Why a model's rates are not to be relied on, whatever the champion; or else empty text.

    A test on unseen years, among `measures`, stands in for a backtest.
    """
    years = model.rates.years
    if few := [
        f"{fluid}: {', '.join(map(str, found))}"
        for fluid, found in years.items()
        if len(found) < FEWEST_YEARS
    ]:
        return (
            f"Its failure rates were fitted to fewer than {FEWEST_YEARS} years ({'; '.join(few)}). "
            "Train on more years that have both incidents and miles."
        )
    tested = {each.fluid for each in measures if (each.part, each.basis) == (RATES, UNSEEN)}
    if untested := sorted(years.keys() - tested - model.backtest.get("rates", {}).keys()):
        return (
            f"Its {' and '.join(untested)} failure rates have no backtest. Train with "
            "`backtest_years` of 1 or more, and enough years before those."
        )
    return _doubt_of_learning(model, measures)


def verdict(
    champion: RiskModel, candidate: RiskModel, measures: list[LossComparison]
) -> tuple[bool, str]:
    """Whether the candidate may replace the champion, and why."""
    same_national = candidate.national_version == champion.national_version
    fault = (_doubt_of_learning if same_national else unproven)(candidate, measures)
    if fault and candidate.version != champion.version:
        return False, fault
    if left := evidence_lost(champion, candidate):
        return False, (
            f"It lacks the champion's {' and '.join(left)}, so known defects would leave the "
            "scores. Give them to it with `pipeline-ml attach` or `learn`."
        )
    if candidate.generated != champion.generated:
        if candidate.generated:
            return False, "It was fitted on generated records, and the champion on real ones."
        return True, "The champion was fitted on generated records, and this one on real ones."
    if lost := [name for name in champion.commodities if name not in candidate.commodities]:
        return False, f"It cannot score {', '.join(lost)}, which the champion can."
    if candidate.version == champion.version:
        return True, "It has the same parameters as the champion."
    if worse := [f"{m.fluid} {m.part} ({m.change:+.1%})" for m in measures if m.low > 0]:
        return False, f"Its loss is clearly higher for {', '.join(worse)}."
    # A small gap between different years may be the years' own, so newer records excuse it.
    # The backtest of an own log is too noisy for its sign to count.
    newer = candidate.last_year > champion.last_year
    changes = [
        each.change
        for each in measures
        if not (newer and each.basis == OTHER_YEARS) and (each.part != OWN or each.basis == UNSEEN)
    ]
    if changes and fmean(changes) > 0:
        return False, f"Its losses are {fmean(changes):.2%} higher on average."
    unjudged = sorted({RATES, CONSEQUENCE} - {each.part for each in measures})
    if unjudged and not same_national:
        return False, (
            f"No unseen years or backtests exist to judge its {' or '.join(unjudged)} "
            "by. Give later --incidents and --mileage."
        )
    average = f", and they are {abs(fmean(changes)):.2%} lower on average" if changes else ""
    return True, f"None of its losses is clearly higher{average}."
