"""Which of our columns a heading names, and in what unit, for every kind of table.

A heading is first looked up among the names and aliases that the columns declare. Failing that, it
is split into words and a unit, and the words are tried on the patterns in defaults/headings.toml.
"""

import re
import tomllib
from collections.abc import Hashable, Iterator
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

from pipeline_ml.columns import units
from pipeline_ml.columns.field import Field, Kind
from pipeline_ml.columns.inventory import INVENTORY, SCENARIOS
from pipeline_ml.columns.spellings import YesNo
from pipeline_ml.columns.units import AGE, Unit
from pipeline_ml.tables.headers import name_key, plain_words

OURS = Unit(1.0)
_POSTS = (("milepost", "mi"), ("mile_post", "mi"), ("mp", "mi"), ("kp", "km"))
# Headings that are their own unit.
_MEASURES = {
    "miles": ("length_mi", "mi"),
    "mileage": ("length_mi", "mi"),
    "footage": ("length_mi", "ft"),
    **{
        f"{s}{nominal}": ("diameter_in", nominal)
        for s in ("", "size_")
        for nominal in ("nps", "dn")
    },
    **{
        heading: (name, symbol)
        for name, ends in (
            ("from_mi", "from begin beginning beg start"),
            ("to_mi", "to end ending"),
        )
        for end in ends.split()
        for post, symbol in _POSTS
        for heading in (f"{end}_{post}", f"{post}_{end}")
    },
    **{post: ("along_mi", symbol) for post, symbol in _POSTS},
}
_UNSTATED_RANK = 100
_AGES = ("age", "pipe_age", "pipeline_age", "segment_age", "asset_age", "line_age", "age_of_pipe")
_YEARS = ("", "_y", "_yr", "_yrs", "_year", "_years", "_in_years")
CUT_LENGTH = 10
PATTERN_RANK = 1000
"""The rank of a column's first pattern. A declared name always ranks before it."""
_LONGEST_HEADING = 300
_UNIT_NAMES = {*units.FEET, *units.PRESSURE, *units.STRESS, *units.SHARES, "deg", "hours"}
_PUNCTUATED = {r"\b([ud])[/.]s\b": r"\1s", r"#": " number ", r"\.\d+$": " "}


class _Patterns(NamedTuple):
    """The comments of defaults/headings.toml explain each."""

    any: list[str]
    never: str = "(?!)"


class HeadingMeaning(NamedTuple):
    """What a heading means. Of several headings for one field, the lowest rank is taken."""

    field: Field
    unit: Unit | None
    rank: float


def _headings(ours: Field) -> Iterator[tuple[str, HeadingMeaning]]:
    """Every heading that names one field."""
    stems = filter(None, map(name_key, (ours.stem, *ours.aliases.split(","))))
    for rank, stem in enumerate(stems, 1):
        yield (
            stem,
            HeadingMeaning(ours, None, _UNSTATED_RANK + rank)
            if ours.units
            else HeadingMeaning(ours, OURS, rank),
        )
        for name, unit in (ours.units or {}).items():
            yield from (
                (f"{stem}{link}{name}", HeadingMeaning(ours, unit, rank)) for link in ("_", "_in_")
            )
        if isinstance(ours.labels, YesNo):
            yield from (
                (stem + hint, HeadingMeaning(ours, OURS, rank)) for hint in ("_y_n", "_yes_no")
            )
    for heading, (name, symbol) in _MEASURES.items():
        if name == ours.name and ours.units:
            yield heading, HeadingMeaning(ours, ours.units[symbol], _UNSTATED_RANK - 1)
    own_unit = (ours.units or {}).get(ours.name.rpartition("_")[2], OURS)
    yield name_key(ours.name), HeadingMeaning(ours, own_unit, 0)


@cache
def _readings(kind: Kind) -> dict[str, HeadingMeaning]:
    spaced = dict(heading for ours in kind.fields for heading in _headings(ours))
    if kind in (INVENTORY, SCENARIOS):  # Elsewhere an age is not today's.
        age = HeadingMeaning(spaced["install_year"].field, AGE, 3 * _UNSTATED_RANK)
        spaced |= {stem + years: age for stem in _AGES for years in _YEARS}
    joined: dict[str, HeadingMeaning] = {}
    for heading, reading in spaced.items():
        key = heading.replace("_", "")
        # Run together, "dia mm" and "diam m" look alike, so neither unit is taken.
        clash = key in joined and joined[key].unit != reading.unit
        joined[key] = HeadingMeaning(reading.field, None, _UNSTATED_RANK) if clash else reading
    return joined | spaced


@cache
def _wording() -> tuple[dict[str, str], dict[str, _Patterns]]:
    """Each abbreviation's full word, and each column's patterns."""
    given = tomllib.loads(
        files("pipeline_ml").joinpath("defaults/headings.toml").read_text("utf-8")
    )
    full = {short: word for word, shorts in given["words"].items() for short in shorts.split()}
    return full, {name: _Patterns(**each) for name, each in given["headings"].items()}


