"""The summary that `plan` shows in a terminal."""

from pathlib import Path

import pandas as pd

from pipeline_ml.cli.terminal import print_worded, say
from pipeline_ml.planning.plan import Plan
from pipeline_ml.planning.wording import about_usd, plan_sentences
from pipeline_ml.tables.cells import counted

_MOST_ROWS = 12
_TITLES = {
    "by_year": "By year",
    "by_action": "By action",
    "by_assessment": "Assessments",
    "calendar": "Next assessments",
    "prevention": "Prevention, apart from the plan",
}


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """Whole dollars and tenths of miles."""
    return table.round({name: int(name in ("length_mi", "miles")) for name in table})


def print_plan(plan: Plan, output: Path) -> None:
    """The answer in a few sentences, then the tables behind it."""
    for sentence in plan_sentences(plan):
        say(sentence)
    for name, title in _TITLES.items():
        if len(table := plan.tables.get(name, pd.DataFrame())):
            if name != "by_year" and len(table) > _MOST_ROWS:
                title += f" (the first {_MOST_ROWS} of {len(table):,})"
                table = table.head(_MOST_ROWS)
            print_worded(_readable(table), title)
    _say_written(plan, output)


def print_rehabilitation(plan: Plan, output: Path) -> None:
    """The totals, then the years that have work."""
    values, calendar = plan.values, plan.tables["calendar"]
    mean, low, high = (about_usd(values[f"npv_{part}_usd"]) for part in ("mean", "low", "high"))
    say(
        f"Over {counted(values['horizon_yr'], 'year')}, {counted(values['segments'])} need "
        f"{counted(values['actions'], 'action')}, by the {values['method']} method."
    )
    say(f"Those and routine maintenance cost, at present value, about {mean} ({low} to {high}).")
    if values.get("loss_removed_usd_yr"):
        removed, total = (about_usd(values[f"{n}_usd_yr"]) for n in ("loss_removed", "total_loss"))
        say(f"The actions remove about {removed} of the {total} of loss expected each year.")
    if len(with_work := calendar[calendar["cost_usd"] > calendar["maintenance_usd"]]):
        print_worded(_readable(with_work), "Years with work")
    _say_written(plan, output)


def _say_written(plan: Plan, output: Path) -> None:
    say(f"\nWrote {output}, in {plan.values['dollar_year']} dollars. --json gives every figure.")
