"""A backtest in the terminal."""

from typing import Any

from pipeline_ml.cli.terminal import note, print_table, say
from pipeline_ml.models.backtest_tables import backtest_notes, backtest_tables

_METHODS = {
    "fixed model": "The model saw no year from {first_year} on. Brackets: 95% intervals.",
    "rolling origin": (
        "Each year is predicted by a new fit to the years before. Brackets: 95% intervals."
    ),
    "stored model": "The records are too few for a new fit, so the model is judged as it is.",
}


def print_backtest(backtest: dict[str, Any], generated: bool) -> None:
    """Its tables, then what they do and do not show."""
    tables = backtest_tables(backtest)
    for title, table in tables.items():
        print_table(table, title)
    for message in backtest_notes(backtest):
        note(message)
    if not tables:
        note("No year was backtested, so the model's accuracy is unknown.")
    else:
        say("\n" + _METHODS[backtest["method"]].format(**backtest))
    if "stored_model" in backtest and backtest["method"] != "stored model":
        say("The tables of the stored model judge it as it is, where the records are too few.")
    if generated:
        say("These records are generated: the figures say nothing of real pipe.")
