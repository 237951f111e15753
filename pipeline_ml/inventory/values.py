"""Each column's cells as values of our types and units, with what is wrong with them."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_ml.columns import units
from pipeline_ml.columns.field import Field
from pipeline_ml.columns.inventory import EARLIEST_YEAR
from pipeline_ml.columns.warnings import NOT_SCORED
from pipeline_ml.inventory.findings import Findings
from pipeline_ml.tables.cells import TEXT, arrow_text, is_unknown
from pipeline_ml.tables.headers import name_key
from pipeline_ml.tables.numbers import parse_numbers
from pipeline_ml.tables.years import read_years, this_year


class UnitNeededError(Exception):
    """A number has no unit, in its cell or in its heading."""


class ValueReader:
    """Reads the columns of one block.

    A cell that cannot be understood makes its row invalid. One that is understood and cannot be
    true, as happens with slipped units and placeholders, becomes unknown with a warning.
    """

    def __init__(self, rows: np.ndarray) -> None:
        self.found = Findings(rows)
        self.possible: Counter[str] = Counter()
        self.impossible: Counter[str] = Counter()

    def read(
        self, field: Field, cells: pd.Series, unit: units.Unit | None, decimal: str, required: bool
    ) -> Any:
        """One column. The name of `cells` is the table's own heading."""
        label = field.name if cells.name == field.name else f"{field.name} (column {cells.name!r})"

        def note(where: np.ndarray, code: str, words: str) -> None:
            self.found.note(where, code, field.name, f"{label} <> {words}", cells)

        wrong, possible = np.zeros(len(cells), bool), field.possible
        if field.type == "text":
            values = _read_text(field, cells)
        elif field.labels:
            values, wrong = field.labels(cells)
            if field.open_ended:
                note(wrong, "unrecognised", "is not recognised, taken as unknown")
            else:
                note(wrong, NOT_SCORED, f"is not one of {', '.join(field.labels.words)}")
        elif field.type == "year":
            values, wrong, assumed = read_years(cells)
            note(wrong, NOT_SCORED, "is not a year or a date")
            note(assumed, "assumed", "has no four-digit year, so one is assumed")
            # Pipe that is being laid now may carry next year's date.
            possible = EARLIEST_YEAR, this_year() + (field.name == "install_year")
        else:
            values, wrong = _read_numbers(field, cells, unit, decimal)
            mark = "point" if decimal == "." else "comma"
            note(wrong, NOT_SCORED, f"is not a number (with a decimal {mark})")
            note(
                refused := _refused(field, values),
                NOT_SCORED,
                _RULES.get(field.name, "is negative"),
            )
            values, wrong = np.where(refused, np.nan, values), wrong | refused
        if field.numeric:
            outside = (values < possible[0]) | (values > possible[1])
            self.possible[label] += int((~outside & ~np.isnan(values)).sum())
            self.impossible[label] += int((outside & (values != 0) & (values != 9999)).sum())
            if outside.any():
                note(outside & (values == 0), "impossible", "is taken as unknown")
                note(outside & (values != 0), "impossible", "is not possible, taken as unknown")
                values = np.where(outside, np.nan, values)
        if required:
            missing = np.asarray(pd.isna(values)) & ~wrong
            self.found.note(missing, NOT_SCORED, field.name, f"{label} is missing")
        return values

    def compare(self, values: dict[str, Any]) -> None:
        """Check the columns against each other, making unknown what cannot be true together."""
        blank = np.full(len(self.found.rows), np.nan)

        def get(name: str) -> np.ndarray:
            return values.get(name, blank)

        def forget(where: np.ndarray, phrase: str, *names: str) -> None:
            self.found.note(where, "impossible", names[0], phrase)
            for name in names if where.any() else ():
                values[name] = np.where(where, np.nan, values[name])

        forget(
            2 * get("wall_thickness_in") >= get("diameter_in"),
            "the wall is thicker than the radius, both taken as unknown",
            "wall_thickness_in",
            "diameter_in",
        )
        forget(
            get("last_inspection_year") < get("install_year"),
            "last_inspection_year is before install_year, taken as unknown",
            "last_inspection_year",
        )
        forget(
            (get("latitude") == 0) & (get("longitude") == 0),
            "the position 0, 0 is taken as unknown",
            "latitude",
            "longitude",
        )
        hoop_psi = get("maop_psig") * get("diameter_in") / (2 * get("wall_thickness_in"))
        for where, name, words in (
            (
                hoop_psi > get("smys_psi"),
                "maop_psig",
                "would yield this pipe, check the values and units",
            ),
            (get("length_mi") > 1000, "length_mi", "is over 1,000 miles, check its unit"),
        ):
            self.found.note(where, "suspect", name, f"{name} {words}")


_RULES = {"length_mi": "is not above zero", "class_location": "is not 1, 2, 3 or 4"}


def _refused(field: Field, values: np.ndarray) -> np.ndarray:
    if field.name == "length_mi":
        return values <= 0
    if field.name == "class_location":
        return ~(np.isin(values, range(5)) | np.isnan(values))
    return (values < 0) & (field.possible[0] >= 0)


def _read_text(field: Field, cells: pd.Series) -> Any:
    text = arrow_text(cells)
    if pc.starts_with(text, '="').true_count:  # How exports keep Excel from dropping zeros.
        text = pc.replace_substring_regex(text, '^="([^"]+)"$', r"\1")
    if field.name == "operator_id" and pc.ends_with(text, ".0").true_count:
        text = pc.replace_substring_regex(text, r"^(\d+)\.0$", r"\1")
    if field.name in ("operator_id", "corridor_id", "line_id"):
        # Or every segment marked N/A would share one corridor.
        labels = text.unique()
        words = labels.filter(pc.invert(pc.match_substring_regex(labels, r"\d"))).to_pylist()
        if unknown := [word for word in words if is_unknown(word)]:
            text = pc.if_else(pc.is_in(text, pa.array(unknown, text.type)), None, text)
    return pd.array(text, dtype=TEXT)


def _read_numbers(
    field: Field, cells: pd.Series, unit: units.Unit | None, decimal: str
) -> tuple[np.ndarray, np.ndarray]:
    values, other = parse_numbers(cells, decimal, *([] if field.units else [field.read]))
    if not field.units:
        return values, other
    if "grade" in name_key(cells.name) and field.units is units.STRESS and unit is None:
        numbers, positions = np.unique(values, return_inverse=True)
        named = [n if n == 0 or np.isnan(n) else units.numbered_grade_psi(n) for n in numbers]
        if None not in named:
            values, unit = np.array(named, float)[positions], units.Unit(1.0)
    if unit is None and (np.abs(values) > 0).any():
        raise UnitNeededError
    values = _converted(values, unit or units.Unit(1.0))
    wrong = other.copy()
    if other.any():
        known = field.units

        def with_own_unit(text: str, mark: str) -> float:
            if known is units.STRESS and (psi := units.grade_psi(text)):
                return psi
            number, own = units.split_unit(text, known)
            return float(_converted(field.read(number, mark), own)) if own else math.inf

        # As objects, so that no cell takes the shortcut for plain numbers.
        values[other], wrong[other] = parse_numbers(
            cells[other].astype(object), decimal, with_own_unit
        )
    return values, wrong


def _converted(values: Any, unit: units.Unit) -> Any:
    if unit == (1, 0):
        return values
    # Rounded, so that 609.6 mm falls on the same side of a 24-inch limit as 24 does.
    with np.errstate(over="ignore"):
        exact = values * unit.factor + np.where(values == 0, 0, unit.offset)
        return np.where(np.abs(exact) < 1e3, np.round(exact, 12), exact)
