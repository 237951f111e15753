"""The columns of tallies, digs and assessments done. defaults/headings.toml has more."""

from dataclasses import replace

from pipeline_ml.columns import units
from pipeline_ml.columns.field import Field, Kind
from pipeline_ml.columns.inventory import FIELDS, PRESSURE_HISTORY
from pipeline_ml.columns.spellings import Spellings

_OF_INVENTORY = {field.name: field for field in FIELDS}
_DEPTHS = units.SHARES | units.INCHES
_LINE = replace(_OF_INVENTORY["line_id"], aliases="pipeline id, pipeline, pipeline name, line name")

PIPE_FIELDS = (
    *(_OF_INVENTORY[name] for name in ("wall_thickness_in", "diameter_in", "smys_psi")),
    *(_OF_INVENTORY[name] for name in ("maop_psig", "operating_pressure_psig", "commodity")),
    # In a tally, a bare "class" is that of the anomaly.
    replace(_OF_INVENTORY["class_location"], aliases="location class, class loc, dot class"),
    _OF_INVENTORY["hca"],
    replace(_OF_INVENTORY["seam"], aliases="seam type, pipe seam"),
    Field("design_factor", "number", "In place of that of the class.", possible=(0.2, 1)),
    *(_OF_INVENTORY[name] for name in PRESSURE_HISTORY),
)
"""What a tally, an inventory or a constant may say of the pipe."""

TALLY_FIELDS = (
    Field("distance_ft", "number", "The odometer, at the upstream edge.", units=units.FEET),
    Field("event", "text", "What the row is. Several such columns are joined.", "kind"),
    Field("depth_pct", "number", "A share of the wall, or a length.", units=_DEPTHS),
    Field("remaining_wall_pct", "number", "In place of a depth.", units=_DEPTHS),
    Field("dent_pct", "number", "A share of the diameter, or a length.", units=_DEPTHS),
    Field("length_in", "number", "Along the pipe.", units=units.INCHES),
    Field("width_in", "number", "Around the pipe.", units=units.INCHES | {"deg": units.DEGREES}),
    Field(
        "clock_deg",
        "number",
        "`4:30`, hours or degrees.",
        units={"deg": units.DEGREES, "hours": units.HOURS},
    ),
    Field("surface", "text", "Internal or external."),
    Field("comment", "text", "Free text. Several such columns are joined.", "comments"),
    Field("repair", "text", "`sleeve`, `wrap`, `recoat`, or yes under `Repaired`.", "repaired"),
    Field("joint", "text", "The joint's number."),
    Field("joint_length_ft", "number", "The joint's length.", units=units.FEET),
    Field("upstream_weld_ft", "number", "The distance from the upstream weld.", units=units.FEET),
    Field("burst_effective_area_psig", "number", "The vendor's own.", units=units.PRESSURE),
    Field("run_date", "date", "The date of the run.", "date"),
)
TALLY = Kind(
    (*TALLY_FIELDS, *PIPE_FIELDS, _OF_INVENTORY["latitude"], _OF_INVENTORY["longitude"], _LINE)
)

DIG_ACTIONS = ("inspected", "recoat", "wrap", "sleeve", "cut_out")
"""From the least to the most that is done."""
DIG_FIELDS = (
    replace(_LINE, meaning="As in the runs file.", aliases=f"{_LINE.aliases}, line"),
    Field("run_date", "date", "The run on whose odometer the dig is placed.", "ili date"),
    Field("from_ft", "number", "Where the work starts, on that odometer.", "start", units.FEET),
    Field("to_ft", "number", "Where it ends.", "end", units.FEET),
    Field("date", "date", "The day of the work.", "dig date, date dug, repair date"),
    Field(
        "action",
        "label",
        f"{', '.join(f'`{action}`' for action in DIG_ACTIONS)}.",
        labels=Spellings(
            DIG_ACTIONS,
            {
                "inspected": "inspect, inspection",
                "recoat": "recoated",
                "wrap": "wrapped, composite wrap, composite sleeve, clock spring, type a sleeve",
                "sleeve": "sleeved, type b sleeve, welded sleeve",
                "cut_out": "replaced",
            },
        ),
    ),
    Field(
        "measured_depth_pct",
        "number",
        "Optional. The measured depth of the deepest anomaly there, as a share of the wall.",
        "field depth, nde depth, actual depth",
        units.SHARES,
    ),
)
DIGS = Kind(DIG_FIELDS, tuple(field.name for field in DIG_FIELDS[:-1]))

ASSESSMENT_METHODS = ("in_line", "pressure_test", "direct_assessment")
ASSESSMENT_FIELDS = (
    replace(DIG_FIELDS[0], meaning="The line that was assessed, as in the inventory."),
    *(
        replace(_OF_INVENTORY[name], meaning="Optional. Both, if only a part of it was.")
        for name in ("from_mi", "to_mi")
    ),
    Field("segment_id", "text", "In place of a line.", "segment"),
    Field("date", "date", "The day on which it ended.", "assessment date, inspection date"),
    Field(
        "method",
        "label",
        "How its integrity was assessed. A patrol or a survey is no assessment.",
        "assessment method, inspection method, assessment type, inspection type",
        labels=Spellings(
            ASSESSMENT_METHODS,
            {
                "in_line": "ILI, in-line inspection, smart pig, MFL, ultrasonic",
                "pressure_test": "hydrotest, hydrostatic test, hydro, spike test",
                "direct_assessment": "DA, ECDA, ICDA, SCCDA",
            },
        ),
    ),
)
ASSESSMENTS = Kind(ASSESSMENT_FIELDS, ("date", "method"))
