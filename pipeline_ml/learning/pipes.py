"""An inventory as learning needs it: where each segment lies, and what a model expects of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.core.descriptions import bounds_of, small_leak_factors_of
from pipeline_ml.core.predictors import checked_rates
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.models.bands import fluid_of
from pipeline_ml.models.rates.model import log_variance_of
from pipeline_ml.models.rates.ranges import shared_log_sd
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.models.small_leaks import shipped_small_leaks
from pipeline_ml.scoring.opening import open_scorer

PLACE = ["segment_id", "line_id", "from_mi", "to_mi", "length_mi", "install_year"]
_USUAL_SHARED_LOG_SD = 0.6  # for rates that state none
_ROWS_FOR_SPREADS = 2000  # of each chunk


@dataclass(frozen=True)
class Pipes:
    """The segments that can be scored."""

    table: pd.DataFrame  # `PLACE`, and the columns that were asked for
    rows: Ints  # in the file
    fluids: Ints  # positions in `FLUIDS`
    incidents_per_yr: Floats  # (cause, n)
    small_leaks_per_yr: Floats
    shared_log_sd: float  # of the error that all the rates share
    usual_log_variance: float  # of a segment's rate
    source: str

    def __len__(self) -> int:
        return len(self.rows)

    def lines(self) -> Ints:
        """Each segment's line, numbered from 0. One with no `line_id` is a line of its own."""
        codes = pd.factorize(self.table["line_id"])[0]
        codes[codes < 0] = codes.max() + 1 + np.arange(np.sum(codes < 0))
        return codes


def read_pipes(
    chunks: Iterable[Inventory],
    source: str,
    model: RiskModel,
    keep_going: bool = False,
    columns: Sequence[str] | None = (),
) -> Pipes:
    """Rate each chunk as `score` would. With None for `columns`, all that were given are kept."""
    scorer = open_scorer(model, keep_going=keep_going, source=source)
    ratios = model.small_leaks or shipped_small_leaks()
    tables, rows, fluids, incidents, small_leaks, spreads = [], [], [], [], [], []
    for chunk in chunks:
        segments, reasons = scorer.scorable(chunk)
        kept = chunk.table.columns if columns is None else columns
        tables.append(segments[list(dict.fromkeys([*PLACE, *kept]))].copy())
        rows.append(chunk.rows[(reasons == "").to_numpy(bool)])
        fluids.append(fluid_of(segments).astype(np.int8))
        per_yr = checked_rates(model.failure, segments) * segments["length_mi"].to_numpy()
        leaks = ratios.per_incident(segments) * small_leak_factors_of(model.failure, segments)
        incidents.append(per_yr)
        small_leaks.append(per_yr * leaks)
        some = segments.iloc[:: len(segments) // _ROWS_FOR_SPREADS + 1].reset_index(drop=True)
        variance = np.atleast_2d(log_variance_of(bounds_of(model.failure, some))).mean(axis=0)
        spreads.append([shared_log_sd(model.failure, some), variance])
    if not sum(map(len, rows)):
        raise InputError(f"{source}: has no segment that can be scored. Correct it.")
    shared, variance = pd.DataFrame(np.hstack(spreads).T).median().to_numpy()
    return Pipes(
        pd.concat(tables, ignore_index=True),
        np.concatenate(rows),
        np.concatenate(fluids),
        np.hstack(incidents),
        np.hstack(small_leaks),
        float(np.nan_to_num(shared, nan=_USUAL_SHARED_LOG_SD)),
        float(np.nan_to_num(variance)),
        source,
    )
