"""How each column of an inventory or a tally is read, and the settings that correct it.

A choice names one of our columns and its unit, as `length_mi:ft`. Empty text is a column not used.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.columns.field import Field, Kind
from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.columns.tallies import TALLY
from pipeline_ml.columns.units import AGE, Unit, unit_name
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.runs import Run
from pipeline_ml.evidence.inline.sheets import open_sheets
from pipeline_ml.inventory.binding import Binding
from pipeline_ml.inventory.column_map import read_column_map
from pipeline_ml.inventory.headings import recognise
from pipeline_ml.inventory.reading import layout_of, open_mapped
from pipeline_ml.markup.wording import clipped, name
from pipeline_ml.project.finding import any_tables
from pipeline_ml.tables.cells import cell_text
from pipeline_ml.tables.config import check_config
from pipeline_ml.tables.headers import compact_key
from pipeline_ml.tables.shapes import shape_columns

SHAPES = "shapes"
_SAMPLED_ROWS, _SAMPLES = 500, 3


@dataclass(frozen=True)
class ColumnReading:
    """One column of a file."""

    heading: str
    samples: list[str]
    choice: str


@dataclass(frozen=True)
class Reading:
    """All of a file's columns. With a `fault`, their choices are only what the headings suggest."""

    columns: list[ColumnReading]
    fault: str

    @property
    def choices(self) -> dict[str, str]:
        return {column.heading: column.choice for column in self.columns}


def _unit_names(field: Field) -> dict[Unit, str]:
    """The first of each unit's spellings."""
    units = field.units or {}
    return {unit: unit_name(unit, units) for unit in units.values()}


def _choice(field: Field, unit: Unit | None) -> str:
    symbol = "age" if unit is AGE else unit and _unit_names(field).get(unit)
    return f"{field.name}:{symbol or ''}"


@cache
def options(kind: Kind) -> dict[str, str]:
    """Every choice for one kind of table, in words."""
    found = {"": "Not used"}
    for field in sorted(kind.fields, key=lambda each: name(each.name)):
        title = field.title or name(field.stem)
        for unit, symbol in _unit_names(field).items():
            found[_choice(field, unit)] = (
                f"{title} ({symbol.replace('pct', '%').replace('persq', 'per sq ')})"
            )
        found[_choice(field, None)] = f"{title} (unit not stated)" if field.units else title
    return found


def _columns(cells: pd.DataFrame, chosen: Mapping[str, str]) -> list[ColumnReading]:
    columns = []
    for heading, values in cells.head(_SAMPLED_ROWS).items():
        if heading in shape_columns(cells) and heading not in chosen:
            columns.append(ColumnReading(heading, [], SHAPES))
        else:
            texts = dict.fromkeys(filter(None, map(cell_text, values.tolist())))
            samples = [clipped(text, 30) for text in list(texts)[:_SAMPLES]]
            columns.append(ColumnReading(heading, samples, chosen.get(heading, "")))
    return columns


def _bound(bindings: Iterable[Binding]) -> dict[str, str]:
    return {x.column: _choice(x.field, x.unit) for x in bindings if x.column is not None}


def _suggested(headings: Iterable[str], kind: Kind, settings: Mapping[str, Any]) -> dict[str, str]:
    """What the settings name, and then the best heading for each of our other columns."""
    chosen, taken = {}, set()
    for key, heading in (settings.get("columns") or {}).items():
        if meaning := recognise(key, kind):
            field = meaning.field
            stated = (field.units or {}).get((settings.get("units") or {}).get(field.stem, ""))
            chosen[heading] = _choice(field, stated or meaning.unit)
            taken.add(field)
    meanings = {x: recognise(x, kind) for x in headings if x not in (settings.get("ignore") or ())}
    ranked = sorted((each.rank, heading) for heading, each in meanings.items() if each)
    for _, heading in ranked:
        if (each := meanings[heading]) and heading not in chosen and each.field not in taken:
            chosen[heading] = _choice(each.field, each.unit)
            taken.add(each.field)
    return chosen


