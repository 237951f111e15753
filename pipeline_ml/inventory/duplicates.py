"""Repeated segment ids, found with eight bytes of memory a row."""

from array import array
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pipeline_ml.tables.cells import shown

_NAMED_IDS = 3
_NAMED_ROWS = 4


def _hashes(ids: pd.Series) -> np.ndarray:
    return np.fromiter(map(hash, ids.to_numpy(object)), np.int64, len(ids))


class DuplicateIds:
    """Ids are held as 64-bit hashes; a second look at the rows names the first repeated ones."""

    def __init__(self) -> None:
        self._hashes = array("q")

    def add(self, ids: pd.Series) -> None:
        """Count one block's ids."""
        self._hashes.frombytes(_hashes(ids.dropna()).tobytes())

    def notes(self, source: str, again: Iterable[pd.Series]) -> list[str]:
        """A note if any id repeats. `again` yields the ids by row, and is read only then."""
        hashes = np.frombuffer(self._hashes, np.int64)
        hashes.sort()
        repeats = hashes[1:][hashes[1:] == hashes[:-1]]
        if not len(repeats):
            return []
        named: dict[str, list[int]] = {}
        for ids in again:
            ids = ids.dropna()
            found = _hashes(ids)
            ids = ids[repeats[np.searchsorted(repeats, found) % len(repeats)] == found]
            for name in ids.unique()[:_NAMED_IDS]:
                if len(named) < _NAMED_IDS:
                    named.setdefault(name, [])
            for name, rows in named.items():
                rows += ids.index[ids == name][: _NAMED_ROWS - len(rows)].tolist()
        examples = "; ".join(
            f"{shown(name)} in rows {', '.join(map(str, rows))}" for name, rows in named.items()
        )
        return [
            f"{source}: {len(repeats):,} row(s) have a duplicate segment_id ({examples}). "
            "Each row is kept, so totals count a repeated segment more than once."
        ]
