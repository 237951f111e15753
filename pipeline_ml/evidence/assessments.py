"""Assessments done since the inventory was written, which move its `last_inspection_year`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.tallies import ASSESSMENT_FIELDS, ASSESSMENTS
from pipeline_ml.evidence.inline.cells import Cells
from pipeline_ml.evidence.inline.coverage import NEARLY_ALL, overlaps
from pipeline_ml.evidence.inline.dig_record import open_work
from pipeline_ml.evidence.inline.table import read_dates, refuse_cells
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.tables.cells import counted, numbers

_LAST = "last_inspection_year"


def assessments_in(cells: Cells) -> pd.DataFrame:
    """The checked assessments in our columns, indexed by row number."""
    ids = {name: cells.text(name).replace("", np.nan) for name in ("line_id", "segment_id")}
    ends_mi = np.array([cells.converted(name, cells.numbers(name)) for name in ("from", "to")])
    found = pd.DataFrame(
        {
            **ids,
            "from_mi": ends_mi.min(axis=0),
            "to_mi": ends_mi.max(axis=0),
            "date": read_dates(cells.column("date").to_frame(), cells.source).iloc[:, 0],
            "method": cells.labels(ASSESSMENT_FIELDS[-1]),
        }
    )[[field.name for field in ASSESSMENT_FIELDS]]
    cells.refuse("method", found["method"].isna(), "but every assessment needs one. Fill it in.")
    nowhere = found["line_id"].isna() & found["segment_id"].isna()
    fault = "but every assessment needs a line_id or a segment_id. Fill one in."
    refuse_cells(found["line_id"], nowhere, cells.source, fault)
    for name, missing, other in zip(
        ("from_mi", "to_mi"), np.isnan(ends_mi), ends_mi[::-1], strict=True
    ):
        fault = "but the other end is given. Give both, or neither for the whole line."
        refuse_cells(found[name], missing & ~np.isnan(other), cells.source, fault)
    return found


class AssessmentsDone:
    """A table of assessments, applied chunk by chunk. Those after `year` do not count."""

    def __init__(self, table: TableLike, year: int) -> None:
        cells = open_work(table, ASSESSMENTS, "assessment")
        found = assessments_in(cells)
        self._source = cells.source
        self._done = found.assign(year=found["date"].dt.year).query("year <= @year")
        self._unused = set(found.index)

    def _years(self, segments: pd.DataFrame) -> Floats:
        done, years = self._done, np.full(len(segments), np.nan)
        of_line = done["segment_id"].isna()
        in_part = of_line & done["from_mi"].notna()
        for key, rows in (("segment_id", done[~of_line]), ("line_id", done[of_line & ~in_part])):
            latest = segments[key].map(rows.groupby(key)["year"].max())
            years = np.fmax(years, latest.to_numpy(float, na_value=np.nan))
            self._unused -= set(rows.index[rows[key].isin(segments[key])])
        for at, share, row in overlaps(segments, done[in_part]):
            if len(covered := at[share >= NEARLY_ALL]):
                years[covered] = np.fmax(years[covered], row.year)
                self._unused.discard(row.Index)
        return np.where(years < numbers(segments, "install_year"), np.nan, years)

    def __call__(self, chunk: Inventory) -> Inventory:
        """The chunk with each segment's latest assessment, by the inventory or the table."""
        latest = {_LAST: np.fmax(numbers(chunk.segments, _LAST), self._years(chunk.segments))}
        return replace(
            chunk, segments=chunk.segments.assign(**latest), table=chunk.table.assign(**latest)
        )

    def notes(self) -> list[str]:
        """Call it last, since it names the assessments that were never used."""
        if not self._unused:
            return []
        return [
            f"{self._source}: CHECK: {counted(len(self._unused), 'assessment')} did not count "
            f"(first: row {min(self._unused)}). One must name a line or a segment of the "
            f"inventory, cover {NEARLY_ALL:.0%} of a segment, and be done by the year scored."
        ]
