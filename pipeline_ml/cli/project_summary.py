"""What `run` and `changes` show in a terminal."""

from typing import Any

from pipeline_ml.cli.terminal import say
from pipeline_ml.evidence.inline.dig_list import counts_in_words
from pipeline_ml.planning.wording import plan_sentences
from pipeline_ml.project.running import ProjectRun
from pipeline_ml.project.stored import stored_plan
from pipeline_ml.results.changes import SOURCES
from pipeline_ml.tables.cells import counted


def print_change(values: dict[str, Any]) -> None:
    """The total change between two runs, and its part from each source."""
    say(
        f"From run {values['from_run']} to run {values['to_run']}, {values['moved']:,} of "
        f"{counted(values['segments'])} moved. The total loss went from "
        f"${values['total_loss_before_usd_yr']:,.0f} to ${values['total_loss_after_usd_yr']:,.0f} "
        "a year."
    )
    for source, name in SOURCES.items():
        if usd := round(values[f"{source}_usd_yr"]):
            say(f"  {name}: {'+' if usd > 0 else '-'}${abs(usd):,}")


def print_run(result: ProjectRun) -> None:
    """What was redone, the totals, the plan, the change, and what to do."""
    totals, summaries = result.totals, result.summaries
    redone = ", ".join(result.redone).replace("_", "-")
    say(f"Run {result.run} did: {redone}." if redone else f"Run {result.run} is still current.")
    say(
        f"{counted(totals['rows'] - totals['unscored'])} ({totals['miles']:,.1f} miles) expect "
        f"{totals['expected_failures_per_yr']:,.3g} failures and a total loss of "
        f"${totals['total_loss_usd_yr']:,.0f} a year."
    )
    if totals["unscored"]:
        say(f"{counted(totals['unscored'], 'row')} could not be scored, and are in no total.")
    if findings := summaries["report"]["findings"]:
        say(f"Dig list: {counts_in_words(findings)}.")
    for sentence in plan_sentences(stored_plan(result.results, summaries["plan"]))[:2]:
        say(sentence)
    if values := summaries.get("changes", {}).get("values"):
        print_change(values)
    for number, action in enumerate(summaries["report"]["actions"], start=1):
        say(f"{number}. {action['title']}.")
    say(f"The results are in {result.results}. Start with report.html.")
