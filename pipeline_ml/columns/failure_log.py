"""The columns of an operator's log of leaks and incidents."""

from dataclasses import replace

from pipeline_ml.columns import spellings, units
from pipeline_ml.columns.field import Field, Kind
from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.columns.spellings import Spellings, YesNo
from pipeline_ml.vocabulary import CAUSES

LOGGED_CAUSES = (*CAUSES, "corrosion")
"""A log often leaves out the side of the wall."""

_OF_LOGS = {
    "external_corrosion": "ext corr, EC",
    "internal_corrosion": "int corr, IC",
    "corrosion": "corrosion failure, corrosion leak, pitting, MIC",
    "material_weld": "manufacturing, construction, material defect, weld defect",
    "mechanical_damage": "3rd party, 3rd party damage, outside force",
    "other": "other incident cause, other accident cause",
}
_SYNONYMS = {
    x: f"{spellings.CAUSE_SYNONYMS.get(x, '')},{_OF_LOGS.get(x, '')}" for x in LOGGED_CAUSES
}
_OF_INVENTORY = {field.name: field for field in FIELDS}
LOG_FIELDS = (
    replace(
        _OF_INVENTORY["segment_id"],
        meaning="The segment that failed, as in the inventory.",
        # A plain `id` is the failure's own.
        aliases=_OF_INVENTORY["segment_id"].aliases.removesuffix(", id"),
    ),
    replace(
        _OF_INVENTORY["line_id"],
        meaning="With `along_mi`, in place of `segment_id` or beside it.",
        aliases="pipeline id, line, line name, line number, pipeline, pipeline name",
    ),
    Field(
        "along_mi",
        "number",
        "Where it failed, on the measure of the inventory's `from_mi` and `to_mi`.",
        "measure, station, chainage, location, position",
        units.STATIONS,
    ),
    Field(
        "date",
        "text",
        "A date or a year. Only the year is used.",
        "failure date, leak date, incident date, break date, event date, date of failure, "
        "date of leak, date found, discovery date, date discovered, date reported, report date, "
        "year, failure year, leak year, incident year",
    ),
    Field(
        "cause",
        "label",
        "Optional. Any other word is taken as unknown.",
        "failure cause, leak cause, apparent cause, root cause, threat",
        labels=Spellings(LOGGED_CAUSES, _SYNONYMS),
        open_ended=True,
    ),
    Field(
        "reportable",
        "label",
        "Optional. Yes for an incident that must be reported to PHMSA, and no for a small leak. "
        "A blank is taken as yes.",
        "is reportable, phmsa reportable, dot reportable, reportable incident, reported to phmsa",
        labels=YesNo("reportable, incident", "non-reportable, not reportable, small leak"),
    ),
)
FAILURE_LOG = Kind(LOG_FIELDS, may_be_empty=True)
