"""An inventory or a tally under review: its settings, their check, and putting it to use."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from pipeline_ml.columns.field import Kind
from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.columns.tallies import TALLY
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.assessing import assess
from pipeline_ml.evidence.inline.dig_list import counts_in_words, dig_counts
from pipeline_ml.evidence.inline.runs import read_day, read_runs
from pipeline_ml.inventory.reading import iter_inventory
from pipeline_ml.project.finding import YAML_SUFFIXES, identify
from pipeline_ml.project.readings import (
    Reading,
    corrected,
    options,
    read_inventory_columns,
    read_tally_columns,
)
from pipeline_ml.project.settings import PROJECT_FILE, read_project
from pipeline_ml.project.uploads import uploaded_file
from pipeline_ml.tables.cells import cell_text, counted, shown
from pipeline_ml.tables.yaml_editing import set_item, set_keys
from pipeline_ml.tables.yaml_text import read_yaml


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()


def _unused_name(folder: Path, stem: str) -> Path:
    names = (f"{stem}{f'-{number}' if number > 1 else ''}.yaml" for number in range(1, 10**6))
    return next(folder / name for name in names if not (folder / name).exists())


def _is_within(path: Path, folder: Path) -> bool:
    return path.resolve().is_relative_to(folder.resolve())


class Source(ABC):
    """`settings` start as the project has them, and follow `correct`. Only `use` writes."""

    role: ClassVar[str]
    kind: ClassVar[Kind]
    stated: ClassVar[tuple[str, ...]]
    """The settings that a user may give beside the columns. A dot leads into a section."""

    def __init__(self, folder: Path, file: Path, settings: dict[str, Any]) -> None:
        self.file, self.settings = file, settings
        self._folder, self._project = folder, read_project(folder)

    @abstractmethod
    def reading(self) -> Reading:
        """How its columns are read under `settings`."""

    @abstractmethod
    def check(self, segments: pd.DataFrame | None) -> list[str]:
        """Read all of it, and say what was found. `segments` are the project's, if it has any."""

    @abstractmethod
    def use(self) -> None:
        """Write it and its settings into the project."""

    def value(self, key: str) -> str:
        """One of `stated`, as text."""
        section, _, name = key.rpartition(".")
        found = (self.settings.get(section) or {} if section else self.settings).get(name)
        if isinstance(found, dict):
            found = found.get("type")
        return ", ".join(found) if isinstance(found, list) else cell_text(found)

    def _state(self, key: str, text: str) -> None:
        section, _, name = key.rpartition(".")
        value: Any = text
        if section:
            value = {
                x: y for x, y in ((self.settings.get(section) or {}) | {name: text}).items() if y
            }
        elif isinstance(whole := self.settings.get(key), dict):
            value = whole | {"type": text}
        self.settings = {x: y for x, y in (self.settings | {section or key: value}).items() if y}

    def correct(self, values: Mapping[str, str], choices: Mapping[str, str]) -> Reading:
        """Take new values of `stated`, and a choice for each heading."""
        for key in self.stated:
            if (text := values.get(key, self.value(key)).strip()) != self.value(key):
                self._state(key, text)
        before = self.reading().choices
        self.settings = corrected(self.settings, self.kind, before, choices)
        after = self.reading()
        for heading, read in after.choices.items():
            asked = choices.get(heading, before.get(heading))
            if asked not in (before.get(heading), read) and asked and not asked.endswith(":"):
                raise InputError(
                    f"Column {heading!r} is read as {options(self.kind).get(read, read)}, which "
                    "its heading names. If that is wrong, correct the heading in the file."
                )
        return after


class InventorySource(Source):
    """Its settings are a column map, and the project's `keep_going`."""

    role, kind = "inventory", INVENTORY
    stated = ("sheet", "crs", "constants.commodity", "keep_going")

    def __init__(self, folder: Path, file: Path) -> None:
        super().__init__(folder, file, {})
        project = self._project
        self._in_use = file == project.inventory
        self.settings = read_yaml(project.columns, as_text=True) if project.columns else {}
        if layer := self.settings.pop("layer", None):
            self.settings["sheet"] = layer
        if project.commodity:
            self._state("constants.commodity", project.commodity)
        # A new export of the same system needs the same map, and any other file needs none.
        if not self._in_use and not (self.settings.get("columns") and self._fits()):
            self.settings = {}
        self._state("keep_going", "true" if project.keep_going else "")

    def _fits(self) -> bool:
        try:
            return not self.reading().fault
        except InputError:
            return False

    @property
    def _map(self) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if key != "keep_going"}

    def reading(self) -> Reading:
        return read_inventory_columns(self.file, self._map)

    def check(self, segments: pd.DataFrame | None) -> list[str]:
        rows = iter_inventory(
            self.file, columns=self._map, keep_going="keep_going" in self.settings
        )
        lengths_mi = pd.concat(chunk.segments["length_mi"][chunk.valid] for chunk in rows)
        found = f"{counted(len(lengths_mi))} can be read, and make {lengths_mi.sum():,.1f} miles."
        return [found, *rows.notes]

    def use(self) -> None:
        folder, path = self._folder, self._project.columns
        if not (self._in_use and path and _is_within(path, folder)):
            beside = self.file.parent if _is_within(self.file, folder) else folder
            path = _unused_name(beside, "columns") if self._map else None
        if path:
            earlier = read_yaml(path, as_text=True) if path.exists() else {}
            values = dict.fromkeys(earlier) | {"format_version": "1"} | self._map
            set_keys(path, {key: x for key, x in values.items() if x != earlier.get(key)})
        keys = {
            "inventory": _relative(self.file, folder),
            "columns": path and _relative(path, folder),
            "keep_going": "keep_going" in self.settings or None,
        }
        set_keys(folder / PROJECT_FILE, keys | {"layers": None, "commodity": None})


