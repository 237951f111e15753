"""`pipeline-ml evaluate-failures`."""

from typing import Annotated

import typer

from pipeline_ml.cli.options import (
    Columns,
    Commodity,
    FailureColumns,
    Failures,
    Json,
    LeaveOutInvalid,
    LoggedInventory,
    Model,
    Plot,
    column_map,
)


def evaluate_failures(
    inventory: LoggedInventory,
    failures: Failures,
    from_year: Annotated[
        int, typer.Option("--from", metavar="YEAR", help="The first year to judge.")
    ],
    until: Annotated[int, typer.Option(metavar="YEAR", help="The last year to judge.")],
    model: Model = None,
    columns: Columns = None,
    commodity: Commodity = None,
    failure_columns: FailureColumns = None,
    keep_going: LeaveOutInvalid = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Judge a model on years of your own log that it did not learn from."""
    from pipeline_ml.cli.terminal import note, print_json, print_table
    from pipeline_ml.evidence.failures.summary import backtest_tables
    from pipeline_ml.learning import judging
    from pipeline_ml.tables.figures import save_figure

    result = judging.evaluate_failures(
        inventory,
        failures,
        from_year,
        until,
        model=model,
        columns=column_map(columns, commodity),
        failure_columns=failure_columns,
        keep_going=keep_going,
    )
    if as_json:
        print_json(result)
    else:
        for title, table in backtest_tables(result).items():
            print_table(table, title)
    for message in result["notes"]:
        note(message)
    if plot:
        from pipeline_ml.evidence.failures.figures import calibration_figure

        save_figure(calibration_figure(result), plot)
