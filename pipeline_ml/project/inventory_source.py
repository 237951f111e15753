"""An inventory under review in the app."""

from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.inventory.reading import iter_inventory
from pipeline_ml.project.readings import Reading, read_inventory_columns
from pipeline_ml.project.settings import PROJECT_FILE, is_within, relative_name
from pipeline_ml.project.sources import Source, unused_yaml
from pipeline_ml.tables.cells import counted, shown
from pipeline_ml.tables.yaml_editing import set_keys
from pipeline_ml.tables.yaml_text import read_yaml


class InventorySource(Source):
    """Its settings are a column map, and the project's `keep_going`."""

    role, kind = "inventory", INVENTORY
    stated = ("sheet", "crs", "constants.commodity", "keep_going")

    def __init__(self, folder: Path, file: Path) -> None:
        super().__init__(folder, file)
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

    def check(self) -> list[str]:
        rows = iter_inventory(
            self.file, columns=self._map, keep_going="keep_going" in self.settings
        )
        read = pd.concat(
            chunk.segments.loc[chunk.valid, ["line_id", "length_mi"]] for chunk in rows
        )
        runs = read_runs(self._project.runs)[0].runs if self._project.runs else []
        if lost := sorted({run.line_id for run in runs if run.line_id} - set(read["line_id"])):
            raise InputError(
                f"Line {shown(lost[0])} has an in-line run, but no segment here has that line_id. "
                "Choose the column of lines, or correct or stop using that tally."
            )
        found = f"{counted(len(read))} can be read, with {read['length_mi'].sum():,.1f} miles."
        return [found, *rows.notes]

    def use(self) -> None:
        folder, path = self._folder, self._project.columns
        if not (self._in_use and path and is_within(path, folder)):
            beside = self.file.parent if is_within(self.file, folder) else folder
            path = unused_yaml(beside, "columns") if self._map else None
        if path:
            earlier = read_yaml(path, as_text=True) if path.exists() else {}
            values = dict.fromkeys(earlier) | {"format_version": "1"} | self._map
            set_keys(path, {key: x for key, x in values.items() if x != earlier.get(key)})
        keys = {
            "inventory": relative_name(self.file, folder),
            "columns": path and relative_name(path, folder),
            "keep_going": "keep_going" in self.settings or None,
        }
        set_keys(folder / PROJECT_FILE, keys | {"layers": None, "commodity": None})
