"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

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
    Path | None, typer.Option("--failure-columns", help="A YAML map of the log's columns.")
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
LoggedInventory = Annotated[Path, typer.Argument(help="The pipe that the log is of.")]
Failures = Annotated[Path, typer.Option("--failures", help="The log of its leaks and incidents.")]
LeaveOutInvalid = Annotated[
    bool, typer.Option("--keep-going", help="Leave out invalid rows of the inventory.")
]
Project = Annotated[Path, typer.Argument(help="The project's folder.")]
By = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who to record. Default: your login.")
]


def column_map(columns: Path | None, commodity: str | None) -> Any:
    """`--columns` and `--commodity` as one column map."""
    from pipeline_ml.inventory.column_map import with_commodity

    return with_commodity(columns, commodity) if commodity else columns
