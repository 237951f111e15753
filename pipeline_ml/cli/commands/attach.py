"""`pipeline-ml attach`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from pipeline_ml.cli.options import Json, Model
from pipeline_ml.errors import InputError, require_extra


def attach(
    evidence: Annotated[Path, typer.Argument(help="The evidence, such as what `assess` wrote.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model folder to write.")],
    model: Model = None,
    kind: Annotated[
        str, typer.Option(help="What the evidence is: anomalies, or a kind of your own.")
    ] = "anomalies",
    register: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also register it in MLflow, by this name.")
    ] = None,
    policy: Annotated[
        Path | None,
        typer.Option(help="With --register, the version's policy. By default, that of -m."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a model that holds in-line findings, for every -m and for a model server."""
    from pipeline_ml import api
    from pipeline_ml.cli.registering import load_to_build_on, register_saved
    from pipeline_ml.cli.terminal import note, print_json, say
    from pipeline_ml.evidence.attaching import attached, evidence_lost
    from pipeline_ml.policy.settings import read_policy
    from pipeline_ml.store.folder import check_folder, load_model, save_folder

    if register is not None:
        require_extra("train", "Registering", ("mlflow",))
    elif policy:
        raise InputError("--policy is kept with a registered version. Give --register too.")
    read_policy(policy)
    check_folder(output)
    before = load_to_build_on(model, register is not None)
    after = api.attach(evidence, before, kind=kind)
    lost = evidence_lost(before, after)
    with suppress(InputError):  # The output may be new, or damaged.
        lost += evidence_lost(load_model(output), after)
    save_folder(after, output)
    if earlier := attached(before.failure).get(kind):
        note(f"The {earlier.name} that the model held are replaced, on every line.")
    for each in dict.fromkeys(lost):
        note(f"CHECK: {output} lacks the earlier {each}, so known defects may leave the scores.")
    registered = None
    if register is not None:
        registered = register_saved(after, output, register, policy, model)
    names = [each.name for each in attached(after.failure).values()]
    if as_json:
        described = {"output": output, "model_version": after.version, "evidence": names}
        print_json(described | {"registered": registered})
        return
    where = f"{output} and at {registered.uri}" if registered else output
    say(f"Model {after.version}, with {' and '.join(names)}, is in {where}")
