"""A backtest in the terminal."""

from typing import Any

from pipeline_ml.cli.terminal import note, print_table, say
from pipeline_ml.models.backtest_tables import backtest_notes, backtest_tables


def print_backtest(backtest: dict[str, Any], generated: bool) -> None:
    """Its tables, then what they do and do not show."""
    tables = backtest_tables(backtest)
    for title, table in tables.items():
        print_table(table, title)
    for message in backtest_notes(backtest):
        note(message)
    if not tables:
        note("No year was backtested, so the model's accuracy is unknown.")
    elif backtest["method"] == "fixed model":
        say(f"\nThe model saw no year from {backtest['first_year']} on. Brackets: 95% intervals.")
    else:
        say("\nEach year is predicted by a new fit to the years before. Brackets: 95% intervals.")
    if generated:
        say("These records are generated: the figures say nothing of real pipe.")
