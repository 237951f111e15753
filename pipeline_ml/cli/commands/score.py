"""`pipeline-ml score`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import (
    OUTPUT_HELP,
    Anomalies,
    BowTie,
    Columns,
    Commodity,
    Json,
    KeepGoing,
    Model,
    Policy,
    column_map,
)


class Engine(StrEnum):
    """Where the work is done."""

    local = "local"
    spark = "spark"


def score(
    inventory: Annotated[str, typer.Argument(help="A CSV, Excel, Parquet or GIS file.")],
    # Text, as Spark also takes URIs, which Path would mangle.
    output: Annotated[str, typer.Option("--output", "-o", help=OUTPUT_HELP)],
    model: Model = None,
    columns: Columns = None,
    commodity: Commodity = None,
    policy: Policy = None,
    bow_tie: BowTie = None,
    anomalies: Anomalies = None,
    assessments: Annotated[
        Path | None, typer.Option(help="Assessments done, which move last_inspection_year.")
    ] = None,
    keep_going: KeepGoing = False,
    engine: Annotated[
        Engine, typer.Option(help="With spark, the output is a folder of Parquet parts.")
    ] = Engine.local,
    master: Annotated[
        str | None, typer.Option(help="Spark's master, such as spark://host:7077. Default: local.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give each segment a failure rate, a cost, a risk index and an inspection."""
    from pipeline_ml.api import score_file
    from pipeline_ml.cli.progress import progress_bar
    from pipeline_ml.cli.score_summary import print_notes, print_summary
    from pipeline_ml.cli.terminal import print_json

    with progress_bar("Scoring") as progress:
        summary = score_file(
            inventory,
            output,
            model,
            columns=column_map(columns, commodity),
            policy=policy,
            bow_tie=bow_tie,
            anomalies=anomalies,
            assessments=assessments,
            keep_going=keep_going,
            engine=engine.value,
            master=master,
            progress=progress,
        )
    print_notes(summary)
    (print_json if as_json else print_summary)(summary)
