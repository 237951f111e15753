"""`pipeline-ml promote`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline_ml.cli.options import Columns, FailureColumns, Json, Mileage
from pipeline_ml.errors import InputError

_OUTCOMES = {
    "promoted": "is now the champion",
    "refused": "was refused",
    "rolled_back": "is the champion again",
    "unchanged": "is unchanged",
}


def _print_decision(name: str, decision: dict[str, Any]) -> None:
    import pandas as pd

    from pipeline_ml.cli.terminal import print_table, say

    outcome = _OUTCOMES[decision["action"]] + (", by force" if decision.get("forced") else "")
    say(f"Version {decision['version']} of {name} {outcome}. {decision['reason']}")
    if measures := decision.get("measures"):
        changes = ["{change:+.1%} ({low:+.1%} to {high:+.1%})".format(**row) for row in measures]
        print_table(
            pd.DataFrame(measures).drop(columns=["low", "high"]).assign(change=changes),
            f"Against version {decision['previous_champion']} (lower is better; 95% intervals)",
        )


def promote(
    version: Annotated[
        str | None, typer.Argument(help="A version number or alias. Default: the latest.")
    ] = None,
    incidents: Annotated[
        list[Path] | None,
        typer.Option("--incidents", help="Incidents of later years to judge on. Repeatable."),
    ] = None,
    mileage: Mileage = None,
    inventory: Annotated[
        Path | None, typer.Option(help="Your pipe, to judge on with --failures.")
    ] = None,
    failures: Annotated[Path | None, typer.Option(help="Its log, as for `learn`.")] = None,
    from_year: Annotated[
        int | None, typer.Option("--from", metavar="YEAR", help="The log's first year to judge.")
    ] = None,
    until: Annotated[int | None, typer.Option(metavar="YEAR", help="Its last.")] = None,
    columns: Columns = None,
    failure_columns: FailureColumns = None,
    name: Annotated[str, typer.Option(help="The registered model.")] = "pipeline-risk",
    force: Annotated[
        bool, typer.Option("--force", help="Promote it even if worse, or unproven.")
    ] = False,
    rollback: Annotated[
        bool, typer.Option("--rollback", help="Restore the champion before this one.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make a version the champion unless it is worse (then exit 1), or roll back."""
    from pipeline_ml.cli.terminal import note, print_json
    from pipeline_ml.phmsa.reading import read_incidents, read_mileage
    from pipeline_ml.tracking import promotion

    if rollback and (version or incidents or mileage or failures or force):
        raise InputError("--rollback compares nothing. Give no version, records or --force.")
    if rollback:
        decision = promotion.roll_back(name=name)
    else:
        reports = read_incidents(incidents, None if inventory else columns) if incidents else None
        miles = read_mileage(mileage) if mileage else None
        for records in filter(None, (reports, miles)):
            note(str(records.quality))
        decision = promotion.promote(
            version or "latest",
            reports,
            miles,
            name=name,
            force=force,
            inventory=inventory,
            failures=failures,
            from_year=from_year,
            until_year=until,
            columns=columns,
            failure_columns=failure_columns,
        )
    if decision.get("note"):
        note(decision["note"])
    if as_json:
        print_json({"name": name, **decision})
    else:
        _print_decision(name, decision)
    if decision["action"] == "refused":
        old = decision["previous_champion"]
        outcome = f"Version {old} stays the champion" if old else f"{name} has no champion"
        note(f"{outcome}; --force overrules this.")
        raise typer.Exit(1)
