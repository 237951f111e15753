"""`init`: a commented project file, from what a folder holds."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_ml.columns.failure_log import FAILURE_LOG
from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.inventory.reading import iter_inventory, read_inventory
from pipeline_ml.project.finding import ROLES, Found, identify
from pipeline_ml.project.history import parts_of
from pipeline_ml.project.record import RECORD_FILE
from pipeline_ml.project.settings import PROJECT_FILE, RESULTS, relative_name
from pipeline_ml.store.folder import MANIFEST
from pipeline_ml.tables.atomic import write_text
from pipeline_ml.tables.yaml_editing import inline
from pipeline_ml.tables.years import parse_years

MOST_FILES = 2000
_MOST_DEPTH = 4
_KEYS = {
    "inventory": ("The segments: a spreadsheet or a GIS layer.", "pipes.xlsx"),
    "layers": ("Or, in its place, a centreline and tables of ranges to cut it by.", "layers.yaml"),
    "columns": ("How to read the inventory, if its headings are not enough.", "columns.yaml"),
    "commodity": ("What the pipes carry, where the inventory does not say.", "natural_gas"),
    "runs": ("The in-line runs.", "runs/runs.yaml"),
    "failures": (
        "Your own leaks and incidents, and the years that their log covers.",
        "{file: leaks.csv, from: 2012, until: 2025}",
    ),
    "model": ("A model folder or address. Default: the bundled model.", "model"),
    "policy": ("Your prices, tools and lines of tolerable risk.", "policy.yaml"),
    "bow_tie": ("A bow-tie in place of the standard one.", "bow_tie.yaml"),
    "measures": ("Measures that compete for the budgets.", "measures.yaml"),
    "budgets_usd": (
        "One for each year. Without them, the plan lists only the assessments that are due.",
        "[1500000, 1500000, 1200000]",
    ),
    "as_of": ("The date of the forecast. Default: the day of each run.", "2026-06-01"),
}


@dataclass(frozen=True)
class NewProject:
    """What `init` made of a folder.

    Attributes:
        path: The project file.
        files: What each file was taken for, in words.
        notes: What to check or fill in before the first run.
    """

    path: Path
    files: dict[str, str]
    notes: list[str]


def _candidates(folder: Path, depth: int = 1) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__")) or path.name in (RESULTS, RECORD_FILE):
            continue
        if path.is_file() or path.suffix.lower() == ".gdb" or (path / MANIFEST).is_file():
            yield path
        elif path.is_dir() and depth < _MOST_DEPTH and not (path / PROJECT_FILE).exists():
            yield from _candidates(path, depth + 1)


class _Draft:
    """The values of the project file, and the words on each file."""

    def __init__(self, folder: Path, found: list[Found]) -> None:
        self._folder = folder
        self.values: dict[str, Any] = {}
        self.files: dict[str, str] = {}
        self.notes: list[str] = []
        self._left = found

    def name(self, path: Path) -> str:
        return relative_name(path, self._folder)

    def take(self, role: str, usable: bool = True) -> Found | None:
        """Use the best file of one role, and the files that it lists."""
        having = [each for each in self._left if each.role == role and usable]
        best = max(having, key=lambda x: (x.weight, -len(x.path.parts)), default=None)
        if best is None:
            return None
        self.values[role] = name = self.name(best.path)
        self.files[name] = ROLES[role]
        self.files |= {self.name(path): f"listed in {name}" for path in best.names}
        self._left = [each for each in self._left if self.name(each.path) not in self.files]
        if best.fault:
            self.notes.append(best.fault)
        if rivals := [self.name(each.path) for each in self._left if each.role == role]:
            self.notes.append(f"{rivals[0]} could be {ROLES[role]} too. {name} was taken.")
        return best

    def check_inventory(self, inventory: Path, columns: Path | None) -> None:
        try:
            iter_inventory(inventory, columns=columns)
        except PipelineError as error:
            self.notes.append(str(error))

    def date_log(self, log: Path) -> None:
        """Only the user knows the years in which nothing failed, so the note asks for them."""
        name = self.values.pop("failures")
        try:
            rows = read_inventory(log, kind=FAILURE_LOG, keep_going=True).segments
            years = parse_years(rows["date"])[0]
        except PipelineError as error:
            self.notes.append(str(error))
            years = np.zeros(0)
        if not (years := years[years > 0]).size:
            self.notes.append(f"{name} has no dates, and is not used. Give `failures` its years.")
            return
        first, last = int(years.min()), int(years.max())
        self.values["failures"] = {"file": name, "from": first, "until": last}
        self.notes.append(
            f"The failures in {name} run from {first} to {last}. If the log covers more years than "
            "those, correct `from` and `until`, or the rates will be too high."
        )

    def list_tallies(self) -> None:
        """Write a runs file for tallies that have none."""
        names = [self.name(each.path) for each in self._left if each.role == "tally"]
        if not names or "runs" in self.values or (self._folder / "runs.yaml").exists():
            return
        items = (f"  - file: {inline(name)}\n    line_id:\n    date:\n" for name in names)
        lead = "# Give each tally its line and date, unless it has them. List the oldest first.\n"
        write_text(self._folder / "runs.yaml", f"{lead}runs:\n{''.join(items)}")
        self.values["runs"] = "runs.yaml"
        self.files |= dict.fromkeys(names, f"{ROLES['tally']}, now listed in runs.yaml")
        self.notes.append("runs.yaml was written for the tallies. Give each its line and date.")

    def pass_over_the_rest(self) -> None:
        for each in self._left:
            if (name := self.name(each.path)) not in self.files:
                self.files[name] = f"not used: {each.fault or ROLES[each.role]}"
                if each.role in ("digs", "assessments"):
                    self.notes.append(f"{name} counts once you add it with `pipeline-ml record`.")
                elif each.role == "tally":
                    self.notes.append(f"{name} is a tally that the runs file does not list.")


def _comment(text: str) -> str:
    """A file's name may hold anything, and must not end the comment."""
    text = "".join(each if each.isprintable() else "?" for each in text)
    lines = textwrap.wrap(text, 98, subsequent_indent="  ", break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)


