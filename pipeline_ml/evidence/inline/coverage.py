"""The stretches of line that in-line runs covered, and how much of each segment they take in."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.evidence.inline.assumptions import assumptions
from pipeline_ml.evidence.inline.placing import decimal_years
from pipeline_ml.evidence.spans import spans_of
from pipeline_ml.tables.cells import numbers

NEARLY_ALL = 0.9
"""A run that missed more of a segment is no assessment of it."""


class Coverage(NamedTuple):
    """What the runs mean to each segment."""

    share: Floats  # of its length
    credit: Floats  # the share of its national corrosion rates that the runs take off
    run_year: Floats  # of the oldest run that any part of it rests on; NaN if there is none
    laid_since: Mask  # it was installed in the year of a run, or later, so that run gives no credit


def stretches_of(table: pd.DataFrame, from_mi: str, to_mi: str) -> pd.DataFrame:
    """The stretch of line that each run stands for. Where two overlap, the later has it."""
    runs = table[["line_id", from_mi, to_mi, "run_date", "as_of"]].dropna().drop_duplicates()
    runs = runs.sort_values(["run_date", "line_id", from_mi, to_mi])[::-1]
    runs = runs.assign(run_date=decimal_years(runs["run_date"]), as_of=decimal_years(runs["as_of"]))
    kept: dict[str, list[tuple[Any, ...]]] = {}
    for line, low, high, *dates in runs.itertuples(index=False):
        pieces = kept.setdefault(line, [])
        for _, start, end, *_ in sorted(pieces):
            if low < min(start, high):
                pieces.append((line, low, min(start, high), *dates))
            low = max(low, end)
        if low < high:
            pieces.append((line, low, high, *dates))
    rows = [piece for pieces in kept.values() for piece in pieces]
    return pd.DataFrame(rows, columns=["line_id", "from_mi", "to_mi", "year", "as_of"])


def overlaps(segments: pd.DataFrame, stretches: pd.DataFrame) -> Iterator[tuple[Ints, Floats, Any]]:
    """For each stretch: the positions of the segments on it, the share of each, and its row."""
    low, high = spans_of(segments)
    on_lines = segments["line_id"].isin(stretches["line_id"].unique()).to_numpy()
    placed = np.flatnonzero(on_lines & (high > low))
    by_line = pd.Series(placed).groupby(segments["line_id"].to_numpy()[placed]).indices
    for run in stretches[stretches["line_id"].isin(list(by_line))].itertuples():
        at = placed[by_line[run.line_id]]
        miles = np.minimum(high[at], run.to_mi) - np.maximum(low[at], run.from_mi)
        yield at[miles > 0], (miles / (high[at] - low[at]))[miles > 0], run


def coverage_of(segments: pd.DataFrame, stretches: pd.DataFrame) -> Coverage:
    """A run's credit is share × (1 − residual share) × 0.5^(years since the run / half-life).

    The form and its two values are our own assumptions, in defaults/corrosion.yaml.
    """
    given = assumptions()
    installed = numbers(segments, "install_year")
    share, credit = np.zeros((2, len(segments)))
    run_year = np.full(len(segments), np.nan)
    laid_since = np.zeros(len(segments), bool)
    for at, part, run in overlaps(segments, stretches):
        newer = installed[at] >= int(run.year)
        laid_since[at[newer]] = True
        at, part = at[~newer], part[~newer]
        fading = 0.5 ** ((run.as_of - run.year) / given.credit_half_life_yr)
        share[at] += part
        credit[at] += part * (1 - given.residual_share) * fading
        run_year[at] = np.fmin(run_year[at], run.year)
    return Coverage(share, credit, run_year, laid_since)
