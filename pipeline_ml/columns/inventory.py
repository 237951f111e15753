"""The columns of an inventory, and of a table of given failures."""

from pipeline_ml.columns import spellings, units
from pipeline_ml.columns.field import Field, Kind
from pipeline_ml.columns.spellings import YesNo

FIELDS = (
    Field(
        "segment_id",
        "text",
        "Text, kept as typed: `00123`, `1E5`.",
        "seg id, segment number, segment no, segment num, pipe segment id, segment, "
        "segment name, pipe id, asset id, id",
        role="segment",
    ),
    Field(
        "commodity",
        "label",
        "What it carries. Names such as `Gas`, `Diesel` and `NGL` are understood.",
        "commodity type, commodity transported, product, product type, fluid, substance",
        labels=spellings.parse_commodities,
    ),
    Field(
        "length_mi",
        "number",
        "Miles, above zero.",
        "segment length, seg length, pipe length, len",
        units.MILES,
        role="segment",
    ),
    Field(
        "diameter_in",
        "number",
        '`24`, `24"`, `12-3/4`, `NPS 16`, `DN 400`. A nominal size is used as given, '
        "and a DN as its NPS.",
        "outside diameter, outer diameter, od, pipe od, pipe diameter, diam, dia, "
        "nominal diameter, nominal pipe size, pipe size, nominal size",
        units.DIAMETERS,
        (0.25, 80),
    ),
    Field(
        "wall_thickness_in",
        "number",
        "The nominal wall.",
        "nominal wall thickness, pipe wall thickness, wall thk, wall, wt, thickness",
        units.INCHES,
        (0.03, 3),
    ),
    Field(
        "smys_psi",
        "number",
        "The specified minimum yield strength, or a grade: `X52`, `Grade B`, `L360`.",
        "specified minimum yield strength, pipe smys, yield strength, "
        "grade, pipe grade, steel grade, material grade",
        units.STRESS,
        (10_000, 150_000),
        title="Steel strength",
    ),
    Field(
        "maop_psig",
        "number",
        "The maximum allowable operating pressure.",
        "maximum allowable operating pressure, max allowable operating pressure, "
        "mop, maximum operating pressure, max operating pressure",
        units.PRESSURE,
        (5, 25_000),
        title="Maximum operating pressure",
    ),
    Field(
        "install_year",
        "year",
        "A year or a date, from 1860 to next year. A column headed `age` serves too.",
        "installation year, year installed, year of installation, install yr, install date, "
        "installation date, date installed, installed, year built, construction year, "
        "year constructed, in service year, in service date, vintage",
    ),
    Field(
        "offshore",
        "label",
        "Whether it lies offshore; also `Onshore` or `Offshore`.",
        "is offshore, on/offshore, onshore/offshore, on off shore",
        labels=YesNo("offshore", "onshore"),
    ),
    Field(
        "class_location",
        "number",
        "`3`, `Class 3` or `III`.",
        "location class, class loc, dot class, class",
        possible=(1, 4),
        read=units.read_class,
        applies_to="onshore gas",
    ),
    Field(
        "hca",
        "label",
        "Whether it lies in, or could affect, a high consequence area.",
        "high consequence area, in hca, is hca, hca flag, could affect hca",
        labels=YesNo("hca, could affect", "non-hca, not hca, no hca"),
        title="High consequence area",
    ),
    Field(
        "coating",
        "label",
        "The external coating. `None` means bare.",
        "coating type, external coating, pipe coating",
        labels=spellings.parse_coatings,
        open_ended=True,
    ),
    Field(
        "seam",
        "label",
        "The longitudinal seam. Names such as `DSAW` and `SMLS` are understood.",
        "seam type, long seam, long seam type, longitudinal seam, seam weld, pipe seam",
        labels=spellings.parse_seams,
        open_ended=True,
    ),
    Field(
        "cathodic_protection",
        "label",
        "Whether it has any; also a kind, such as `Impressed current`.",
        "cathodically protected, cp, has cp, cp type",
        labels=YesNo(
            "protected, impressed current, iccp, galvanic, sacrificial, anode, sacrificial anode",
            "none, unprotected, not protected",
        ),
    ),
    Field(
        "depth_of_cover_in",
        "number",
        "The soil above the pipe. Zero is exposed pipe.",
        "cover depth, burial depth, depth cover, cover",
        units.INCHES,
        (0, 6_000),
        applies_to="onshore",
    ),
    Field(
        "state",
        "label",
        "`TX` or `Texas`.",
        "state code, state name, state abbreviation, us state",
        labels=spellings.parse_states,
        open_ended=True,
        applies_to="onshore",
    ),
    Field("operator_id", "text", "PHMSA's id.", "opid, phmsa operator id", title="Operator"),
    Field(
        "piggable",
        "label",
        "Whether in-line tools can pass.",
        "is piggable, ili capable",
        labels=YesNo("piggable", "unpiggable, non-piggable, not piggable"),
    ),
    Field(
        "last_inspection_year",
        "year",
        "A year or a date, from 1860 to this year.",
        "last inspection, last inspection date, last inspected, year last inspected, "
        "last ili year, last ili date, last ili",
    ),
    Field(
        "corridor_id",
        "text",
        "Shared by segments that lie side by side.",
        "corridor",
        role="segment",
    ),
    Field(
        "line_id",
        "text",
        "Shared by the segments of one pipe, which are not each other's corridor neighbours.",
        "pipeline id",
        role="segment",
    ),
    Field(
        "latitude",
        "number",
        "Degrees north.",
        "lat, latitude deg",
        possible=(-90, 90),
        read=units.read_degrees,
        role="position",
    ),
    Field(
        "longitude",
        "number",
        "Degrees east: `-95.36` or `95°21'36\"W`.",
        "lon, long, lng, longitude deg",
        possible=(-180, 180),
        read=units.read_degrees,
        role="position",
    ),
    Field(
        "material",
        "label",
        "What the pipe is made of. The models describe steel, and any other is flagged.",
        "pipe material, material type, material of construction, pipeline material, "
        "line material, pipe material type, matl, pipe matl",
        labels=spellings.parse_materials,
        open_ended=True,
        late=True,
    ),
    Field(
        "water_crossing",
        "label",
        "Whether it crosses a river, lake or other water.",
        "river crossing, crosses water, is water crossing, waterway crossing, stream crossing, "
        "waterbody crossing, watercourse crossing, water xing, river xing",
        labels=YesNo("river, creek, stream, lake, canal, crossing", "none, no crossing"),
        late=True,
        applies_to="onshore",
    ),
    Field(
        "population_per_sq_mi",
        "number",
        "The people who live beside it, per square mile.",
        "population density, pop density, pop dens, people, persons, pop",
        units.DENSITY,
        (0, 500_000),
        title="Population density",
        late=True,
        applies_to="onshore",
    ),
    Field(
        "mca",
        "label",
        "Whether a gas line lies in a moderate consequence area.",
        "moderate consequence area, in mca, is mca, mca flag",
        labels=YesNo("mca", "non-mca, not mca, no mca"),
        title="Moderate consequence area",
        late=True,
        role="segment",
    ),
    Field(
        "from_mi",
        "number",
        "Where it starts along its `line_id`: a distance, milepost, or station such as `123+45`.",
        "from measure, begin measure, start measure, from station, begin station, start station, "
        "beg station, from chainage, start chainage, begin, start",
        units.STATIONS,
        late=True,
        role="segment",
    ),
    Field(
        "to_mi",
        "number",
        "Where it ends along its `line_id`.",
        "to measure, end measure, to station, end station, to chainage, end chainage, end",
        units.STATIONS,
        late=True,
        role="segment",
    ),
    Field(
        "dot_regulated",
        "label",
        "Whether the assessment rules of 49 CFR reach it; also `DOT` or `DOI`. No for producers' "
        "offshore lines, unregulated gathering lines and pipe outside the US.",
        "phmsa regulated, dot jurisdictional",
        labels=YesNo("dot, phmsa", "doi, bsee, unregulated, non-jurisdictional"),
        title="Regulated by DOT",
        late=True,
        role="segment",
    ),
    Field(
        "operating_pressure_psig",
        "number",
        "The pressure that it really runs at. A cut in pressure for a repair starts from this.",
        "actual operating pressure, normal operating pressure, actual pressure",
        units.PRESSURE,
        (5, 25_000),
        title="Actual operating pressure",
        late=True,
        role="segment",
    ),
    Field(
        "ground_hazard",
        "label",
        "The threat from landslides, subsidence or faults. `active` is ground known to be moving.",
        "geohazard, geohazard rating, geohazard class, landslide hazard, landslide susceptibility, "
        "ground movement, ground movement hazard",
        labels=spellings.parse_ground_hazards,
        late=True,
        applies_to="onshore",
    ),
    Field(
        "pressure_cycles_yr",
        "number",
        "The cycles a year from zero to MAOP that do the same harm as the real ones, by the cube "
        "of their range. `pipeline-ml cycles` counts them.",
        "pressure cycles per year, pressure cycles, equivalent cycles per year, "
        "equivalent cycles yr, equivalent pressure cycles per year",
        possible=(0, 100_000),
        title="Pressure cycles",
        late=True,
        role="segment",
    ),
    Field(
        "test_pressure_psig",
        "number",
        "The lowest pressure that it held in its last strength test.",
        "hydrotest pressure, hydrostatic test pressure, hydro test pressure, "
        "strength test pressure, last test pressure",
        units.PRESSURE,
        (5, 40_000),
        title="Test pressure",
        late=True,
        role="segment",
    ),
    Field(
        "test_year",
        "year",
        "The year or date of that test.",
        "test date, hydrotest year, hydrotest date, hydro test year, hydro test date, "
        "hydrostatic test year, hydrostatic test date, pressure test year, pressure test date, "
        "last test year, last test date",
        late=True,
        role="segment",
    ),
    Field(
        "toughness_ft_lb",
        "number",
        "The full-size Charpy energy of the steel that may crack. On a weak seam, give the seam's.",
        "charpy, cvn, charpy energy, charpy toughness, cvn energy, cvn toughness",
        units.ENERGY,
        (0.1, 500),
        title="Toughness",
        late=True,
        role="segment",
    ),
    Field(
        "cracking_incident",
        "label",
        "Whether a crack has caused a reportable incident on it. An unknown toughness is then "
        "taken as lower.",
        "crack incident, cracking failure history",
        labels=YesNo(),
        late=True,
        role="segment",
    ),
)
FAILURE_FIELDS = (
    Field("cause", "label", "Why it failed.", "failure cause", labels=spellings.parse_causes),
    Field("release", "label", "How it opened.", "release type", labels=spellings.parse_releases),
    Field(
        "ignition",
        "label",
        "What followed. An explosion is `explosion`, with or without a fire.",
        "ignition type",
        labels=spellings.parse_ignitions,
    ),
)

INVENTORY = Kind(FIELDS, ("segment_id", "commodity", "length_mi"))
SCENARIOS = Kind(FIELDS + FAILURE_FIELDS, ("commodity", "cause", "release", "ignition"))
PIPE_FIELDS = tuple(field for field in FIELDS if field.role != "segment")
ATTRIBUTES = {f.name: f for f in FIELDS if f.role == "attribute" and f.name != "commodity"}
"""What may be known of a pipe, or left unknown."""
EARLIEST_YEAR = 1860
PRESSURE_HISTORY = (
    *("pressure_cycles_yr", "test_pressure_psig", "test_year"),
    *("toughness_ft_lb", "cracking_incident"),
)
"""What the life of a flaw depends on, beyond the pipe's size, grade and MAOP."""
YEAR_SCORED = "year of scoring"
"""The column with which the scorer tells predictors the year, so that a test's credit can fade."""
NEW_PIPE = "laid by a measure"
"""The column with which `what-if` marks pipe that is newer than any in-line run."""
