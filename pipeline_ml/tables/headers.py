"""Finding the row that names a table's columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS

Expected = Iterable[str] | Callable[[str], object]
"""Column names that the caller hopes for, or a test that is true of such a name."""

BLANKS = " \t\r\n\x00\x1a\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"


def name_key(text: object) -> str:
    """A name without its case, spacing and punctuation.

    >>> name_key(" Wall Thickness (in.) ")
    'wall_thickness_in'
    """
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", str(text)).casefold()))


def plain_words(text: str) -> str:
    """Lower-case words between single spaces.

    >>> plain_words("GirthWeld #2 (U/S)")
    'girth weld 2 u s'
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return name_key(spaced).replace("_", " ")


def compact_key(text: object) -> str:
    """A name as letters and digits alone, so that `SegmentID` meets `segment id`."""
    return name_key(text).replace("_", "")


def nearest_name(name: str, choices: Iterable[Any]) -> Any:
    """The choice that a misspelt name most likely means, or None."""
    keys = {name_key(choice): choice for choice in choices}
    return next((keys[key] for key in get_close_matches(name_key(name), keys, 1, 0.65)), None)


def suggestion(name: str, choices: Iterable[Any]) -> str:
    """A sentence that offers `nearest_name`, if there is one, to follow another."""
    close = nearest_name(name, choices)
    return "" if close is None else f" Did you mean {close!r}?"


def name_test(expected: Expected) -> Callable[[str], object]:
    """Turn the expected names, however they are given, into a test of one name."""
    if callable(expected):
        return expected
    keys = {name_key(name) for name in expected}
    return lambda name: bool(keys) and name_key(name) in keys


def find_header(rows: Sequence[Sequence[str]], known: Callable[[str], object]) -> tuple[int, int]:
    """The header's position among the first rows, and how many known names it holds."""
    rows = rows[: MAX_TITLE_ROWS + 1]
    filled = [sum(map(bool, row)) for row in rows]
    hits = [sum(bool(known(cell)) for cell in set(row[:MAX_COLUMNS]) if cell) for row in rows]
    widest = max(filled)
    for by_shape, row in enumerate(rows):
        under_row_labels = len(row) == widest > 1 and all(row[1:])
        if 2 * filled[by_shape] > widest or under_row_labels:
            break
    # One known word in a data row does not make it the header; in a title it does not either.
    best = max(range(len(rows)), key=lambda at: (hits[at], at == by_shape, -at))
    if hits[best] > 1 or (hits[best] == 1 and best < by_shape and len(rows[best]) == 1):
        return best, hits[best]
    return by_shape, hits[by_shape]


def column_names(header: Sequence[str], positions: Sequence[int], source: str) -> list[str]:
    """Distinct names: a blank one becomes `column_7`, a second `NAME` becomes `NAME.1`."""
    check_width(len(positions), source)
    names = [" ".join(header[at].split()) or f"column_{at + 1}" for at in positions]
    taken = set(names)
    repeats: Counter[str] = Counter()
    for at, name in enumerate(names):
        if name in repeats:
            while (renamed := f"{name}.{repeats[name]}") in taken:
                repeats[name] += 1
            names[at] = renamed
            taken.add(renamed)
        repeats[name] += 1
    return names


def check_width(columns: int, source: str) -> None:
    """Refuse a table with more columns than the limit."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source}: has {columns:,} columns; the limit is {MAX_COLUMNS:,}. "
            "Remove those that are not needed."
        )


def check_distinct(names: pd.Index, source: str) -> None:
    """Refuse a data frame in which two columns share a name."""
    if names.has_duplicates:
        name = names[names.duplicated()][0]
        raise InputError(f"{source}: two columns are named {name!r}. Remove or rename one.")
