"""A generated inventory that looks like the US network. It describes no real pipe.

Segments come in lines that share a design, lie end to end, and stay near the middle of their
state. The shares below are round figures chosen to be plausible, not estimates.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.columns.states import STATES
from pipeline_ml.errors import InputError
from pipeline_ml.tables.cells import TEXT
from pipeline_ml.vocabulary import COATINGS, COMMODITIES, SEAMS

_BLOCK_ROWS = 2**16
_LAST_YEAR = 2023
_LAST_INSPECTION_YEAR = 2025
_MILES_PER_DEGREE = 69.0

_COMMODITIES = {"natural_gas": 57, "crude_oil": 16, "refined_product": 12, "hvl": 14, "co2": 1}
_DECADES = {1930: 3, 1940: 6, 1950: 19, 1960: 20, 1970: 11, 1980: 8, 1990: 9, 2000: 9, 2010: 15}
_DIAMETERS_IN = (4.5, 6.625, 8.625, 10.75, 12.75, 16, 20, 24, 26, 30, 36, 42)
_GAS_SIZES = (6, 8, 9, 7, 10, 10, 10, 12, 4, 13, 9, 2)
_LIQUID_SIZES = (4, 14, 25, 14, 15, 11, 8, 5, 1, 2, 1, 0)
_WALLS_IN = np.array([0.188, 0.219, 0.25, 0.281, 0.312, 0.375, 0.406, 0.5, 0.562, 0.625, 0.75, 1])
_GRADES_PSI = np.array([35, 42, 46, 52, 60, 65, 70]) * 1000.0
_DESIGN_FACTORS = np.array([0.72, 0.6, 0.5, 0.4])  # 49 CFR 192.111, by class location.
# A share, and a point from which 0.85 degrees in any direction is still in the state.
_PLACES = {
    "TX": (27, 31.3, -98.5), "LA": (7, 31.4, -92.6), "OK": (6, 35.5, -97.3),
    "KS": (6, 38.5, -98.3), "CA": (4, 36.8, -119.7), "IL": (4, 40.2, -89.2),
    "OH": (3, 40.3, -82.8), "PA": (3, 40.9, -77.7), "MS": (3, 32.7, -89.6),
    "WY": (3, 43.0, -107.5), "NM": (3, 34.4, -106.1), "MI": (3, 43.2, -85.0),
    "IA": (3, 42.1, -93.5), "CO": (3, 39.0, -105.0), "MN": (2, 45.8, -94.6),
    "NE": (2, 41.5, -99.5), "MO": (2, 38.4, -92.5), "ND": (2, 47.4, -100.5),
    "AR": (2, 34.9, -92.6), "AL": (2, 32.8, -86.8), "GA": (2, 32.6, -83.4),
    "AZ": (2, 34.2, -111.7), "MT": (2, 47.0, -109.5), "UT": (1, 39.3, -111.7),
}  # fmt: skip
_GULF = (27.8, -91.5)
_UNKNOWN_SHARES = {
    "wall_thickness_in": 0.04, "smys_psi": 0.06, "maop_psig": 0.02, "install_year": 0.02,
    "coating": 0.08, "seam": 0.1, "depth_of_cover_in": 0.15, "piggable": 0.05,
}  # fmt: skip

Columns = dict[str, Any]


def _pick(random: np.random.Generator, shares: Mapping[Any, float], count: int) -> np.ndarray:
    weights = np.array(list(shares.values()), float)
    return random.choice(np.array(list(shares)), count, p=weights / weights.sum())


def _designs(random: np.random.Generator, count: int) -> Columns:
    """What the segments of each line share."""
    commodity = _pick(random, {COMMODITIES.index(c): n for c, n in _COMMODITIES.items()}, count)
    gas = commodity == COMMODITIES.index("natural_gas")
    year = _pick(random, _DECADES, count)
    year = year + random.integers(0, np.where(year == 2010, _LAST_YEAR - 2009, 10))
    diameter = np.where(
        gas,
        _pick(random, dict(zip(_DIAMETERS_IN, _GAS_SIZES, strict=True)), count),
        _pick(random, dict(zip(_DIAMETERS_IN, _LIQUID_SIZES, strict=True)), count),
    )
    diameter = np.where(year < 1950, np.minimum(diameter, 26), diameter)
    newest_grade = np.searchsorted([1948, 1950, 1953, 1963, 1968, 1980], year, "right")
    grade = newest_grade - random.integers(0, 2, count) - 2 * (diameter < 12) * (year > 1968)
    pressure = np.interp(year, (1930, 1960, 2010), (500, 850, 1250)) * random.uniform(
        0.7, 1.2, count
    )
    pressure = np.where(
        commodity == COMMODITIES.index("co2"), 2200, pressure * np.where(gas, 1, 1.15)
    )
    # Practice changed over some years, so each line has its own idea of when.
    era = year + random.normal(0, 4, count)
    choice = random.random(count)
    coating = np.select(
        [era < 1942, (era < 1975) & (choice < 0.7), (era < 1962), era < 1982, choice < 0.88],
        [COATINGS.index(name) for name in ("bare", "coal_tar", "asphalt", "tape", "fbe")],
        COATINGS.index("polyethylene"),
    )
    choice = random.random(count)
    rules = {
        "seamless": (diameter <= 24) & (choice < 0.2),
        "lap_welded": year < 1945,
        "spiral": (diameter > 24) & (year > 2000) & (choice < 0.4),
        "flash_welded": (diameter >= 20) & (year < 1970) & (choice > 0.7),
        "submerged_arc": diameter > 24,
        "erw_low_frequency": year < 1970,
        "erw_high_frequency": year >= 1970,
    }
    seam = np.select(list(rules.values()), [SEAMS.index(name) for name in rules])
    piggable = random.random(count) < np.where(year >= 1994, 0.97, 0.7) - 0.3 * (diameter < 8)
    inspected = np.maximum(_LAST_INSPECTION_YEAR - random.integers(0, 8, count), year)
    return {
        "commodity": commodity,
        "diameter_in": diameter,
        "smys_psi": _GRADES_PSI[np.maximum(grade, 0)],
        "maop_psig": np.round(pressure, -1),
        "install_year": year,
        "coating": coating,
        "seam": seam,
        "cathodic_protection": random.random(count) < np.where(coating == 0, 0.6, 0.995),
        "piggable": piggable,
        "last_inspection_year": np.where(
            piggable | (random.random(count) < 0.3), inspected, np.nan
        ),
        "offshore": (random.random(count) < 0.03) & (year > 1960) & (commodity < 2),
        "place": _pick(random, {at: p[0] for at, p in enumerate(_PLACES.values())}, count),
    }


def _names(prefix: str, numbers: np.ndarray, given: np.ndarray | None = None) -> Any:
    digits = pa.array(numbers, mask=None if given is None else ~given).cast(pa.large_string())
    return pd.array(pc.utf8_replace_slice(pc.ascii_lpad(digits, 7, "0"), 0, 0, prefix), dtype=TEXT)


def _block(seed: int, number: int, rows: int) -> pd.DataFrame:
    # Always a whole block, so that a short sample is the start of a longer one.
    random, size, first = np.random.default_rng([seed, number]), _BLOCK_ROWS, number * _BLOCK_ROWS
    starts = np.append(True, random.random(size - 1) < 0.3)
    line, start = np.cumsum(starts) - 1, np.flatnonzero(starts)
    lines = _designs(random, len(start))
    # Some lines run beside the line before them: their first segments share a corridor.
    beside = np.append(False, random.random(len(start) - 1) < 0.06) & ~lines["offshore"]
    beside[1:] &= ~lines["offshore"][:-1]
    route = np.maximum.accumulate(np.where(beside, 0, np.arange(len(start))))
    in_corridor = starts & (beside | np.append(beside[1:], False))[line]
    ours: Columns = {name: values[line] for name, values in lines.items()}
    offshore, place = ours["offshore"], ours.pop("place")[start][route][line]
    gas = ours["commodity"] == COMMODITIES.index("natural_gas")

    length = np.clip(random.lognormal(0.3, 1.0, size), 0.02, 25).round(3)
    length = np.where(in_corridor, length[start][route][line], length)
    along = np.cumsum(length) - length / 2
    along = np.minimum((along - along[start][line]) / _MILES_PER_DEGREE, 0.45)
    heading = random.uniform(0, 2 * np.pi, len(start))[route][line]
    centre = np.where(offshore[:, None], _GULF, np.array(list(_PLACES.values()))[place, 1:])
    origin = centre + random.uniform(-0.4, 0.4, (len(start), 2))[route][line]
    position = origin + along[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
    position = (position + random.normal(0, 1e-4, (size, 2))).round(5)

    people = _pick(random, {0: 78, 1: 10, 2: 11, 3: 1}, size)
    people = np.where(offshore, 0, np.where(in_corridor, people[start][route][line], people))
    factor = _DESIGN_FACTORS[np.where(gas, people, 0)]
    needed = ours["maop_psig"] * ours["diameter_in"] / (2 * ours["smys_psi"] * factor)
    needed = np.maximum(needed, np.where(offshore, 0.375, ours["diameter_in"] / 96))
    state = np.array([STATES.index(code) for code in _PLACES])[place]
    ours |= {
        "length_mi": length,
        "wall_thickness_in": np.append(_WALLS_IN, np.nan)[np.searchsorted(_WALLS_IN, needed)],
        "class_location": np.where(gas & ~offshore, people + 1, np.nan),
        "hca": random.random(size) < np.where(gas, (people >= 2) * 0.5 + 0.01, 0.3 + 0.2 * people),
        "depth_of_cover_in": np.clip(
            random.normal(np.where(ours["install_year"] < 1970, 33, 44), 8), 6, None
        ).round(),
        "state": np.where(offshore, np.nan, state),
        "latitude": position[:, 0],
        "longitude": position[:, 1],
    }
    ours["hca"] &= ~offshore
    for name, share in _UNKNOWN_SHARES.items():
        ours[name] = np.where((random.random(len(start)) < share)[line], np.nan, ours[name])

    columns = {name: values[:rows].astype(float) for name, values in ours.items()}
    for field in FIELDS:
        if field.labels and field.name in columns:
            codes = np.nan_to_num(columns[field.name], nan=-1).astype(np.int8)
            columns[field.name] = field.labels.from_codes(codes)
    columns |= {
        "segment_id": _names("GEN-", first + 1 + np.arange(rows)),
        "line_id": _names("LINE-", first + 1 + line[:rows]),
        "corridor_id": _names("ROW-", first + 1 + route[line][:rows], in_corridor[:rows]),
    }
    frame = pd.DataFrame({f.name: columns[f.name] for f in FIELDS if f.name in columns})
    return frame.assign(data_source=pd.Series("generated", frame.index, dtype=TEXT))


def sample_blocks(rows: int, seed: int = 0) -> Iterator[pd.DataFrame]:
    """The rows of `sample_inventory`, a block at a time."""
    if rows < 1 or seed < 0:
        raise InputError("A sample needs at least one row, and a seed of zero or more.")
    for number, first in enumerate(range(0, rows, _BLOCK_ROWS)):
        yield _block(seed, number, min(_BLOCK_ROWS, rows - first))


def sample_inventory(rows: int, seed: int = 0) -> pd.DataFrame:
    """Generate an inventory that looks like the US network and describes no real pipe.

    Args:
        rows: How many segments. A short sample is the start of a longer one.
        seed: The same seed gives the same rows.

    Returns:
        Distinct rows, each labelled `generated` in `data_source`.

    Example:
        >>> sample_inventory(2)[["segment_id", "data_source"]].to_numpy().tolist()
        [['GEN-0000001', 'generated'], ['GEN-0000002', 'generated']]
    """
    return pd.concat(sample_blocks(rows, seed), ignore_index=True)
