"""What was learned from a log, apart from each stretch's history."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.errors import CellError
from pipeline_ml.models.effects.features import Feature
from pipeline_ml.models.effects.tables import Effects
from pipeline_ml.models.stored import NewerModelError, stored_array
from pipeline_ml.tables.cells import shown
from pipeline_ml.tables.headers import compact_key
from pipeline_ml.vocabulary import CAUSES

FORMAT_VERSION = 1


def cells_of(name: str, segments: pd.DataFrame) -> pd.Series | None:
    """The column of this name, whatever its case and punctuation."""
    if name in segments:
        return segments[name]
    key = compact_key(name)
    return next((cells for x, cells in segments.items() if compact_key(x) == key), None)


def feature_values(feature: Feature, segments: pd.DataFrame) -> tuple[Floats, np.ndarray]:
    """As `Feature.read`, but an absent column is blank, and a bad number raises `CellError`."""
    cells = cells_of(feature.name, segments)
    if cells is None:
        return np.full(len(segments), np.nan), np.zeros(len(segments), bool)
    values, unread = feature.read(cells)
    if unread.any() and not feature.labels:
        at, wanted = int(unread.argmax()), "yes or no" if feature.ranks else "a number"
        raise CellError(
            f"column {cells.name!r} holds {shown(cells.iloc[at])} for segment "
            f"{shown(segments['segment_id'].iloc[at])}. Give {wanted}, or leave it empty.",
            f"{feature.name} needs {wanted}",
            segments[unread],
        )
    return values, unread


@dataclass(frozen=True)
class CauseEffects:
    """log factor of a cause = Σ_table power · log factor - what keeps the pipe's mean at 1."""

    effects: Effects
    powers: Floats  # (table, cause); none is negative, so directions hold for every cause
    log_means: Floats  # (cause,)

    def factors(self, log_factors: list[Floats], rows: int) -> Floats:
        """Shape (cause, n), from each table's log factors."""
        logs = np.zeros((len(CAUSES), rows)) - self.log_means[:, None]
        for powers, of_table in zip(self.powers, log_factors, strict=True):
            logs += powers[:, None] * of_table
        return np.exp(logs, out=logs)


@dataclass(frozen=True)
class Learned:
    """All plain numbers and sentences."""

    first_year: int
    last_year: int
    counts: dict[str, int]  # of the log's rows: those used, and those left out for each reason
    features: CauseEffects
    shared_log_sds: list[float]  # of each fluid's level and trend, which all its pipe shares
    usual_log_variance: float  # of the national rates of this pipe
    levels: list[dict[str, Any]]  # for each cause, what was seen and what was expected
    backtest: dict[str, Any] = field(default_factory=dict)
    selection: list[dict[str, Any]] = field(default_factory=list)
    giveaways: list[str] = field(default_factory=list)  # the features that seem to be such
    notes: list[str] = field(default_factory=list)
    format_version: int = FORMAT_VERSION

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """From its fields as plain data."""
        if stored["format_version"] > FORMAT_VERSION:
            raise NewerModelError(f"own failures of format {stored['format_version']}")
        given = stored["features"]
        effects = Effects.from_dict(given["effects"])
        shape = len(effects.tables), len(CAUSES)
        features = CauseEffects(
            effects,
            stored_array(np.reshape(given["powers"], shape), shape, lowest=0),
            stored_array(given["log_means"], (len(CAUSES),)),
        )
        fields: dict[str, Any] = stored | {"features": features}
        return cls(**fields)
