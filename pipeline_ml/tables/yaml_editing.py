"""Changes to a user's YAML file that leave its comments and its other lines as they are."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from pipeline_ml.errors import InputError
from pipeline_ml.tables.atomic import write_text
from pipeline_ml.tables.yaml_text import parse_yaml, read_tidy_text


def inline(value: Any) -> str:
    """A value on one line of YAML.

    >>> inline("runs/runs.yaml"), inline("a: b"), inline({"from": 2012, "to": [1, 2]})
    ('runs/runs.yaml', "'a: b'", '{from: 2012, to: [1, 2]}')
    """
    dump: Callable[..., Any] = partial(
        yaml.safe_dump, [value], default_flow_style=True, sort_keys=False, width=2**30
    )
    text = dump(allow_unicode=True).strip()
    return (text if text.isprintable() else dump(default_style='"').strip())[1:-1]


def _end(node: Any) -> int:
    """Where a value's own text ends. The mark of a block lies past the comments that follow it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return node.end_mark.index
    last = node.value[-1]
    return _end(last[1] if isinstance(last, tuple) else last)


def _entries(text: str) -> dict[str, tuple[Any, Any]]:
    top: Any = yaml.compose(text, yaml.SafeLoader)
    return {key.value: (key, value) for key, value in top.value}


def _with_value(text: str, key: str, value: Any) -> str:
    line = "" if value is None else f"{key}: {inline(value)}"
    if not (found := _entries(text).get(key)):
        return f"{text.rstrip()}\n{line}\n" if line else text
    return text[: found[0].start_mark.index] + line + text[_end(found[1]) :]


def _with_item(text: str, key: str, at: int, item: Any, replacing: bool) -> str:
    items = _entries(text)[key][1].value
    starts = [text.rindex("-", 0, each.start_mark.index) for each in items]
    indent = text[text.rfind("\n", 0, starts[0]) + 1 : starts[0]]
    line = "" if item is None else f"- {inline(item)}"
    if replacing:
        return text[: starts[at]] + line + text[_end(items[at]) :]
    if at < len(items):
        return f"{text[: starts[at]]}{line}\n{indent}{text[starts[at] :]}"
    end = f"{text}\n".index("\n", _end(items[-1]))
    return f"{text[:end]}\n{indent}{line}{text[end:]}"


def _rewrite(path: Path, content: dict[str, Any], edit: Callable[[str], str]) -> None:
    """Write the edited text if it means `content`. Otherwise the comments go above a new text."""
    text = read_tidy_text(path) if path.exists() else ""
    whole = "".join(f"{inline(key)}: {inline(value)}\n" for key, value in content.items()) or "{}\n"
    meant = parse_yaml(whole, path, as_text=True)
    try:
        edited = edit(text)
        sound = parse_yaml(edited, path, as_text=True) == meant
    except (InputError, yaml.YAMLError, AttributeError, LookupError, ValueError):
        sound = False  # Such as a file in braces, or an anchor on the part that is replaced.
    comments = "".join(f"{x.strip()}\n" for x in text.splitlines() if x.lstrip().startswith("#"))
    write_text(path, edited if sound else comments + whole)


def _content(path: Path) -> dict[str, Any]:
    return parse_yaml(read_tidy_text(path), path, as_text=True) if path.exists() else {}


def set_keys(path: Path, values: Mapping[str, Any]) -> None:
    """Give some of the top keys new values. None removes a key."""

    def edit(text: str) -> str:
        for key, value in values.items():
            text = _with_value(text, key, value)
        return text

    content = _content(path) | dict(values)
    _rewrite(path, {k: v for k, v in content.items() if v is not None or k not in values}, edit)


def set_item(path: Path, key: str, at: int, item: Any, *, replacing: bool) -> None:
    """Put an item into the list under a top key, or in the place of one. None removes that one."""
    content = _content(path)
    items = list(content.get(key) or ())
    items[at : at + replacing] = [] if item is None else [item]
    _rewrite(path, content | {key: items}, lambda text: _with_item(text, key, at, item, replacing))
