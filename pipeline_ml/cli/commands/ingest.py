"""`pipeline-ml ingest`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import Columns, Json, Output


def ingest(
    paths: Annotated[list[Path], typer.Argument(help="PHMSA's files, folders or zips.")],
    output: Output,
    mileage_output: Annotated[
        Path | None,
        typer.Option(
            "--mileage-output", help="Where the mileage table goes, if the paths hold both kinds."
        ),
    ] = None,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Turn PHMSA's files into one incident table, or one mileage table."""
    from pipeline_ml.cli.terminal import note, print_json, say
    from pipeline_ml.phmsa import ingesting

    outputs = [output] if mileage_output is None else [output, mileage_output]
    found = ingesting.ingest(paths, output, mileage_output, columns=columns)
    if len(found) > len(outputs):
        note("The mileage files were not written: add --mileage-output FILE.")
    results = {}
    for (subject, records), path in zip(found.items(), outputs, strict=False):
        note(str(records.quality))
        years = records.table["year"]
        results[subject] = {
            "output": path,
            "rows": len(years),
            "first_year": years.min(),
            "last_year": years.max(),
            "generated": records.generated,
            "files": records.files,
            "quality": records.quality.to_dict(),
        }
        if not as_json:
            kind = f"generated {subject}" if records.generated else subject
            say(f"Wrote {len(years):,} rows of {kind}, {years.min()} to {years.max()}, to {path}")
    if as_json:
        print_json(results)
