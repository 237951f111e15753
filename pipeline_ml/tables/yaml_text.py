"""YAML as plain data, within limits, and without YAML 1.1's surprises.

Keys are always text. A value is a number only if it is written like a decimal one (`1e-4` is,
`06` and `1:30` are not), and a boolean only if it is `true` or `false`: `NO` stays text, which
a schema turns into a boolean where it wants one. Values are built from the parser's events, so
no tag can construct an object.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

import yaml

from pipeline_ml.errors import InputError
from pipeline_ml.tables.decoding import decode
from pipeline_ml.tables.limits import MAX_CONFIG_BYTES, MAX_CONFIG_DEPTH, MAX_CONFIG_VALUES

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WHOLE = r"[-+]?(0|[1-9](_?[0-9]){0,30})"
_INTEGER = re.compile(_WHOLE)
_FLOAT = re.compile(rf"({_WHOLE}(\.[0-9]*)?|[-+]?\.[0-9]+)([eE][-+]?[0-9]+)?")
_NULLS = ("", "~", "null", "Null", "NULL")
_WORDS = {"true": True, "false": False} | {
    word: float(word.replace(".", "")) for word in (".inf", "+.inf", "-.inf", ".nan")
}
_TAG = "tag:yaml.org,2002:"
_INDENT = re.compile(r"^[ \t\xa0]+", re.MULTILINE)

Place = tuple[str, ...]


class _Builder:
    def __init__(self, text: str, source: str, as_text: bool) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _PARSER)
        self._source, self._as_text = source, as_text
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = self._deepest = 0
        self.lines: dict[Place, int] = {}

    def document(self) -> Any:
        content = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if content is not None and value is not None:
                    self._refuse(event, "a second document starts here. Remove the `---` above")
                content = content if value is None else value
        return content

    def _refuse(self, event: Any, reason: str) -> NoReturn:
        raise InputError(f"{self._source}, line {_line(event)}: {reason}.")

    def _grow(self, event: Any, values: int, depth: int) -> None:
        self._count, self._deepest = self._count + values, max(self._deepest, depth)
        if depth > MAX_CONFIG_DEPTH:
            self._refuse(event, f"nested deeper than the limit of {MAX_CONFIG_DEPTH} levels")
        if self._count > MAX_CONFIG_VALUES:
            self._refuse(event, f"expands to more than the limit of {MAX_CONFIG_VALUES:,} values")

    def _value(self, event: Any, place: Place) -> Any:
        if isinstance(event, yaml.CollectionStartEvent):
            self.lines.setdefault(place, _line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._refuse(
                    event, f"*{event.anchor} names no finished anchor. If it is text, quote it"
                )
            value, size, height = self._anchors[event.anchor]
            self._grow(event, size, len(place) + height)
            return value
        if event.tag and event.tag.removeprefix(_TAG) not in ("str", "int", "float", "map", "seq"):
            self._refuse(event, f"the tag {event.tag} is not allowed. If it is text, quote it")
        count, deepest, self._deepest = self._count, self._deepest, 0
        # Long text counts as many values, since each alias of it may be copied later.
        self._grow(event, 1 + len(getattr(event, "value", "")) // 100, len(place))
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = enumerate(self._inside())
            value = [self._value(item, (*place, str(at))) for at, item in items]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - count, self._deepest - len(place)
        self._deepest = max(self._deepest, deepest)
        return value

    def _inside(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._inside():
            if not isinstance(event, yaml.ScalarEvent):
                self._refuse(event, "a key must be plain text. Put it in quotes")
            key = event.value
            if key in own:
                first = self.lines[*place, key]
                self._refuse(
                    event, f"the key {key[:60]!r} is a duplicate of line {first}. Keep one"
                )
            self.lines[*place, key] = _line(event)
            own[key] = self._value(next(self._events), (*place, key))
            if key == "<<" and not all(isinstance(base, dict) for base in _listed(own[key])):
                self._refuse(event, "`<<` merges only mappings")
        merged: dict[str, Any] = {}
        for base in reversed(_listed(own.pop("<<", []))):
            merged |= base
        return merged | own

    def _scalar(self, event: Any) -> Any:
        text = event.value
        if event.style or event.tag == f"{_TAG}str":
            return text
        text = text.strip(" \xa0")
        if text in _NULLS:
            return None
        if self._as_text:
            return text
        if _INTEGER.fullmatch(text):
            return int(text)
        return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _read_text(path: str | Path) -> str:
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(content) > MAX_CONFIG_BYTES:
        raise InputError(
            f"{path}: is larger than the limit of {MAX_CONFIG_BYTES // 2**20} MB for a YAML file."
        )
    return decode(content, str(path))


def _tidy(text: str) -> str:
    text = re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
    text = re.sub(r"(?m)^(?:[ \t\xa0]+$| *[\t\xa0][ \t\xa0]*(?=#))", "", text).replace(
        ":\xa0", ": "
    )
    indents = "".join(_INDENT.findall(text))
    # Tabs alone show the nesting clearly. Mixed with spaces, it depends on the editor.
    tab = "\t" if " " in indents else "  "
    return _INDENT.sub(lambda found: found[0].replace("\xa0", " ").replace("\t", tab), text)


def read_tidy_text(path: str | Path) -> str:
    """A YAML file's text, with its line ends and indents as the parser needs them."""
    return _tidy(_read_text(path))


def read_yaml(path: str | Path, *, as_text: bool = False) -> dict[str, Any]:
    """The mapping that a YAML file holds. With `as_text`, every value stays as it was typed."""
    return parse_yaml(_read_text(path), path, as_text=as_text)


def parse_yaml(text: str, path: str | Path, *, as_text: bool = False) -> dict[str, Any]:
    """The same from text; `path` is what messages call it."""
    text = _tidy(text)
    try:
        content = _Builder(text, str(path), as_text).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        number = mark.line + 1 if mark else 1
        line = "".join(text.split("\n")[number - 1 : number])
        remedy = "Check the indents, and put quotes around text that holds any of : # [ { * ,"
        if "\t" in line[: len(line) - len(line.lstrip())]:
            remedy = "Indent with spaces, not tabs."
        raise InputError(
            f"{path}, line {number}: not valid YAML ({error.problem}): "
            f"{line.strip()[:80]!r}. {remedy}"
        ) from None
    except yaml.YAMLError:
        raise InputError(
            f"{path}: not valid YAML: it holds characters that are not text. Save it as UTF-8."
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of 'key: value'.")
    return content


def line_of(path: str | Path, keys: Sequence[object]) -> int | None:
    """The line of the deepest of these nested keys that the file has, for a message."""
    try:
        if not Path(path).is_file():
            return None
        builder = _Builder(read_tidy_text(path), str(path), as_text=True)
        builder.document()
    except (InputError, OSError, yaml.YAMLError):
        return None
    place: Place = ()
    for key in map(str, keys):  # A schema's path also holds the names of a union's members.
        place = (*place, key) if (*place, key) in builder.lines else place
    return builder.lines[place] if place else None
