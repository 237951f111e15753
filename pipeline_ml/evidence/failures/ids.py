"""Finding ids, in spite of the differences that spreadsheets and typists make."""

from functools import cached_property

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Ints


def _loosely(ids: pd.Series) -> pd.Series:
    text = ids.str.normalize("NFKC").str.lower().str.replace(r"\s+", "", regex=True)
    return text.str.replace(r"^0*(\d+)(\.0+)?$", r"\1", regex=True)


def _hashed(index: pd.Index) -> pd.Index:
    """pandas builds an index's hash table on first use, which is not safe from several threads."""
    index.get_indexer(index[:1])
    return index


class IdIndex:
    """The distinct values of a column of text. `codes` is each row's position among them, or -1."""

    def __init__(self, ids: pd.Series) -> None:
        self.codes, distinct = pd.factorize(ids)
        self.distinct = _hashed(distinct)

    def __len__(self) -> int:
        return len(self.distinct)

    @cached_property
    def _loose(self) -> tuple[pd.Index, Ints]:
        keys = _loosely(pd.Series(self.distinct))
        only = np.flatnonzero(~keys.duplicated(keep=False))
        return _hashed(pd.Index(keys.iloc[only])), np.r_[only, -1]

    def positions(self, ids: pd.Series) -> Ints:
        """Of each id, or else of the only one that differs in case, spaces or zeros, or else -1."""
        found = self.distinct.get_indexer(ids)
        strange = np.flatnonzero((found < 0) & ids.notna().to_numpy())
        if len(strange) and len(self):
            keys, positions = self._loose
            found[strange] = positions[keys.get_indexer(_loosely(ids.iloc[strange].astype(str)))]
        return found
