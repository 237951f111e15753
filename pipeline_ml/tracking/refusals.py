"""Whether an earlier refusal of a model still stands against the evidence now given."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from pipeline_ml.learning.judging import own_failures
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.store.registry import Registry
from pipeline_ml.tracking.comparison import OWN, UNSEEN

Decision = Mapping[str, Any]


def _years(measure: Mapping[str, Any]) -> set[int]:
    """The years that the candidate was tested on. Where the champion's differ, they come first."""
    ends = measure["years"].split(" and ")[-1].split("-")
    return set(range(int(ends[0]), int(ends[-1]) + 1))


def record_counts(
    measures: list[dict[str, Any]], incidents: pd.DataFrame | None, mileage: pd.DataFrame | None
) -> dict[str, dict[str, int]]:
    """How much the records hold of each unseen year, which a span of years does not tell."""
    judged = {(m["fluid"], year) for m in measures if m["basis"] == UNSEEN for year in _years(m)}
    sizes = {}
    if incidents is not None:
        sizes["incidents"] = incidents.groupby([fluids(incidents), "year"]).size()
    if mileage is not None:
        by_year = mileage.groupby([fluids(mileage), "year"])
        sizes["operators with miles"] = by_year["operator_id"].nunique()
    counts: dict[str, dict[str, int]] = {}
    for subject, size in sizes.items():
        for (fluid, year), count in size[size.index.isin(judged)].items():
            counts.setdefault(f"{fluid} {subject}", {})[str(int(year))] = int(count)
    return counts


def _open_refusals(registry: Registry, model: str, version: int = -1) -> list[Decision]:
    """This model's refusals, under any version, in which a loss was higher than the champion's.

    A promotion closes those before it, since it either answered them or was forced.
    """
    models = {
        number: registry.tags_of(found).get("model_version")
        for number, found in registry.versions().items()
    } | {version: model}
    found: list[Decision] = []
    for decision in registry.decisions():
        # Earlier releases did not name the model in a decision.
        if decision.get("model_version", models.get(decision["version"])) != model:
            continue
        if decision["action"] == "promoted":
            found.clear()
        elif decision["action"] == "refused" and "upholds" not in decision:
            higher = any((each["change"] or 0) > 0 for each in decision.get("measures", ()))
            found += [decision] if higher else []
    if models.get(registry.champion() or 0) == model:
        # It is in use already, by a rollback or by hand, so losing to other models is no bar.
        return [each for each in found if models.get(each["previous_champion"]) == model]
    return found


def _lacking(refusal: Decision, now: Decision, seen_until: Callable[[str], int]) -> Iterator[str]:
    """What judged the refusal and is absent now, apart from years that can no longer judge."""
    measures = {(each["part"], each["fluid"]): each for each in now.get("measures", ())}
    for then in refusal["measures"]:
        found, years = measures.get((then["part"], then["fluid"])), _years(then)
        name, unseen = f"{then['fluid']} {then['part']}", found and found["basis"] == UNSEEN
        if then["basis"] != UNSEEN:
            if not (unseen or (found and years <= _years(found))):
                yield f"{name} on backtests of {then['years'].split(' and ')[-1]}, or unseen years"
            continue
        years = {year for year in years if year > seen_until(then["part"])}
        if not (found and unseen and years <= _years(found)):
            span = "-".join(map(str, sorted({min(years), max(years)}))) if years else ""
            later = f"after {seen_until(then['part'])}"
            yield f"{name} on the unseen years {span or later}"


def _fewer(refusal: Decision, now: Decision, seen_until: Callable[[str], int]) -> Iterator[str]:
    for subject, counts in refusal.get("records", {}).items():
        for year, count in counts.items():
            given = now.get("records", {}).get(subject, {}).get(year, 0)
            if int(year) > seen_until(subject) and given < count:
                yield f"{count:,} {subject} in {year} (now {given:,})"


def _last_year(model: RiskModel | None, part: str) -> int:
    """The last year that a model saw of the user's log, or else of the national records."""
    if model is None:
        return 0
    if part != OWN:
        return model.last_year
    return own.learned.last_year if (own := own_failures(model)) else 0


def _national_part(refusal: Decision) -> Decision:
    measures = [each for each in refusal["measures"] if each["part"] != OWN]
    records = {name: x for name, x in refusal.get("records", {}).items() if name != OWN}
    return {**refusal, "measures": measures, "records": records}


def standing_refusal(
    registry: Registry, version: int, evidence: Decision, champion: RiskModel | None = None
) -> tuple[str, str] | None:
    """The time of a refusal that the evidence falls short of, and what it lacks, in words.

    `evidence` has the `model_version`, `measures` and `records` of the decision being made.
    """
    refusals = _open_refusals(registry, evidence["model_version"], version)
    national = evidence.get("learned_from")
    if national and national != (champion and champion.national_version):
        # Learning does not clear the national model under it.
        refusals += map(_national_part, _open_refusals(registry, national))
    for refusal in refusals:
        # A new champion does not clear a model, but years that it was fitted on cannot judge.
        fitted = None if refusal["previous_champion"] == registry.champion() else champion
        seen_until = partial(_last_year, fitted)
        lacking = [*_lacking(refusal, evidence, seen_until)]
        if lacking := lacking or [*_fewer(refusal, evidence, seen_until)]:
            return refusal["time"], (
                f"This model was refused on {refusal['time'][:10]}, as version "
                f"{refusal['version']}. That stands until it passes against a champion on at "
                f"least the same evidence. Give records that cover: {'; '.join(lacking)}."
            )
    return None