def read_inventory_columns(file: Path, settings: Mapping[str, Any]) -> Reading:
    """`settings` are a column map's. Only the header and the first rows are read."""
    column_map = read_column_map(settings)
    table = open_mapped(file, column_map)
    cells = next(table.blocks()).cells
    try:
        return Reading(_columns(cells, _bound(layout_of(table, column_map).bindings.values())), "")
    except InputError as error:
        return Reading(_columns(cells, _suggested(cells, INVENTORY, settings)), str(error))


def read_tally_columns(file: Path, settings: Mapping[str, Any]) -> Reading:
    """`settings` are a run's, with the `columns` that its runs file gives to every run."""
    reading = {key: settings[key] for key in ("columns", "sheet", "encoding") if settings.get(key)}
    run = check_config(reading | {"file": file}, Run, "the run")
    try:
        sheets = open_sheets(run)
    except InputError as error:
        tables = any_tables(file, run.encoding)
        table = max(tables, key=lambda each: (each.sheet in (run.sheet or ()), each.known_columns))
        cells = next(table.blocks()).cells
        return Reading(_columns(cells, _suggested(cells, TALLY, settings)), str(error))
    columns: dict[str, ColumnReading] = {}
    for sheet in sheets:
        chosen = _bound(binding for each in sheet.chosen.values() for binding in each)
        for column in _columns(sheet.cells, chosen):
            columns.setdefault(column.heading, column)
    return Reading(list(columns.values()), "")


def sheets_of(file: Path) -> list[str]:
    """The names of a file's sheets or layers, if it has several."""
    with suppress(InputError):
        if len(tables := any_tables(file)) > 1:
            return [str(table.sheet) for table in tables]
    return []


def corrected(
    settings: Mapping[str, Any], kind: Kind, before: Mapping[str, str], asked: Mapping[str, str]
) -> dict[str, Any]:
    """The settings, with what makes each heading read as `asked`. Others stay as they were."""
    changed = {x: asked[x] for x in before if asked.get(x, before[x]) != before[x]}
    if unknown := [heading for heading, choice in changed.items() if choice not in options(kind)]:
        raise InputError(f"Column {unknown[0]!r}: choose from the list.")
    now = dict(before) | changed
    touched = {x.partition(":")[0] for heading in changed for x in (before[heading], now[heading])}
    fields = [field for field in kind.fields if field.name in touched]

    def untouched(section: str) -> dict[str, Any]:
        return {
            key: value
            for key, value in (settings.get(section) or {}).items()
            if not ((meaning := recognise(key, kind)) and meaning.field in fields)
            and not {compact_key(key), compact_key(value)} & set(map(compact_key, changed))
        }

    columns, units = untouched("columns"), untouched("units")
    for field in fields:
        headings = [x for x, choice in now.items() if choice.startswith(f"{field.name}:")]
        first, *others = [x for x in headings if x in changed] or headings or [""]
        if others and first in changed:
            raise InputError(
                f"Columns {first!r} and {others[0]!r} both give {field.name}. Choose one."
            )
        symbol = now.get(first, "").partition(":")[2]
        if kind is TALLY:
            columns["_".join(filter(None, (field.stem, symbol)))] = first or None
        elif first in changed:
            columns[field.stem] = first
            units |= {field.stem: symbol} if symbol else {}
    sections: dict[str, Any] = {"columns": columns}
    if kind is not TALLY:
        ignored = settings.get("ignore") or []
        ignored = [ignored] if isinstance(ignored, str) else ignored
        unused = [heading for heading, choice in changed.items() if not choice]
        sections |= {"units": units, "ignore": [x for x in ignored if x not in changed] + unused}
    return {key: value for key, value in (dict(settings) | sections).items() if value}
