"""`pipeline-ml sample`."""

from typing import Annotated

import typer

from pipeline_ml.cli.options import Json, Output, Seed


def sample(
    output: Output,
    rows: Annotated[int, typer.Option("--rows", "-n", min=1, help="How many segments.")] = 1000,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Write a generated inventory to try the other commands on."""
    from pipeline_ml.cli.terminal import print_json, say
    from pipeline_ml.inventory.sample import sample_blocks
    from pipeline_ml.tables.writing import check_output, table_writer

    check_output(output, rows)
    miles = 0.0
    with table_writer(output) as write:
        for block in sample_blocks(rows, seed):
            write(block)
            miles += block["length_mi"].sum()
    if as_json:
        print_json(
            {"output": output, "rows": rows, "miles": miles, "seed": seed, "generated": True}
        )
    else:
        say(f"Wrote {rows:,} generated segments ({miles:,.0f} miles) to {output}.")
