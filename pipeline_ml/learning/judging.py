"""Stored models, as they are, against later years of an operator's log."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.attaching import without_evidence
from pipeline_ml.evidence.failures.learned import cells_of
from pipeline_ml.evidence.failures.own_failures import OwnFailures
from pipeline_ml.evidence.failures.summary import MODEL, LogBacktest, verdict
from pipeline_ml.inventory.reading import Columns, TableLike
from pipeline_ml.learning.backtest import (
    LEAST_EXPECTED,
    OwnBacktest,
    baselines_per_yr,
    resampling_groups,
)
from pipeline_ml.learning.pipes import Pipes, read_pipes
from pipeline_ml.learning.records import Sources, open_records
from pipeline_ml.learning.years import EARLIEST_YEAR
from pipeline_ml.models.rates.backtest import poisson_deviance
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.store.folder import ModelLike, load_model

_YEAR_SD = 0.08  # of one year's own effect, as in the national trend


def own_failures(model: RiskModel) -> OwnFailures | None:
    """What `learn` gave it."""
    return model.evidence.get(OwnFailures.stored_as)


def _rated_by(model: RiskModel, sources: Sources) -> Pipes:
    """In-line findings are left out, since a run may be later than the years to judge."""
    model = without_evidence(model, model.evidence.keys() - {OwnFailures.stored_as})
    chunks, source = sources.chunks()
    if own := own_failures(model):
        empty = set(own.columns)
        for chunk in chunks:
            cells: dict[str, Any] = {name: cells_of(name, chunk.table) for name in empty}
            if not (empty := {x for x in empty if cells[x] is None or cells[x].isna().all()}):
                break
        if empty:
            raise InputError(
                f"{source}: has no values of {min(empty)}, which model {model.version} uses, "
                "so that is no fair test of it. Add the column."
            )
    return read_pipes(chunks, source, model, sources.keep_going)


def _check_unseen(model: RiskModel, sources: Sources) -> None:
    if (own := own_failures(model)) and own.learned.last_year >= sources.from_year:
        raise InputError(
            f"The model learned from the log up to {own.learned.last_year}, so that is no test of "
            f"it. Judge from {own.learned.last_year + 1}, or learn with an earlier --until."
        )


def paired_deviances(sources: Sources, *models: RiskModel) -> tuple[list[pd.Series], pd.Series]:
    """Each model's Poisson deviance by year and group of segments, and the year of each failure."""
    for model in models:
        _check_unseen(model, sources)
    records = open_records(sources, without_evidence(models[0])).records
    groups = resampling_groups(records.pipes)

    def deviances(model: RiskModel) -> Iterator[Floats]:
        per_yr = records.logged_per_yr(_rated_by(model, sources))
        for year in records.service.years:
            later = records.during(range(year, year + 1))
            expected = (per_yr * later.service.duration_yr()).clip(LEAST_EXPECTED)
            yield np.bincount(groups, poisson_deviance(later.counts(), expected)).astype(float)

    return [pd.Series(np.hstack([*deviances(x)])) for x in models], records.failures["year"]


def evaluate_failures(
    inventory: TableLike,
    failures: TableLike,
    from_year: int,
    until_year: int,
    *,
    model: ModelLike = None,
    columns: Columns = None,
    failure_columns: Columns = None,
    keep_going: bool = False,
) -> dict[str, Any]:
    """Judge a model, as it is, on years of your log that it did not learn from.

    Args:
        inventory: As for `learn`.
        failures: As for `learn`. Its years before `from_year` give the baselines.
        from_year: The first year to judge.
        until_year: The last, which is included.
        model: Any form that `load_model` takes. In-line findings are left out.
        columns: As for `learn`.
        failure_columns: As for `learn`.
        keep_going: As for `learn`.

    Returns:
        The figures of `learn`'s backtest, and `notes`, which end with what they show.

    Example:
        >>> pipes = pd.DataFrame({"segment_id": ["A", "B"], "commodity": "hvl", "length_mi": 20})
        >>> log = pd.DataFrame({"segment_id": "A", "date": [2016, 2019, 2023]})
        >>> evaluate_failures(pipes, log, 2019, 2024)["failures"]
        2
    """
    model = load_model(model)
    sources = Sources(
        inventory, failures, from_year, until_year, columns, failure_columns, keep_going
    )
    _check_unseen(model, sources)
    earliest = own.learned.first_year if (own := own_failures(model)) else EARLIEST_YEAR
    opened = open_records(sources, without_evidence(model), earliest_year=earliest)
    records, pipes = opened.records, _rated_by(model, sources)
    past = records.during(range(records.service.years.start, from_year))
    rates = baselines_per_yr(past) | {MODEL: records.logged_per_yr(pipes)}
    backtest, variance = OwnBacktest(pipes), np.expm1(pipes.shared_log_sd**2 + _YEAR_SD**2)
    for year in range(from_year, until_year + 1):
        later = records.during(range(year, year + 1))
        backtest.add(later, rates, pipes.incidents_per_yr.sum(axis=0), variance)
    result = backtest.result()
    notes = opened.notes
    if not past.service.years:
        notes.append("The log has no earlier year, so both baselines are the national mean rate.")
    described = {"model_version": model.version, "notes": [*notes, verdict(result)]}
    return LogBacktest(result | described)
