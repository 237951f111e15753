"""A study in the terminal."""

from pathlib import Path

from pipeline_ml.cli.terminal import note, print_json, print_table, print_values, say
from pipeline_ml.errors import InputError
from pipeline_ml.studies.running import run_study
from pipeline_ml.studies.study import StudyResult
from pipeline_ml.tables.figures import save_figure

__all__ = ["run_study", "show"]  # Released docs import run_study from here.


def show(result: StudyResult, as_json: bool, plot: Path | None) -> None:
    """Draw a result if asked, then print it as tables or as one JSON object."""
    if plot is not None:
        if result.draw is None:
            raise InputError("This study has no plot. Leave out --plot.")
        save_figure(result.draw(), plot)
        note(f"Wrote {plot}")
    if as_json:
        print_json({"title": result.title, **result.values, **result.tables, "notes": result.notes})
        return
    say(result.title)
    if result.values:
        say("")
        print_values(result.values)
    for name, table in result.tables.items():
        print_table(table, name.replace("_", " ").capitalize())
    for line in result.notes:
        note(f"note: {line}")
