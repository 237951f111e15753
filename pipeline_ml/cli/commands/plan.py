"""`pipeline-ml plan`: from scores to inspection and rehabilitation plans."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import Json, Output, Plot
from pipeline_ml.errors import InputError


@contextmanager
def _solver_silenced() -> Iterator[None]:
    """HiGHS prints stray lines from C++, past `sys.stdout`, which would spoil the JSON."""
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def plan(
    scores: Annotated[Path, typer.Argument(help="A file that `score` wrote.")],
    output: Output,
    budget: Annotated[
        float | None,
        typer.Option(metavar="USD", help="Buy the best inspections within this sum."),
    ] = None,
    rehabilitation: Annotated[
        bool, typer.Option("--rehabilitation", help="Plan recoats, repairs and replacements.")
    ] = False,
    year: Annotated[
        int | None, typer.Option(help="The plan's year. Default: the policy's, or this year.")
    ] = None,
    policy: Annotated[
        Path | None, typer.Option(help="The YAML policy file that scoring used.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Plan a year's inspections, or rehabilitation year by year."""
    from pipeline_ml.cli.terminal import note, print_json, print_table, print_values
    from pipeline_ml.planning.budget import draw_curve, plan_inspections
    from pipeline_ml.planning.rehabilitation import plan_rehabilitation
    from pipeline_ml.tables.figures import save_figure
    from pipeline_ml.tables.writing import check_not_input, check_output, write_table

    if rehabilitation and budget is not None:
        raise InputError("--budget chooses among inspections. Leave it or --rehabilitation out.")
    if plot and budget is None:
        raise InputError("--plot draws loss removed against spend. Give --budget too.")
    check_output(output)
    check_not_input(output, scores)
    if rehabilitation:
        result = plan_rehabilitation(scores, year=year, policy=policy)
    else:
        with _solver_silenced():
            result = plan_inspections(scores, budget, year=year, policy=policy)
    if plot:
        save_figure(draw_curve(result), plot)
    write_table(result.rows, output)

    if as_json:
        print_json({**result.values, **result.tables, "notes": result.notes, "output": output})
    else:
        print_values(result.values, missing="unknown")
        for name, summary in result.tables.items():
            print_table(summary, name.replace("_", " ").capitalize())
    for message in result.notes:
        note(message)
