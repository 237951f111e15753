"""Fitting and backtesting a whole model."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import pipeline_ml
from pipeline_ml.errors import InputError, require_extra
from pipeline_ml.models.backtest import backtest
from pipeline_ml.models.config import FOR_A_SHORT_LOG, TrainingConfig, checked_tables
from pipeline_ml.models.fuzzy.fitting import fit_fuzzy, has_own_index
from pipeline_ml.models.rates.records import check_same_operators, match_records
from pipeline_ml.models.rates.years import countable_years, year_notes
from pipeline_ml.models.risk_model import Parts, RiskModel
from pipeline_ml.models.small_leaks import shipped_small_leaks
from pipeline_ml.models.thesis.events import ThesisEvents
from pipeline_ml.models.thesis.index import ThesisConfig, ThesisIndex
from pipeline_ml.models.threads import one_thread
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.phmsa.reading import RecordsLike, as_records
from pipeline_ml.phmsa.records import Records
from pipeline_ml.phmsa.threshold import as_reported_in, threshold_notes
from pipeline_ml.tables.config import Settings, read_config
from pipeline_ml.tables.json_text import to_json, to_plain
from pipeline_ml.vocabulary import DOLLAR_YEAR


def train(
    incidents: RecordsLike,
    mileage: RecordsLike,
    config: TrainingConfig | Settings | None = None,
    *,
    until: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> RiskModel:
    """Fit every part of a model, and backtest its last years. Nothing is saved or logged here.

    Args:
        incidents: PHMSA's files, or what `read_incidents` returns, or its table.
        mileage: The same for mileage.
        config: A `TrainingConfig`, or a dictionary or YAML file of its keys.
        until: The last year to use.
        progress: Called with a message as each step begins.

    Returns:
        The model. The same records and config give the same one.

    Example:
        >>> from pipeline_ml.phmsa.generator import write_generated_files
        >>> quick = {"backtest_years": 0, "fuzzy": {"cross_validate": False}}
        >>> model = train(*write_generated_files("generated"), quick, until=2013)
        >>> model.last_year, model.generated
        (2013, True)
    """
    require_extra("train", "Training", ("torch", "sklearn", "skfuzzy"))
    config = read_config(config, TrainingConfig)
    records = {
        "incidents": as_records(incidents, "incidents"),
        "mileage": as_records(mileage, "mileage"),
    }
    inputs = {name: _described(each) for name, each in records.items() if each.files}
    reports, miles = checked_tables(*records.values())
    if until is not None:
        reports, miles = (table[table["year"] <= until] for table in (reports, miles))
    years, notes = countable_years(reports, miles), year_notes(reports, miles)
    if not years:
        raise InputError(
            "Too little data: no whole year"
            + (f" up to {until}" if until is not None else "")
            + " has both incidents that tell line pipe apart and miles by decade. Give PHMSA's "
            "incident files from 2010 on, and the MilesDecadeAge files. "
            + " ".join([*notes, FOR_A_SHORT_LOG])
        )
    check_same_operators(reports, miles)
    last_year = int(reports["year"].max())
    notes += threshold_notes(reports, last_year + 1)
    for note in notes:
        progress(note)
    for fluid in sorted(set(fluids(reports)) - set(years)):
        progress(f"No whole year of {fluid} incidents has miles: the model will not score {fluid}.")
    current = as_reported_in(reports, last_year + 1)
    with one_thread():
        parts = _fit_parts(current, miles, years, config, progress)
    provenance = {
        "package_version": pipeline_ml.__version__,
        "generated": bool(reports["generated"].any()),
        "last_year": last_year,
        "year_notes": notes,
        "dollar_year": DOLLAR_YEAR,
        "config": config.model_dump(mode="json"),
        "inputs": inputs,
    }
    model = RiskModel.from_parts(parts, to_plain(provenance), {})
    for gap in model.rates.gaps:
        progress(gap)
    if not config.backtest_years:
        return model
    first_years = {fluid: max(used) - config.backtest_years + 1 for fluid, used in years.items()}
    starts = " and ".join(f"{fluid} from {year}" for fluid, year in first_years.items())
    progress(f"Backtesting {starts}: each year on a fit to the years before it.")
    return replace(model, backtest=backtest(reports, miles, model, config, first_years, progress))


def _described(records: Records) -> dict[str, Any]:
    """File hashes and data quality, without the folders: a model travels to other machines."""
    quality = records.quality.to_dict()
    names = [file["name"] for file in records.files]
    names += [skipped["file"] for skipped in quality["skipped_files"]]
    text = to_json({"files": records.files, "quality": quality})
    for name in sorted(names, key=len, reverse=True):
        text = text.replace(to_json(name)[1:-1], to_json(Path(name).name)[1:-1])
    return json.loads(text)


def _fit_parts(
    incidents: pd.DataFrame,
    mileage: pd.DataFrame,
    years: dict[str, list[int]],
    config: TrainingConfig,
    progress: Callable[[str], None],
) -> Parts:
    from pipeline_ml.models.consequence.fit import fit_consequence
    from pipeline_ml.models.events.fit import fit_events
    from pipeline_ml.models.network_fit import network_parts
    from pipeline_ml.models.rates.fit import fit_rates

    fuzzy, records = fit_fuzzy(config.fuzzy, progress), match_records(incidents, mileage, years)
    progress("Fitting the failure rates, and release and ignition.")
    parts = {
        "fuzzy": fuzzy.to_dict(),
        "rates": fit_rates(records, config.seed).to_dict(),
        "events": fit_events(incidents).to_dict(),
        "small_leaks": shipped_small_leaks().model_dump(),
    }
    progress("Fitting the consequence ANFIS.")
    parts["consequence"] = fit_consequence(incidents, config.consequence, config.seed).to_dict()
    if config.failure_predictor == "thesis":
        parts["thesis_index"] = ThesisIndex(ThesisConfig(seed=config.seed)).to_dict()
        parts["thesis_events"] = ThesisEvents().to_dict()
    progress("Scoring all the miles, to fit casualties, percentiles and risk levels.")
    national = config.risk_scale == "national" and not has_own_index(config.fuzzy, fuzzy)
    model = RiskModel.from_parts(parts, {}, {})
    return parts | network_parts(model, incidents, records, national, config.seed)
