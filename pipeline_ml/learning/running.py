"""`learn`: a model that starts from the national one, and moves as far as a log warrants."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.errors import require_extra
from pipeline_ml.evidence.attaching import with_evidence, without_evidence
from pipeline_ml.evidence.failures.learned import Learned
from pipeline_ml.evidence.failures.own_failures import OwnFailures
from pipeline_ml.evidence.failures.summary import MODEL
from pipeline_ml.inventory.reading import Columns, TableLike
from pipeline_ml.learning.backtest import OwnBacktest, baselines_per_yr
from pipeline_ml.learning.features import (
    FeatureColumns,
    FeaturesLike,
    direction_notes,
    feature_words,
    read_features,
)
from pipeline_ml.learning.fitting import fit, per_yr
from pipeline_ml.learning.giveaways import giveaways
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.learning.records import Sources, open_records
from pipeline_ml.learning.results import fit_notes, level_rows, shared_log_sds, stretch_table
from pipeline_ml.learning.selection import FEWEST_FAILURES, Selection
from pipeline_ml.learning.stretches import Stretches, cut
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.store.folder import ModelLike, load_model
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.json_text import to_plain

MOST_TESTED_YEARS = 5
_FEWEST_FITTED_YEARS = 2
_PRIOR_INCIDENTS = 2


def _backtest(
    records: OwnRecords,
    stretches: list[Stretches],
    columns: FeatureColumns,
    selection: Selection,
    progress: Callable[[str], None],
) -> dict[str, Any]:
    """Each of the last years from the years before it, whose validation also chose the model."""
    years, backtest = records.service.years, OwnBacktest(records.pipes)
    count = min(MOST_TESTED_YEARS, len(years) - _FEWEST_FITTED_YEARS, (len(years) + 1) // 2)
    first = len(years) - max(count, 0)
    if middle := first * 2 // 3:
        earliest = selection.candidates(records.during(years[:middle]))
        selection.validate(earliest, records.during(years[middle:first]))
    for at in range(first, len(years)):
        progress(f"Backtesting {years[at]}.")
        past, later = records.during(years[:at]), records.during(years[at : at + 1])
        if past.service.duration_yr().any():
            candidates = selection.candidates(past)
            fitted = fit(past, stretches, candidates[selection.chosen()], columns.positions)
            rates = baselines_per_yr(past) | {MODEL: per_yr(fitted.incidents + fitted.small_leaks)}
            backtest.add(later, rates, per_yr(fitted.incidents), fitted.year_variance)
            selection.validate(candidates, later)
            del fitted
    return backtest.result()


def _learned_table(
    sources: Sources, model: RiskModel, features: FeaturesLike, progress: Callable[[str], None]
) -> tuple[pd.DataFrame, bool]:
    """The table that `OwnFailures` takes, and whether the log is generated."""
    progress("Reading the inventory and the log.")
    opened = open_records(sources, without_evidence(model), features)
    records = opened.records
    stretches, overlapping = cut(records)
    columns, of_features = read_features(opened.features, records)
    selection = Selection(columns)
    backtest = _backtest(records, stretches, columns, selection, progress)
    progress("Fitting all the years.")
    candidates = selection.candidates(records)
    effects = candidates[selection.chosen()]
    fitted, sample = fit(records, stretches, effects, columns.positions), columns.sample(records)
    notes = [*opened.notes, *of_features, *direction_notes(sample, candidates["poisson"])]
    suspects = {at: columns.features[at].name for at in giveaways(sample)}
    notes += [
        f"The feature {name!r} seems to give the answer away. It was given no effect."
        for at, name in suspects.items()
        if at not in effects.used
    ]
    if columns.features and len(records.failures) < FEWEST_FAILURES:
        notes.append(
            f"Under {FEWEST_FAILURES} failures are too few for the ANFIS or boosted trees."
        )
    if overlapping:
        notes.append(
            f"The history of {counted(overlapping)}, mostly on others of the same line_id, is kept "
            "by segment_id alone."
        )
    learned = Learned(
        sources.from_year,
        sources.until_year,
        opened.counts,
        fitted.features,
        shared_log_sds(records, fitted),
        records.pipes.usual_log_variance,
        level_rows(records, fitted),
        backtest,
        selection.results(),
        [name for at, name in suspects.items() if at in effects.used],
        notes + fit_notes(records, model),
    )
    table = stretch_table(records, stretches, fitted)
    table.attrs = to_plain(learned)
    return table, opened.generated


def learn(
    inventory: TableLike,
    failures: TableLike,
    from_year: int,
    until_year: int,
    *,
    features: FeaturesLike = None,
    model: ModelLike = None,
    columns: Columns = None,
    failure_columns: Columns = None,
    keep_going: bool = False,
    progress: Callable[[str], None] = lambda sentence: None,
) -> RiskModel:
    """Fit the national rates to an operator's own failures, and backtest that on its last years.

    Args:
        inventory: A data frame or a file, as for `score`.
        failures: The log, as a data frame or a file: a `date`, and `segment_id` or else `line_id`
            and `along_mi`. It may give `cause` and `reportable`.
        from_year: The first year that the log covers.
        until_year: The last, which is included.
        features: Columns of the inventory whose effects to learn. A name may end in `:up`,
            `:down` or `:label`, or a dictionary may give those words.
        model: The national model, in any form that `load_model` takes. Its in-line findings are
            kept, and anything that it learned before is replaced.
        columns: A column map for the inventory.
        failure_columns: A column map for the log.
        keep_going: Leave out invalid rows of the inventory. Otherwise they raise `InputError`.
        progress: Called with a sentence as each step starts.

    Returns:
        A model like any other. Its `evidence["failures"]` has the `backtest`, the `notes`,
        `tables()` and `figures()`.

    Example:
        >>> pipes = pd.DataFrame({"segment_id": ["A", "B"], "commodity": "hvl", "length_mi": 20})
        >>> log = pd.DataFrame({"segment_id": "A", "date": [2016, 2019, 2023]})
        >>> own = learn(pipes, log, 2015, 2024)
        >>> from pipeline_ml import score
        >>> score(pipes, own)["failure_rate_per_mi_yr"].is_monotonic_decreasing
        True
    """
    if feature_words(features):
        require_extra("train", "Learning features", ("torch", "sklearn"))
    model = load_model(model)
    sources = Sources(
        inventory, failures, from_year, until_year, columns, failure_columns, keep_going
    )
    table, generated = _learned_table(sources, model, features, progress)
    evidence = OwnFailures(model.failure, table)
    national = model.national_version
    provenance: dict[str, Any] = model.provenance | {"learned_from": national}
    provenance["generated"] = model.generated or generated
    provenance["inputs"] = provenance.get("inputs", {}) | sources.described()
    version = f"m{fingerprint(national, evidence.fingerprint)}{evidence.fingerprint[:4]}"
    model = replace(model, version=version, provenance=provenance)
    return with_evidence(model, [evidence], replacing=True)


def failure_table(
    inventory: TableLike,
    failures: TableLike,
    from_year: int,
    until_year: int,
    *,
    model: ModelLike = None,
    columns: Columns = None,
    failure_columns: Columns = None,
) -> pd.DataFrame:
    """Count a log's failures on each segment, as `learn` does, for a regressor of your own.

    Args:
        inventory: As for `learn`.
        failures: As for `learn`.
        from_year: The first year to count.
        until_year: The last, which is included.
        model: As for `learn`.
        columns: As for `learn`.
        failure_columns: As for `learn`.

    Returns:
        The checked inventory, less pipe that was laid later, with `mile_years`, `incidents`,
        `failures` (which include small leaks), `exposure`, and `factor`, which is failures over
        exposure. The exposure is what the national model expects. With small leaks it is scaled so
        that the factor has the level of the incidents. `attrs["notes"]` has the notes on the log.

    Example:
        >>> pipes = pd.DataFrame({"segment_id": ["A", "B"], "commodity": "hvl", "length_mi": 20})
        >>> log = pd.DataFrame({"segment_id": "A", "date": [2016, 2019, 2023]})
        >>> failure_table(pipes, log, 2015, 2024)[["mile_years", "failures"]].to_dict("list")
        {'mile_years': [200.0, 200.0], 'failures': [3, 0]}
    """
    sources = Sources(inventory, failures, from_year, until_year, columns, failure_columns)
    opened = open_records(sources, without_evidence(load_model(model)), all_columns=True)
    records, duration_yr = opened.records, opened.records.service.duration_yr()
    incidents, counts = records.counts(records.failures["reportable"].to_numpy()), records.counts()
    exposure = records.logged_per_yr(records.pipes) * duration_yr
    of_incidents = records.pipes.incidents_per_yr.sum(axis=0) * duration_yr
    for fluid in np.flatnonzero(records.logs_small_leaks):
        own = records.pipes.fluids == fluid
        seen, expected = (x[own].sum() + _PRIOR_INCIDENTS for x in (incidents, of_incidents))
        exposure[own] *= counts[own].sum() / exposure[own].sum() * expected / seen
    table = records.pipes.table.assign(
        mile_years=records.pipes.table["length_mi"] * duration_yr,
        incidents=incidents.astype(int),
        failures=counts.astype(int),
        exposure=exposure,
    )
    table = table.assign(factor=table["failures"] / table["exposure"])[duration_yr > 0]
    table.attrs["notes"] = opened.notes
    return table
