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
from pipeline_ml.evidence.failures.stretches import INCIDENT_FACTORS, LEAK_FACTORS, LOG_VARIANCE
from pipeline_ml.inventory.reading import Columns, TableLike
from pipeline_ml.learning.backtest import OwnBacktest, baselines_per_yr
from pipeline_ml.learning.features import FeatureColumns, FeaturesLike, feature_words, read_features
from pipeline_ml.learning.fitting import LEAST_FACTOR, Fit, fit
from pipeline_ml.learning.giveaways import giveaways
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.learning.records import Sources, open_records
from pipeline_ml.learning.selection import FEWEST_FAILURES, Selection
from pipeline_ml.learning.stretches import Stretches, cut
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.store.folder import ModelLike, load_model
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import CAUSES

MOST_TESTED_YEARS = 5
_FEWEST_FITTED_YEARS = 2
_FAR_ABOVE = 10


def _backtest(
    records: OwnRecords,
    stretches: Stretches,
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
            rates = baselines_per_yr(past) | {"model": fitted.logged_per_yr}
            backtest.add(later, rates, fitted.incidents_per_yr, fitted.year_variance)
            selection.validate(candidates, later)
            del fitted
    return backtest.result()


def _levels(records: OwnRecords, fitted: Fit) -> list[dict[str, Any]]:
    """The log beside what the national model expects of its years, and the factor now in use."""
    shares, duration_yr = records.cause_shares(), records.service.duration_yr()
    columns: dict[Any, pd.Series] = {}
    for reportable, learned_per_yr in fitted.by_cause_per_yr.items():
        name, national = (
            "incidents" if reportable else "small_leaks",
            records.national_per_yr(reportable),
        )
        sums = pd.DataFrame(
            {
                name: shares @ (records.failures["reportable"] == reportable).to_numpy(float),
                f"national_{name}": national @ duration_yr,
                "learned": learned_per_yr,
                "national": national.sum(axis=1),
            },
            CAUSES,
        )
        sums.loc["all"] = sums.sum()
        sums[f"factor_on_{name}"] = sums.pop("learned") / sums.pop("national")
        columns |= dict(sums.items())
    table = pd.DataFrame(columns).rename_axis("cause").reset_index()
    return (table if records.knows_causes() else table.tail(1)).to_dict("records")


def _stretch_table(records: OwnRecords, stretches: Stretches, fitted: Fit) -> pd.DataFrame:
    """What `StretchIndex` reads."""
    pipe = records.pipes.table[["segment_id", "line_id", "length_mi", "install_year"]]
    table = pipe.iloc[stretches.segment].reset_index(drop=True)
    at, failures = stretches.of_failures.to_numpy(), records.failures
    np.fmax.at(last_years := np.full(len(table), np.nan), at, failures["year"].to_numpy(float))
    table = table.assign(
        length_mi=table["length_mi"] * stretches.share,
        from_mi=stretches.from_mi,
        to_mi=stretches.to_mi,
        last_failure_year=last_years,
        incidents=np.bincount(at, failures["reportable"], len(table)),
        small_leaks=np.bincount(at, ~failures["reportable"], len(table)),
    )
    factors = dict(zip(INCIDENT_FACTORS, fitted.incident_factors, strict=True))
    if fitted.leak_factors is not None:
        factors |= zip(LEAK_FACTORS, fitted.leak_factors, strict=True)
    factors[LOG_VARIANCE] = fitted.log_variance
    numbers = {name: values.astype(np.float32) for name, values in factors.items()}
    return table.reindex(range(len(table) + 1)).assign(**numbers)


def _notes(records: OwnRecords, stretches: Stretches, fitted: Fit, model: RiskModel) -> list[str]:
    """What the fit could not do, and where its result should be doubted."""
    seen = int(records.failures["reportable"].sum())
    expected = records.pipes.incidents_per_yr.sum(axis=0) @ records.service.duration_yr()
    beside = f"has {counted(seen, 'incident')} where the national model expects {expected:,.1f}"
    kinds = (records.failures["reportable"].to_numpy() == kind for kind in (True, False))
    pooled = any(which.any() and not records.knows_causes(which) for which in kinds)
    has_features = bool(fitted.features.effects.features)
    notes = {
        f"CHECK: the log {beside}. If some are small leaks, mark them `no` under `reportable`, or "
        "each is priced as an incident.": seen > _FAR_ABOVE * max(expected, 1),
        f"CHECK: the log {beside}. It may be incomplete, so the level is held at a third of the "
        "national one.": seen + 2 * np.sqrt(expected) < LEAST_FACTOR * expected,
        "The log has no small leaks, so they stay at the national level.": (
            not records.has_small_leaks and bool(model.small_leaks)
        ),
        "This older model counts no small leaks, so they only inform its incidents.": (
            records.has_small_leaks and not model.small_leaks
        ),
        "Where the log gives no cause for most failures, they move every cause alike.": pooled,
        f"Under {FEWEST_FAILURES} failures are too few for the ANFIS or boosted trees.": (
            has_features and len(records.failures) < FEWEST_FAILURES
        ),
        f"{counted(stretches.overlapping)} lie mostly on others of the same line_id. Their history "
        "is kept by segment_id alone.": stretches.overlapping > 0,
        f"The national model was fitted on records up to {model.last_year}, which may hold some of "
        "these incidents.": seen > 0 and model.last_year >= records.service.years.start,
    }
    return [note for note, holds in notes.items() if holds]


def _learned_table(
    sources: Sources, model: RiskModel, features: FeaturesLike, progress: Callable[[str], None]
) -> tuple[pd.DataFrame, bool]:
    """The table that `OwnFailures` takes, and whether the log is generated."""
    progress("Reading the inventory and the log.")
    opened = open_records(sources, without_evidence(model), features)
    records, stretches = opened.records, cut(opened.records)
    feature_columns, of_features = read_features(opened.features, records)
    selection = Selection(feature_columns)
    backtest = _backtest(records, stretches, feature_columns, selection, progress)
    progress("Fitting all the years.")
    effects = selection.candidates(records)[selection.chosen()]
    fitted = fit(records, stretches, effects, feature_columns.positions)
    learned = Learned(
        sources.from_year,
        sources.until_year,
        opened.counts,
        fitted.features,
        np.sqrt(fitted.shared_log_variance),
        records.pipes.usual_log_variance,
        _levels(records, fitted),
        backtest,
        selection.results(),
        giveaways(feature_columns.sample(records), effects.used),
        opened.notes + of_features + _notes(records, stretches, fitted, model),
    )
    table = _stretch_table(records, stretches, fitted)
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
        The checked inventory, less pipe that was laid later, with `mile_years`, `failures`, the
        national model's `expected_failures`, and their ratio, `factor`. Both counts include small
        leaks if the log has any. What became of the log's rows is in `attrs["notes"]`.

    Example:
        >>> pipes = pd.DataFrame({"segment_id": ["A", "B"], "commodity": "hvl", "length_mi": 20})
        >>> log = pd.DataFrame({"segment_id": "A", "date": [2016, 2019, 2023]})
        >>> failure_table(pipes, log, 2015, 2024)[["mile_years", "failures"]].to_dict("list")
        {'mile_years': [200.0, 200.0], 'failures': [3, 0]}
    """
    sources = Sources(inventory, failures, from_year, until_year, columns, failure_columns)
    opened = open_records(sources, without_evidence(load_model(model)), all_columns=True)
    records, duration_yr = opened.records, opened.records.service.duration_yr()
    table = records.pipes.table.assign(
        mile_years=records.pipes.table["length_mi"] * duration_yr,
        failures=records.counts().astype(int),
        expected_failures=records.logged_per_yr(records.pipes) * duration_yr,
    )
    table = table.assign(factor=table["failures"] / table["expected_failures"])[duration_yr > 0]
    table.attrs["notes"] = opened.notes
    return table
