"""Release and ignition against later years, beside overall shares and the cause alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.core.bow_tie import given_cause
from pipeline_ml.core.predictors import EventPredictor
from pipeline_ml.models.backtest_groups import FirstYear, first_years, group_sums
from pipeline_ml.models.events.fit import CLASSES, FEWEST_INCIDENTS, event_rows, fit_events
from pipeline_ml.models.events.model import RUPTURE
from pipeline_ml.models.resampling import ratio_interval
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.phmsa.threshold import as_reported_in

_LEAST_PROBABILITY = 1e-4  # published tables hold zeros, whose log loss would be infinite


def _log_losses(predictor: EventPredictor, rows: pd.DataFrame) -> dict[str, np.ndarray]:
    cause, release, ignition = (rows[name].cat.codes.to_numpy() for name in ("cause", *CLASSES))
    row = np.arange(len(rows))
    chances = (
        predictor.release_probabilities(rows)[cause, release, row],
        predictor.ignition_probabilities(rows)[cause, release, ignition, row],
    )
    return dict(zip(CLASSES, -np.log(np.maximum(chances, _LEAST_PROBABILITY)), strict=True))


def _ruptures_and_ignitions(predictor: EventPredictor, rows: pd.DataFrame) -> pd.DataFrame:
    """What each incident did, and its chance of that given only its pipe and cause."""
    joint = given_cause(predictor, rows)[rows["cause"].cat.codes, :, :, np.arange(len(rows))]
    columns = {
        "incidents": 1,
        "ruptures": rows["release"] == "rupture",
        "predicted_ruptures": joint[:, RUPTURE].sum(axis=1),
        "ignitions": rows["ignition"] != "none",
        "predicted_ignitions": joint[:, :, 1:].sum(axis=(1, 2)),
    }
    return pd.DataFrame(columns, rows.index)


def _share_losses(past: pd.DataFrame, later: pd.DataFrame) -> dict[str, np.ndarray]:
    losses = {}
    for target, classes in CLASSES.items():
        counts = np.full((2, classes), 0.5)
        seen, wanted = (
            ((fluids(rows) == "liquid").to_numpy(int), rows[target].cat.codes)
            for rows in (past, later)
        )
        np.add.at(counts, seen, 1)
        losses[target] = -np.log(counts / counts.sum(axis=1, keepdims=True))[wanted]
    return losses


def backtest_events(
    incidents: pd.DataFrame,
    first_year: FirstYear,
    seed: int = 0,
    predictor: EventPredictor | None = None,
    wrap: Callable[[Any], EventPredictor] = lambda fitted: fitted,
) -> dict[str, Any]:
    """Log loss in each year from `first_year`, of a fit to earlier years or a fixed predictor."""
    rows, starts, parts, shares = event_rows(incidents), first_years(first_year), [], []
    for year, later in rows[rows["year"] >= fluids(rows).map(starts).astype(float)].groupby("year"):
        end = year if predictor is None else min(starts.values())
        earlier = as_reported_in(incidents[incidents["year"] < end], year)
        past = event_rows(earlier)
        if len(past) < FEWEST_INCIDENTS:
            continue
        model = predictor or wrap(fit_events(earlier))
        shares.append(_ruptures_and_ignitions(model, later))
        losses = {
            "model": _log_losses(model, later),
            "without_pipe_terms": _log_losses(fit_events(earlier, pipe_terms=False), later),
            "overall_shares": _share_losses(past, later),
        }
        frames = {name: pd.DataFrame(values, later.index) for name, values in losses.items()}
        parts.append(pd.concat(frames, axis=1))
    if not parts:
        return {}
    table = pd.concat(parts)
    result: dict[str, Any] = {"incidents": len(table)}
    counts = pd.concat(shares)
    result["by_group"] = {
        fluid: group_sums(own, counts.loc[own.index]).to_dict("index")
        for fluid, own in rows.loc[counts.index].groupby(fluids(rows))
    }
    for target in CLASSES:
        loss = table.xs(target, axis=1, level=1)
        result[target] = {
            "log_loss": loss.mean().to_dict(),
            "log_loss_cut": {
                name: ratio_interval(loss[name] - loss["model"], loss[name], seed)
                for name in loss.columns[1:]
            },
        }
    return result
