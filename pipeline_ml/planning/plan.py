"""What the planners share: the shape of a plan."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.errors import InputError
from pipeline_ml.policy.catalogue import BudgetPolicy
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.display import Displayed, Overview

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
    """A plan of inspections, a programme of several years, or a plan of rehabilitation.

    Attributes:
        rows: What `plan` writes to its file.
        values: The headline figures, and what made the scores. An unknown figure is None.
        tables: Summaries, by name.
        notes: Its limits, and what it had to leave out.
    """

    rows: pd.DataFrame
    values: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: list[str]

    def _overview(self) -> Overview:
        return Overview("Plan", self.values, {"rows": self.rows, **self.tables}, self.notes)


def unspent_values(
    values: dict[str, Any], policy: BudgetPolicy, too_dear: int, too_dear_usd: float, waiting: bool
) -> dict[str, Any]:
    """What a plan leaves of its budget, and why. `waiting`: some worthwhile work is not bought."""
    unspent_usd = values["budget_usd"] - values["spend_usd"]
    short = values["shortfall_usd"] > 0
    reasons = {
        "optional work waits until the late required work is done": short,
        "other work that is worth its price does not fit": waiting and not short,
        "the rest of the work costs too much for what it removes": too_dear > 0,
    }
    found = [words for words, holds in reasons.items() if holds] or ["no useful work is left"]
    return {
        "unspent_usd": unspent_usd,
        "unspent_reasons": found if unspent_usd > 0 else [],
        "max_cost_multiple": policy.max_cost_multiple,
        "passed_over": too_dear,
        "passed_over_cost_usd": too_dear_usd,
    }


def unaffordable_notes(cost_usd: Floats, budget_usd: float) -> list[str]:
    """A note on the required jobs, of these prices, that cost more than the largest budget."""
    if not (too_large := cost_usd[cost_usd > budget_usd]).size:
        return []
    return [
        f"NOT FUNDED: no year's budget can pay for {counted(len(too_large), 'required job')}. The "
        f"dearest costs ${too_large.max():,.0f}, and the largest budget is ${budget_usd:,.0f}. "
        "The plan's file lists the work as not selected."
    ]


def check_budget(budget_usd: float) -> None:
    if not 0 <= budget_usd < math.inf:
        raise InputError(f"The budget is {budget_usd:g}. Give a finite amount of zero or more.")
