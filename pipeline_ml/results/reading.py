"""Reading scores back."""

from pathlib import Path

import pandas as pd

from pipeline_ml.columns.stored import read_table
from pipeline_ml.errors import InputError

_NEEDED = (
    "segment_id",
    "length_mi",
    "failure_rate_per_mi_yr",
    "risk_index",
    "expected_loss_usd_yr",
)


def read_scores(path: str | Path) -> pd.DataFrame:
    """A file, or Spark folder, that `score` wrote, with its types restored."""
    scores = read_table(path)
    if missing := [name for name in _NEEDED if name not in scores]:
        raise InputError(
            f"{path} is not a file of scores: it has no column {missing[0]}. "
            "Run `pipeline-ml score` on the inventory first."
        )
    return scores
