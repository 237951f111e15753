"""What is wrong with which rows."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_ml.tables.cells import TEXT, distinct, shown


@dataclass
class Findings:
    """Phrases attached to the rows of one block, and a count of each sort."""

    rows: np.ndarray
    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    _phrases: np.ndarray | None = None

    def add(self, where: np.ndarray, phrase: str, cells: pd.Series | None = None) -> None:
        """Attach a phrase to some rows. With `cells`, each row's cell takes the place of `<>`."""
        if not where.any():
            return
        sort, first = phrase, int(np.argmax(where))
        example = f"row {self.rows[first]}"
        texts = np.full(int(where.sum()), phrase, object)
        if cells is not None:
            before, _, after = phrase.rpartition("<>")
            codes, values = distinct(cells[where])
            texts = np.array([before + shown(value) + after for value in values], object)[codes]
            sort, example = before + after.lstrip(), f"{shown(cells.iloc[first])} in {example}"
        self.counts[sort] += len(texts)
        self.examples.setdefault(sort, example)
        if self._phrases is None:
            self._phrases = np.full(len(self.rows), "", object)
        earlier = self._phrases[where]
        self._phrases[where] = np.where(earlier == "", texts, earlier + "; " + texts)

    def by_row(self) -> pd.Series:
        """Each row's phrases, joined by semicolons; empty text if it has none."""
        if self._phrases is None:
            text = pa.repeat(pa.scalar("", pa.large_string()), len(self.rows))
        else:
            text = pa.array(self._phrases, pa.large_string())
        return pd.Series(pd.array(text, dtype=TEXT))


class Tally:
    """Counts over all the blocks of a table."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, findings: Findings) -> None:
        """Count one more block."""
        self._counts += findings.counts
        self._examples = findings.examples | self._examples

    def notes(self, source: str) -> Iterable[str]:
        """One line for each sort of finding."""
        for sort, count in sorted(self._counts.items()):
            yield f"{source}: {count:,} row(s): {sort} (first: {self._examples[sort]})."
