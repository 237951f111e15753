"""The features that a user names: which columns they are, and the directions that they keep."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.columns.inventory import FIELDS, INVENTORY
from pipeline_ml.columns.units import AGE
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.headings import PATTERN_RANK, recognise
from pipeline_ml.inventory.layout import listed
from pipeline_ml.learning.fitting import expected_at_own_level
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.models.bands import MODERN_COATINGS, WEAK_SEAMS
from pipeline_ml.models.effects.features import MOST_LABELS, Feature, read_direction
from pipeline_ml.models.effects.poisson import fit_poisson
from pipeline_ml.models.effects.sample import Sample
from pipeline_ml.models.effects.tables import Effects
from pipeline_ml.tables.cells import counted, shown
from pipeline_ml.tables.headers import compact_key, suggestion
from pipeline_ml.vocabulary import COATINGS, GROUND_HAZARDS, SEAMS

FeaturesLike: TypeAlias = str | Sequence[str] | Mapping[str, str | None] | None
MOST_FEATURES = 30
# Our labels that have an order, from the best.
_RANKS: dict[str, dict[str, float]] = {
    "coating": {x: (x not in MODERN_COATINGS) + (x == "bare") for x in COATINGS},
    "seam": {x: int(x in WEAK_SEAMS) for x in SEAMS},
    "ground_hazard": {x: rank for rank, x in enumerate(GROUND_HAZARDS)},
}
_BUILT_IN_DIRECTIONS = {
    **dict.fromkeys(("install_year", "wall_thickness_in", "smys_psi", "depth_of_cover_in"), -1),
    **dict.fromkeys(("cathodic_protection", "piggable"), -1),
    **dict.fromkeys(("maop_psig", "operating_pressure_psig", "water_crossing", *_RANKS), 1),
}
_OURS = {field.name for field in FIELDS}
_OF_HISTORY = ("segment_id", "line_id", "from_mi", "to_mi")


@dataclass(frozen=True)
class NamedFeature:
    """A column of the checked inventory, and how to read it."""

    column: str
    direction: int
    as_labels: bool


def feature_words(features: FeaturesLike) -> dict[str, str]:
    """Each name and its word, from a mapping, or from texts such as `soil,resistivity:down`."""
    if isinstance(features, Mapping):
        return {str(name): word or "" for name, word in features.items()}
    texts = features.split(",") if isinstance(features, str) else map(str, features or ())
    parts = (re.fullmatch(r"(.*?)(?::([\w+-]*))?", text.strip(), re.DOTALL) for text in texts)
    return {part[1].strip(): part[2] or "" for part in parts if part and part[0]}


def _column_of(name: str, first: Inventory, mapped: Mapping[str, str]) -> tuple[str, int]:
    """The checked column that a name means, and -1 if that runs the other way, as age does."""
    given = {compact_key(column): column for column in first.table}
    own = name if name in first.table else given.get(compact_key(name))
    heading = next((x for x in mapped if compact_key(mapped[x]) == compact_key(name)), name)
    reading = recognise(heading, INVENTORY)
    if reading and (ours := reading.field.name) in first.table:
        # A heading that passes through as well must not slip past our column's direction.
        passes_through = reading.field.late or reading.unit is AGE
        same = passes_through and reading.rank < PATTERN_RANK and first.table[ours].notna().any()
        if own is None or (same and ours in _BUILT_IN_DIRECTIONS):
            return ours, -1 if reading.unit is AGE else 1
    if own is None:
        raise InputError(
            f"has no column for the feature {name!r}.{suggestion(name, first.table)} Its columns "
            f"are {listed(list(first.table), 40)}."
        )
    return own, 1


def name_features(
    words: Mapping[str, str], first: Inventory, mapped: Mapping[str, str], source: str
) -> tuple[list[NamedFeature], list[str]]:
    """Find each in an inventory's first chunk, whose column map has the `columns` `mapped`."""
    if len(words) > MOST_FEATURES:
        raise InputError(f"{len(words)} features are too many. Name at most {MOST_FEATURES}.")
    found, notes = {}, []
    for name, word in words.items():
        with errors_at(source):
            column, sign = _column_of(name, first, mapped)
        direction, built_in = sign * read_direction(name, word), _BUILT_IN_DIRECTIONS.get(column, 0)
        if column in _OF_HISTORY:
            raise InputError(f"{column} is no feature: each place has its history. Leave it out.")
        if built_in and word and direction != built_in:
            raise InputError(
                f"The feature {name!r} is our {column}, which keeps its built-in direction so that "
                f"better pipe never scores worse. Leave out `:{word}`."
            )
        if column != name and column in _OURS:
            notes.append(f"The feature {name!r} is our column {column}, in our words and units.")
        if column == "length_mi":
            notes.append("CHECK: with length_mi as a feature, cutting a line changes its rate.")
        found[column] = NamedFeature(column, built_in or direction, word.lower() == "label")
    return list(found.values()), notes


@dataclass(frozen=True)
class FeatureColumns:
    """The features, and each segment's place in them."""

    features: list[Feature]
    positions: list[Floats]
    slots: list[Ints]
    lines: Ints

    def sample(self, records: OwnRecords) -> Sample:
        """The failures of some years, with the national rates as the offset."""
        expected = expected_at_own_level(records).sum(axis=0)
        return Sample(self.features, self.slots, records.counts(), expected, self.lines)


def read_features(
    named: list[NamedFeature], records: OwnRecords
) -> tuple[FeatureColumns, list[str]]:
    """Read each column. Its knots and labels depend on the pipe alone, and on no failure."""
    pipes, notes = records.pipes, []
    weights = pipes.table["length_mi"].to_numpy()
    features, positions = [], []
    for each in named:
        name, cells = each.column, pipes.table[each.column]
        with errors_at(pipes.source):
            feature = (
                Feature.of_labels(name, cells, weights)
                if each.as_labels
                else Feature.of(name, cells, weights, each.direction, _RANKS.get(name))
            )
        values, unread = feature.read(cells)
        if unread.any() and not feature.labels:
            at = int(unread.argmax())
            raise InputError(
                f"{pipes.source}, row {pipes.rows[at]}, column {name!r}: {shown(cells.iloc[at])} "
                f"is not a number, as most of the column is. Correct it, leave it empty, or name "
                f"the feature as `{name}:label`."
            )
        if unread.any():
            notes.append(
                f"{name} has over {MOST_LABELS} labels. The rarest, on {counted(unread.sum())}, "
                "count as blank."
            )
        if blank := int(np.sum(np.isnan(values) & ~unread)):
            notes.append(f"{name} is blank on {counted(blank)}, which take its mean effect.")
        features.append(feature)
        positions.append(feature.positions(values))
    slots: list[Ints] = [np.rint(each).astype(np.int16) for each in positions]
    return FeatureColumns(features, positions, slots, pipes.lines()), notes


def direction_notes(sample: Sample, effects: Effects) -> list[str]:
    """Cautions on the features that have no effect only because of their direction."""
    held = [at for at, x in enumerate(sample.features) if x.direction and at not in effects.used]
    turned = [
        replace(each, direction=-each.direction) if at in held else each
        for at, each in enumerate(sample.features)
    ]
    found = fit_poisson(replace(sample, features=turned)).used if held else []
    return [
        f"CHECK: the failures go clearly against the direction of {turned[at].name}, so it has no "
        "effect. Check the direction, or whether the pipe was changed because it had failed."
        for at in held
        if at in found
    ]
