"""File to file in bounded memory, on every core."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import InventoryStream
from pipeline_ml.scoring.corridor_effects import corridor_effects
from pipeline_ml.scoring.scorer import Scorer
from pipeline_ml.scoring.summary import Summary
from pipeline_ml.tables.writing import table_writer

# Reading and writing run on one thread, which cannot feed more workers than this.
_MOST_WORKERS = 3
T = TypeVar("T")


def _in_order(jobs: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Run jobs on threads, a few at a time, and yield their results in order."""
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[T]] = deque()
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _corridor_ids(chunk: Inventory, scorer: Scorer) -> pd.Series:
    ids = chunk.segments["corridor_id"]
    return scorer.scorable(chunk)[0]["corridor_id"] if ids.notna().any() else ids


def score_stream(
    stream: InventoryStream,
    scorer: Scorer,
    output: str | Path,
    progress: Callable[[int, int], None] = lambda done, rows: None,
    amend: Callable[[Inventory], Inventory] = lambda chunk: chunk,
) -> Summary:
    """Score every chunk into `output`, as `amend` leaves it.

    `progress` is called with the rows done and in all.
    """
    stream.check_output(output)
    summary = Summary(scorer)
    in_corridors = (scorer.scorable(chunk)[0] for chunk in stream.having("corridor_id"))
    terms = _in_order(partial(scorer.corridor_terms, rows) for rows in in_corridors)
    with corridor_effects(terms, scorer.policy.escalation_probability) as effects:
        jobs = (
            partial(scorer.score, chunk, effects.take(_corridor_ids(chunk, scorer)))
            for chunk in map(amend, stream)
        )
        with table_writer(output) as write:
            for scores in _in_order(jobs):
                write(scores)
                summary.add(scores)
                progress(stream.rows_read, stream.estimated_rows)
    summary.notes = stream.notes + scorer.notes(stream)
    return summary
