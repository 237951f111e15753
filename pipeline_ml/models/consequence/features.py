"""What the model reads from a pipe, and what stands in for a value that is unknown."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.core.predictors import Floats, Mask
from pipeline_ml.models.consequence.records import Codes
from pipeline_ml.tables.cells import numbers
from pipeline_ml.tables.config import Config

# Each feature, and the change that its slope is for. An unknown one is filled from those above it.
# A new one goes last: an older model has only the first so many.
FEATURES = {
    "offshore": "offshore",
    "diameter": "doubling of diameter",
    "pressure": "doubling of pressure",
    "smys": "10,000 psi of SMYS",
    "wall": "doubling of wall",
    "install_year": "decade newer",
    "cover": "doubling of cover plus a foot",
    "hoop_stress": "tenth of SMYS in hoop stress",
    "impact_radius": "100 ft of impact radius",
    "hca": "high consequence area",
    "class_location": "class location",
}
POSITION = {name: position for position, name in enumerate(FEATURES)}
MEASURES = (
    "diameter_in",
    "wall_thickness_in",
    "smys_psi",
    "maop_psig",
    "install_year",
    "depth_of_cover_in",
)
LABELS = ("commodity", "state", "operator_id")

# A value far past the central 99% is likely a typing error, and would lever its slope.
_CENTRAL, _MARGIN = (0.005, 0.995), 0.1


@dataclass(frozen=True)
class Pipes:
    """n pipes as arrays."""

    features: Floats  # (feature, n); NaN where unknown
    labels: Mapping[str, tuple[Codes, list[str]]]  # codes into names; -1 where unknown

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Pipes":
        """Read a checked inventory or an incident table."""
        diameter, wall, smys, maop, year, cover = (numbers(table, name) for name in MEASURES)
        with np.errstate(divide="ignore", invalid="ignore"):
            features = [
                numbers(table, "offshore"),
                np.log2(diameter),
                np.log2(maop),
                smys / 1e4,
                np.log2(wall),
                year / 10,
                np.log2(cover + 12),
                10 * maop * diameter / (2 * wall * smys),  # Barlow's formula
                0.69 * diameter * np.sqrt(maop) / 100,  # 49 CFR 192.903; a size, for liquids
                numbers(table, "hca"),
                numbers(table, "class_location"),
            ]
        factors = {name: pd.factorize(table[name]) for name in LABELS}
        labels = {name: (codes, values.tolist()) for name, (codes, values) in factors.items()}
        return cls(np.array(features), labels)

    def take(self, rows: Codes | Mask) -> "Pipes":
        labels = {name: (codes[rows], names) for name, (codes, names) in self.labels.items()}
        return Pipes(np.ascontiguousarray(self.features[:, rows]), labels)

    def look_up(self, label: str, values: Mapping[str, float]) -> Floats:
        """The value for each pipe's label, or NaN."""
        codes, names = self.labels[label]
        return np.array([*(values.get(name, np.nan) for name in names), np.nan])[codes]

    def without(self, name: str) -> "Pipes":
        """The same pipes with one feature or label unknown."""
        if name in self.labels:
            unknown = np.full(self.features.shape[1], -1)
            return Pipes(self.features, {**self.labels, name: (unknown, [])})
        features = self.features.copy()
        features[POSITION[name]] = np.nan
        return Pipes(features, self.labels)


class Feature(Config):
    """One feature among the failures of one fluid."""

    low: float  # values are held between these
    high: float
    mean: float
    regression: list[float]  # on the departures of the earlier features from their means

    def expected(self, earlier: Floats) -> Floats:
        """The population's mean, given the earlier features' departures (feature, n)."""
        value = np.full(earlier.shape[1], self.mean)
        for slope, departure in zip(self.regression, earlier, strict=True):
            value += slope * departure
        return value

    def departure(self, values: Floats, earlier: Floats) -> Floats:
        """`values` less the mean, with unknown ones filled in."""
        unknown = np.isnan(values)
        if unknown.any():
            values = np.where(unknown, self.expected(earlier), values)
        return np.clip(values, self.low, self.high) - self.mean


def departures(features: Mapping[str, Feature], pipes: Pipes) -> Floats:
    """Each of a model's features less its mean, (feature, n)."""
    filled = np.empty_like(pipes.features[: len(features)])
    for position, name in enumerate(list(FEATURES)[: len(features)]):
        filled[position] = features[name].departure(pipes.features[position], filled[:position])
    return filled


def measure_features(pipes: Pipes) -> dict[str, Feature]:
    """Fit the bounds of each feature and its regression on those before it."""
    features, filled = {}, np.empty_like(pipes.features)
    for position, (name, values) in enumerate(zip(FEATURES, pipes.features, strict=True)):
        known = np.isfinite(values)
        feature = Feature(low=0, high=0, mean=0, regression=[0] * position)
        if known.any():
            central = np.quantile(values[known], _CENTRAL)
            widest = central + np.ptp(central) * np.array([-_MARGIN, _MARGIN])
            low, high = np.clip(widest, values[known].min(), values[known].max())
            held, earlier = np.clip(values[known], low, high), filled[:position, known].T
            centred = earlier - earlier.mean(axis=0)
            gram = centred.T @ centred + np.eye(position)
            slopes = np.linalg.solve(gram, centred.T @ (held - held.mean()))
            mean = held.mean() - earlier.mean(axis=0) @ slopes
            feature = Feature(low=low, high=high, mean=mean, regression=slopes.tolist())
        features[name] = feature
        filled[position] = feature.departure(values, filled[:position])
    return features