def _text(draft: _Draft) -> str:
    parts = [_comment("A pipeline-ml project. Paths are from this folder.") + "format_version: 1\n"]
    parts.append("".join(_comment(f"CHECK: {note}") for note in draft.notes))
    for key, (meaning, example) in _KEYS.items():
        given = key in draft.values
        line = f"{key}: {inline(draft.values[key])}" if given else f"# {key}: {example}"
        parts.append(f"{_comment(meaning)}{line}\n")
    if draft.files:
        taken = (_comment(f"{name}: {words}") for name, words in draft.files.items())
        parts.append(_comment("What each file was taken for:") + "".join(taken))
    return "\n".join(filter(None, parts))


def init_project(folder: str | Path) -> NewProject:
    """Look at the files in a folder, and write a commented `project.yaml` that names them.

    Args:
        folder: It is made if it does not exist. One that has a project file is refused.

    Returns:
        What each file was taken for, and what to check.

    Example:
        >>> _ = Path("pipes.csv").write_text("ID,Product,Length (ft)\\nA,crude,5280")
        >>> init_project(".").files
        {'pipes.csv': 'the inventory'}
    """
    folder = Path(folder)
    if (path := folder / PROJECT_FILE).exists():
        raise InputError(f"{path} exists. Edit it, or delete it to start again.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = list(islice(_candidates(folder), MOST_FILES + 1))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Give a folder.") from None
    if len(paths) > MOST_FILES:
        raise InputError(
            f"{folder}: holds over {MOST_FILES:,} files. Give a folder of one project."
        )
    beside = {part for each in paths for part in parts_of(each) if part != each}
    draft = _Draft(folder, [identify(each) for each in paths if each not in beside])
    draft.take("runs")
    layers = draft.take("layers")
    if inventory := draft.take("inventory", usable=not layers):
        columns = draft.take("columns")
        draft.check_inventory(inventory.path, columns.path if columns else None)
    elif not layers:
        draft.notes.append("No file seems to be an inventory. Name one, or drop one into the app.")
    if log := draft.take("failures"):
        draft.date_log(log.path)
    for role in ("model", "policy", "bow_tie", "measures"):
        draft.take(role)
    draft.list_tallies()
    draft.pass_over_the_rest()
    write_text(path, _text(draft))
    return NewProject(path, draft.files, draft.notes)
