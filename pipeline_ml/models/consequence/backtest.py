"""The consequence model on years that it never saw, beside baselines."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.models.backtest_groups import FirstYear, first_years, group_sums
from pipeline_ml.models.consequence import metrics
from pipeline_ml.models.consequence.baselines import Choice, Split, tune
from pipeline_ml.models.consequence.config import ConsequenceConfig
from pipeline_ml.models.consequence.distribution import TOP_EDGE_USD, expected_level
from pipeline_ml.models.consequence.fit import fit_consequence
from pipeline_ml.models.consequence.model import ConsequenceModel
from pipeline_ml.models.consequence.records import training_incidents, usable_incidents
from pipeline_ml.models.resampling import estimate, resampled_sums
from pipeline_ml.phmsa.threshold import as_reported_in

_TEST_YEARS = 4
_SIMULATIONS = 2000
_FEWEST_TEST_INCIDENTS = 10


@dataclass(frozen=True)
class _Forecast:
    """What was predicted for some incidents of one fluid, from one origin."""

    rows: pd.DataFrame
    levels: pd.DataFrame  # the expected level, a column for each model
    probabilities: Floats  # (level, n)
    past_shares: Floats  # (level, n): what the mean baseline predicts
    costs_usd: Floats  # (2, n): expected cost, and the same with each cost capped at the top edge
    totals_usd: Floats  # simulated totals of cost


def backtest_consequence(
    incidents: pd.DataFrame,
    config: ConsequenceConfig | None = None,
    seed: int = 0,
    first_year: FirstYear | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> dict[str, Any]:
    """Predict each year from `first_year` on with models fitted to the years before it.

    By default each fluid's last four years are predicted. `groups` holds the figures of gas and of
    liquids; one with too few incidents is left out, and `notes` says so.
    """
    config = config or ConsequenceConfig()
    rows, _ = training_incidents(incidents, config)
    if first_year is None:
        first_year = (rows.groupby("fluid")["year"].max() - _TEST_YEARS + 1).to_dict()
    judged = rows[rows["year"] >= rows["fluid"].map(first_years(first_year)).astype(float)]
    forecasts: list[_Forecast] = []
    choices: dict[str, dict[str, Choice]] = {}
    for year, test in judged.groupby("year"):
        train, _ = training_incidents(as_reported_in(rows[rows["year"] < year], year), config)
        if train.empty:
            continue
        progress(f"Backtesting the cost of a failure on {year}.")
        if untuned := set(test["fluid"]) & set(train["fluid"]) - set(choices):
            choices |= tune(train, config, seed, untuned)
        model = fit_consequence(train, config, seed)
        forecasts += _forecast(model, train, test, choices, seed)
    return {"method": "rolling origin", **_summarise(rows, forecasts, choices, seed)}


def evaluate_consequence(
    model: ConsequenceModel, incidents: pd.DataFrame, from_year: int, seed: int = 0
) -> dict[str, Any]:
    """The figures of `backtest_consequence` for one fixed model, from a year on.

    The baselines are fitted to the table's earlier years. `in_sample` is true if the model was
    fitted on some of the years judged, and its figures then flatter it.
    """
    config = model.parameters.config
    rows, _ = usable_incidents(incidents, min(config.first_year, from_year))
    test = rows[(rows["year"] >= from_year) & rows["commodity"].isin(model.commodities)]
    train, _ = training_incidents(rows[rows["year"] < from_year], config)
    choices = {} if train.empty or test.empty else tune(train, config, seed)
    result = _summarise(test, _forecast(model, train, test, choices, seed), choices, seed)
    in_sample = from_year <= model.years[1]
    if in_sample:
        result["notes"].append(
            f"The model was fitted on incidents up to {model.years[1]} and the baselines were "
            "not, so these figures flatter it."
        )
    return {"method": "fixed model", "in_sample": in_sample, **result}


def simulated_totals_usd(
    model: ConsequenceModel,
    rows: pd.DataFrame,
    probabilities: Floats,
    generator: np.random.Generator,
) -> Floats:
    """Draws of the incidents' total cost, from their level probabilities (level, n)."""
    chances = generator.random((_SIMULATIONS, len(rows)))
    drawn = 1 + (chances > np.cumsum(probabilities, axis=0)[:-1, None]).sum(axis=0)
    return model.draw_costs_usd(rows, drawn, generator).sum(axis=1)


