"""Moving the champion alias, and listing the versions that it can move between."""

import warnings
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.evidence.attaching import evidence_lost
from pipeline_ml.inventory.reading import Columns, TableLike
from pipeline_ml.learning.records import Sources
from pipeline_ml.models.config import checked_tables
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.phmsa.reading import RecordsLike
from pipeline_ml.store.connection import open_store
from pipeline_ml.store.fetching import PolicyNotApplied
from pipeline_ml.store.folder import load_model
from pipeline_ml.store.registry import DEFAULT_NAME, Registry
from pipeline_ml.tracking.comparison import UNSEEN, LossComparison, compare, unproven, verdict
from pipeline_ml.tracking.own_comparison import compare_own
from pipeline_ml.tracking.refusals import record_counts, standing_refusal

_LISTED_METRICS = {
    f"{fluid}_{column}": metric.format(fluid)
    for fluid in ("gas", "liquid")
    for column, metric in {
        "rmse": "consequence.groups.{}.rmse.anfis",
        "rmse_of_mean": "consequence.groups.{}.rmse.mean",
        "deviance_cut": "rates.{}.deviance_cut.flat",
    }.items()
}


def _why_backtests(
    measures: list[LossComparison],
    last_year: int,
    incidents: RecordsLike | None,
    mileage: RecordsLike | None,
) -> str:
    backtested = [f"{each.fluid} {each.part}" for each in measures if each.basis != UNSEEN]
    if not backtested:
        return ""
    if incidents is None:
        why = f"No records were given of years that neither model was fitted on (after {last_year})"
    else:
        lack = "too little" if mileage is not None else "no mileage or too little"
        why = f"The records hold {lack} of years that neither was fitted on (after {last_year})"
    which = "" if len(backtested) == len(measures) else f" for {', '.join(backtested)}"
    return f"{why}, so their backtests are compared{which}."


def _load(registry: Registry, version: int) -> RiskModel:
    with warnings.catch_warnings(action="ignore", category=PolicyNotApplied):
        return load_model(registry.uri(version))


def _not_compared(registry: Registry, new: int, old: int) -> list[str]:
    """Notes on what else changes with the champion, and is not judged."""
    versions = registry.versions()
    ours, theirs = (registry.tags_of(versions[each]) for each in (new, old))
    notes = []
    if ours.get("policy") != theirs.get("policy"):
        notes.append(
            f"Versions {new} and {old} are served with different policies, which are not compared."
        )
    if ours.get("evidence") != theirs.get("evidence"):
        notes.append(
            f"Version {new} holds {ours.get('evidence', 'no evidence')}, and version {old} "
            f"{theirs.get('evidence', 'none')}. In-line findings are not judged."
        )
    return notes


def promote_if_first(registry: Registry, version: int, model: RiskModel) -> str:
    """Make a name's first proven version its champion. Returns why not, or else empty text."""
    had_champion = any(
        each["action"] != "refused" or each["previous_champion"] for each in registry.decisions()
    )
    if registry.champion() or had_champion:
        return unproven(model) or "`pipeline-ml promote` compares it with the champion."
    fault = unproven(model)
    reason = fault or f"It is the first {'version' if version == 1 else 'that is proven'}."
    registry.record("refused" if fault else "promoted", version, None, reason)
    return fault


def _decide(
    registry: Registry,
    new: int,
    old: int | None,
    judged: tuple[bool, str],
    details: dict[str, Any],
    force: bool,
    champion: RiskModel | None = None,
) -> dict[str, Any]:
    """Record a verdict, unless it is a pass on less evidence than refused the model before."""
    passed, reason = judged
    if passed and (standing := standing_refusal(registry, new, details, champion)):
        time, reason = standing
        passed, details = False, details | {"upholds": time}
    action = "promoted" if passed or force else "refused"
    return registry.record(action, new, old, reason, forced=force and not passed, **details)


