"""`pipeline-ml score`."""

from enum import StrEnum
from typing import Annotated

import typer

from pipeline_ml.cli.options import BowTie, Columns, Json, KeepGoing, Model, Policy
from pipeline_ml.errors import InputError


class Engine(StrEnum):
    """Where the work is done."""

    local = "local"
    spark = "spark"


def score(
    inventory: Annotated[str, typer.Argument(help="A CSV, TSV, xlsx or Parquet file.")],
    # Text, as Spark also takes URIs, which Path would mangle.
    output: Annotated[
        str, typer.Option("--output", "-o", help="The file to write: .csv, .parquet or .xlsx.")
    ],
    model: Model = None,
    columns: Columns = None,
    policy: Policy = None,
    bow_tie: BowTie = None,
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
    from pipeline_ml.cli.progress import progress_bar
    from pipeline_ml.cli.score_summary import print_notes, print_summary
    from pipeline_ml.cli.terminal import print_json
    from pipeline_ml.inventory.reading import iter_inventory
    from pipeline_ml.models.folder import load_model
    from pipeline_ml.scoring.scorer import Scorer
    from pipeline_ml.scoring.streaming import score_stream
    from pipeline_ml.tables.writing import check_not_input

    if engine is Engine.spark:
        from pipeline_ml.scoring.spark.files import score_files

        totals = score_files(
            inventory,
            output,
            load_model(model),
            master=master,
            columns=columns,
            policy=policy,
            bow_tie=bow_tie,
            keep_going=keep_going,
        )
    elif master is not None:
        raise InputError("--master names a Spark cluster. Add --engine spark, or leave it out.")
    else:
        check_not_input(output, inventory)
        stream = iter_inventory(inventory, columns=columns, keep_going=keep_going)
        loaded = load_model(model)
        scorer = Scorer(loaded, policy, bow_tie, keep_going=keep_going, source=stream.source)
        with progress_bar("Scoring", stream.estimated_rows) as progress:
            totals = score_stream(stream, scorer, output, progress)
    summary = totals.to_dict() | {"output": output}
    print_notes(summary)
    (print_json if as_json else print_summary)(summary)