def _forecast(
    model: ConsequenceModel,
    train: pd.DataFrame,
    test: pd.DataFrame,
    choices: dict[str, dict[str, Choice]],
    seed: int,
) -> list[_Forecast]:
    test = test[test["commodity"].isin(model.commodities) & test["fluid"].isin(list(choices))]
    if test.empty:
        return []
    split, forecasts = Split(train, test, model.parameters.config, seed), []
    for position, (fluid, rows) in enumerate(test.groupby("fluid")):
        probabilities, cost_usd = model.predict(rows)
        shares = np.tile(split.level_shares(fluid)[:, None], len(rows))
        levels = {"anfis": expected_level(probabilities), "mean": expected_level(shares)}
        for name, choice in choices[fluid].items():
            predicted = split.predict(name, choice, None if choice.pooled else fluid)
            levels[name] = predicted[test["fluid"] == fluid]
        capped_usd = (probabilities * np.minimum(model.level_costs_usd(rows), TOP_EDGE_USD)).sum(
            axis=0
        )
        generator = np.random.default_rng([seed, position, int(rows["year"].min())])
        totals_usd = simulated_totals_usd(model, rows, probabilities, generator)
        costs_usd = np.array([cost_usd, capped_usd])
        forecasts.append(
            _Forecast(rows, pd.DataFrame(levels), probabilities, shares, costs_usd, totals_usd)
        )
    return forecasts


def _summarise(
    rows: pd.DataFrame,
    forecasts: list[_Forecast],
    choices: dict[str, dict[str, Choice]],
    seed: int,
) -> dict[str, Any]:
    groups, notes = {}, []
    for fluid in sorted(set(rows["fluid"])):
        ours = [forecast for forecast in forecasts if forecast.rows["fluid"].iloc[0] == fluid]
        if sum(len(forecast.rows) for forecast in ours) < _FEWEST_TEST_INCIDENTS:
            notes.append(
                f"Too few {fluid} incidents in the years judged, or before them, for baselines."
            )
            continue
        settings = {name: asdict(choice) for name, choice in choices[fluid].items()}
        groups[fluid] = {**_figures(ours, seed), "baseline_settings": settings}
    return {"groups": groups, "notes": notes}


def _figures(forecasts: list[_Forecast], seed: int) -> dict[str, Any]:
    rows = pd.concat([f.rows for f in forecasts], ignore_index=True)
    level, years = rows["level"].to_numpy(), rows["year"]
    probabilities = np.hstack([f.probabilities for f in forecasts])
    squares = pd.concat([f.levels for f in forecasts], ignore_index=True).sub(level, axis=0) ** 2
    rmse, resampled = squares.mean() ** 0.5, (resampled_sums(squares, seed) / len(rows)) ** 0.5
    best = str(rmse.drop("anfis").idxmin())
    laws = {"anfis": probabilities, "mean": np.hstack([f.past_shares for f in forecasts])}
    rps = pd.DataFrame({n: metrics.ranked_probability_scores(p, level) for n, p in laws.items()})
    rps_resampled = resampled_sums(rps, seed) / len(rows)
    expected_usd, capped_usd = np.hstack([f.costs_usd for f in forecasts])
    costs = rows[["cost_usd"]].assign(
        incidents=1,
        predicted_usd=expected_usd,
        capped_usd=rows["cost_usd"].clip(upper=TOP_EDGE_USD),
        predicted_capped_usd=capped_usd,
    )
    return {
        "incidents": len(rows),
        "years": [int(years.min()), int(years.max())],
        "rmse": {name: estimate(rmse[name], resampled[name]) for name in squares},
        "rmse_minus_baseline": {
            name: estimate(rmse["anfis"] - rmse[name], resampled["anfis"] - resampled[name])
            for name in squares.columns.drop("anfis")
        },
        "best_baseline": best,
        "gain_over_best": estimate(
            1 - rmse["anfis"] / (rmse[best] + 1e-12),
            1 - resampled["anfis"] / (resampled[best] + 1e-12),
        ),
        "rmse_by_year": [
            {"year": int(year), "incidents": len(part), **(part.mean() ** 0.5).to_dict()}
            for year, part in squares.groupby(years)
        ],
        "rps": {name: estimate(rps[name].mean(), rps_resampled[name]) for name in rps},
        "interval_90": metrics.interval_summary(probabilities, level),
        "reliability": metrics.reliability(probabilities, level),
        "by_group": group_sums(rows, costs).to_dict("index"),
        "total_cost": _total_cost(forecasts, rows["cost_usd"].to_numpy()),
    }


def _total_cost(forecasts: list[_Forecast], actual_usd: Floats) -> dict[str, float]:
    expected_usd, capped_usd = np.hstack([f.costs_usd for f in forecasts]).sum(axis=1)
    low, median, high = np.quantile(
        np.sum([f.totals_usd for f in forecasts], axis=0), [0.05, 0.5, 0.95]
    )
    totals = {
        "actual_usd": actual_usd.sum(),
        "predicted_usd": expected_usd,
        "predicted_median_usd": median,
        "predicted_low_usd": low,
        "predicted_high_usd": high,
        "actual_capped_usd": np.minimum(actual_usd, TOP_EDGE_USD).sum(),
        "predicted_capped_usd": capped_usd,
        "largest_actual_usd": actual_usd.max(),
    }
    return {name: float(value) for name, value in totals.items()}