class TallySource(Source):
    """Its settings are its entry in the runs file, which is at `position` if it is in use."""

    role, kind = "tally", TALLY
    stated = (
        *("line_id", "date", "tool", "start_mi", "reversed", "sheet", "constants.commodity"),
        *("constants.diameter_in", "constants.wall_thickness_in", "constants.smys_psi"),
        "constants.maop_psig",
    )

    def __init__(self, folder: Path, file: Path, position: int | None = None) -> None:
        super().__init__(folder, file, {})
        path = self._project.runs
        self._runs_file = path if path and path.suffix.lower() in YAML_SUFFIXES else None
        self._shared = read_yaml(self._runs_file, as_text=True) if self._runs_file else {}
        listed = self._shared.pop("runs", [])
        self._position = position
        if position is not None and listed:
            self.settings = {key: x for key, x in listed[position].items() if x is not None}

    def reading(self) -> Reading:
        columns = (self._shared.get("columns") or {}) | self.settings.get("columns", {})
        return read_tally_columns(self.file, self._shared | self.settings | {"columns": columns})

    def check(self, segments: pd.DataFrame | None) -> list[str]:
        if date := self.value("date"):
            try:
                read_day(date)
            except ValueError as error:
                raise InputError(f"date: {error}.") from None
        if segments is not None and (line_id := self.value("line_id")):
            segments = segments[segments.reindex(columns=["line_id"])["line_id"] == line_id]
            if segments.empty:
                raise InputError(f"line_id: no segment is on {shown(line_id)}. Give one that is.")
        runs = self._shared | {"runs": [self.settings | {"file": self.file}]}
        found = assess(runs, segments, as_of=self._project.day)
        if found.anomalies["warnings"].str.contains("the run's date is assumed").any():
            raise InputError("date: the tally has none. Give the day of the run.")
        if segments is not None and found.anomalies["segment_id"].isna().all():
            raise InputError(
                "line_id: the run lies on no segment. Give its line, and the mile where it starts."
            )
        read = (f"{run['rows']:,} rows of line {run['line_id']}" for run in found.runs)
        digs = counts_in_words(dig_counts(found.digs))
        return [f"{', '.join(read)} can be read. Alone, they put {digs} on the list.", *found.notes]

    def _own_runs_file(self) -> Path:
        """The runs file, which is made if the project has none, or only a bare tally."""
        folder, named = self._folder, self._project.runs
        if self._runs_file is None:
            self._runs_file = _unused_name(folder, "runs")
            bare = [{"file": _relative(named, folder)}] if named else []
            set_keys(self._runs_file, {"format_version": 1, "runs": bare})
        if not _is_within(self._runs_file, folder):
            raise InputError(f"{named} lies outside the project, so it is not changed from here.")
        return self._runs_file

    def _place(self, path: Path) -> int:
        """Before the first later run of its line, since a line's runs are listed oldest first."""
        runs = read_runs(path)[0].runs if read_yaml(path)["runs"] else []
        date = read_day(self.value("date")) if self.value("date") else None
        for at, run in enumerate(runs):
            same_line = (run.line_id or "") == self.value("line_id")
            if same_line and date and run.date and run.date > date:
                return at
        return len(runs)

    def use(self) -> None:
        path = self._own_runs_file()
        entry = self.settings | {"file": _relative(self.file, path.parent)}
        entry = {"file": entry["file"]} | entry
        at, old = self._place(path), self._position
        if old is not None and not self.value("date"):
            at = old
        stays = old is not None and at in (old, old + 1)
        set_item(path, "runs", old if old is not None and stays else at, entry, replacing=stays)
        if old is not None and not stays:
            set_item(path, "runs", old + (at < old), None, replacing=True)
        set_keys(self._folder / PROJECT_FILE, {"runs": _relative(path, self._folder)})

    def remove(self) -> None:
        """Take it off the list of runs. Its file stays."""
        if self._position is None:
            raise InputError(f"{self.file.name} is not in use.")
        if self._runs_file and len(read_runs(self._runs_file)[0].runs) > 1:
            set_item(self._own_runs_file(), "runs", self._position, None, replacing=True)
        else:
            set_keys(self._folder / PROJECT_FILE, {"runs": None})


def open_source(folder: Path, name: str, role: str = "") -> Source:
    """`name` is `inventory`, `run-` and a position, or an upload's id, and never a path.

    An upload has the `role` given, or else the one that its headings suggest.
    """
    project = read_project(folder)
    if name == "inventory" and project.inventory:
        return InventorySource(folder, project.inventory)
    runs = read_runs(project.runs)[0].runs if project.runs and name.startswith("run-") else []
    if (match := re.fullmatch(r"run-([0-9]{1,6})", name)) and (at := int(match[1])) < len(runs):
        return TallySource(folder, runs[at].file, at)
    file = uploaded_file(folder, name)
    if (role or identify(file).role) == TallySource.role:
        return TallySource(folder, file)
    return InventorySource(folder, file)
