"""Tables of digs and assessments, into a project's record and out of it."""

import datetime
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from pipeline_ml.columns.tallies import ASSESSMENTS, DIGS
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.assessments import assessments_in
from pipeline_ml.evidence.inline.cells import Cells
from pipeline_ml.evidence.inline.dig_record import Doubt, digs_in, doubts_of, open_work
from pipeline_ml.evidence.inline.labels import unused_columns
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.inventory.headings import possible_readings
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.project.listing import LISTING, read_listing
from pipeline_ml.project.record import (
    ENTRY_ID,
    WITHDRAWAL,
    Entry,
    adding,
    in_force,
    read_entries,
)
from pipeline_ml.project.settings import RESULTS, project_folder, read_project
from pipeline_ml.project.steps import read_state
from pipeline_ml.tables.cells import as_text, counted, shown
from pipeline_ml.tables.headers import name_key
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.tables.opening import open_table

KINDS = {"dig": DIGS, "assessment": ASSESSMENTS}
_OF_ENTRY = ("entry", "recorded_at", "recorded_by", "corrects")
_OTHER = "other_columns"
_DECIMALS = 6  # A spreadsheet keeps these, so a row that went through one is still the same.


class DoubtError(InputError):
    """A row may be a slip, and the caller asked to be told before it is added."""


@dataclass
class Recorded:
    """What became of a table's rows.

    Attributes:
        kind: `dig` or `assessment`.
        added: The ids of the new entries, less the corrections.
        corrected: The ids of the entries that correct earlier ones.
        skipped: How many rows the record already had.
        notes: What was assumed or left out.
    """

    kind: str
    added: list[str] = field(default_factory=list)
    corrected: list[str] = field(default_factory=list)
    skipped: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def in_words(self) -> str:
        return (
            f"Added {counted(len(self.added), self.kind)}, corrected {len(self.corrected):,}, and "
            f"skipped {self.skipped:,} that the record already had."
        )


def _kind_of(table: TableLike) -> str:
    def meanings(heading: Any, kind: str) -> set[str]:
        return {each.field.name for each in possible_readings(str(heading), KINDS[kind])}

    if isinstance(table, (str, Path)):
        headings = open_table(table, expected=lambda x: any(meanings(x, k) for k in KINDS)).columns
    else:
        headings = getattr(table, "columns", [])
    named = {kind: set().union(*(meanings(x, kind) for x in headings)) for kind in KINDS}
    on_odometer = "run_date" in named["dig"] and "method" not in named["assessment"]
    return "dig" if on_odometer or "action" in named["dig"] else "assessment"


def _run_dates(folder: Path) -> dict[str, set[str]]:
    """The dates of each line's in-line runs. Empty if some run's line or date is not known yet."""
    settings, dates = read_project(folder), dict[str, set[str]]()
    assessed = read_state(folder).summary("assess").get("runs", [])
    for run in read_runs(settings.runs)[0].runs if settings.runs else ():
        known = [(x["line_id"], x["date"]) for x in assessed if run.file.name in x["file"]]
        known = [(run.line_id, str(run.date))] if run.line_id and run.date else known
        if not known:
            return {}
        for line_id, date in known:
            dates.setdefault(line_id, set()).add(date)
    return dates


def _check_runs(found: pd.DataFrame, cells: Cells, dates: dict[str, set[str]]) -> None:
    """A dig on a run that was never made would stop every later `run`."""
    days = found["run_date"].dt.strftime("%Y-%m-%d")
    for line_id, known in dates.items():
        wrong = (found["line_id"] == line_id) & ~days.isin(known)
        fault = (
            f"but line {shown(line_id)} has no such run. Give one of {', '.join(sorted(known))}."
        )
        cells.refuse("run_date", wrong, fault)
    if dates and (elsewhere := ~found["line_id"].isin(list(dates))).any():
        cells.notes.append(
            f"{counted(elsewhere.sum(), 'dig')} on lines that have no run here will repair nothing "
            f"(first: row {elsewhere.idxmax()}, line {shown(found['line_id'][elsewhere].iloc[0])})."
        )


def _unknown_pipe(found: pd.DataFrame, folder: Path) -> list[Doubt]:
    """Assessments of lines or segments that the last run did not have."""
    if not (path := folder / RESULTS / LISTING).exists():
        return []
    names = ["line_id", "segment_id"]
    known = read_listing(path, names).reindex(columns=names)
    words = "an id that the inventory does not have, which moves no inspection"
    return [Doubt(x, found[x].notna() & ~found[x].isin(known[x]), words) for x in names]


