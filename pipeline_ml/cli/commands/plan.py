"""`pipeline-ml plan`: from scores to a year's inspections, a programme or rehabilitation."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import Anomalies, BowTie, Json, Model, Output, Plot
from pipeline_ml.errors import InputError

_ROWS_AT_ONCE = 2**16


def _yearly(budget: float | None, budgets: str | None, years: int | None) -> list[float]:
    """A programme's budgets, from either way of giving them."""
    if budget is None and budgets is None:
        raise InputError(
            "A programme needs a budget. Give either --budgets, or --budget. To plan one year's "
            "assessments and no repairs, give --assessments-only."
        )
    if budget is not None and budgets is not None:
        raise InputError(
            "A programme needs either --budgets, or --budget for each of --years, and not both."
        )
    if budgets is None:
        return [budget or 0.0] * (years or 1)
    parts = [part.strip() for part in budgets.split(",")]
    # A comma that marks thousands would otherwise start a new year.
    grouped = any(re.fullmatch(r"\d{3}(\.\d*)?", part) for part in parts[1:])
    if grouped or not all(re.fullmatch(r"\d+\.?\d*([eE]\+?\d+)?", part) for part in parts):
        raise InputError(
            f"--budgets is {budgets[:60]!r}. Give one amount for each year, without thousands "
            "marks, such as 5000000,4e6,4e6."
        )
    if years not in (None, len(parts)):
        raise InputError(
            f"--years is {years}, but --budgets gives {len(parts)}. Leave --years out."
        )
    return list(map(float, parts))


def plan(
    scores: Annotated[Path, typer.Argument(help="A file that `score` wrote.")],
    output: Output,
    budget: Annotated[
        float | None, typer.Option(metavar="USD", help="Buy the best work within this sum a year.")
    ] = None,
    budgets: Annotated[
        str | None,
        typer.Option(metavar="USD,USD", help="Plan a programme, with a budget for each year."),
    ] = None,
    years: Annotated[
        int | None, typer.Option(min=1, max=100, help="Plan a programme of this many years.")
    ] = None,
    anomalies: Anomalies = None,
    measures: Annotated[
        Path | None, typer.Option(help="The table that `what-if` wrote. Its measures compete.")
    ] = None,
    rehabilitation: Annotated[
        bool, typer.Option("--rehabilitation", help="Plan recoats, repairs and replacements.")
    ] = False,
    assessments_only: Annotated[
        bool,
        typer.Option("--assessments-only", help="Leave out the digs of scores that have findings."),
    ] = False,
    year: Annotated[
        int | None, typer.Option(help="The plan's year. Default: the policy's, or this year.")
    ] = None,
    policy: Annotated[
        Path | None, typer.Option(help="The YAML policy file that scoring used.")
    ] = None,
    model: Model = None,
    bow_tie: BowTie = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Plan a year's inspections, a programme of several years, or rehabilitation."""
    from pipeline_ml.cli.plan_summary import print_plan, print_rehabilitation
    from pipeline_ml.cli.terminal import note, print_json, solver_silenced
    from pipeline_ml.core.evidence import evidence_in
    from pipeline_ml.planning.budget import draw_curve, plan_inspections
    from pipeline_ml.store.folder import load_model
    from pipeline_ml.tables.figures import save_figure
    from pipeline_ml.tables.writing import (
        LAYER_SUFFIXES,
        check_not_input,
        check_output,
        table_writer,
    )

    loaded = load_model(model) if model else None
    has_repairs = loaded and any(each.gives_repairs for each in evidence_in(loaded.failure))
    asked = any(x is not None for x in (budgets, years, anomalies, measures))
    programme = not rehabilitation and (asked or bool(has_repairs and not assessments_only))
    if rehabilitation and any(x is not None for x in (budget, budgets, years, measures)):
        raise InputError("--rehabilitation takes no --budget, --budgets, --years or --measures.")
    if not rehabilitation and bow_tie:
        raise InputError("Only --rehabilitation uses --bow-tie. Leave it out.")
    if assessments_only and (programme or rehabilitation):
        raise InputError(
            "--assessments-only plans one year, with no repairs. Leave out --anomalies, --budgets, "
            "--years, --measures and --rehabilitation."
        )
    if plot and (budget is None or programme):
        raise InputError("--plot draws one year's inspections against spend. Give --budget alone.")
    check_output(output)
    for source in filter(None, (scores, anomalies, measures)):
        check_not_input(output, source)
    places = output.suffix.lower() in LAYER_SUFFIXES
    with solver_silenced():
        if rehabilitation:
            from pipeline_ml.planning.rehabilitation import plan_rehabilitation

            result = plan_rehabilitation(
                scores, year=year, policy=policy, model=loaded, bow_tie=bow_tie, anomalies=anomalies
            )
        elif programme:
            from pipeline_ml.planning.programme import plan_programme

            result = plan_programme(
                scores,
                _yearly(budget, budgets, years),
                year=year,
                anomalies=anomalies,
                measures=measures,
                model=loaded,
                policy=policy,
                places=places,
            )
        else:
            result = plan_inspections(
                scores,
                budget,
                year=year,
                policy=policy,
                places=places,
                assessments_only=assessments_only,
            )
    if plot:
        save_figure(draw_curve(result), plot)
    check_output(output, len(result.rows))
    with table_writer(output) as write:
        for start in range(0, max(len(result.rows), 1), _ROWS_AT_ONCE):
            write(result.rows.iloc[start : start + _ROWS_AT_ONCE])

    if as_json:
        print_json({**result.values, **result.tables, "notes": result.notes, "output": output})
    else:
        (print_rehabilitation if rehabilitation else print_plan)(result, output)
    for message in result.notes:
        note(message)
