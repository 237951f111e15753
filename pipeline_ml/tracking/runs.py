"""Logging a trained model to MLflow, and registering it."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pipeline_ml.core.descriptions import own_fingerprint
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.evidence.attaching import attached
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.policy.settings import PolicyLike, read_policy
from pipeline_ml.store.connection import open_store
from pipeline_ml.store.fetching import POLICY_FILE
from pipeline_ml.store.folder import (
    ModelLike,
    card_text,
    check_storable,
    load_model,
    save_evidence_plots,
)
from pipeline_ml.store.registry import DEFAULT_NAME, Registry
from pipeline_ml.tables.figures import save_figure
from pipeline_ml.tables.json_text import to_json, to_plain
from pipeline_ml.tracking.datasets import input_files, log_datasets

_LONGEST_PARAMETER = 6000


@dataclass(frozen=True)
class Logged:
    """Where a model went. `uri` loads it; if it is no `champion`, `reason` says why."""

    run_id: str
    name: str
    version: int
    uri: str
    champion: bool
    store: str
    reason: str = ""


def leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """The values in nested results, under dotted names that MLflow accepts.

    >>> dict(leaves({"rmse (level)": {"value": 1.5, "low": 1}, "years": [{"year": 2019, "n": 4}]}))
    {'rmse_level': 1.5, 'rmse_level.low': 1, 'years.2019.n': 4}
    """
    if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
        value = {
            row.get("year", at): {key: item for key, item in row.items() if key != "year"}
            for at, row in enumerate(value)
        }
    if not isinstance(value, Mapping):
        yield name[:250], value
        return
    for key, item in value.items():
        word = "" if key == "value" else re.sub(r"\W+", "_", str(key), flags=re.ASCII).strip("_")
        yield from leaves(item, ".".join(filter(None, (name, word))))


def _numbers(value: Any, name: str = "") -> Iterator[tuple[str, float]]:
    for key, leaf in leaves(to_plain(value), name):
        if isinstance(leaf, list):
            yield from _numbers(dict(enumerate(leaf)), key)
        elif isinstance(leaf, (int, float)) and math.isfinite(leaf):
            yield key, float(leaf)


def _parameters(model: RiskModel) -> dict[str, str]:
    parameters = dict(leaves(model.provenance.get("config", {})))
    parameters |= {"last_year": model.last_year, "generated": model.generated}
    for subject, files in input_files(model).items():
        for at, file in enumerate(files, 1):
            parameters[f"input.{subject}.{at}.name"] = file["name"]
            parameters[f"input.{subject}.{at}.sha256"] = file["sha256"]
    return {name: str(value)[:_LONGEST_PARAMETER] for name, value in parameters.items()}


def evidence_in_words(model: RiskModel) -> str:
    """The name and fingerprint of each piece of evidence that it holds."""
    evidence = attached(model.failure).values()
    return "; ".join(f"{each.name} ({fingerprint(own_fingerprint(each))})" for each in evidence)


def version_tags(model: RiskModel) -> dict[str, str]:
    """What `list_versions` shows without fetching the model."""
    tags = {
        "model_version": model.version,
        "last_year": str(model.last_year),
        "generated": str(model.generated).lower(),
    }
    if evidence := evidence_in_words(model):
        tags["evidence"] = evidence
    return tags


def _write_artifacts(model: RiskModel, folder: Path) -> None:
    from pipeline_ml.models.figures import model_figures

    folder.mkdir()
    for name, figure in model_figures(model.stored).items():
        save_figure(figure, folder / "plots" / f"{name}.png")
    save_evidence_plots(model, folder / "plots")
    texts = {
        "MODEL_CARD.md": card_text(model),
        "anfis_rules.txt": model.consequence.rules(),
        "fuzzy_systems.json": to_json(model.fuzzy.to_dict()),
        "backtest.json": to_json(model.backtest),
        "inputs.json": to_json(model.provenance.get("inputs", {})),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def log_training(
    model: ModelLike, *, name: str = DEFAULT_NAME, policy: PolicyLike = None
) -> Logged:
    """Log an MLflow run that describes a model, then register the model as a new version.

    Registering is the last step, so a run that fails or is killed registers nothing. A name's
    first version becomes its champion, unless its rates rest on too few years or no backtest.

    Args:
        model: Any form that `load_model` takes, with any evidence that `attach` gave it. One
            that holds your own predictor is refused.
        name: The registered model, in the store of MLFLOW_TRACKING_URI or else in ./mlruns.
        policy: Any form of `Policy`, with which this version answers requests.

    Returns:
        The run, the version, and the URI that loads it.

    Example:
        >>> log_training(load_model(), name="example").uri
        'models:/example/1'
    """
    check_storable(model := load_model(model))
    carried = "" if policy is None else to_json(read_policy(policy).model_dump(mode="json"))
    tags = version_tags(model) | ({"policy": fingerprint(carried)} if carried else {})
    with open_store() as store, TemporaryDirectory(prefix="pipeline-ml-") as scratch:
        import mlflow

        from pipeline_ml.tracking.packaging import pyfunc_arguments
        from pipeline_ml.tracking.promotion import promote_if_first

        registry = Registry(store, name)
        with store.start_run(model.version, experiment=name) as run:
            mlflow.log_params(_parameters(model))
            log_datasets(model)
            _write_artifacts(model, Path(scratch, "run"))
            mlflow.log_artifacts(str(Path(scratch, "run")))
            if carried:
                mlflow.log_text(carried, POLICY_FILE)
            arguments = pyfunc_arguments(model, Path(scratch), carried)
            pyfunc = mlflow.pyfunc.log_model(name="model", **arguments)
            tested = {f"own_{x}": each.metrics() for x, each in attached(model.failure).items()}
            metrics = dict(_numbers(model.backtest | {"fuzzy": model.fuzzy.metrics} | tested))
            mlflow.log_metrics(metrics, model_id=pyfunc.model_id)
            run_id = run.info.run_id
            version = registry.register(tags, pyfunc.model_uri, pyfunc.model_id, run_id)
        reason = promote_if_first(registry, version, model)
        return Logged(run_id, name, version, registry.uri(version), not reason, store.uri, reason)
