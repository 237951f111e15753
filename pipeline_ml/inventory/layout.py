"""Which of a table's columns is which of ours, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pipeline_ml.columns.failure_log import FAILURE_LOG
from pipeline_ml.columns.field import Kind
from pipeline_ml.columns.inventory import INVENTORY, SCENARIOS
from pipeline_ml.columns.results import is_result
from pipeline_ml.columns.units import AGE, named_unit, split_unit, station
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.binding import Binding
from pipeline_ml.inventory.headings import (
    CUT_LENGTH,
    PATTERN_RANK,
    HeadingMeaning,
    recognise,
    recognise_cut,
)
from pipeline_ml.inventory.stated_units import find_unit_columns, read_units_row
from pipeline_ml.tables.cells import cell_text
from pipeline_ml.tables.headers import compact_key, suggestion
from pipeline_ml.tables.shapes import (
    GEOMETRY,
    GEOMETRY_CRS,
    can_read_shapes,
    require_geo,
    shape_column,
)
from pipeline_ml.tables.years import this_year

if TYPE_CHECKING:
    import pandas as pd

    from pipeline_ml.inventory.column_map import ColumnMap
    from pipeline_ml.tables.table import Table

_FEATURE_IDS = ("objectid", "fid", "ogcfid", "gid", "featureid", "globalid")


def yaml_text(text: object) -> str:
    """A heading as it must be typed in a column map."""
    plain = re.fullmatch(r"\w[\w ()./-]*", str(text))
    return str(text) if plain else "'" + str(text).replace("'", "''") + "'"


def listed(names: Sequence[Any], most: int = 12) -> str:
    """Names for a message."""
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return ", ".join(repr(str(name)[:60]) for name in names[:most]) + more


class Layout:
    """A table's header, matched to the columns of one kind of table."""

    def __init__(
        self,
        columns: Sequence[Any],
        headings: Sequence[Any],
        kind: Kind,
        column_map: ColumnMap | None,
        source: str,
        table: Table | None = None,
        first_row: pd.Series | None = None,
    ) -> None:
        """`first_row` may show units that the headings lack. Its name is its row number."""
        self._first = {} if first_row is None else {c: cell_text(v) for c, v in first_row.items()}
        self.units_row: Any = None
        """The number of the row under the header, if it holds units."""
        self._cut_names = bool(table and table.cut_names)
        self.feature_ids = table.feature_ids if table else None
        """A column that the table gives only on request."""
        if self.feature_ids:
            columns = [*columns, self.feature_ids]
            headings = [*headings, ""]
        self.columns = list(columns)
        self.kind = kind
        self.map = column_map
        self.source = source
        self._headings = dict(zip(columns, headings, strict=True))
        self._bound: dict[str, Binding] = {}
        self.notes: list[str] = []
        self.shapes = shape_column(self.columns) if "length_mi" in kind.required else None
        """The column of shapes, if they are to be measured."""
        self._renamed: dict[Any, str] = {}
        self._holds_results = {"model_version", "consequence_level"} <= set(self.columns)
        if column_map:
            self._bind_mapped(column_map)
        recognised = self._bind_recognised()
        if column_map:
            self._apply_units_values_and_constants(column_map)
        bound = [binding for binding in self._bound.values() if binding.column is not None]
        if first_row is not None and (note := read_units_row(bound, self._first, source)):
            self.units_row = first_row.name
            self.notes.append(note)
        if not self._holds_results:  # Their numbers are in our units already.
            self.notes += find_unit_columns(bound, self._unused(), self._first, kind, source)
        self._unbind_unitless()
        self._note_readings(recognised)
        if self.shapes is not None:
            self._bind_shapes()
        self._check_required()
        self.bindings = {f.name: self._bound[f.name] for f in kind.fields if f.name in self._bound}
        self.others = self._name_others()
        """The output's name for each column that passes through."""

    def find(self, name: str, key: str) -> Any:
        """The table's column that the map's section `key` calls `name`."""
        assert self.map
        found = [column for column in self.columns if str(column) == name]
        found = found or [c for c in self.columns if compact_key(c) == compact_key(name)]
        if self._cut_names:
            found = found or [c for c in self.columns if c.lower() == name[:CUT_LENGTH].lower()]
        if len(found) != 1:
            raise InputError(
                f"{self.map.source}: `{key}` names the column {name!r}, which {self.source} does "
                f"not have.{suggestion(name, self.columns)} It has {listed(self.columns)}."
            )
        return found[0]

    def bound(self, name: str) -> Binding | None:
        """The binding for a name in a column map, which may be the table's heading or ours."""
        for binding in self._bound.values():
            if binding.column is not None and compact_key(binding.column) == compact_key(name):
                return binding
        reading = recognise(name, self.kind)
        return self._bound.get(reading.field.name) if reading else None

    def _our_column(self, name: str, key: str) -> HeadingMeaning:
        assert self.map
        if reading := recognise(name, self.kind):
            return reading
        names = [ours.name for ours in self.kind.fields]
        raise InputError(
            f"{self.map.source}: under `{key}`, {name!r} is not one of our columns."
            f"{suggestion(name, names)} Our name goes on the left, as in "
            f"`length_ft: Segment Length`. Ours are {', '.join(names)}."
        )

    def _bind_mapped(self, column_map: ColumnMap) -> None:
        for name, theirs in column_map.columns.items():
            if name == GEOMETRY:
                self.shapes = self.find(theirs, "columns")
                self._renamed[self.shapes] = GEOMETRY
                continue
            ours, unit, _ = self._our_column(name, "columns")
            if ours.name in self._bound:
                raise InputError(
                    f"{column_map.source}: `columns` gives {ours.stem} twice. Keep one."
                )
            column = self.find(theirs, "columns")
            stated = self._recognise(column)
            settled = bool(stated and stated.field is ours and stated.unit)
            if stated and settled:
                overruled = any(
                    compact_key(key) in map(compact_key, (name, ours.name, ours.stem, theirs))
                    for key in column_map.units
                )
                if unit not in (None, stated.unit) and not overruled:
                    raise InputError(
                        f"{column_map.source}: {name} and the heading {column!r} name different "
                        f"units. Write `{ours.stem}: {yaml_text(column)}` to trust the heading, "
                        f"or overrule it with `units: {{{ours.stem}: UNIT}}`."
                    )
                unit = stated.unit
            self._bound[ours.name] = Binding(ours, column, unit, unit_settled=settled)

    def _recognise(self, heading: Any) -> HeadingMeaning | None:
        return (recognise_cut if self._cut_names else recognise)(heading, self.kind)

    def _bind_recognised(self) -> list[str]:
        """Bind the headings that we recognise. Returns our names for those spelt another way."""
        taken = {self.find(name, "ignore") for name in self.map.ignore} if self.map else set()
        self.shapes = None if self.shapes in taken else self.shapes
        taken |= {binding.column for binding in self._bound.values()}
        candidates: dict[str, list[tuple[HeadingMeaning, Any]]] = {}
        for column in self.columns:
            reading = self._recognise(self._headings[column])
            if reading and column not in taken and reading.field.name not in self._bound:
                candidates.setdefault(reading.field.name, []).append((reading, column))
        renamed = []
        for name, found in candidates.items():
            (best, column), *rest = sorted(found, key=lambda pair: pair[0].rank)
            once_unread = self.kind in (INVENTORY, SCENARIOS) and (
                best.field.late or best.unit is AGE
            )
            guessed = best.rank >= PATTERN_RANK and name not in self.kind.required
            lenient = once_unread or guessed
            if rest and not lenient:
                second, second_column = rest[0]
                if (second.unit, second.rank) == (best.unit, best.rank):
                    raise InputError(
                        f"{self.source}: columns {column!r} and {second_column!r} both give "
                        f"{name}. Remove or rename one."
                    )
            self._bound[name] = Binding(
                best.field, column, best.unit, unit_settled=bool(best.unit), lenient=lenient
            )
            if best.rank > 0:
                renamed.append(name)
        return renamed

    def _note_readings(self, names: list[str]) -> None:
        readings = [f"{self._bound[n].column!r} as {n}" for n in names if n in self._bound]
        if readings:
            self.notes.insert(0, f"{self.source}: read {', '.join(readings)}.")
        for binding in self._bound.values():
            if binding.unit is AGE:
                self.notes.append(
                    f"{self.source}: {binding.column!r} is taken as the age in {this_year()}."
                )

    def _unbind_unitless(self) -> None:
        """Skip a newer column that has no unit: it must neither stop the run nor be guessed."""
        for name, binding in list(self._bound.items()):
            if not binding.lenient or binding.unit or binding.unit_column is not None:
                continue
            first = self._first.get(binding.column, "")
            if split_unit(first, binding.field.units or {})[1] or station(first, None):
                continue
            if not first[:1].isalpha():  # `From` and `To` often name places.
                self.notes.append(
                    f"{self.source}: {binding.column!r} states no unit, and is not read. To read "
                    f"it, give a column map `columns: {{{name}: {yaml_text(binding.column)}}}`."
                )
            binding.column = None
            if binding.constant is None:
                del self._bound[name]

    def _unused(self) -> list[Any]:
        used = {binding.column for binding in self._bound.values()}
        return [column for column in self.columns if column not in (*used, self.feature_ids)]

    def _apply_units_values_and_constants(self, column_map: ColumnMap) -> None:
        def used(name: str, key: str) -> Binding:
            if binding := self.bound(name):
                return binding
            raise InputError(
                f"{column_map.source}: `{key}` names {name!r}, which is not read from "
                f"{self.source}. Add it under `columns`, or check its spelling."
            )

        for name, symbol in column_map.units.items():
            binding = used(name, "units")
            known = binding.field.units or {}
            if unit := named_unit(symbol, known):
                binding.unit, binding.unit_settled, binding.overruled = unit, True, True
            elif known and any(compact_key(c) == compact_key(symbol) for c in self.columns):
                binding.unit_column, binding.unit_settled = self.find(symbol, "units"), False
            else:
                raise InputError(
                    f"{column_map.source}: {symbol!r} is not a unit of {binding.field.stem}. "
                    + (
                        f"Name a column, or one of {', '.join(known)}."
                        if known
                        else "It takes none."
                    )
                )
        for name, values in column_map.values.items():
            binding = used(name, "values")
            binding.values = (binding.values or {}) | values
        for name, value in column_map.constants.items():
            ours, unit, _ = self._our_column(name, "constants")
            binding = self._bound.setdefault(ours.name, Binding(ours))
            binding.constant, binding.constant_unit = value, unit

    def _bind_shapes(self) -> None:
        fields = {ours.name: ours for ours in self.kind.fields}
        if "segment_id" not in self._bound:
            keys = {compact_key(column): column for column in self.columns}
            column = next((keys[key] for key in _FEATURE_IDS if key in keys), self.feature_ids)
            self._bound["segment_id"] = Binding(fields["segment_id"], column)
            self.notes.append(
                f"{self.source}: has no segment_id, so its "
                f"{f'feature ids ({column!r})' if column else 'row numbers'} are used."
            )
        if "length_mi" not in self._bound:
            require_geo(f"{self.source}: has no column for length_mi, and measuring its shapes")
            self.notes.append(f"{self.source}: length_mi is measured along the shapes.")
        if not can_read_shapes():
            if "latitude" not in self._bound:
                self.notes.append(
                    f"{self.source}: positions are not taken from {self.shapes!r}, since the "
                    "extra [geo] is not installed."
                )
            self.shapes = None
            return
        for name in ("length_mi", "latitude", "longitude"):
            self._bound.setdefault(name, Binding(fields[name]))

    def _check_required(self) -> None:
        missing = [name for name in self.kind.required if name not in self._bound]
        if missing:
            flag = ""
            if missing[0] == "commodity":
                flag = " If all rows carry the same, name it, as in `--commodity natural_gas`."
            raise InputError(
                f"{self.source}: has no column for {', '.join(missing)}."
                f"{suggestion(missing[0], self._unused())} Its columns are {listed(self.columns)}. "
                "Rename one, or give a column map (--columns) with the line "
                f"`columns: {{{missing[0]}: YOUR COLUMN}}` or `constants: {{{missing[0]}: VALUE}}`."
                + flag
            )

    def _name_others(self) -> dict[Any, Any]:
        """The output's name for each column that passes through. A clash gets `_input` added."""
        unused = set(self._unused())
        # Programs and bow-ties may look for these under the heading that a release passed through.
        read_too = {
            binding.column
            for name, binding in self._bound.items()
            if binding.lenient and compact_key(binding.column) != compact_key(name)
        }
        others = [column for column in self.columns if column in unused or column in read_too]
        if self._holds_results:
            others = [column for column in others if not is_result(column)]
            self.notes.append(f"{self.source}: holds earlier results, which are replaced.")
        ours = {each.name for each in self.kind.fields} | set(self._renamed.values())
        names = {}
        taken = set(self.columns)
        for column in others:
            names[column] = self._renamed.get(column, column)
            if column not in self._renamed and (column in ours or is_result(column)):
                while names[column] in taken:
                    names[column] += "_input"
                taken.add(names[column])
                self.notes.append(f"{self.source}: {column!r} is kept as {names[column]!r}.")
        understood = {self.shapes, GEOMETRY_CRS, "data_source", *read_too}
        understood |= {binding.unit_column for binding in self._bound.values()}
        if others := [column for column in others if column not in understood]:
            fate = (
                "not used" if self.kind is FAILURE_LOG else "not inventory columns, passed through"
            )
            self.notes.append(f"{self.source}: {fate}: {listed(others)}.")
        return names
