"""A generated log of failures, for trying `learn`. It says nothing of real pipe."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline_ml.errors import InputError
from pipeline_ml.inventory.reading import TableLike, open_inventory
from pipeline_ml.learning.pipes import read_pipes
from pipeline_ml.learning.years import Service, checked_years
from pipeline_ml.store.folder import load_model
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import CAUSES

_MOST_FAILURES = 5_000_000


def sample_failures(
    inventory: TableLike, from_year: int, until_year: int, factor: ArrayLike = 1.0, seed: int = 0
) -> pd.DataFrame:
    """Draw a log of incidents and small leaks at the bundled model's rates, times a factor.

    Args:
        inventory: A data frame or a file.
        from_year: The log's first year.
        until_year: Its last, which is included.
        factor: One number, one for each segment, or an array of the shape (causes, segments).
        seed: The seed of the random numbers.

    Returns:
        A row for each failure, marked as generated.

    Example:
        >>> from pipeline_ml import sample_inventory
        >>> log = sample_failures(sample_inventory(500), 2015, 2024, factor=10)
        >>> log["data_source"].unique().tolist()
        ['generated']
    """
    years, rng = checked_years(from_year, until_year), np.random.default_rng(seed)
    pipes = read_pipes(*open_inventory(inventory, None, keep_going=False), load_model())
    service = Service.of(numbers(pipes.table, "install_year"), years)
    means = np.array([pipes.small_leaks_per_yr, pipes.incidents_per_yr]) * service.duration_yr()
    try:
        means *= np.asarray(factor, float)
    except ValueError:
        raise InputError("factor: give one number, or one for each segment.") from None
    if not (means.min() >= 0 and means.sum() < _MOST_FAILURES):
        raise InputError(f"factor: must not be negative, or give over {_MOST_FAILURES:,} failures.")
    counts = rng.poisson(means)
    reportable, cause, at = np.repeat(np.nonzero(counts), counts[counts > 0], axis=1)
    running = service.shares[service.cohorts[at]].cumsum(axis=1)
    year = years.start + np.sum(running < rng.random((len(at), 1)) * running[:, -1:], axis=1)
    pipe = pipes.table.iloc[at].reset_index(drop=True)
    along_mi = pipe["from_mi"] + rng.random(len(at)) * (pipe["to_mi"] - pipe["from_mi"])
    log = pipe[["segment_id", "line_id"]].assign(
        along_mi=along_mi.round(4),
        date=pd.to_datetime(year.astype(str)) + pd.to_timedelta(rng.integers(0, 365, len(at)), "D"),
        cause=np.array(CAUSES)[cause],
        reportable=reportable == 1,
        data_source="generated",
    )
    return log.sort_values("date", ignore_index=True)
