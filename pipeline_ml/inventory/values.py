"""Each column's cells as values of our types and units, with what is wrong with them."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_ml.columns import units
from pipeline_ml.columns.inventory import EARLIEST_YEAR, Field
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
        self.problems, self.warnings = Findings(rows), Findings(rows)
        self.possible: Counter[str] = Counter()
        self.impossible: Counter[str] = Counter()

    def read(
        self, field: Field, cells: pd.Series, unit: units.Unit | None, decimal: str, required: bool
    ) -> Any:
        """One column. The name of `cells` is the table's own heading."""
        label = field.name if cells.name == field.name else f"{field.name} (column {cells.name!r})"
        wrong = np.zeros(len(cells), bool)
        if field.type == "text":
            values = _read_text(field, cells)
        elif field.labels:
            values, wrong = field.labels(cells)
            if field.open_ended:
                self.warnings.add(wrong, f"{label} <> is not recognised, taken as unknown", cells)
            else:
                choices = ", ".join(field.labels.words)
                self.problems.add(wrong, f"{label} <> is not one of {choices}", cells)
        elif field.type == "year":
            values, wrong, assumed = read_years(cells)
            self.problems.add(wrong, f"{label} <> is not a year or a date", cells)
            self.warnings.add(
                assumed, f"{label} <> has no four-digit year, so one is assumed", cells
            )
            # Pipe that is being laid now may carry next year's date.
            latest = this_year() + (field.name == "install_year")
            values = self._within(values, (EARLIEST_YEAR, latest), label, cells)
        else:
            values, wrong = _read_numbers(field, cells, unit, decimal)
            mark = "point" if decimal == "." else "comma"
            self.problems.add(wrong, f"{label} <> is not a number (with a decimal {mark})", cells)
            refused = _refused(field, values)
            self.problems.add(refused, f"{label} <> {_RULES.get(field.name, 'is negative')}", cells)
            values = self._within(np.where(refused, np.nan, values), field.possible, label, cells)
            wrong = wrong | refused
        if required:
            self.problems.add(np.asarray(pd.isna(values)) & ~wrong, f"{label} is missing")
        return values

    def _within(
        self, values: np.ndarray, possible: tuple[float, float], label: str, cells: pd.Series
    ) -> np.ndarray:
        outside = (values < possible[0]) | (values > possible[1])
        self.possible[label] += int((~outside & ~np.isnan(values)).sum())
        self.impossible[label] += int((outside & (values != 0) & (values != 9999)).sum())
        if not outside.any():
            return values
        self.warnings.add(outside & (values == 0), f"{label} <> is taken as unknown", cells)
        self.warnings.add(
            outside & (values != 0), f"{label} <> is not possible, taken as unknown", cells
        )
        return np.where(outside, np.nan, values)

    def compare(self, values: dict[str, Any]) -> None:
        """Check the columns against each other, making unknown what cannot be true together."""
        blank = np.full(len(self.warnings.rows), np.nan)

        def get(name: str) -> np.ndarray:
            return values.get(name, blank)

        def forget(where: np.ndarray, phrase: str, *names: str) -> None:
            self.warnings.add(where, phrase)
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
        self.warnings.add(
            hoop_psi > get("smys_psi"),
            "maop_psig would yield this pipe, check the values and units",
        )
        self.warnings.add(get("length_mi") > 1000, "length_mi is over 1,000 miles, check its unit")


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
