from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import Json, Plot


def experts(
    assessments: Annotated[
        Path, typer.Argument(help="An EXCALIBUR .dtt file, or a table of answers and realizations.")
    ],
    realizations: Annotated[Path | None, typer.Argument(help="The .dtt file's .rls file.")] = None,
    weighting: Annotated[
        str, typer.Option(help="Whose weights and quantiles to show: equal, global or item.")
    ] = "global",
    cutoff: Annotated[
        float | None, typer.Option(help="The least calibration with a weight. Default: optimised.")
    ] = None,
    overshoot: Annotated[float, typer.Option(help="How far to widen each item's range.")] = 0.1,
    robustness: Annotated[
        bool, typer.Option("--robustness", help="Pool again without each expert and each seed.")
    ] = False,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Score and pool a panel of experts by Cooke's classical model."""
    from dataclasses import replace

    from pipeline_ml.cli.studies import show
    from pipeline_ml.studies.experts import pool_experts

    result = pool_experts(
        assessments,
        realizations,
        weighting=weighting,
        cutoff=cutoff,
        overshoot=overshoot,
        robustness=robustness,
    )
    if as_json:
        tables = dict(result.tables)
        makers = tables.pop("decision_makers").set_index("weighting").to_dict("index")
        result = replace(result, values={**result.values, "decision_makers": makers}, tables=tables)
    show(result, as_json, plot)