def _checked(table: TableLike, kind: str, folder: Path, ask: bool) -> tuple[pd.DataFrame, Cells]:
    cells = open_work(table, KINDS[kind], kind)
    found = digs_in(cells) if kind == "dig" else assessments_in(cells)
    planned = found["date"] > pd.Timestamp(datetime.date.today())
    cells.refuse("date", planned, "which is still to come. Record work once it is done.")
    if kind == "dig":
        _check_runs(found, cells, _run_dates(folder))
    for doubt in doubts_of(found) if kind == "dig" else _unknown_pipe(found, folder):
        cells.notes += doubt.notes
        try:
            cells.refuse(doubt.stem, doubt.rows & ask, f"{doubt.words}. Correct it, or confirm it.")
        except InputError as error:
            raise DoubtError(str(error)) from None
    return found, cells


def _contents(found: pd.DataFrame, cells: Cells) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Each row's number, the entry that it was exported from, and what is stored of it."""
    days = {x: found[x].dt.strftime("%Y-%m-%d") for x in found.select_dtypes("datetime")}
    rows = to_plain(found.assign(**days).round(_DECIMALS))
    others = cells.cells[unused_columns(cells)].apply(as_text)
    is_export = {"entry", "recorded_at"} <= set(map(name_key, cells.cells))
    first_rows: dict[str, int] = {}
    for number, content, other in zip(
        found.index, rows, others.to_dict("index").values(), strict=True
    ):
        other = {name: text for name, text in other.items() if isinstance(text, str)}
        entry = next((text.lower() for x, text in other.items() if name_key(x) == "entry"), "")
        first = first_rows.setdefault(entry, number)
        if first != number and re.fullmatch(ENTRY_ID, entry):
            raise InputError(
                f"{cells.source}, rows {first} and {number}, column 'entry': both are {entry}. "
                "Empty that cell in the row that is new."
            )
        if is_export:
            other = {x: text for x, text in other.items() if name_key(x) not in _OF_ENTRY}
        yield number, entry, content | {_OTHER: other}


def _identity(content: dict[str, Any]) -> str:
    return json.dumps({name: x for name, x in content.items() if name != _OTHER}, sort_keys=True)


def _second_accounts(entries: list[Entry], added: set[str]) -> list[str]:
    """A note on new digs that may be meant to correct old ones, which would still count."""
    places: dict[tuple[Any, ...], str] = {}
    notes = []
    for entry in in_force(entries, "dig"):
        place = tuple(entry.content[name] for name in DIGS.required if name != "action")
        if entry.id not in added:
            places[place] = entry.id
        elif place in places:
            notes.append(
                f"CHECK: {entry.id} has the place and day of {places[place]}, and both count. If "
                "it was meant as a correction, withdraw the earlier."
            )
    return notes


def add_to_record(
    project: str | Path,
    table: TableLike,
    *,
    by: str | None = None,
    again: bool = False,
    ask: bool = False,
) -> Recorded:
    """Add digs, or assessments done, to a project's record. All rows are added, or none.

    Args:
        project: The project's folder.
        table: A data frame or a file. A row that the record has is skipped. A row from
            `read_record` that has been edited since corrects its entry.
        by: Who is recorded as adding them. By default, the user who is logged in.
        again: Also add the rows that were once withdrawn or corrected.
        ask: Refuse a row that may be a slip, such as a very long cut-out. Otherwise it gets a note.

    Returns:
        The new entries, and the count of rows skipped.

    Example:
        >>> _ = Path("project.yaml").write_text("inventory: pipes.csv")
        >>> done = pd.DataFrame({"line_id": ["L1"], "date": "2024-05-06", "method": "ILI"})
        >>> [len(add_to_record(".", done).added) for attempt in range(2)]
        [1, 0]
    """
    folder, result = project_folder(project), Recorded(kind := _kind_of(table))
    found, cells = _checked(table, kind, folder, ask)
    rows = list(_contents(found, cells))
    with adding(folder) as entries:
        stored = {entry.id: entry for entry in entries if entry.kind == kind}
        current = {entry.id: _identity(entry.content) for entry in in_force(entries, kind)}
        standing = set(current.values())
        undone = {_identity(entry.content) for entry in stored.values()} - standing
        left_undone = []
        for number, entry_id, content in rows:
            identity = _identity(content)
            edited = entry_id in stored and stored[entry_id].content != content
            if edited and entry_id in current:
                entries.append(Entry.new(kind, content, by, corrects=entry_id))
                result.corrected.append(entries[-1].id)
                del current[entry_id]
            elif identity in standing:
                result.skipped += 1
                continue
            elif edited:
                raise InputError(
                    f"{cells.source}, row {number}, column 'entry': {entry_id} has been corrected "
                    "or withdrawn since. Export the record again, and edit that."
                )
            elif identity in undone and not again:
                left_undone.append(number)
                result.skipped += 1
                continue
            else:
                entries.append(Entry.new(kind, content, by))
                result.added.append(entries[-1].id)
            standing.add(identity)
    cells.notes += _second_accounts(entries, set(result.added))
    if left_undone:
        cells.notes.append(
            f"{counted(len(left_undone), 'row')} had been withdrawn or corrected, and stayed so "
            f"(first: row {left_undone[0]}). --again adds them once more."
        )
    as_of = read_project(folder).as_of
    if as_of and (later := (found["date"] > pd.Timestamp(as_of)).sum()):
        cells.notes.append(
            f"{counted(later, kind)} will not count until the project's as_of, {as_of}, is later."
        )
    result.notes = [f"{cells.source}: {note}" for note in cells.all_notes]
    return result


