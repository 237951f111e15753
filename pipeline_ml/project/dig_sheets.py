"""The dig list as excavations, each with what a crew's sheet needs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Ints
from pipeline_ml.conversions import M_PER_FT
from pipeline_ml.evidence.inline.dig_list import excavations


@dataclass(frozen=True)
class Dig:
    """One excavation.

    Attributes:
        lead: Its most urgent anomaly, as a row of the anomaly table.
    """

    lead: Any
    _listed: pd.DataFrame
    _positions: Ints

    def __len__(self) -> int:
        return len(self._positions)

    @property
    def key(self) -> str:
        """It names the dig within its line, and stays the same from run to run."""
        return f"{self.lead.run_date:%Y%m%d}-{self.lead.distance_ft:.2f}"

    @property
    def anomalies(self) -> pd.DataFrame:
        """Those on the dig list, the most urgent first."""
        return self._listed.iloc[self._positions]

    @property
    def safe_pressure_psig(self) -> float:
        """The lowest of its anomalies'. NaN if that of any was not worked out."""
        return self.anomalies["safe_pressure_psig"].min(skipna=False)

    @property
    def span_ft(self) -> tuple[float, float]:
        """What covers the whole of the anomalies that the lead's run found, on its odometer."""
        rows = self.anomalies[self.anomalies["run_date"] == self.lead.run_date]
        end_ft = (rows["distance_ft"] + rows["length_in"].fillna(0) / 12).max()
        return math.floor(rows["distance_ft"].min() * 10) / 10, math.ceil(end_ft * 10) / 10

    @property
    def span_m(self) -> list[float]:
        """The same, for a crew whose tally is in metres."""
        return [end_ft * M_PER_FT for end_ft in self.span_ft]


def digs_of(listed: pd.DataFrame) -> list[Dig]:
    """The excavations of the report's dig list, the most urgent first.

    Of repairs that are all due now, the likeliest to fail leads, however long the others are late.
    """
    due = listed["repair_due"].mask(listed["now"], listed["as_of"].min())
    order = np.lexsort((-listed["chance"].fillna(1), due, ~listed["immediate"]))
    listed = listed.iloc[order]
    groups = sorted(listed.groupby(excavations(listed)).indices.values(), key=lambda at: at[0])
    leads = listed.iloc[[at[0] for at in groups]].itertuples()
    return [Dig(lead, listed, at) for lead, at in zip(leads, groups, strict=True)]
