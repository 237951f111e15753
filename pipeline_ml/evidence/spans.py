"""Ranges along a line, for matching evidence to segments."""

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.tables.cells import numbers


def spans_of(segments: pd.DataFrame) -> tuple[Floats, Floats]:
    """The lower and the higher measure of each segment, whichever way it was drawn."""
    ends = numbers(segments, "from_mi"), numbers(segments, "to_mi")
    return np.minimum(*ends), np.maximum(*ends)


def pairs_in(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with starts[i] <= j < ends[i]."""
    counts = np.maximum(ends - starts, 0)
    first = np.repeat(np.arange(len(counts)), counts)
    return first, np.arange(len(first)) + (starts - np.cumsum(counts) + counts)[first]
