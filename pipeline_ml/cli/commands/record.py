"""`pipeline-ml record`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import By, Json, Project
from pipeline_ml.errors import InputError


class Part(StrEnum):
    """What to export."""

    digs = "digs"
    assessments = "assessments"
    runs = "runs"
    all = "all"


def record(
    folder: Project,
    file: Annotated[
        Path | None, typer.Argument(help="A table of digs, or of assessments done, to add.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Export to .xlsx, .csv or .parquet.")
    ] = None,
    kind: Annotated[Part, typer.Option(help="What -o exports.")] = Part.digs,
    withdraw: Annotated[
        str | None, typer.Option(metavar="ENTRY", help="Withdraw an entry made by mistake.")
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Also add rows that were withdrawn or corrected.")
    ] = False,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Add digs or assessments to a project's record, withdraw one, or export the record."""
    from pipeline_ml.cli.terminal import note, print_json, say
    from pipeline_ml.project.recording import add_to_record, read_record, withdraw_entry
    from pipeline_ml.tables.cells import counted
    from pipeline_ml.tables.writing import write_table

    if sum(each is not None for each in (file, output, withdraw)) != 1:
        raise InputError("Give one of these: a table to add, -o to export, or --withdraw.")
    if file:
        recorded = add_to_record(folder, file, by=by, again=again)
        for message in recorded.notes:
            note(message)
        summary, words = vars(recorded), f"{recorded.in_words} `run` applies the record."
    elif output:
        table = read_record(folder, kind.value)
        write_table(table, output)
        summary = {"output": output, "rows": len(table)}
        words = f"Wrote {counted(len(table), 'row')} to {output}."
    else:
        summary = {"entry": withdraw_entry(folder, str(withdraw), by=by)}
        words = f"Withdrew {withdraw}. `run` applies the record."
    if as_json:
        print_json(summary)
    else:
        say(words)
