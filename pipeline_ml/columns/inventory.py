"""The columns of an inventory: their types, units, other names and possible values."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pipeline_ml.columns import spellings, units
from pipeline_ml.columns.spellings import Spellings, YesNo
from pipeline_ml.columns.units import Units
from pipeline_ml.tables.numbers import read_number


@dataclass(frozen=True, eq=False)
class Field:
    """One of our columns."""

    name: str
    type: Literal["text", "number", "year", "label"]
    aliases: str = ""
    """Other headings, without a unit, separated by commas. An earlier one is preferred."""
    units: Units | None = None
    possible: tuple[float, float] = (-math.inf, math.inf)
    """A value outside this range is a slip. If the range is above zero, zero means unknown."""
    read: Callable[[str, str], float] = read_number
    labels: Spellings | None = None
    open_ended: bool = False
    """Whether an unrecognised label only makes the value unknown, and not the row invalid."""

    @property
    def stem(self) -> str:
        """The name without its unit."""
        return self.name.rpartition("_")[0] if self.units else self.name


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of table: its columns, and those that every row must fill."""

    fields: tuple[Field, ...]
    required: tuple[str, ...] = ()


FIELDS = (
    Field(
        "segment_id",
        "text",
        "seg id, segment number, segment no, segment num, pipe segment id, segment, "
        "segment name, pipe id, asset id, id",
    ),
    Field(
        "commodity",
        "label",
        "commodity type, commodity transported, product, product type, fluid, substance",
        labels=spellings.parse_commodities,
    ),
    Field("length_mi", "number", "segment length, seg length, pipe length, len", units.MILES),
    Field(
        "diameter_in",
        "number",
        "outside diameter, outer diameter, od, pipe od, pipe diameter, diam, dia, "
        "nominal diameter, nominal pipe size, pipe size, nominal size",
        units.INCHES,
        (0.25, 80),
    ),
    Field(
        "wall_thickness_in",
        "number",
        "nominal wall thickness, pipe wall thickness, wall thk, wall, wt, thickness",
        units.INCHES,
        (0.03, 3),
    ),
    Field(
        "smys_psi",
        "number",
        "specified minimum yield strength, pipe smys, yield strength, "
        "grade, pipe grade, steel grade, material grade",
        units.STRESS,
        (10_000, 150_000),
    ),
    Field(
        "maop_psig",
        "number",
        "maximum allowable operating pressure, max allowable operating pressure, "
        "mop, maximum operating pressure, max operating pressure",
        units.PRESSURE,
        (5, 25_000),
    ),
    Field(
        "install_year",
        "year",
        "installation year, year installed, year of installation, install yr, install date, "
        "installation date, date installed, installed, year built, construction year, "
        "year constructed, in service year, in service date, vintage",
    ),
    Field(
        "offshore",
        "label",
        "is offshore, on/offshore, onshore/offshore, on off shore",
        labels=YesNo("offshore", "onshore"),
    ),
    Field(
        "class_location",
        "number",
        "location class, class loc, dot class, class",
        possible=(1, 4),
        read=units.read_class,
    ),
    Field(
        "hca",
        "label",
        "high consequence area, in hca, is hca, hca flag, could affect hca",
        labels=YesNo("hca, could affect", "non-hca, not hca, no hca"),
    ),
    Field(
        "coating",
        "label",
        "coating type, external coating, pipe coating",
        labels=spellings.parse_coatings,
        open_ended=True,
    ),
    Field(
        "seam",
        "label",
        "seam type, long seam, long seam type, longitudinal seam, seam weld, pipe seam",
        labels=spellings.parse_seams,
        open_ended=True,
    ),
    Field(
        "cathodic_protection",
        "label",
        "cathodically protected, cp, has cp, cp type",
        labels=YesNo(
            "protected, impressed current, iccp, galvanic, sacrificial, anode, sacrificial anode",
            "none, unprotected, not protected",
        ),
    ),
    Field(
        "depth_of_cover_in",
        "number",
        "cover depth, burial depth, depth cover, cover",
        units.INCHES,
        (0, 6_000),
    ),
    Field(
        "state",
        "label",
        "state code, state name, state abbreviation, us state",
        labels=spellings.parse_states,
        open_ended=True,
    ),
    Field("operator_id", "text", "opid, phmsa operator id"),
    Field(
        "piggable",
        "label",
        "is piggable, ili capable",
        labels=YesNo("piggable", "unpiggable, non-piggable, not piggable"),
    ),
    Field(
        "last_inspection_year",
        "year",
        "last inspection, last inspection date, last inspected, year last inspected, "
        "last ili year, last ili date, last ili",
    ),
    Field("corridor_id", "text", "corridor"),
    Field("line_id", "text", "pipeline id"),
    Field("latitude", "number", "lat, latitude deg", possible=(-90, 90), read=units.read_degrees),
    Field(
        "longitude",
        "number",
        "lon, long, lng, longitude deg",
        possible=(-180, 180),
        read=units.read_degrees,
    ),
)
FAILURE_FIELDS = (
    Field("cause", "label", "failure cause", labels=spellings.parse_causes),
    Field("release", "label", "release type", labels=spellings.parse_releases),
    Field("ignition", "label", "ignition type", labels=spellings.parse_ignitions),
)

INVENTORY = Kind(FIELDS, ("segment_id", "commodity", "length_mi"))
SCENARIOS = Kind(FIELDS + FAILURE_FIELDS, ("commodity", "cause", "release", "ignition"))
EARLIEST_YEAR = 1860
