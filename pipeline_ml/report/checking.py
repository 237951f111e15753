"""Scores as the report needs them: typed, checked, and parted from the unscored rows."""

import numpy as np
import pandas as pd

from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.columns.stored import restore_types
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.planning.inspection import INSPECTION_COLUMNS
from pipeline_ml.planning.plan import amounts, need_columns, need_words, refuse_where
from pipeline_ml.report.wording import clipped
from pipeline_ml.vocabulary import ALARP_REGIONS, CAUSES, COMMODITIES, RISK_LEVELS

RATE, COST, LOSS = "failure_rate_per_mi_yr", "expected_cost_usd", "expected_loss_usd_yr"
RATE_BOUNDS = ("failure_rate_low_per_mi_yr", "failure_rate_high_per_mi_yr")
CAUSE_RATES = [f"rate_{cause}" for cause in CAUSES]
CAUSE_LOSSES = [f"loss_{cause}_usd_yr" for cause in CAUSES]
INVENTORY_COLUMNS = [field.name for field in INVENTORY.fields]

_AMOUNTS = (
    *("length_mi", RATE, COST, LOSS, "risk_index", "pof_annual", "p_rupture", "p_ignition"),
    *("inspection_interval_yr", "inspection_due_year", *CAUSE_RATES, *CAUSE_LOSSES),
)
_WORDS = {
    "commodity": COMMODITIES,
    "main_cause": CAUSES,
    "risk_level": RISK_LEVELS,
    "alarp_region": ALARP_REGIONS,
}
_NEEDED = ("segment_id", *_AMOUNTS, *_WORDS, *INSPECTION_COLUMNS, "warnings", "model_version")
_OPTIONAL = (*RATE_BOUNDS, "corridor_expected_loss_usd_yr", "data_source", "format_version")
_LARGEST = 1e15  # far past any real amount, and short of where products of them overflow


def _typed(scores: pd.DataFrame, source: str) -> pd.DataFrame:
    wanted = dict.fromkeys((*_NEEDED, *_OPTIONAL, *INVENTORY_COLUMNS))
    table = scores[[name for name in wanted if name in scores]]
    numbered = table.set_axis(pd.RangeIndex(1, len(table) + 1))
    return restore_types(numbered, source).reset_index(drop=True)


def _check(rows: pd.DataFrame) -> pd.DataFrame:
    every = np.ones(len(rows), bool)
    for column in _AMOUNTS:
        too_large = amounts(rows, column, every) > _LARGEST
        refuse_where(rows, too_large, column, "No pipe has such a value: check its unit.")
    no_year = ~rows["inspection_due_year"].between(1800, 3000).to_numpy()
    refuse_where(rows, no_year, "inspection_due_year", "Give a calendar year.")
    for column in RATE_BOUNDS:
        if column in rows:
            amounts(rows, column, rows[column].notna().to_numpy())
    for column, words in _WORDS.items():
        need_words(rows, column, words, every)
    no_tool = rows["inspection_tool"].isna().to_numpy()
    refuse_where(rows, no_tool, "inspection_tool", "Score the inventory again.")
    labels = {name: pd.Categorical(rows[name], words) for name, words in _WORDS.items()}
    return rows.assign(
        **labels,
        failures_per_yr=rows[RATE] * rows["length_mi"],
        loss_usd_mi_yr=(rows[LOSS] / rows["length_mi"]).where(rows["length_mi"] > 0, 0.0),
    )


def split_scores(scores: pd.DataFrame, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scored rows, with `failures_per_yr` and `loss_usd_mi_yr` added, and the unscored."""
    if not isinstance(scores, pd.DataFrame):
        raise InputError(
            f"{source}: expected a pandas DataFrame, not {type(scores).__name__}. "
            "Open a file with read_scores."
        )
    if scores.columns.has_duplicates:
        name = scores.columns[scores.columns.duplicated()][0]
        raise InputError(f"{source}: two columns are named {name!r}. Remove or rename one.")
    with errors_at(source):
        need_columns(scores, dict.fromkeys(_NEEDED))
    table = _typed(scores, source)
    scored = table[["risk_index", RATE, LOSS]].notna().any(axis=1)
    if not scored.any():
        why = f" The first says: {clipped(table['warnings'].iloc[0], 300)}." if len(table) else ""
        raise InputError(f"{source}: no row has a score.{why} Correct the inventory; score again.")
    with errors_at(source):
        rows = _check(table if scored.all() else table[scored].reset_index(drop=True))
    return rows, table[~scored]


def as_segments(rows: pd.DataFrame) -> pd.DataFrame:
    """A few scored rows as the checked inventory that a model takes."""
    given = rows[[name for name in INVENTORY_COLUMNS if name in rows]].reset_index(drop=True)
    return check_inventory(given, keep_going=True).segments
