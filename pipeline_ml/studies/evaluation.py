"""`evaluate`: a stored model's accuracy on the user's records."""

from typing import Any

import pandas as pd

from pipeline_ml.core.descriptions import describe
from pipeline_ml.errors import InputError, require_extra
from pipeline_ml.evidence.attaching import attached, without_evidence
from pipeline_ml.models.backtest import backtest
from pipeline_ml.models.backtest_tables import Backtest, backtest_tables
from pipeline_ml.models.config import TrainingConfig, checked_tables
from pipeline_ml.models.rates.records import check_same_operators
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.phmsa.incident_table import complete_years, fluids
from pipeline_ml.phmsa.reading import RecordsLike
from pipeline_ml.store.folder import ModelLike, load_model
from pipeline_ml.tables.config import check_config


def _check_judged(model: RiskModel, from_year: int) -> list[str]:
    """Cautions about a user's predictors, which may have seen the years that they are judged on."""
    if "consequence" in (replaced := model.replaced):
        raise InputError("Only the fitted consequence model can be backtested. Put it back.")
    saw = f"years from {from_year} on, or builds on a fit that did, its figures flatter it."
    return [f"{name!r} is not all refitted. If it saw the {saw}" for name in replaced.values()]


def _judge_the_rest(
    result: dict[str, Any],
    incidents: pd.DataFrame,
    mileage: pd.DataFrame | None,
    model: RiskModel,
    seed: int,
) -> tuple[dict[str, Any], list[str]]:
    """The stored model's figures for what a backtest had too few records for, and notes."""
    from pipeline_ml.models.backtest_stored import StoredComparison

    stored = StoredComparison(incidents, model)
    for fluid in sorted(set(fluids(incidents))):
        start = result["first_years"][fluid]
        if mileage is not None and fluid not in result["rates"]:
            stored.add_counts(mileage, fluid, start)
        if fluid not in result["consequence"]["groups"]:
            stored.add_costs(fluid, start, seed)
    notes = list(stored.notes())
    if mileage is None:
        notes.append("Failure rates are not judged without miles: give --mileage.")
    else:
        for fluid in sorted(set(fluids(mileage)) - set(fluids(incidents))):
            notes.append(f"The {fluid} miles are not judged, since no incident is of {fluid} pipe.")
    if not result["events"]:
        notes.append("There are too few incidents to judge releases and ignitions.")
    return stored.figures, notes


def evaluate(
    incidents: RecordsLike,
    mileage: RecordsLike | None = None,
    model: ModelLike = None,
    *,
    from_year: int | None = None,
) -> dict[str, Any]:
    """Measure accuracy on years that no fitting saw, beside baselines.

    Args:
        incidents: PHMSA's files, or what `read_incidents` returns, or its table.
        mileage: The same for mileage. Without it, failure rates are not judged.
        model: Any form that `load_model` takes.
        from_year: The first year to judge. By default, the first after the model's last, or else
            each fluid's last few. If the model saw any of the years, its method is refitted for
            each on the years before.

    Returns:
        Figures with 95% intervals under `consequence`, `events` and `rates`, as `--json` prints.
        Where the records are too few for those, `stored_model` has the `counts` and `costs` of the
        model as it is.

    Example:
        >>> from pipeline_ml.phmsa.generator import write_generated_files
        >>> incidents, _ = write_generated_files("generated")
        >>> result = evaluate(incidents, from_year=2019)
        >>> result["method"], result["generated"]
        ('rolling origin', True)
    """
    require_extra("train", "Evaluating", ("torch", "sklearn"))
    loaded = load_model(model)
    model = without_evidence(loaded)
    incidents, mileage = checked_tables(incidents, mileage)
    config = check_config(model.provenance["config"], TrainingConfig, "the model's config")
    last_year = int(incidents["year"].max())
    if from_year is None and last_year > model.last_year:
        from_year = model.last_year + 1
    ends = incidents["year"].groupby(fluids(incidents)).max().to_dict()
    ends |= {fluid: max(years) for fluid, years in complete_years(incidents).items() if years}
    starts = {f: from_year or end - (config.backtest_years or 4) + 1 for f, end in ends.items()}
    from_year = min(starts.values())
    if from_year > last_year:
        raise InputError(f"The incidents end in {last_year}. Judge from that year or earlier.")
    notes = _check_judged(model, from_year)
    for each in attached(loaded.failure).values():
        notes.append(f"These figures are of the model without its {each.name}.")
    known = incidents["commodity"].isin(model.commodities) | incidents["commodity"].isna()
    if mileage is not None:
        mileage = mileage[mileage["commodity"].isin(model.commodities)]
        check_same_operators(incidents, mileage)
    if not known.any():
        raise InputError(
            f"The model knows only {', '.join(model.commodities)}, and no incident is of those. "
            "Give -m a model that was trained on this commodity."
        )
    result = backtest(incidents[known], mileage, model, config, starts)
    stored, stored_notes = _judge_the_rest(result, incidents[known], mileage, model, config.seed)
    notes += stored_notes
    if not backtest_tables(result):
        if not stored:
            raise InputError(f"Nothing from {from_year} on can be judged. {' '.join(stored_notes)}")
        result["method"] = "stored model"
    result |= {"stored_model": stored} if stored else {}
    result |= {
        "model_version": model.version,
        "rates_from": describe(model.failure).name,
        "notes": notes,
        "generated": bool(incidents["generated"].any()),
        "other_commodities_left_out": int((~known).sum()),
    }
    return Backtest(result)
