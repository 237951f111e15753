"""A tally under review in the app."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.columns.tallies import TALLY
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.assessing import assess
from pipeline_ml.evidence.inline.dig_list import counts_in_words, dig_counts
from pipeline_ml.evidence.inline.runs import Run, read_day, read_runs
from pipeline_ml.inventory.reading import read_inventory
from pipeline_ml.project.finding import YAML_SUFFIXES
from pipeline_ml.project.history import key_of
from pipeline_ml.project.readings import Reading, read_tally_columns
from pipeline_ml.project.recording import read_record
from pipeline_ml.project.settings import PROJECT_FILE, RESULTS, is_within, relative_name
from pipeline_ml.project.sources import Source, unused_yaml
from pipeline_ml.tables.cells import counted, shown
from pipeline_ml.tables.yaml_editing import set_item, set_keys
from pipeline_ml.tables.yaml_text import read_yaml


def run_name(run: Run) -> str:
    """What a page calls an entry of the runs file. A position would change as others are added."""
    return f"run-{key_of(run.file, run.sheet, run.where, run.line_id, str(run.date))}"


class TallySource(Source):
    """Its settings are its entry in the runs file, which is at `position` if it is in use."""

    role, kind = "tally", TALLY
    stated = (
        *("line_id", "date", "tool", "start_mi", "reversed", "sheet", "constants.commodity"),
        *("constants.diameter_in", "constants.wall_thickness_in", "constants.smys_psi"),
        *("constants.maop_psig", "replace"),
    )

    def __init__(self, folder: Path, file: Path, position: int | None = None) -> None:
        super().__init__(folder, file)
        path = self._project.runs
        self._runs_file = path if path and path.suffix.lower() in YAML_SUFFIXES else None
        self._shared = read_yaml(self._runs_file, as_text=True) if self._runs_file else {}
        listed = self._shared.pop("runs", [])
        self._position = position
        self._stored = read_runs(path)[0].runs[position] if path and position is not None else None
        self._unknown_labels: list[str] = []
        if position is not None and listed:
            self.settings = {key: x for key, x in listed[position].items() if x is not None}

    def reading(self) -> Reading:
        columns = (self._shared.get("columns") or {}) | self.settings.get("columns", {})
        return read_tally_columns(self.file, self._shared | self.settings | {"columns": columns})

    @property
    def labels(self) -> dict[str, str]:
        """What each label is said to be, and then those that the check did not know."""
        return dict.fromkeys(self._unknown_labels, "") | self.settings.get("events", {})

    def name_labels(self, kinds: Mapping[str, str]) -> None:
        """Say which of `EVENTS` each label is. Empty text leaves it unknown."""
        if events := {x: kind for x, kind in (self.labels | dict(kinds)).items() if kind}:
            self.settings["events"] = events
        else:
            self.settings.pop("events", None)

    @property
    def _entry(self) -> dict[str, Any]:
        return {key: x for key, x in self.settings.items() if key not in ("file", "replace")}

    def _day(self) -> datetime.date | None:
        try:
            return read_day(self.value("date")) if self.value("date") else None
        except ValueError as error:
            raise InputError(f"date: {error}.") from None

    def _others(self) -> dict[int, Run]:
        """The other runs that are stated to be of its line and have a date, by position."""
        runs = read_runs(self._runs_file)[0].runs if self._runs_file else []
        of_line = (
            x for x in enumerate(runs) if x[1].line_id == self.value("line_id") and x[1].date
        )
        return {at: run for at, run in of_line if at != self._position}

    def _replaced(self) -> int | None:
        """The position of the entry whose place it takes."""
        if self._position is not None or "replace" not in self.settings:
            return self._position
        return next((at for at, run in self._others().items() if run.date == self._day()), None)

    def _segments(self) -> pd.DataFrame | None:
        """Those of its line, or all if it names none."""
        project = self._project
        path = project.inventory or self._folder / RESULTS / "inventory.csv"
        if not path.exists():
            return None
        checked = read_inventory(path, columns=project.column_map, keep_going=True)
        line_id = self.value("line_id")
        on_line = checked.valid & ((checked.segments["line_id"] == line_id) | (not line_id))
        if not on_line.any():
            raise InputError(f"line_id: no segment is on {shown(line_id)}. Give one that is.")
        return checked.table[on_line]

    def _keep_digs(self, removing: bool = False) -> None:
        """Digs are placed on a run's odometer, so that run must stay as they name it."""
        if self._stored is None or not (self._stored.line_id and self._stored.date):
            return
        run = self._stored.line_id, str(self._stored.date)
        digs = read_record(self._folder)[["line_id", "run_date"]].to_numpy().tolist()
        moved = removing or run != (self.value("line_id"), str(self._day()))
        if moved and (count := digs.count(list(run))):
            raise InputError(
                f"The record has {counted(count, 'dig')} on this run, by its line and date. "
                "Withdraw them first, or drop in the tally that replaces this one."
            )

    def check(self) -> list[str]:
        self._keep_digs()
        day, segments = self._day(), self._segments()
        own = self._entry | {"file": self.file}
        found = assess(self._shared | {"runs": [own]}, segments, as_of=self._project.day)
        rows = found.anomalies
        self._unknown_labels = [label for run in found.runs for label in run["unknown_labels"]]
        if rows["warnings"].str.contains("the run's date is assumed").any():
            raise InputError("date: the tally has none. Give the day of the run.")
        if segments is not None and rows["segment_id"].isna().all():
            raise InputError(
                "line_id: the run lies on no segment. Give its line, and the mile where it starts."
            )
        replaced = self._replaced()
        if day and (others := [run for at, run in self._others().items() if at != replaced]):
            self._check_beside(others, own | {"date": day}, segments)
        read = (f"{run['rows']:,} rows of line {run['line_id']}" for run in found.runs)
        digs = counts_in_words(dig_counts(found.digs))
        return [f"{', '.join(read)} can be read. Alone, they put {digs} on the list.", *found.notes]

    def _check_beside(
        self, others: list[Run], own: dict[str, Any], segments: pd.DataFrame | None
    ) -> None:
        """It must also fit the line's other runs, or every later `run` would fail."""
        runs = [*(run.model_dump(exclude_unset=True) for run in others), own]
        runs.sort(key=lambda run: run["date"])
        try:
            assess(self._shared | {"runs": runs}, segments, as_of=self._project.day)
        except InputError as error:
            twins = [run.file.name for run in others if run.date == own["date"]]
            if twins and "out of order" in str(error):
                raise InputError(
                    f"date: {twins[0]} is of that line and day too. Replace it, or correct the day."
                ) from None
            raise

    def _own_runs_file(self) -> Path:
        """The runs file, which is made if the project has none, or only a bare tally."""
        folder, named = self._folder, self._project.runs
        if self._runs_file is None:
            self._runs_file = unused_yaml(folder, "runs")
            bare = [{"file": relative_name(named, folder)}] if named else []
            set_keys(self._runs_file, {"format_version": 1, "runs": bare})
        if not is_within(self._runs_file, folder):
            raise InputError(f"{named} lies outside the project, so it is not changed from here.")
        return self._runs_file

    def _place(self, path: Path) -> int:
        """Before the first later run of its line, since a line's runs are listed oldest first."""
        runs = read_runs(path)[0].runs if read_yaml(path)["runs"] else []
        date = self._day()
        for at, run in enumerate(runs):
            same_line = (run.line_id or "") == self.value("line_id")
            if same_line and date and run.date and run.date > date:
                return at
        return len(runs)

    def use(self) -> None:
        old, path = self._replaced(), self._own_runs_file()
        entry = {"file": relative_name(self.file, path.parent)} | self._entry
        at = self._place(path)
        if old is not None and (not self.value("date") or at in (old, old + 1)):
            set_item(path, "runs", old, entry, replacing=True)
        else:
            set_item(path, "runs", at, entry, replacing=False)
            if old is not None:
                set_item(path, "runs", old + (at < old), None, replacing=True)
        set_keys(self._folder / PROJECT_FILE, {"runs": relative_name(path, self._folder)})

    def remove(self) -> None:
        """Take it off the list of runs. Its file stays."""
        if self._position is None:
            raise InputError(f"{self.file.name} is not in use.")
        self._keep_digs(removing=True)
        if self._runs_file and len(read_runs(self._runs_file)[0].runs) > 1:
            set_item(self._own_runs_file(), "runs", self._position, None, replacing=True)
        else:
            set_keys(self._folder / PROJECT_FILE, {"runs": None})
