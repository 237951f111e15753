"""`pipeline-ml evaluate`."""

from typing import Annotated

import typer

from pipeline_ml.cli.options import Columns, Incidents, Json, Mileage, Model, Plot


def evaluate(
    incidents: Incidents,
    mileage: Mileage = None,
    from_year: Annotated[
        int | None, typer.Option("--from", metavar="YEAR", help="The first year to judge.")
    ] = None,
    model: Model = None,
    columns: Columns = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Measure accuracy on years that no fitting saw, beside baselines."""
    from pipeline_ml.cli.backtest import print_backtest
    from pipeline_ml.cli.terminal import note, print_json
    from pipeline_ml.models.figures import evaluation_figure
    from pipeline_ml.phmsa.reading import read_incidents, read_mileage
    from pipeline_ml.store.folder import load_model
    from pipeline_ml.studies import evaluation
    from pipeline_ml.tables.figures import save_figure

    loaded = load_model(model)
    reports = read_incidents(incidents, columns)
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
