"""A fit as it is stored: its table of stretches, its levels and its notes."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.evidence.failures.stretches import INCIDENT_FACTORS, LEAK_FACTORS, LOG_VARIANCE
from pipeline_ml.learning.fitting import LEAST_FACTOR, Fit
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.learning.stretches import Stretches
from pipeline_ml.models.bands import FLUIDS
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.tables.cells import counted
from pipeline_ml.vocabulary import CAUSES

_FAR_ABOVE = 10


def shared_log_sds(records: OwnRecords, fitted: Fit) -> list[float]:
    """For each fluid, the error that all its rates share."""
    histories = (each.history for each in fitted.incidents)
    return [x.shared_log_variance**0.5 if x else records.pipes.shared_log_sd for x in histories]


def level_rows(records: OwnRecords, fitted: Fit) -> list[dict[str, Any]]:
    """The log beside what the national model expects of its years, and the factor now in use."""
    shares, duration_yr = records.cause_shares(), records.service.duration_yr()
    kinds = {"incidents": fitted.incidents, "small_leaks": fitted.small_leaks}
    rows = []
    for fluid in np.unique(records.pipes.fluids):
        table = pd.DataFrame({"fluid": FLUIDS[fluid], "cause": [*CAUSES, "all"]})
        own = records.pipes.fluids == fluid
        for name in kinds if records.logs_small_leaks.any() else ["incidents"]:
            national, factors = records.national_per_yr(name == "incidents"), kinds[name][fluid]
            seen = shares[:, records.of_kind(name == "incidents", fluid)].sum(axis=1)
            sums = [seen, national @ (duration_yr * own), factors.by_cause_per_yr, national @ own]
            table[name], table[f"national_{name}"], now, before = (np.r_[x, x.sum()] for x in sums)
            table[f"factor_on_{name}"] = (
                now / np.where(before, before, np.nan) if factors.history else 1
            )
        rows += (table if records.knows_causes() else table.tail(1)).to_dict("records")
    return rows


def _of_pipe(records: OwnRecords, stretches: Stretches) -> pd.DataFrame:
    pipe = records.pipes.table[["segment_id", "line_id", "length_mi", "install_year"]]
    table = pipe.iloc[stretches.segment]
    at, failures = (
        stretches.of_failures.to_numpy(),
        records.failures.loc[stretches.of_failures.index],
    )
    np.fmax.at(last_years := np.full(len(table), np.nan), at, failures["year"].to_numpy(float))
    return table.assign(
        length_mi=table["length_mi"] * stretches.share,
        from_mi=stretches.from_mi,
        to_mi=stretches.to_mi,
        last_failure_year=last_years,
        incidents=np.bincount(at, failures["reportable"], len(table)),
        small_leaks=np.bincount(at, ~failures["reportable"], len(table)),
    )


def stretch_table(records: OwnRecords, by_fluid: list[Stretches], fitted: Fit) -> pd.DataFrame:
    """What `StretchIndex` reads."""

    def column(parts: list[np.ndarray]) -> np.ndarray:
        return np.hstack([*(x[:-1] for x in parts), *(x[-1:] for x in parts)], dtype=np.float32)

    kinds = [(INCIDENT_FACTORS, fitted.incidents)]
    kinds += [(LEAK_FACTORS, fitted.small_leaks)] if records.logs_small_leaks.any() else []
    numbers = {
        name: column([each.by_stretch[cause] for each in factors])
        for names, factors in kinds
        for cause, name in enumerate(names)
    }
    usual = records.pipes.usual_log_variance
    numbers[LOG_VARIANCE] = column(
        [
            each.history.log_variance if each.history else np.full(len(stretches) + 1, usual)
            for each, stretches in zip(fitted.incidents, by_fluid, strict=True)
        ]
    )
    table = pd.concat([_of_pipe(records, each) for each in by_fluid], ignore_index=True)
    return table.reindex(range(len(table) + len(FLUIDS))).assign(**numbers)


def fit_notes(records: OwnRecords, model: RiskModel) -> list[str]:
    """What the log cannot tell, and where it should be doubted."""
    notes: dict[str, Any] = {}
    reportable = records.failures["reportable"].to_numpy()
    of_segments = records.pipes.incidents_per_yr.sum(axis=0) * records.service.duration_yr()
    for fluid in np.unique(records.pipes.fluids):
        seen, name = records.of_kind(True, fluid).sum(), FLUIDS[fluid]
        expected = of_segments[records.pipes.fluids == fluid].sum()
        beside = (
            f"CHECK: the log has {counted(seen, f'{name} incident')} where the national model "
            f"expects {float(f'{expected:.2g}'):,g}."
        )
        notes |= {
            f"{beside} If some are small leaks, mark them `no` under `reportable`, or each is "
            "priced as an incident.": seen > _FAR_ABOVE * max(expected, 1),
            f"{beside} It may be incomplete, so no factor goes below a third.": (
                seen + 2 * np.sqrt(expected) < LEAST_FACTOR * expected
            ),
            f"The log has no {name} small leaks, so they stay at the national level.": (
                not records.logs_small_leaks[fluid] and bool(model.small_leaks)
            ),
        }
    pooled = any(x.any() and not records.knows_causes(x) for x in (reportable, ~reportable))
    notes |= {
        "This older model counts no small leaks, so they only inform its incidents.": (
            records.logs_small_leaks.any() and not model.small_leaks
        ),
        "Where the log gives no cause for most failures, they move every cause alike.": pooled,
        f"The national model was fitted on records up to {model.last_year}, which may hold some of "
        "these incidents.": reportable.any() and model.last_year >= records.service.years.start,
    }
    return [note for note, holds in notes.items() if holds]
