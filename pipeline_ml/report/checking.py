"""Scores as the report needs them: in chunks, typed, checked, and parted from the unscored."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.columns.results import (
    CAUSE_LOSSES,
    CAUSE_RATES,
    CAUSE_SAFETY_LOSSES,
    PEOPLE_TOTALS,
    RATE_BOUNDS,
    SCORE_FIELDS,
)
from pipeline_ml.columns.stored import restore_types
from pipeline_ml.inventory.reading import TableLike, check_inventory
from pipeline_ml.models.rates.range_sums import SHARED
from pipeline_ml.results.checks import amounts, need_columns, need_words, refuse_where
from pipeline_ml.results.reading import (
    SMALL_LEAK_LOSS,
    SMALL_LEAK_RATE,
    StoredScores,
    small_leak_losses,
)
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import ALARP_REGIONS, CAUSES, COMMODITIES, RISK_LEVELS

RATE, FAILURES = "failure_rate_per_mi_yr", "failures_per_yr"
SMALL_LEAKS = "small_leaks_per_yr"
REPORTED, SAFETY, LOSS = "expected_loss_usd_yr", "safety_loss_usd_yr", "total_loss_usd_yr"
REPORTED_COST, COST = "expected_cost_usd", "total_cost_usd"  # of one failure
DEATHS, INJURIES = "expected_fatalities_yr", "expected_injuries_yr"

_AMOUNTS = (
    *("length_mi", RATE, REPORTED_COST, REPORTED, "risk_index", "pof_annual", "p_rupture"),
    *("p_ignition", "inspection_interval_yr", "inspection_due_year", *CAUSE_RATES, *CAUSE_LOSSES),
)
_OF_PEOPLE = (*PEOPLE_TOTALS, *CAUSE_SAFETY_LOSSES)
LABELS = {
    "commodity": COMMODITIES,
    "main_cause": CAUSES,
    "risk_level": RISK_LEVELS,
    "alarp_region": ALARP_REGIONS,
}
_NEEDED = (
    *("segment_id", *_AMOUNTS, *LABELS, "warnings", "model_version"),
    *("inspection_tool", "inspection_reason", "inspection_cap", "inspection_overdue"),
)
_OURS = {field.name for field in (*FIELDS, *SCORE_FIELDS)} | {"data_source"}
_LARGEST = 1e15  # far past any real amount, and short of where products of them overflow


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of the scores."""

    rows: pd.DataFrame  # the scored ones, as `checked` gives them
    own: pd.DataFrame  # their columns that are the user's, which a predictor may read
    unscored: pd.DataFrame


def is_scored(table: pd.DataFrame) -> pd.Series:
    """Which rows have a score."""
    return table[["risk_index", RATE, REPORTED]].notna().any(axis=1)


def _amounts(rows: pd.DataFrame, column: str, needed: np.ndarray) -> np.ndarray:
    values = amounts(rows, column, needed)
    refuse_where(rows, values > _LARGEST, column, "No pipe has such a value: check its unit.")
    return values


def check_due_years(rows: pd.DataFrame) -> None:
    """Refuse a due year that is no year."""
    no_year = ~rows["inspection_due_year"].between(1800, 3000).to_numpy()
    refuse_where(rows, no_year, "inspection_due_year", "Give a calendar year.")


def _with_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """The total loss and cost. Harm to people and small leaks are zero where not counted."""
    counted = ~np.isnan(numbers(rows, SAFETY))
    if counted.any():
        need_columns(rows, _OF_PEOPLE)
    harm = {
        name: _amounts(rows, name, counted) if name in rows else np.zeros(len(rows))
        for name in _OF_PEOPLE
    }
    failures = (rows[RATE] * rows["length_mi"]).to_numpy()
    reported, cost = rows[REPORTED].to_numpy(), numbers(rows, REPORTED_COST)
    leaks = np.nan_to_num(numbers(rows, SMALL_LEAK_RATE)) * rows["length_mi"]
    leaks_usd = small_leak_losses(rows)
    loss = reported + harm[SAFETY] + leaks_usd
    # A corridor adds failures whose loss is charged to the neighbour that starts them.
    charged = np.divide(reported, cost, out=failures.copy(), where=cost > 0)
    cost = cost + np.divide(harm[SAFETY], charged, out=np.zeros(len(rows)), where=charged > 0)
    return rows.assign(
        **harm,
        **{FAILURES: failures, LOSS: loss, COST: cost},
        **{SMALL_LEAKS: leaks, SMALL_LEAK_LOSS: leaks_usd},
        counts_people=counted,
        loss_usd_mi_yr=(loss / rows["length_mi"]).where(rows["length_mi"] > 0, 0.0),
    )


def checked(rows: pd.DataFrame) -> pd.DataFrame:
    """Typed and scored rows, with `FAILURES`, `LOSS`, `COST`, `loss_usd_mi_yr`, `counts_people`."""
    every = np.ones(len(rows), bool)
    for column in _AMOUNTS:
        _amounts(rows, column, every)
    for column in (*RATE_BOUNDS, SHARED, "risk_percentile", SMALL_LEAK_RATE, SMALL_LEAK_LOSS):
        if column in rows:
            _amounts(rows, column, rows[column].notna().to_numpy())
    for column, words in LABELS.items():
        need_words(rows, column, words, every)
    no_tool = rows["inspection_tool"].isna().to_numpy()
    refuse_where(rows, no_tool, "inspection_tool", "Score the inventory again.")
    labels = {name: pd.Categorical(rows[name], words) for name, words in LABELS.items()}
    return _with_totals(rows.assign(**labels))


class ReportScores:
    """Scores that have the report's columns, which can be read in chunks more than once."""

    def __init__(self, scores: TableLike, source: str) -> None:
        self._stored = StoredScores(scores, _NEEDED, source)
        self.estimated_rows = self._stored.estimated_rows

    def _typed(self, cells: pd.DataFrame) -> pd.DataFrame:
        ours = cells[[name for name in cells if name in _OURS]]
        return restore_types(ours, self._stored.source).reset_index(drop=True)

    def columns(self, names: Collection[str]) -> Iterator[pd.DataFrame]:
        """Those of a few columns that are there, typed, for every row."""
        return map(self._typed, self._stored.chunks(names))

    def chunks(self) -> Iterator[Chunk]:
        """Every column."""
        for cells in self._stored.chunks():
            table = self._typed(cells)
            own = cells.drop(columns=list(table)).reset_index(drop=True)
            scored = is_scored(table)
            unscored = table[~scored]
            if len(unscored):
                table, own = (part[scored].reset_index(drop=True) for part in (table, own))
            yield Chunk(checked(table), own, unscored)


def as_segments(rows: pd.DataFrame, own: pd.DataFrame | None = None) -> pd.DataFrame:
    """A few scored rows as a checked inventory, with the user's `own` columns of the same rows."""
    given = rows[[field.name for field in FIELDS if field.name in rows]].reset_index(drop=True)
    segments = check_inventory(given, keep_going=True).segments
    return segments if own is None else pd.concat([segments, own.reset_index(drop=True)], axis=1)
