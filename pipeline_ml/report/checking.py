"""Scores as the report needs them: typed, checked, and parted from the unscored rows."""

import numpy as np
import pandas as pd

from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.columns.results import CAUSE_LOSSES, CAUSE_RATES, RATE_BOUNDS, SCORE_FIELDS
from pipeline_ml.columns.stored import restore_types
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.planning.inspection import INSPECTION_COLUMNS
from pipeline_ml.report.wording import clipped
from pipeline_ml.results.checks import amounts, need_columns, need_words, refuse_where
from pipeline_ml.vocabulary import ALARP_REGIONS, CAUSES, COMMODITIES, RISK_LEVELS

RATE, COST, LOSS = "failure_rate_per_mi_yr", "expected_cost_usd", "expected_loss_usd_yr"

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
_OURS = {field.name for field in (*FIELDS, *SCORE_FIELDS)} | {"data_source"}
_POSITION = "position in the scores"
_LARGEST = 1e15  # far past any real amount, and short of where products of them overflow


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
    with errors_at(source):
        need_columns(scores, dict.fromkeys(_NEEDED))
        ours = scores[[name for name in scores if name in _OURS]]
        table = restore_types(ours.set_axis(pd.RangeIndex(1, len(ours) + 1)), source)
        table = table.reset_index(drop=True).assign(**{_POSITION: range(len(table))})
        scored = table[["risk_index", RATE, LOSS]].notna().any(axis=1)
        if not scored.any():
            why = f" The first says: {clipped(table['warnings'][0], 300)}." if len(table) else ""
            raise InputError(f"no row has a score.{why} Correct the inventory; score again.")
        rows = _check(table if scored.all() else table[scored].reset_index(drop=True))
    return rows, table[~scored]


def as_segments(rows: pd.DataFrame, scores: pd.DataFrame | None = None) -> pd.DataFrame:
    """A few scored rows as a checked inventory; with `scores`, the user's own columns too."""
    given = rows[[field.name for field in FIELDS if field.name in rows]].reset_index(drop=True)
    segments = check_inventory(given, keep_going=True).segments
    if scores is None:
        return segments
    own = scores.iloc[rows[_POSITION]].drop(columns=list(_OURS), errors="ignore")
    return pd.concat([segments, own.reset_index(drop=True)], axis=1)