@lru_cache(4096)
def split_heading(heading: str) -> tuple[str, str | None]:
    """A heading's words in full, and the name of its unit.

    >>> split_heading("Max. Depth\\n(%WT)"), split_heading("DistToUSWeld_m")
    (('maximum depth', 'pct'), ('distance to upstream weld', 'm'))
    """
    text = units.spell_symbols(heading[:_LONGEST_HEADING].replace("_", " "))
    for pattern, spelt in _PUNCTUATED.items():
        text = re.sub(pattern, spelt, text, flags=re.IGNORECASE)
    words = plain_words(re.sub(r"(?<=[a-z])To(?=[A-Z])", " to ", text)).split()
    unit = None
    if "pct" in words:
        unit = words.pop(words.index("pct"))
    elif words and words[-1] in _UNIT_NAMES:
        unit = words.pop()
    if unit and words[-1:] == ["in"]:
        words.pop()
    return " ".join(_wording()[0].get(word, word) for word in words), unit


def _rules_out(heading: str, ours: Field) -> bool:
    """Whether a word or the unit of a heading shows that it is not this column."""
    words, unit = split_heading(heading)
    patterns = _wording()[1].get(ours.name)
    if patterns and re.search(rf"\b(?:{patterns.never})\b", words):
        return True
    in_degrees = unit == "deg" and ours.role == "position"
    return unit is not None and unit not in (ours.units or ()) and not in_degrees


def _by_pattern(heading: str, kind: Kind) -> Iterator[HeadingMeaning]:
    words, unit = split_heading(heading)
    for ours in kind.fields:
        patterns = _wording()[1].get(ours.name)
        matches = [bool(re.fullmatch(each, words)) for each in patterns.any] if patterns else []
        if any(matches) and not _rules_out(heading, ours):
            own_unit = ours.units.get(unit or "") if ours.units else OURS
            yield HeadingMeaning(ours, own_unit, PATTERN_RANK + matches.index(True))


@lru_cache(4096)
def possible_readings(heading: str, kind: Kind) -> tuple[HeadingMeaning, ...]:
    """Every column that a heading may be, for a table with several columns of one meaning.

    The patterns rank them, as only they know that a peak depth comes before a plain one.
    """
    found = {reading.field: reading for reading in _by_pattern(heading, kind)}
    declared = _by_name(heading, kind)
    if declared and not _rules_out(heading, declared.field):
        matched = found.get(declared.field, HeadingMeaning(declared.field, None, PATTERN_RANK + 10))
        found[declared.field] = matched._replace(unit=declared.unit or matched.unit)
    return tuple(found.values())


@lru_cache(4096, typed=True)
def recognise(heading: Hashable, kind: Kind) -> HeadingMeaning | None:
    """The column of ours that a heading names, if any."""
    if re.fullmatch(r"[-+\d.,]+", str(heading)):  # The search for the header tries every cell.
        return None
    declared = _by_name(heading, kind)
    if declared and declared.unit:
        return declared
    matched = min(_by_pattern(str(heading), kind), key=lambda each: each.rank, default=None)
    if declared and matched and matched.field is declared.field:
        return declared._replace(unit=matched.unit)
    return declared or matched


def _by_name(heading: object, kind: Kind) -> HeadingMeaning | None:

    def look_up(text: str) -> HeadingMeaning | None:
        key = name_key(text)
        return _readings(kind).get(key) or _readings(kind).get(key.replace("_", ""))

    text = re.sub(r"""(["”″]|'')(?=[)\]]?$)""", " in", str(heading)).replace("#", " no")
    if reading := look_up(text):
        return reading if heading != reading.field.name else reading._replace(rank=-1)
    # "Length (furlongs)" is a length, though in no unit that we know.
    if (before := re.match(r"[^(\[]+(?=[(\[])", text)) and (reading := look_up(before[0])):
        if reading.unit is AGE:  # In months, it may be.
            return None
        return reading._replace(unit=None if reading.field.units else OURS, rank=2 * _UNSTATED_RANK)
    return None


def recognise_cut(heading: str, kind: Kind) -> HeadingMeaning | None:
    """The same for a heading that a shapefile may have cut short, as `install_ye`."""
    whole = recognise(heading, kind)
    if len(heading) != CUT_LENGTH:
        return whole
    start = re.sub(r"[\W_]", "_", heading.lower())
    found = [reading for key, reading in _readings(kind).items() if key.startswith(start)]
    if whole and (whole.rank < PATTERN_RANK or not found):
        # `diameter_m` may have been `diameter_mm`, but `length_ft` was never anything else.
        rivals = {r.unit for r in found if r.field is whole.field} - {whole.unit}
        return whole._replace(unit=None) if whole.unit and rivals else whole
    if len({reading.field for reading in found}) != 1:
        return None
    best = min(found, key=lambda reading: reading.rank)
    # `diameter_i` is in inches. So is a wall, or else its values are impossible and are refused.
    sure = len({reading.unit for reading in found}) == 1 or start in ("diameter_i", "wall_thick")
    return HeadingMeaning(best.field, best.unit if sure else None, _UNSTATED_RANK / 2 + best.rank)