def promote(
    version: int | str = "latest",
    incidents: RecordsLike | None = None,
    mileage: RecordsLike | None = None,
    *,
    name: str = DEFAULT_NAME,
    force: bool = False,
    inventory: TableLike | None = None,
    failures: TableLike | None = None,
    from_year: int | None = None,
    until_year: int | None = None,
    columns: Columns = None,
    failure_columns: Columns = None,
) -> dict[str, Any]:
    """Make a version the champion unless it is worse, and record the decision.

    A model that was refused, under any version, must pass on at least the evidence that refused it.

    Args:
        version: A number or an alias.
        incidents: Later years to judge on, in any form that `train` takes. Without them, the two
            models' backtests are compared.
        mileage: The miles of those years.
        name: The registered model.
        force: Promote it even if it is worse, or its rates are unproven.
        inventory: With `failures` and the years, your own log to judge on, as `learn` takes it.
            Without them, what a model learned is judged by its backtest.
        failures: That log.
        from_year: The first year to judge, which neither model may have learned from.
        until_year: The last.
        columns: A column map for the inventory.
        failure_columns: A column map for the log.

    Returns:
        The decision. Its `action` is `promoted`, `refused` or `unchanged`, and `reason` says why.

    Example:
        >>> from pipeline_ml import log_training
        >>> promote(log_training(load_model()).version)["reason"]
        'It is the champion already.'
    """
    if incidents is None and mileage is not None:
        raise InputError("Mileage alone judges nothing. Give --incidents too.")
    own = None
    if inventory is not None and failures is not None and from_year and until_year:
        own = Sources(inventory, failures, from_year, until_year, columns, failure_columns)
    elif any(each is not None for each in (inventory, failures, from_year, until_year)):
        raise InputError("To judge on your own log, give --inventory, --failures, --from, --until.")
    reports, miles = (None, None) if incidents is None else checked_tables(incidents, mileage)
    with open_store(create=False) as store:
        registry = Registry(store, name)
        new, old = registry.resolve(version), registry.champion()
        if new == old:
            reason = "It is the champion already."
            return {
                "action": "unchanged",
                "version": new,
                "previous_champion": old,
                "reason": reason,
            }
        candidate = _load(registry, new)
        details: dict[str, Any] = {"model_version": candidate.version}
        if candidate.national_version != candidate.version:
            details["learned_from"] = candidate.national_version
        if old is None:
            fault = unproven(candidate)
            judged = not fault, fault or "There was no champion."
            return _decide(registry, new, None, judged, details, force)
        try:
            champion = _load(registry, old)
        except InputError as error:
            if not force:
                raise InputError(
                    f"{error} --force replaces a champion that is unreadable."
                ) from None
            judged = False, "The champion is unreadable."
            return _decide(registry, new, old, judged, details, force)
        measures = []
        if champion.generated == candidate.generated:
            if reports is not None and reports["generated"].any() != champion.generated:
                raise InputError(
                    "One of the records and the models is generated and the other is real. "
                    "Give the kind of records that the models were fitted on."
                )
            # What was learned over one national model differs in nothing that these could judge.
            learned = champion.version != candidate.version
            if not (learned and champion.national_version == candidate.national_version):
                measures = compare(champion, candidate, reports, miles)
        last_year = max(champion.last_year, candidate.last_year)
        why_backtests = _why_backtests(measures, last_year, incidents, mileage)
        of_own, own_counts, own_note = compare_own(champion, candidate, own)
        measures += of_own
        notes = [why_backtests, own_note, *_not_compared(registry, new, old)]
        details["note"] = " ".join(filter(None, notes))
        details["measures"] = [asdict(each) for each in measures]
        details["records"] = record_counts(details["measures"], reports, miles) | own_counts
        judged = verdict(champion, candidate, measures)
        return _decide(registry, new, old, judged, details, force, champion)


def roll_back(*, name: str = DEFAULT_NAME) -> dict[str, Any]:
    """Restore the champion before this one; called again, the one before that.

    Args:
        name: The registered model.

    Returns:
        The decision, as `promote` gives it.

    Example:
        >>> from pipeline_ml import log_training
        >>> first, second = log_training(load_model()), log_training(load_model())
        >>> promote(second.version)["action"], roll_back()["version"] == first.version
        ('promoted', True)
    """
    with open_store(create=False) as store:
        registry = Registry(store, name)
        earlier, champion = registry.earlier_champion(), registry.champion()
        if earlier is None:
            raise InputError(f"{name} has had no earlier champion, so there is none to restore.")
        restored = _load(registry, earlier)  # Never point the alias at one that does not load.
        reason = "It was the champion before."
        with suppress(InputError):  # A champion that does not load is a reason to roll back.
            if champion and (lost := evidence_lost(_load(registry, champion), restored)):
                reason += f" CHECK: it lacks the {' and '.join(lost)} of version {champion}."
        return registry.record("rolled_back", earlier, champion, reason)


def list_versions(*, name: str = DEFAULT_NAME) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """List a registered model's versions and promotions, as `pipeline-ml models` does.

    Args:
        name: The registered model.

    Returns:
        Each version with its aliases and backtest figures, and the decisions, oldest first.

    Example:
        >>> from pipeline_ml import log_training
        >>> versions, decisions = list_versions(name=log_training(load_model()).name)
        >>> versions["aliases"].tolist()
        [['champion']]
    """
    with open_store(create=False) as store:
        from mlflow.exceptions import MlflowException

        registry, rows = Registry(store, name), []
        aliases = registry.aliases()
        for number, version in registry.versions().items():
            try:
                metrics = (
                    store.client.get_run(version.run_id).data.metrics if version.run_id else {}
                )
            except MlflowException as error:
                if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "NOT_FOUND"):
                    raise
                metrics = {}
            created = pd.Timestamp(version.creation_timestamp, unit="ms", tz="UTC")
            tags = registry.tags_of(version)
            last_year = tags.get("last_year", "")
            rows.append(
                {
                    "version": number,
                    "aliases": [alias for alias in sorted(aliases) if aliases[alias] == number],
                    "model_version": tags.get("model_version"),
                    "created": created.isoformat(timespec="seconds"),
                    "last_year": int(last_year) if last_year.isdecimal() else None,
                    "generated": tags.get("generated") == "true",
                    "policy": tags.get("policy"),
                    **{column: metrics.get(key) for column, key in _LISTED_METRICS.items()},
                    "run_id": version.run_id,
                    "evidence": tags.get("evidence"),
                }
            )
        return pd.DataFrame(rows), registry.decisions()
