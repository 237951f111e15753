"""The incident table: its columns and types, and which of its years are whole."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.incidents import INCIDENT_FIELDS
from pipeline_ml.core.predictors import cost_level
from pipeline_ml.phmsa.records import Quality
from pipeline_ml.tables.cells import TEXT

FORMAT_VERSION = 1

_NEVER_UNKNOWN = {
    "year": "int64",
    "year_complete": bool,
    "generated": bool,
    "format_version": "int64",
}
COLUMNS: dict[str, Any] = {field.name: field.dtype for field in INCIDENT_FIELDS} | _NEVER_UNKNOWN

_DAYS_TO_FILE = 30
# In a whole year, a quiet spell of seven mean gaps at its start or end has a chance of 0.1%.
_MEAN_GAPS_AT_EDGE = 7
_FEWEST_QUIET_DAYS = 14
_LENIENCE_BESIDE_ANOTHER_YEAR = 3


def fluids(incidents: pd.DataFrame) -> pd.Series:
    """Each row's family of forms and annual reports: "gas" or "liquid"."""
    return pd.Series(
        np.where(incidents["system"] == "hazardous_liquid", "liquid", "gas"), incidents.index
    )


def complete_years(incidents: pd.DataFrame) -> dict[str, list[int]]:
    """The years, under "gas" and "liquid", whose reports are all in.

    Only these may be counted against a year's miles. Pass the whole table: a year in which a
    selection has no rows is not listed.
    """
    whole = incidents[incidents["year_complete"]]
    years, fluid = whole["year"], fluids(whole)
    return {name: sorted(set(years[fluid == name].tolist())) for name in ("gas", "liquid")}


def _judge_years(reports: pd.DataFrame) -> pd.Series:
    """Whether each row's year is whole, from `date` and `as_of`, the day its file was made.

    Rows from a stored table bring their verdict in `year_complete`.
    """
    verdicts = pd.Series(False, reports.index)
    # A file that never says what failed would make its years look free of line-pipe failures.
    telling = reports.groupby("source")["line_pipe"].transform("count") > 0
    for _, family in reports.groupby(fluids(reports)):
        counts = family.groupby("year")["report_id"].nunique().to_dict()
        for year, rows in family.groupby("year"):
            fresh = rows[rows["year_complete"].isna() & telling[rows.index]]
            verdicts[rows.index] = bool(rows["year_complete"].any()) or (
                not fresh.empty and _is_whole(int(year), fresh, counts)
            )
    return verdicts


def _is_whole(year: int, rows: pd.DataFrame, counts: dict[int, int]) -> bool:
    start, end = pd.Timestamp(year, 1, 1), pd.Timestamp(year, 12, 31)
    if (rows["as_of"].fillna(pd.Timestamp.now()).max() - end).days < _DAYS_TO_FILE:
        return False
    dates = rows["date"].dropna()
    if len(dates) < len(rows) / 2:
        return True
    yearly = max(counts.get(year + step, 0) for step in (-1, 0, 1))
    allowed_days = max(_FEWEST_QUIET_DAYS, _MEAN_GAPS_AT_EDGE * 365 / yearly)
    quiet = {year - 1: dates.min() - start, year + 1: end - dates.max()}
    return all(
        spell.days <= allowed_days * (_LENIENCE_BESIDE_ANOTHER_YEAR if beside in counts else 1)
        for beside, spell in quiet.items()
    )


def merge_reports(parts: list[pd.DataFrame], quality: Quality) -> pd.DataFrame:
    """One table from the rows of several files, with only the latest version of each report.

    A part is indexed by row number, and has `source` and `as_of` beside the table's columns.
    """
    types = COLUMNS | {"year_complete": "boolean", "generated": "boolean"}
    types |= {"source": TEXT, "as_of": "datetime64[us]", "row": "int64"}
    marked = [part.assign(row=part.index, format_version=FORMAT_VERSION) for part in parts]
    reports = pd.concat(
        [part.reindex(columns=list(types)).astype(types) for part in marked], ignore_index=True
    )
    reports["year_complete"] = _judge_years(reports)
    reports["generated"] = reports["generated"].fillna(False)
    reports["consequence_level"] = cost_level(reports["cost_usd"].to_numpy())
    table = _latest_versions(reports, quality)
    table = table.sort_values(["year", "date", "system", "report_id"], ignore_index=True)
    table = table[list(COLUMNS)].astype(COLUMNS)
    quality.kept = len(table)
    partial = table[~table["year_complete"]]
    for fluid, rows in partial.groupby(fluids(partial)):
        years = ", ".join(map(str, rows["year"].unique()))
        quality.notes.append(
            f"Too incomplete to give a failure rate: {fluid} in {years} ({len(rows):,} report(s))."
        )
    return table


def _latest_versions(reports: pd.DataFrame, quality: Quality) -> pd.DataFrame:
    # PHMSA numbers each form's reports apart. Other people's numbers may restart each year.
    numbers = reports[["form", "report_id", "generated"]].assign(
        fluid=fluids(reports), year=reports["year"].where(reports["form"] == "custom")
    )
    merit = reports[["revision", "as_of"]].assign(known=reports.notna().sum(axis=1))
    order = merit.sort_values(list(merit), na_position="first", kind="stable").index
    # A supplement may correct the operator or the date. If both differ, it is another incident.
    by_operator, by_date = (
        numbers.join(reports[name]).loc[order].duplicated(keep="last").sort_index()
        for name in ("operator_id", "date")
    )
    replaced = by_operator | (by_date & reports["date"].notna())
    for source, rows in reports[replaced].groupby("source", sort=False):
        reason = "a copy or an earlier version of another report"
        quality.count("left_out", source, "", reason, rows["row"])
    return reports[~replaced]
