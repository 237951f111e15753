"""`pipeline-ml learn`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import (
    Columns,
    Commodity,
    FailureColumns,
    Failures,
    Json,
    LeaveOutInvalid,
    LoggedInventory,
    Model,
    Policy,
    column_map,
)
from pipeline_ml.errors import InputError, require_extra


def learn(
    inventory: LoggedInventory,
    failures: Failures,
    from_year: Annotated[
        int, typer.Option("--from", metavar="YEAR", help="The first year that the log covers.")
    ],
    until: Annotated[int, typer.Option(metavar="YEAR", help="The last year that it covers.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model folder to write.")],
    features: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Columns whose effects to learn, each with :up, :down or :label."
        ),
    ] = None,
    model: Model = None,
    columns: Columns = None,
    commodity: Commodity = None,
    failure_columns: FailureColumns = None,
    keep_going: LeaveOutInvalid = False,
    name: Annotated[str, typer.Option(help="The registered model.")] = "pipeline-risk",
    policy: Policy = None,
    tracking: Annotated[bool, typer.Option(help="Log to MLflow and register the model.")] = True,
    as_json: Json = False,
) -> None:
    """Fit the national rates to your own failures, backtest that, and register the model."""
    if tracking:
        require_extra("train", "Registering (which --no-tracking leaves out)", ("mlflow",))
    elif policy:
        raise InputError("--policy is kept with the registered version. Leave out --no-tracking.")
    from pipeline_ml.cli.progress import step_bar
    from pipeline_ml.cli.registering import load_to_build_on, register_saved
    from pipeline_ml.cli.terminal import note, print_json, print_table, say
    from pipeline_ml.evidence.failures.summary import cautions
    from pipeline_ml.learning import running
    from pipeline_ml.policy.settings import read_policy
    from pipeline_ml.store.folder import check_folder, save_folder

    read_policy(policy)
    check_folder(output)
    with step_bar("Learning", running.MOST_TESTED_YEARS + 2) as progress:
        learned = running.learn(
            inventory,
            failures,
            from_year,
            until,
            features=",".join(features or ()),
            model=load_to_build_on(model, tracking),
            columns=column_map(columns, commodity),
            failure_columns=failure_columns,
            keep_going=keep_going,
            progress=progress,
        )
    save_folder(learned, output)
    own = learned.evidence["failures"]
    for message in own.learned.notes:
        note(message)
    registered = register_saved(learned, output, name, policy, model) if tracking else None
    if as_json:
        described = {"output": output, "model_version": learned.version, "registered": registered}
        found = {key: vars(own.learned)[key] for key in ("counts", "levels", "selection")}
        effects = {"features_with_effect": own.columns, "giveaways": own.learned.giveaways}
        print_json(described | found | effects | {"backtest": own.backtest, "notes": own.notes})
        return
    for title, table in own.tables().items():
        print_table(table, title)
    say("")
    for message in cautions(own.learned):
        say(message)
    where = f"{output} and at {registered.uri}" if registered else output
    say(f"Model {learned.version}, with its card and plots, is in {where}")
