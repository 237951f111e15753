"""Which years failure rates can be fitted on, and why not the others."""

from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from pipeline_ml.models.rates.exposure import usable_miles
from pipeline_ml.phmsa.incident_table import complete_years, fluids

FIRST_COMPARABLE_YEAR = 2002
_MOST_UNTOLD_SHARE = 0.1
_MOST_YEARS_CARRIED = 2


def comparable_years(incidents: pd.DataFrame) -> dict[str, list[int]]:
    """For each fluid, the years whose reports nearly all tell line pipe from the rest."""
    untold = incidents["line_pipe"].isna().groupby([fluids(incidents), incidents["year"]]).mean()
    years: dict[str, list[int]] = {"gas": [], "liquid": []}
    for (fluid, year), share in untold.items():
        if share <= _MOST_UNTOLD_SHARE and year >= FIRST_COMPARABLE_YEAR:
            years[fluid].append(int(year))
    return years


def countable_years(incidents: pd.DataFrame, mileage: pd.DataFrame) -> dict[str, list[int]]:
    """For each fluid that has any, the whole, comparable years that have miles by decade."""
    whole, comparable = complete_years(incidents), comparable_years(incidents)
    years = {
        fluid: sorted(sources.keys() & set(whole[fluid]) & set(comparable[fluid]))
        for fluid, sources in decade_years(mileage).items()
    }
    return {fluid: found for fluid, found in years.items() if found}


def decade_years(mileage: pd.DataFrame) -> dict[str, dict[int, int]]:
    """For each fluid and year, the year whose miles by decade it uses: its own, or a recent one."""
    decades = usable_miles(mileage[mileage["margin"] == "decade"])
    return {
        fluid: {
            year + gap: year
            for year in sorted(set(rows.tolist()))
            for gap in range(_MOST_YEARS_CARRIED + 1)
        }
        for fluid, rows in decades["year"].groupby(fluids(decades))
    }


def spans(years: Iterable[int]) -> str:
    """Years as text, such as "2010-2012, 2015"."""
    runs = [
        [year for _, year in run]
        for _, run in groupby(enumerate(sorted(years)), lambda p: p[1] - p[0])
    ]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def year_notes(incidents: pd.DataFrame, mileage: pd.DataFrame) -> list[str]:
    """For each fluid, the years that rates are fitted on, and why each other year is not."""
    used, sources, notes = countable_years(incidents, mileage), decade_years(mileage), []
    whole, comparable = complete_years(incidents), comparable_years(incidents)
    for fluid, years in incidents["year"].groupby(fluids(incidents)):
        kept, left = used.get(fluid, []), set(years.tolist())
        sentences = [f"{fluid.capitalize()} failure rates use {spans(kept) or 'no year'}."]
        if carried := {year: sources[fluid][year] for year in kept if sources[fluid][year] != year}:
            sentences.append(
                f"Miles by decade for {spans(carried)} are carried over from "
                f"{spans(set(carried.values()))}."
            )
        for reason, passed in {
            "the reports predate 2002, or do not tell line pipe from stations": comparable[fluid],
            "the year's reports are not all in": whole[fluid],
            "no miles by decade were given": kept,
        }.items():
            if dropped := left - set(passed):
                sentences.append(f"Left out {spans(dropped)}: {reason}.")
            left -= dropped
        notes.append(" ".join(sentences))
    return notes
