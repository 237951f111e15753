"""From a layers file to an inventory."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.inventory import FIELDS, INVENTORY
from pipeline_ml.errors import InputError
from pipeline_ml.geo.legs import members
from pipeline_ml.inventory.headings import recognise
from pipeline_ml.routes import layers as kinds
from pipeline_ml.routes.axis import TICKS_PER_FT, TICKS_PER_MI, Ticks, ticks
from pipeline_ml.routes.centreline import (
    Centreline,
    implied_centreline,
    read_centreline,
    refuse_far_measures,
)
from pipeline_ml.routes.config import Layers, read_layers
from pipeline_ml.routes.faults import LayerFaults
from pipeline_ml.routes.ground import ground_ranges, hazard_ranges, is_of_ranges, without
from pipeline_ml.routes.layers import (
    GROUND,
    MEASURES,
    SLOPES,
    read_constants,
    read_layer,
)
from pipeline_ml.routes.overlay import Overlay
from pipeline_ml.routes.ranges import Ranges, table_ranges
from pipeline_ml.tables.cells import TEXT
from pipeline_ml.tables.config import Settings
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.tables.shapes import with_shapes
from pipeline_ml.tables.writing import check_not_input, check_output, write_table

MOST_SEGMENTS = 20_000_000
_DENSITY = "population_per_sq_mi"


@dataclass(frozen=True, repr=False)
class Segmentation(Displayed):
    """What `segment` made and found.

    Attributes:
        segments: The inventory, in order along each line. `score` takes it as it is.
        findings: A row for each gap, overlap or range that was not used as it was written.
        notes: The same in a few sentences, and what was assumed in reading.
    """

    segments: pd.DataFrame
    findings: pd.DataFrame
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The totals, as `--json` prints them."""
        return {
            "rows": len(self.segments),
            "lines": self.segments["line_id"].nunique(),
            "miles": self.segments["length_mi"].sum(),
            "findings": self.findings["finding"].value_counts().to_dict(),
            "notes": self.notes,
        }

    def _overview(self) -> Overview:
        totals = self.to_dict()
        tables = {"segments": self.segments, "findings": self.findings}
        values = {name: totals[name] for name in ("lines", "miles")}
        return Overview("Segmentation", values, tables, self.notes)


def segment(
    layers: Settings, output: str | Path | None = None, *, findings: str | Path | None = None
) -> Segmentation:
    """Cut lines wherever an attribute changes, as `pipeline-ml segment` does.

    Args:
        layers: A layers file, or a dictionary of the same shape. See docs/segmentation.md.
        output: A table or GIS file to write the inventory to.
        findings: A file to list every gap and overlap in.

    Returns:
        The inventory, the findings and the notes.

    Example:
        >>> _ = Path("wall.csv").write_text("from,to,wall_in\\n0+00,26+40,0.25\\n26+40,79+20,0.5")
        >>> cut = segment({"ranges": "wall.csv", "constants": {"commodity": "gas"}}).segments
        >>> cut[["length_mi", "wall_thickness_in"]].to_numpy().tolist()
        [[0.5, 0.25], [1.0, 0.5]]
    """
    config, source = read_layers(layers)
    paths = [path for path in (output, findings) if path is not None]
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError(f"{output} is given for the inventory and the findings. Choose two names.")
    for path in paths:
        check_output(path)
        for layer in config.files:
            check_not_input(path, layer.file)
    found = LayerFaults()
    result = Segmentation(_inventory(config, source, found), found.table, found.notes)
    for table, target in ((result.segments, output), (result.findings, findings)):
        if target is not None:
            write_table(table, target)
    return result


