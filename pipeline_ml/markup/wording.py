"""Numbers and names as the page writes them. An estimate shows no more digits than it has."""

import math
import re
from typing import Any

import pandas as pd

from pipeline_ml.columns.field import Field
from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.tables import cells

_NAMES = {
    "alarp": "Reduce if practicable",
    "co2": "Carbon dioxide",
    "hvl": "Highly volatile liquid",
    "in_line": "In-line run",
    "material_weld": "Material or weld",
    "none": "No tool fits",
    "one_call_outreach": "Call-before-you-dig outreach",
    "other": "Other causes",
} | {field.name: field.title or field.stem.replace("_", " ").capitalize() for field in FIELDS}
_SCALES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


def name(word: str) -> str:
    """One of our words or columns, for a reader who has not seen the files."""
    spaced = word.replace("_", " ").capitalize()
    return _NAMES.get(word) or re.sub(r"^(Mfl|Erw|Emat|Scc)\b", lambda x: x[0].upper(), spaced)


def column_title(field: Field) -> str:
    """One of the inventory's columns, with the unit that ends its name."""
    unit = field.name.removeprefix(field.stem).replace("_", " ").strip()
    return f"{name(field.name)}, {unit}" if unit else name(field.name)


def methods(scores: dict[str, Any]) -> str:
    """Every method of a segment's assessment."""
    joined = scores.get("inspection_tools") or scores["inspection_tool"]
    return clipped(" + ".join(map(name, joined.split("+"))))


def figure(value: float, digits: int = 2) -> str:
    """Rounded to significant digits, with no exponent unless it is very small.

    >>> figure(12345), figure(0.004567), figure(9.96), figure(0)
    ('12,000', '0.0046', '10', '0')
    """
    rounded = float(f"{value:.{digits}g}")
    if not 1e-6 <= abs(rounded) < 1e15:
        return f"{rounded:g}"
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def usd(value: float, digits: int = 2) -> str:
    """A sum of money, to significant digits.

    >>> usd(23_456_789), usd(999_600), usd(4321), usd(0.2)
    ('$23M', '$1.0M', '$4,300', '$0.20')
    """
    rounded = float(f"{value:.{digits}g}")
    for scale, letter in _SCALES:
        if rounded >= max(scale, 1e4):
            return f"${figure(rounded / scale, digits)}{letter}"
    return f"${figure(rounded, digits)}"


def signed_usd(value: float) -> str:
    """A change in a sum of money. Under half a dollar is none.

    >>> signed_usd(-23_456), signed_usd(12), signed_usd(1e-9)
    ('−$23k', '+$12', '–')
    """
    return "–" if abs(value) < 0.5 else f"{'+' if value > 0 else '−'}{usd(abs(value))}"


def percent(share: float) -> str:
    """A share that never reads as none, or as all, unless it is.

    >>> percent(0.004), percent(0.456), percent(0.999), percent(0), percent(1)
    ('<1%', '46%', '>99%', '0%', '100%')
    """
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def chance(probability: float) -> str:
    """A percentage, or odds where that would round away.

    >>> chance(0.3), chance(0.00213), chance(1)
    ('30%', '1 in 470', '>99%')
    """
    if 0 < probability < 1e-6:
        return "under 1 in a million"
    if 0 < probability < 0.02:
        return f"1 in {figure(1 / probability)}"
    return percent(min(probability, 0.999))


def percentile(value: float | None) -> str:
    """A rank from 0 to 100, rounded down so that none reads as above all. Unknown is empty.

    >>> percentile(100), percentile(99.46), percentile(42.9), percentile(float("nan"))
    ('99.9', '99.4', '42', '')
    """
    if value is None or math.isnan(value):
        return ""
    return str(int(value)) if value < 99 else f"{min(int(value * 10 + 1e-9), 999) / 10:.1f}"


def miles(length_mi: float) -> str:
    """A length, without its unit."""
    return f"{length_mi:,.0f}" if length_mi >= 10 else figure(length_mi)


def clipped(text: object, characters: int = 120) -> str:
    """A user's text at a length that keeps the page small. Missing is empty."""
    whole = "" if pd.isna(text) is True else str(text)
    return whole if len(whole) <= characters else whole[: characters - 1] + "…"


def counted(count: int, noun: str = "segment", plural: str = "") -> str:
    """A count and its noun, whose plural may be irregular."""
    return f"{count:,} {plural}" if plural and count != 1 else cells.counted(count, noun)


def ratio(part: float, whole: float) -> float:
    """`part / whole`, and zero where there is no whole."""
    return float(part / whole) if whole > 0 else 0.0
