"""`pipeline-ml changes`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import Json, Project

_LISTED = 10


def changes(
    folder: Project,
    from_run: Annotated[
        int | None, typer.Option("--from", metavar="RUN", help="Default: the run before --to.")
    ] = None,
    to_run: Annotated[
        int | None, typer.Option("--to", metavar="RUN", help="Default: the last run.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="List every segment that moved here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show which segments moved between two runs of a project, and what moved them."""
    from pipeline_ml.cli.project_summary import print_change
    from pipeline_ml.cli.terminal import note, print_json, print_worded
    from pipeline_ml.project.comparing import compare_runs
    from pipeline_ml.tables.writing import check_output, write_table

    if output:
        check_output(output)
    found = compare_runs(folder, from_run, to_run)
    if output:
        write_table(found.rows, output)
    for message in found.notes:
        note(message)
    largest = found.rows.head(_LISTED)
    if as_json:
        print_json(found.values | {"largest": largest, "notes": found.notes, "output": output})
        return
    print_change(found.values)
    if len(largest):
        columns = ["segment_id", "status", "change_usd_yr", *found.by_source]
        print_worded(largest[columns].round(), "The segments that moved most")