def _inventory(config: Layers, source: str, faults: LayerFaults) -> pd.DataFrame:
    unit = config.measure_unit
    notes = faults.notes
    tolerance = config.tolerance_ft * TICKS_PER_FT
    defaults = [read_constants(config.constants, source, "constants")]
    for entry in config.overlays:
        defaults.append(read_constants(entry.elsewhere, entry.source, "elsewhere"))
    tables = [read_layer(entry, kinds.RANGES, unit, notes) for entry in config.ranges]
    hazards = [read_layer(entry, kinds.HAZARDS, unit, notes) for entry in config.hazards]
    for layer in (*tables, *hazards):
        refuse_far_measures(layer, *map(layer.column, MEASURES))
    if centreline := config.centreline:
        layer = read_layer(centreline, kinds.CENTRELINE, unit, notes)
        has_ranges = bool(tables or config.slopes.profile or any(map(is_of_ranges, hazards)))
        pipe = read_centreline(layer, centreline.m_unit, has_ranges, tolerance, faults)
    else:
        pipe = implied_centreline(tables)
    if config.needing_shapes and not (pipe.track and len(pipe.track.start)):
        raise InputError(f"{source}: `{config.needing_shapes[0]}` needs a centreline with shapes.")

    measured = [table_ranges(layer, pipe, tolerance, faults) for layer in tables]
    layers = measured + _features(config, pipe, faults)
    hazardous = [
        hazard_ranges(layer, entry, pipe, tolerance, faults)
        for layer, entry in zip(hazards, config.hazards, strict=True)
    ]
    ground = ground_ranges(config, source, pipe, layers, hazardous, defaults, faults)
    layers += [without(ranges, *SLOPES) for ranges in hazardous]
    # Each of these overrides the one before, and the layers override them all.
    base = [Ranges(source, pipe.start[:1], pipe.end[-1:], t, np.ones(1)) for t in defaults]
    base += _corridors(config, pipe)
    base.append(Ranges(source, pipe.start, pipe.end, pipe.table, np.ones(len(pipe.start))))
    base = [without(ranges, GROUND) for ranges in base] + ground
    layers = [without(ranges, GROUND) for ranges in layers]
    overlay = Overlay(pipe, base + layers, tolerance, faults)
    for entry, ranges in zip(config.ranges, measured, strict=True):
        overlay.report_cover(ranges, gaps=not entry.elsewhere)
    for ranges in base:
        overlay.apply(ranges)
    for ranges in layers:
        overlay.apply(ranges, is_layer=True)
    start, end, table = overlay.segments()
    start, end, rows = _split_long(config.max_length_mi, start, end, source)
    table = table.iloc[rows].reset_index(drop=True)
    if "commodity" not in table:
        notes.append(f"{source}: no layer gives a commodity, which scoring needs.")
    for name in table.columns.drop(GROUND) if ground else ():
        if (reading := recognise(name, INVENTORY)) and reading.field.name == GROUND:
            notes.append(f"{source}: {name!r} is not in {GROUND}, unless named under `columns`.")
    return _complete_segments(table, start, end, pipe, config, notes)


def _features(config: Layers, pipe: Centreline, faults: LayerFaults) -> list[Ranges]:
    found = []
    for entry in (*config.areas, *config.crossings):
        from pipeline_ml.routes.features import feature_ranges

        assert pipe.track
        layer = read_layer(entry, kinds.FEATURES, None, faults.notes)
        found.append(feature_ranges(layer, entry, pipe.axis, pipe.track, faults))
    return found


def _corridors(config: Layers, pipe: Centreline) -> list[Ranges]:
    if not (config.corridors and pipe.track):
        return []
    from pipeline_ml.routes.corridors import corridor_ranges

    return [corridor_ranges(pipe.axis, pipe.track, config.corridors)]


def _split_long(
    longest_mi: float | None, start: Ticks, end: Ticks, source: str
) -> tuple[Ticks, Ticks, np.ndarray]:
    """Each stretch in the fewest equal pieces, and the stretch that each piece came from."""
    length = end - start
    counts = -(-length // ticks(longest_mi)) if longest_mi else np.ones_like(length)
    if counts.sum() > MOST_SEGMENTS:
        raise InputError(
            f"{source}: would make {counts.sum():,} segments, and the limit is {MOST_SEGMENTS:,}. "
            "Raise max_length_mi, or cut fewer lines at a time."
        )
    rows, place = members(counts)
    size, spare = np.divmod(length[rows], counts[rows])
    start = start[rows] + place * size + np.minimum(place, spare)
    return start, start + size + (place < spare), rows


def _complete_segments(
    table: pd.DataFrame,
    start: Ticks,
    end: Ticks,
    pipe: Centreline,
    config: Layers,
    notes: list[str],
) -> pd.DataFrame:
    """The segments with their ids, measures, people and shapes, and our columns first."""
    places = pipe.axis.measures_of(start, end)
    line = pipe.axis.line_at(start)
    number = pd.Series(np.arange(len(line)) - line.searchsorted(line) + 1).astype(TEXT)
    places["segment_id"] = places["line_id"] + "-" + number.str.pad(4, fillchar="0")
    table = table.assign(**places, length_mi=(end - start) / TICKS_PER_MI)
    if config.buildings and pipe.track:
        from pipeline_ml.routes.buildings import people_per_sq_mi

        layer = read_layer(config.buildings, kinds.BUILDINGS, None, notes)
        legs = pipe.track.cut(pipe.track.lon_lat, start, end)
        people = pd.Series(people_per_sq_mi(layer, config.buildings, legs, len(table), notes))
        table[_DENSITY] = table.get(_DENSITY, people).fillna(people)
    first = ("segment_id", *kinds.PLACE, *(field.name for field in FIELDS if field.name in table))
    table = table[list(dict.fromkeys((*first, *table)))]
    return (
        with_shapes(table, pipe.track.shapes(start, end), pipe.track.crs) if pipe.track else table
    )
