"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline_ml.errors import InputError

OUTPUT_HELP = (
    "The file to write: .csv, .parquet, .xlsx, or a layer: .gpkg, .geojson, .geoparquet, .kmz."
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Output = Annotated[Path, typer.Option("--output", "-o", help=OUTPUT_HELP)]
Model = Annotated[
    str | None,
    typer.Option("--model", "-m", help="A model folder or MLflow URI. Default: the bundled model."),
]
Columns = Annotated[
    Path | None, typer.Option("--columns", help="A YAML map from our columns to the file's.")
]
FailureColumns = Annotated[
    Path | None, typer.Option("--failure-columns", help="The same, for the log of failures.")
]
Commodity = Annotated[
    str | None,
    typer.Option("--commodity", help="What the pipes carry, where the file does not say."),
]
Plot = Annotated[Path | None, typer.Option("--plot", help="Draw the result into this file.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The seed of the random numbers.")]
Policy = Annotated[
    Path | None, typer.Option("--policy", help="A YAML file of ALARP lines, tools and limits.")
]
BowTie = Annotated[
    Path | None, typer.Option("--bow-tie", help="A YAML bow-tie to use in place of the standard.")
]
Anomalies = Annotated[
    Path | None, typer.Option("--anomalies", help="In-line findings, as `assess` wrote them.")
]
KeepGoing = Annotated[
    bool, typer.Option("--keep-going", help="Keep invalid rows in the output, unscored.")
]
Incidents = Annotated[
    list[Path], typer.Option("--incidents", help="An incident file, folder or zip. Repeatable.")
]
Mileage = Annotated[
    list[Path] | None, typer.Option("--mileage", help="A mileage file, folder or zip. Repeatable.")
]
OwnInventory = Annotated[
    Path | None, typer.Option("--inventory", help="Your pipe, to judge on with --failures.")
]
Failures = Annotated[
    Path | None, typer.Option("--failures", help="Its log, as for `learn`. Needs --from, --until.")
]
FromYear = Annotated[
    int | None, typer.Option("--from", metavar="YEAR", help="The first year to judge.")
]
UntilYear = Annotated[
    int | None,
    typer.Option("--until", metavar="YEAR", help="The last year of --failures to judge."),
]


def own_log(
    inventory: Path | None,
    failures: Path | None,
    from_year: int | None,
    until: int | None,
    columns: Path | None,
    failure_columns: Path | None,
) -> dict[str, Any]:
    """The arguments that judge a model on the user's own log. Empty if none was given."""
    if not (inventory or failures or until or failure_columns):
        return {}
    if not (inventory and failures and from_year and until):
        raise InputError("To judge on your own log, give --inventory, --failures, --from, --until.")
    tables = {"inventory": inventory, "failures": failures}
    maps = {"columns": columns, "failure_columns": failure_columns}
    return tables | {"from_year": from_year, "until_year": until} | maps


def column_map(columns: Path | None, commodity: str | None) -> Any:
    """`--columns` and `--commodity` as one column map."""
    from pipeline_ml.inventory.column_map import with_commodity

    return with_commodity(columns, commodity) if commodity else columns
