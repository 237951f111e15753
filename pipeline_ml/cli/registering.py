"""Registering a model from a command that has already saved it."""

import warnings
from pathlib import Path

from pipeline_ml.cli.terminal import note
from pipeline_ml.errors import PipelineError
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.policy.settings import PolicyLike
from pipeline_ml.store.fetching import PolicyNotApplied, fetch_policy
from pipeline_ml.store.folder import MODEL_URI, load_model
from pipeline_ml.tracking.runs import Logged, log_training


def load_to_build_on(given: str | None, registering: bool) -> RiskModel:
    """The model of `-m`. A version that is made from it keeps its policy, so none is lost."""
    with warnings.catch_warnings():
        if registering:
            warnings.simplefilter("ignore", PolicyNotApplied)
        return load_model(given)


def register_saved(
    model: RiskModel, folder: Path, name: str, policy: PolicyLike, made_from: str | None = None
) -> Logged:
    """Log and register it. If that fails, the message says that the folder is kept."""
    if not policy and made_from and MODEL_URI.match(made_from):
        policy = fetch_policy(made_from)
        if policy:
            note("The new version keeps the policy of the one that it was made from.")
    note("Logging to MLflow.")
    try:
        registered = log_training(model, name=name, policy=policy)
    except PipelineError as error:
        raise type(error)(f"{error}\nThe model is kept in {folder}.") from None
    if not registered.champion:
        note(f"It is not the champion. {registered.reason}")
    return registered
