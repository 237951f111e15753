"""The results folder, built step by step beside the last one, which it then replaces whole."""

import json
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pipeline_ml import __version__
from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.project.history import HISTORY, digest, key_of
from pipeline_ml.project.settings import RESULTS
from pipeline_ml.tables.atomic import atomic_folder, recover_folder, write_text
from pipeline_ml.tables.json_text import to_json, to_plain

STATE_FILE = "run.json"
FORMAT_VERSION = 1


@dataclass
class State:
    """What `results/run.json` holds.

    Attributes:
        entry: The run's entry in the record. Empty before the first run.
        steps: For each step, the `key` of its inputs, the hashes of its `files`, and its `summary`.
        checked: What the inputs were when the results were last found to be current.
    """

    entry: dict[str, Any] = field(default_factory=dict)
    steps: dict[str, dict[str, Any]] = field(default_factory=dict)
    checked: dict[str, Any] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION

    def summary(self, step: str) -> dict[str, Any]:
        """Empty if the project has no such step."""
        return self.steps.get(step, {}).get("summary", {})

    @property
    def notes(self) -> dict[str, list[str]]:
        """Each step's notes, less those that an earlier one gave. The project's own come first."""
        cautions = self.checked.get("cautions")
        found, seen = {"project": cautions} if cautions else {}, set[str]()
        for step in self.steps:
            if own := [note for note in self.summary(step).get("notes", ()) if note not in seen]:
                found[step] = own
                seen.update(own)
        return found


def read_state(folder: Path) -> State:
    """One that is missing or damaged is empty, so that everything is done again."""
    path = folder / RESULTS / STATE_FILE
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] <= FORMAT_VERSION:
            return State(**content)
    except (OSError, ValueError, LookupError, TypeError):
        return State()
    raise InputError(f"{path}: is of a later release. Upgrade pipeline-ml, or delete {RESULTS}.")


@contextmanager
def only_run(folder: Path) -> Iterator[None]:
    """Refuse a second run at once. SQLite's lock works on every system, and ends with a kill."""
    try:
        (folder / HISTORY).mkdir(exist_ok=True)
        lock = sqlite3.connect(folder / HISTORY / "lock", timeout=1, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise PipelineError(f"{folder}: cannot be written in ({error}).") from None
    with closing(lock):
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise PipelineError(f"{folder}: another run is under way. Wait for it.") from None
        recover_folder(folder / RESULTS)
        yield


def _files_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


class _UnchangedError(Exception):
    """Leaves the block that would replace the results."""


class Steps:
    """Does each step in `scratch`, or takes its files from the last results.

    Attributes:
        state: That of the new results. The caller fills in its `entry` and `checked`.
        redone: The steps that had to be done.
    """

    def __init__(self, results: Path, scratch: Path, earlier: State) -> None:
        self.scratch = scratch
        self.state = State(earlier.entry)
        self.redone: list[str] = []
        self._results, self._earlier = results, earlier

    def _take(self, name: str) -> None:
        target = self.scratch / name
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(self._results / name, target)
        except OSError:
            shutil.copy2(self._results / name, target)

    def _intact(self, files: dict[str, str]) -> bool:
        paths = {self._results / name: stated for name, stated in files.items()}
        return all(path.is_file() and digest(path) == stated for path, stated in paths.items())

    def _in_results(self, text: str) -> str:
        """The text, with the new files under the names that they will have."""
        return text.replace(str(self.scratch), str(self._results))

    def do(self, name: str, inputs: object, make: Callable[[], Any]) -> str:
        """Call `make`, unless its inputs and its files are as they were. It gives a summary.

        Returns the key of the inputs.
        """
        key, done = key_of(name, __version__, inputs), self._earlier.steps.get(name)
        if done and done["key"] == key and self._intact(done["files"]):
            for file in done["files"]:
                self._take(file)
        else:
            before = _files_in(self.scratch)
            try:
                summary = to_plain(make())
            except PipelineError as error:
                error.args = (self._in_results(str(error)),)
                raise
            summary["notes"] = list(map(self._in_results, summary.get("notes", ())))
            files = {x: digest(self.scratch / x) for x in sorted(_files_in(self.scratch) - before)}
            done = {"key": key, "files": files, "summary": summary}
            self.redone.append(name)
        self.state.steps[name] = done
        return key

    def made(self, name: str) -> dict[str, str] | None:
        """The hashes of a step's files, for the inputs of a later one."""
        return self.state.steps.get(name, {}).get("files")

    @property
    def changed(self) -> bool:
        """Whether the new results differ from the last."""
        return bool(self.redone) or self.state.steps.keys() != self._earlier.steps.keys()

    def finish(self) -> None:
        """Write the state, and carry over the files that the user put among the results."""
        text = to_json(asdict(self.state))
        if not self.changed:
            if self.state != self._earlier:
                write_text(self._results / STATE_FILE, text)
            raise _UnchangedError
        write_text(self.scratch / STATE_FILE, text)
        ours = {name for step in self._earlier.steps.values() for name in step["files"]}
        for name in _files_in(self._results) - ours - _files_in(self.scratch):
            self._take(name)


@contextmanager
def new_results(folder: Path) -> Iterator[Steps]:
    """Yield the steps to do. The results are replaced if the block succeeds and any changed."""
    results = folder / RESULTS
    if results.is_dir() and _files_in(results) and not (results / STATE_FILE).exists():
        raise InputError(
            f"{results} was not made by `run`, which would write over its files. Rename it."
        )
    with suppress(_UnchangedError), atomic_folder(results, STATE_FILE) as scratch:
        steps = Steps(results, scratch, read_state(folder))
        yield steps
        steps.finish()
