"""Results to standard output, notes to standard error. Users' text stays text."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline_ml.tables.display import value_text

if TYPE_CHECKING:
    import pandas as pd

    from pipeline_ml.core.evidence_parts import Listing

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_UNIT_WORDS = {r" usd yr\b": " $/yr", r" usd\b": " $", r"^length mi$": "miles"}


def _harmless(text: str) -> str:
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", text)


def note(message: str) -> None:
    """A line of progress or caution."""
    print(_harmless(message), file=sys.stderr)


def say(message: str) -> None:
    """A line of the result."""
    print(_harmless(message))


@contextmanager
def solver_silenced() -> Iterator[None]:
    """HiGHS prints stray lines from C++, past `sys.stdout`, which would spoil the JSON."""
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def _cell(value: Any, missing: str = "") -> str:
    return _harmless(value_text(value, missing))


def print_table(table: pd.DataFrame, title: str = "") -> None:
    """A table in aligned columns. No value is cut to fit the terminal."""
    if title:
        say(f"\n{title}")
    columns = []
    for name, values in table.items():
        cells = [_cell(name), *map(_cell, values.tolist())]
        width = max(map(len, cells))
        pad = str.rjust if values.dtype.kind in "iuf" else str.ljust
        columns.append([pad(cell, width) for cell in cells])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


def print_listing(listing: Listing) -> None:
    """Some evidence's rows, and its remarks on them."""
    print_table(listing.rows, listing.title)
    for remark in listing.remarks:
        say(remark)


def _heading(name: str) -> str:
    words = name.replace("_", " ")
    for pattern, plain in _UNIT_WORDS.items():
        words = re.sub(pattern, plain, words)
    return words


def print_worded(table: pd.DataFrame, title: str = "") -> None:
    """A table of our own columns, headed in words: `cost_usd_yr` becomes `cost $/yr`."""
    print_table(table.rename(columns=_heading), title)


def print_values(values: Mapping[str, Any], missing: str = "") -> None:
    """One named value to a line."""
    width = max(map(len, values), default=0)
    for name, value in values.items():
        say(f"{name:<{width}}  {_cell(value, missing)}")


def print_json(result: Mapping[str, Any]) -> None:
    """The result as one JSON object."""
    from pipeline_ml.tables.json_text import to_json

    print(to_json(result))
