"""A file under review in the app: its settings, their check, and putting it to use."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from pipeline_ml.columns.field import Kind
from pipeline_ml.errors import InputError
from pipeline_ml.project.readings import Reading, corrected, options
from pipeline_ml.project.settings import read_project
from pipeline_ml.tables.cells import cell_text


def unused_yaml(folder: Path, stem: str) -> Path:
    """A name that no file has yet."""
    names = (f"{stem}{f'-{number}' if number > 1 else ''}.yaml" for number in range(1, 10**6))
    return next(folder / name for name in names if not (folder / name).exists())


class Source(ABC):
    """`settings` start as the project has them, and follow `correct`. Only `use` writes.

    It changes no file outside the project, since others may share that.
    """

    role: ClassVar[str]
    kind: ClassVar[Kind]
    stated: ClassVar[tuple[str, ...]]
    """The settings that a user may give beside the columns. A dot leads into a section."""

    def __init__(self, folder: Path, file: Path) -> None:
        self.file = file
        self.settings: dict[str, Any] = {}
        self._folder, self._project = folder, read_project(folder)

    @abstractmethod
    def reading(self) -> Reading:
        """How its columns are read under `settings`."""

    @abstractmethod
    def check(self) -> list[str]:
        """Read all of it, and say what was found."""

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
        settings, reading = self.settings, self.reading()
        before = reading.choices
        self.settings = corrected(settings, self.kind, before, choices)
        after = reading if self.settings == settings else self.reading()
        for heading, read in after.choices.items():
            asked = choices.get(heading, before.get(heading))
            if asked not in (before.get(heading), read) and asked and not asked.endswith(":"):
                raise InputError(
                    f"Column {heading!r} is read as {options(self.kind).get(read, read)}, which "
                    "its heading names. If that is wrong, correct the heading in the file."
                )
        return after
