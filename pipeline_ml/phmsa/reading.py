"""Files, folders and zips to the incident table and the mileage table."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline_ml.errors import InputError
from pipeline_ml.inventory.column_map import ColumnMap, read_column_map
from pipeline_ml.phmsa import layout, own_tables
from pipeline_ml.phmsa.forms import is_distribution, read_form
from pipeline_ml.phmsa.incident_table import merge_reports
from pipeline_ml.phmsa.mileage_table import merge_editions
from pipeline_ml.phmsa.miles import read_miles
from pipeline_ml.phmsa.records import Quality, Records
from pipeline_ml.phmsa.sources import File, Paths, as_paths, iter_files

if TYPE_CHECKING:
    from pipeline_ml.inventory.reading import Columns
    from pipeline_ml.tables.table import Table

__all__ = ["read_incidents", "read_mileage", "read_records"]

_MERGERS: dict[str, Any] = {"incidents": merge_reports, "mileage": merge_editions}
_SKIPS_LISTED = 5
# The agency's files are like this as a rule, and none of their free text is read.
_ROUTINE = re.compile("above the header|is not UTF-8")
_UNKNOWN = "its columns are those of no PHMSA layout that we read"
_DISTRIBUTION = "gas distribution incidents (mains and service lines)"


def read_incidents(paths: Paths, columns: Columns = None) -> Records:
    """The incident table from PHMSA's files, or from earlier incident tables.

    `paths` are files, folders or zips. `columns` is a column map, or the path of one, for
    tables in none of PHMSA's layouts.
    """
    return read_records(paths, columns, ["incidents"])["incidents"]


def read_mileage(paths: Paths) -> Records:
    """The mileage table from annual reports and portal exports, or from earlier tables."""
    return read_records(paths, None, ["mileage"])["mileage"]


def read_records(
    paths: Paths,
    columns: Columns = None,
    subjects: Collection[str] = ("incidents", "mileage"),
) -> dict[str, Records]:
    """In one pass, whichever of "incidents" and "mileage" the files hold: at least one."""
    paths = as_paths(paths)
    column_map = None if columns is None else read_column_map(columns)
    reader = _Reader({name: _Pile(Quality(name.capitalize())) for name in subjects}, column_map)
    for file in iter_files(paths):
        reader.add(file)
    found: dict[str, Records] = {}
    for subject, pile in reader.piles.items():
        if pile.parts:
            table = _MERGERS[subject](pile.parts, pile.quality)
            if table.empty:
                raise InputError(_no_rows(pile))
            pile.quality.skipped_files = [] if found else reader.skipped
            found[subject] = Records(table, pile.quality, pile.files)
    if not found:
        raise InputError(_nothing_found(paths, reader.skipped, subjects))
    return found


def _no_rows(pile: _Pile) -> str:
    reasons = dict.fromkeys(entry["reason"] for entry in pile.quality.changes["left_out"])
    why = f"all were left out: {'; '.join(reasons)}" if reasons else "it has only a header"
    return f"{pile.files[0]['name']}: has no usable rows ({why}). Check the file."


def _nothing_found(
    paths: list[Path], skipped: list[dict[str, str]], subjects: Collection[str]
) -> str:
    lines = [f"{skip['file']}: {skip['reason']}." for skip in skipped[:_SKIPS_LISTED]]
    if len(skipped) > _SKIPS_LISTED:
        lines.append(f"{len(skipped) - _SKIPS_LISTED:,} more files were skipped.")
    wanted = f"Give PHMSA's {' or '.join(subjects)} files for gas transmission or liquid lines."
    return "\n".join([*(lines or [f"{', '.join(map(str, paths))}: holds no files."]), wanted])


@dataclass
class _Pile:
    quality: Quality
    parts: list[Any] = field(default_factory=list)
    files: list[dict[str, str]] = field(default_factory=list)


class _NotOurs(Exception):
    """A table that is understood, but holds something else."""


@dataclass
class _Reader:
    piles: dict[str, _Pile]
    column_map: ColumnMap | None
    skipped: list[dict[str, str]] = field(default_factory=list)

    def add(self, file: File) -> None:
        """Read a file's tables. One that is not understood is an error only if it was named."""
        try:
            if file.problem:
                raise InputError(f"{file.name}: {file.problem}.")
            tables = own_tables.open_file(file, self.column_map)
        except InputError as error:
            if file.named:
                raise
            self._skip(file, str(error).removeprefix(file.name).strip(":,. "))
            return
        used, reason = [], ""
        for table in tables:
            try:
                used.append(self._read(table, file))
            except _NotOurs as other:
                reason = reason or f"holds {other}"
        for subject in {subject for subject in used if subject}:
            self.piles[subject].files.append({"name": file.name, "sha256": file.sha256})
        if any(used):
            return
        if file.named and not reason:
            remedy = " For a table of your own, give a column map." * ("incidents" in self.piles)
            shown = ", ".join(repr(column[:40]) for column in tables[0].columns[:4])
            raise InputError(f"{file.name}: {_UNKNOWN} (they begin {shown}).{remedy}")
        self._skip(file, reason or _UNKNOWN)

    def _skip(self, file: File, reason: str) -> None:
        self.skipped.append({"file": file.name, "reason": reason})

    def _pile(self, subject: str) -> _Pile:
        if subject not in self.piles:
            raise _NotOurs(f"{subject}, not {' or '.join(self.piles)}")
        return self.piles[subject]

    def _read(self, table: Table, file: File) -> str | None:
        """The subject that the table was read into, or None if it is not understood."""
        mapped = own_tables.is_described(table, self.column_map)
        found = None if mapped else layout.recognise(table.columns)
        if isinstance(found, layout.OtherFile):
            raise _NotOurs(found.title)
        if found is not None:
            if is_distribution(table, found):
                raise _NotOurs(_DISTRIBUTION)
            pile = self._pile(subject := "incidents")
            pile.parts.append(read_form(table, found, pile.quality))
        elif parts := layout.mileage_parts(table.columns):
            pile = self._pile(subject := "mileage")
            pile.parts += [read_miles(table, part, pile.quality) for part in parts]
        elif own_tables.is_mileage(table):
            pile = self._pile(subject := "mileage")
            pile.parts.append(own_tables.read_mileage_table(table, pile.quality))
        elif own_tables.is_incidents(table) or own_tables.fits(table, self.column_map, file):
            pile = self._pile(subject := "incidents")
            pile.parts.append(
                own_tables.read_incident_table(table, self.column_map, file.sha256, pile.quality)
            )
        else:
            return None
        pile.quality.notes += [note for note in table.notes if not _ROUTINE.search(note)]
        return subject
