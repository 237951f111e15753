"""`pipeline-ml evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline_ml.cli.options import (
    Columns,
    FailureColumns,
    Failures,
    FromYear,
    Json,
    Mileage,
    Model,
    OwnInventory,
    Plot,
    UntilYear,
    own_log,
)
from pipeline_ml.errors import InputError


def _on_own_log(given: dict[str, Any], model: str | None, plot: Path | None, as_json: bool) -> None:
    from pipeline_ml.cli.terminal import note, print_json, print_table
    from pipeline_ml.evidence.failures.figures import calibration_figure
    from pipeline_ml.evidence.failures.summary import backtest_tables
    from pipeline_ml.learning.judging import evaluate_failures
    from pipeline_ml.tables.figures import save_figure

    result = evaluate_failures(**given, model=model)
    if as_json:
        print_json(result)
    else:
        for title, table in backtest_tables(result).items():
            print_table(table, title)
    for message in result["notes"]:
        note(message)
    if plot and "years" in result:
        save_figure(calibration_figure(result), plot)


def evaluate(
    incidents: Annotated[
        list[Path] | None,
        typer.Option("--incidents", help="An incident file, folder or zip. Repeatable."),
    ] = None,
    mileage: Mileage = None,
    from_year: FromYear = None,
    inventory: OwnInventory = None,
    failures: Failures = None,
    until: UntilYear = None,
    failure_columns: FailureColumns = None,
    model: Model = None,
    columns: Columns = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Measure accuracy on years that no fitting saw, beside baselines."""
    given = own_log(inventory, failures, from_year, until, columns, failure_columns)
    if bool(given) == bool(incidents or mileage) or (mileage and not incidents):
        raise InputError("Give either --incidents, or your own --inventory and --failures.")
    if given:
        _on_own_log(given, model, plot, as_json)
        return
    from pipeline_ml.cli.backtest import print_backtest
    from pipeline_ml.cli.terminal import note, print_json
    from pipeline_ml.models.figures import evaluation_figure
    from pipeline_ml.phmsa.reading import read_incidents, read_mileage
    from pipeline_ml.store.folder import load_model
    from pipeline_ml.studies import evaluation
    from pipeline_ml.tables.figures import save_figure

    loaded = load_model(model)
    reports = read_incidents(incidents or [], columns)
    miles = read_mileage(mileage) if mileage else None
    for records in filter(None, (reports, miles)):
        note(str(records.quality))
    result = evaluation.evaluate(reports, miles, loaded, from_year=from_year)
    if left_out := result["other_commodities_left_out"]:
        note(f"{left_out:,} incidents are of commodities that the model does not know.")
    if as_json:
        print_json(result)
    else:
        print_backtest(result, result["generated"])
    if plot and (figure := evaluation_figure(result)):
        save_figure(figure, plot)
    elif plot:
        note(f"{plot} is not written: only costs and counts are plotted, and neither was judged.")
