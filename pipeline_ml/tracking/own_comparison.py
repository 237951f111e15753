"""Whether a candidate predicts an operator's own failures worse than the champion."""

import math
from collections.abc import Mapping
from typing import Any

from pipeline_ml.evidence.failures.summary import FEWEST_TESTED
from pipeline_ml.learning.judging import own_failures, paired_deviances
from pipeline_ml.learning.records import Sources
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.tracking.comparison import (
    FEWEST_INCIDENTS,
    OTHER_YEARS,
    OWN,
    SAME_YEARS,
    LossComparison,
    paired,
    span_of,
)

_PIPE = "all"


def _against_flat(backtest: Mapping[str, Any], name: str) -> tuple[str, float, float]:
    """A backtest's years, one rival's deviance over the flat rate's, and the 95% margin of that."""
    cut = backtest["deviance_cut"]["flat"]
    share = backtest["deviance"][name] / backtest["deviance"]["flat"]
    return (
        span_of([row["year"] for row in backtest["years"]]),
        share,
        (cut["high"] - cut["low"]) / 2,
    )


def _by_backtests(champion: RiskModel, candidate: RiskModel) -> list[LossComparison]:
    """A champion that learned nothing is stood in for by the national model in the backtest."""
    old, new = (each and each.backtest for each in map(own_failures, (champion, candidate)))
    if not new or new["failures"] < FEWEST_TESTED:
        return []
    years, share, margin = _against_flat(new, "model")
    old_years, old_share, old_margin = _against_flat(old or new, "model" if old else "national")
    change, spread = share / old_share - 1, math.hypot(margin, old_margin) / old_share
    low, high = change - spread, change + spread
    if not old:
        low, high = (-new["deviance_cut"]["national"][end] for end in ("high", "low"))
    basis = SAME_YEARS if old_years == years else OTHER_YEARS
    years = years if old_years == years else f"{old_years} and {years}"
    loss = "deviance over a flat rate's"
    return [LossComparison(OWN, _PIPE, basis, years, loss, old_share, share, change, low, high)]


def compare_own(
    champion: RiskModel, candidate: RiskModel, sources: Sources | None
) -> tuple[list[LossComparison], dict[str, dict[str, int]], str]:
    """On the years of a log, or else by backtests; that log's failures in each year; and a note."""
    why = "No later --failures were given"
    if sources is not None:
        (old, new), years = paired_deviances(sources, champion, candidate)
        why = f"The log has under {FEWEST_INCIDENTS} failures in those years"
    if sources is None or len(years) < FEWEST_INCIDENTS:
        measures = _by_backtests(champion, candidate)
        note = f"{why}, so what was learned is judged by its backtest."
        return measures, {}, note if measures or sources else ""
    span = sources.from_year, sources.until_year
    counts = {str(year): int(count) for year, count in years.value_counts().sort_index().items()}
    return [paired(OWN, _PIPE, span, "deviance", old, new)], {OWN: counts}, ""