def withdraw_entry(project: str | Path, entry: str, *, by: str | None = None) -> str:
    """Say that a dig or an assessment was recorded by mistake. It stays, but no longer counts.

    Args:
        project: The project's folder.
        entry: Its id, as `read_record` gives it.
        by: Who is recorded as withdrawing it. By default, the user who is logged in.

    Returns:
        The id of the entry that withdraws it.

    Example:
        >>> _ = Path("project.yaml").write_text("inventory: pipes.csv")
        >>> done = pd.DataFrame({"line_id": ["L1"], "date": "2024-05-06", "method": "ILI"})
        >>> _ = withdraw_entry(".", add_to_record(".", done).added[0])
        >>> len(read_record(".", "assessments")), len(read_record(".", "all"))
        (0, 2)
    """
    with adding(project_folder(project)) as entries:
        if not any(each.id == entry for kind in KINDS for each in in_force(entries, kind)):
            raise InputError(
                f"{shown(entry)} is no dig or assessment in force. Give an `entry` from the "
                "record's export."
            )
        entries.append(Entry.new(WITHDRAWAL, {}, by, corrects=entry))
    return entries[-1].id


def _entry_columns(entries: list[Entry]) -> pd.DataFrame:
    rows = [(x.id, x.recorded_at, x.recorded_by, x.corrects) for x in entries]
    return pd.DataFrame(rows, columns=list(_OF_ENTRY), dtype=object).apply(as_text)


def work_table(entries: list[Entry], kind: str) -> pd.DataFrame:
    """The digs or assessments in force: our columns, any of the user's, and then who and when."""
    entries = in_force(entries, kind)
    fields = KINDS[kind].fields
    ours = pd.DataFrame([x.content for x in entries], columns=[field.name for field in fields])
    ours = ours.astype({field.name: float for field in fields if field.numeric})
    others = pd.DataFrame([entry.content[_OTHER] for entry in entries], ours.index)
    others = others.rename(columns=lambda x: f"{x}_input" if x in (*ours, *_OF_ENTRY) else x)
    return pd.concat([ours, others, _entry_columns(entries)], axis=1)


def read_record(
    project: str | Path, kind: Literal["digs", "assessments", "runs", "all"] = "digs"
) -> pd.DataFrame:
    """A part of a project's record, as a table.

    Args:
        project: The project's folder.
        kind: The digs or the assessments that are in force, the runs, or `all` entries ever made.

    Returns:
        A row for each entry, the oldest first, with who recorded it and when (in UTC).

    Example:
        >>> _ = Path("project.yaml").write_text("inventory: pipes.csv")
        >>> read_record(".").columns.tolist()[:3]
        ['line_id', 'run_date', 'from_ft']
    """
    entries = read_entries(project_folder(project))
    if kind in ("digs", "assessments"):
        return work_table(entries, kind.removesuffix("s"))
    if kind == "runs":
        entries = in_force(entries, "run")
        rows = [
            {name: entry.content[name] for name in ("run", "as_of", "release")}
            | entry.content["totals"]
            | {name: json.dumps(entry.content[name]) for name in ("inputs", "fingerprints")}
            for entry in entries
        ]
    elif kind == "all":
        rows = [{"kind": entry.kind, "content": json.dumps(entry.content)} for entry in entries]
    else:
        raise InputError(f"kind: {kind!r} is not one of digs, assessments, runs, all.")
    return pd.concat([pd.DataFrame(rows), _entry_columns(entries)], axis=1)
