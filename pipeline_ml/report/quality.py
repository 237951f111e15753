"""What is wrong with, or missing from, the data behind the scores."""

from typing import Any

import pandas as pd

from pipeline_ml.columns.inventory import ATTRIBUTES
from pipeline_ml.columns.warnings import GENERATED, Warnings, reasons
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.report.checking import LOSS
from pipeline_ml.report.wording import clipped, ratio
from pipeline_ml.scoring.drift import drift, miles_by_slot
from pipeline_ml.tables.cells import counted

_MOST_PHRASES = 15


def _most_common(table: pd.DataFrame) -> pd.DataFrame:
    table = table.sort_values("segments", ascending=False, kind="stable")
    if len(rest := table.iloc[_MOST_PHRASES:]):
        other = rest.sum().rename(f"{counted(len(rest), 'other message')}, added up")
        table = pd.concat([table.iloc[:_MOST_PHRASES], other.to_frame().T])
    table = table.rename(index=lambda text: clipped(text, 200)).astype({"segments": int})
    return table.rename_axis("message").reset_index()


def warnings(rows: pd.DataFrame, found: Warnings) -> pd.DataFrame:
    """For each warning, its segments and their share of the loss."""
    shares = found.totals(rows[LOSS].to_numpy() / (rows[LOSS].sum() or 1))
    table = pd.DataFrame({"segments": found.totals(), "loss_share": shares})
    return _most_common(table.rename(index=str).sort_index())


def unscored_reasons(unscored: pd.DataFrame) -> pd.DataFrame:
    """Why rows went unscored, with how many did for each reason."""
    counts = (
        Warnings.of(unscored)
        .column(reasons)
        .replace("", "no reason given")
        .value_counts()
        .sort_index()
    )
    return _most_common(counts.to_frame("segments"))


def unknown_shares(rows: pd.DataFrame) -> dict[str, float]:
    """Of the miles that an attribute applies to, the share that lacks it; largest first."""
    miles = rows["length_mi"]
    onshore = miles * ~rows["offshore"].fillna(False) if "offshore" in rows else miles
    gas = onshore * (rows["commodity"] == "natural_gas")
    applies, shares = {"all": miles, "onshore": onshore, "onshore gas": gas}, {}
    for name, field in ATTRIBUTES.items():
        within = applies[field.applies_to].astype(float)
        lacking = within[rows[name].isna()] if name in rows else within
        shares[name] = ratio(lacking.sum(), within.sum())
    return {name: s for name, s in sorted(shares.items(), key=lambda item: -item[1]) if s > 0}


def drifted(rows: pd.DataFrame, model: RiskModel | None) -> list[dict[str, object]]:
    """The attributes in which this pipe is unlike the pipe that the model was trained on."""
    found = drift(miles_by_slot(rows), model.rates) if model else []
    return [row for row in found if row["drifted"]]


def generated(rows: pd.DataFrame, found: Warnings) -> dict[str, bool]:
    """Whether any of the inventory is generated, and whether the model's records were."""
    return {
        "inventory": "data_source" in rows and bool(rows["data_source"].isin(["generated"]).any()),
        "model": any(warning.code == GENERATED.code for warning in found.totals()),
    }


def track_record(backtest: dict[str, Any]) -> list[str]:
    """How the backtest's totals compared with what happened, as clauses."""
    years = [year for fluid in backtest.get("rates", {}).values() for year in fluid["years"]]
    costs = [g["total_cost"] for g in backtest.get("consequence", {}).get("groups", {}).values()]
    compared = (
        ("failures came to {:.0%} of the number predicted", years, "observed", "predicted"),
        ("costs came to {:.0%} of those expected", costs, "actual_usd", "predicted_usd"),
    )
    return [
        words.format(ratio(sum(row[actual] for row in rows), sum(row[ours] for row in rows)))
        for words, rows, actual, ours in compared
        if rows
    ]
