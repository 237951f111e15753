"""How the scores of two runs differ, and how much of that came from each source."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.display import Displayed, Overview

FORMAT_VERSION = 1
LOSS = "total_loss_usd_yr"
COMPARED = ("segment_id", "line_id", LOSS, "risk_level", "inspection_due_year")
"""The columns of scores that a comparison reads."""
SOURCES = {
    "calendar": "The calendar",
    "pipe": "The pipe's data",
    "findings": "Findings and digs",
    "model": "The model",
    "policy": "The policy",
    "unexplained": "Not told apart",
}
"""In the order in which they are changed."""
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class Changes(Displayed):
    """What changed between two runs of a project.

    Attributes:
        rows: Each segment that moved, the largest change of loss first. Its `*_usd_yr` parts, one
            for each source, add up to `change_usd_yr`.
        values: The two runs, the counts of segments, and the same figures for the whole inventory.
        notes: What the figures leave out.
    """

    rows: pd.DataFrame
    values: dict[str, Any]
    notes: list[str]

    @property
    def by_source(self) -> dict[str, tuple[str, float]]:
        """For the column of each source that played a part, its name and its total."""
        parts = {f"{key}_usd_yr": name for key, name in SOURCES.items()}
        return {x: (name, self.values[x]) for x, name in parts.items() if self.rows[x].any()}

    def _overview(self) -> Overview:
        return Overview("Changes", self.values, {"rows": self.rows}, self.notes)


def _by_segment(scores: pd.DataFrame) -> pd.DataFrame:
    """Rows that share an id count as one segment, which is unscored if any of them is."""
    scores = scores.reindex(columns=COMPARED).fillna({"segment_id": ""})
    ids = scores["segment_id"]
    loss = scores[LOSS].groupby(ids).transform("sum")
    loss = loss.mask(scores[LOSS].isna().groupby(ids).transform("any"))
    return scores.assign(**{LOSS: loss}).drop_duplicates("segment_id").set_index("segment_id")


def _statuses(before: pd.DataFrame, after: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    unknown_before, unknown_after = (x[LOSS].reindex(ids).isna() for x in (before, after))
    cases = {
        "removed": ~ids.isin(after.index),
        "unscored": unknown_after,
        "added": ~ids.isin(before.index),
        "newly_scored": unknown_before,
    }
    return np.select(list(cases.values()), list(cases), "moved")


def changes_through(before: pd.DataFrame, stages: Sequence[tuple[str, pd.DataFrame]]) -> Changes:
    """From the first scores to the last. Each stage names a source, and the scores once it changed.

    >>> def scores(usd): return pd.DataFrame({"segment_id": ["A"], LOSS: [usd]})
    >>> found = changes_through(scores(10.0), [("pipe", scores(4.0)), ("model", scores(5.0))])
    >>> found.by_source
    {'pipe_usd_yr': ("The pipe's data", -6.0), 'model_usd_yr': ('The model', 1.0)}
    """
    old, *later = map(_by_segment, (before, *(scores for _, scores in stages)))
    new = later[-1]
    ids = new.index.union(old.index, sort=False)
    start = so_far = old[LOSS].reindex(ids).fillna(0)
    parts = pd.DataFrame(0.0, ids, [f"{source}_usd_yr" for source in SOURCES])
    for (source, _), scores in zip(stages, later, strict=True):
        # A row that cannot be scored halfway keeps its loss until it can.
        loss = scores[LOSS].reindex(ids, fill_value=0).fillna(0 if scores is new else so_far)
        step = loss - so_far
        parts[f"{source}_usd_yr"] += step.where(step.abs() > _ROUNDING * so_far, 0)
        so_far = loss
    first, last = old.reindex(ids), new.reindex(ids)
    rows = pd.DataFrame(
        {
            "line_id": last["line_id"].astype(object).fillna(first["line_id"]),
            "status": _statuses(old, new, ids),
            "total_loss_before_usd_yr": first[LOSS],
            "total_loss_after_usd_yr": last[LOSS],
            "change_usd_yr": parts.sum(axis=1),
            **parts,
        }
    )
    moved = parts.any(axis=1) | ~rows["status"].isin(["moved", "unscored"])
    for name in COMPARED[-2:]:
        rows[f"{name}_before"], rows[f"{name}_after"] = first[name], last[name]
        moved |= (first[name] != last[name]) & (first[name].notna() | last[name].notna())
    rows = rows[moved].assign(format_version=FORMAT_VERSION).reset_index(names="segment_id")
    rows = rows.sort_values("change_usd_yr", key=abs, ascending=False, kind="stable")
    counts = rows["status"].value_counts()
    values = {
        "total_loss_before_usd_yr": float(start.sum()),
        "total_loss_after_usd_yr": float(so_far.sum()),
        "change_usd_yr": float(parts.sum(axis=None)),
        **parts.sum().to_dict(),
        "segments": len(ids),
        "moved": len(rows),
        **{name: int(counts.get(name, 0)) for name in ("added", "removed", "unscored")},
    }
    notes = []
    if values["unscored"]:
        notes.append(
            f"CHECK: {counted(values['unscored'])} can no longer be scored. Their loss has left "
            "the total, but their risk has not gone."
        )
    return Changes(rows.reset_index(drop=True), values, notes)
