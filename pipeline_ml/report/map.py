"""The map of the pipe: its data for assets/map.js, and a still picture for want of script."""

import base64
import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints, Mask
from pipeline_ml.core.trees.svg import Canvas
from pipeline_ml.markup.plot import RISK_COLOURS
from pipeline_ml.markup.wording import clipped, figure, miles, name, percentile, usd
from pipeline_ml.report.checking import LOSS, Chunk
from pipeline_ml.report.inspections import NO_RECORD, OVERDUE, PATROL
from pipeline_ml.report.places import vertices
from pipeline_ml.report.segments import Top
from pipeline_ml.report.strokes import COARSEST_LEVEL, Strokes
from pipeline_ml.report.sums import Sums
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import CAUSES, COMMODITIES, RISK_LEVELS

_HELD = (200_000, 1_000_000)  # strokes and vertices: more than any page has room for
_BYTES_SAVED = 1.3  # A vertex of a coarser grid may take this many times fewer bytes.
_PIECE_BYTES = 2**23
_STILL = (2500, 10_000)
_STILL_PIXELS = (1040, 560)
_MILES_PER_DEGREE = 69.1
_UNNOTICED_MI = 0.01
_OUTLINES_FROM_DEGREES = 1.5  # closer in, they would be too coarse to trust
_EDGES_USD_MI_YR = (100, 300, 1e3, 3e3)
_YEARS_AHEAD = (1, 3, 6)
_YEARS = 10_000  # `due` is a class times this, plus the year, so that the least is the most urgent


@dataclass(frozen=True)
class Colouring:
    title: str
    legend: pd.DataFrame  # each class's words, colour and miles, the worst first


def _classes(facts: pd.DataFrame) -> dict[str, Ints]:
    """Each row's place in each legend."""
    worst = len(RISK_COLOURS) - 1
    return {
        "risk": worst - facts["risk_level"].to_numpy(),
        "loss": worst - np.searchsorted(_EDGES_USD_MI_YR, facts["loss_usd_mi_yr"], side="right"),
        "due": facts["due"].to_numpy() // _YEARS,
    }


def _legends(year: int) -> dict[str, tuple[str, dict[str, str]]]:
    edges = [usd(edge) for edge in _EDGES_USD_MI_YR]
    losses = [
        f"Under {edges[0]}",
        *map("{} to {}".format, edges, edges[1:]),
        f"{edges[-1]} or more",
    ]
    soon, mid, late = (year + ahead for ahead in _YEARS_AHEAD)
    years = [str(year), f"{soon} to {mid - 1}", f"{mid} to {late - 1}", f"{late} or later"]
    due_colours = [RISK_COLOURS[-1], "#8E6BB0", *RISK_COLOURS[-2::-1], "#9AA5B1"]

    def paired(words: list[str], colours: Any) -> dict[str, str]:
        return dict(zip(words, colours, strict=True))

    return {
        "risk": ("Risk level", paired([*map(name, RISK_LEVELS[::-1])], RISK_COLOURS[::-1])),
        "loss": ("Total loss per mile-year", paired(losses[::-1], RISK_COLOURS[::-1])),
        "due": ("Inspection due", paired([OVERDUE, NO_RECORD, *years, "Patrol only"], due_colours)),
    }


def _due(rows: pd.DataFrame, year: int) -> Ints:
    due_year = rows["inspection_due_year"].to_numpy(int)
    ahead = 2 + np.searchsorted(_YEARS_AHEAD, due_year - year, side="right")
    special = [(rows["period"] == period).to_numpy() for period in (OVERDUE, NO_RECORD, PATROL)]
    return np.select(special, [0, 1, len(_YEARS_AHEAD) + 3], ahead) * _YEARS + due_year


def _due_words(due: int) -> str:
    kind, year = divmod(due, _YEARS)
    special = {
        0: f"Overdue since {year}",
        1: "Now: no record",
        len(_YEARS_AHEAD) + 3: "Patrol only",
    }
    return special.get(kind, str(year))


def _coded(values: Any, words: Callable[[Any], str]) -> dict[str, list[Any]]:
    """Distinct texts, and each row's place among them."""
    codes, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
    places, texts = pd.factorize(np.array([words(value) for value in distinct.tolist()], object))
    return {"words": texts.tolist(), "codes": places[codes].tolist()}


def _two_digits(values: pd.Series) -> Floats:
    unit = 10 ** (np.floor(np.log10(values.to_numpy().clip(1e-30))) - 1)
    return np.rint(values.to_numpy() / unit) * unit


def _card(facts: pd.DataFrame) -> dict[str, dict[str, list[Any]]]:
    """What a click shows, worded here so that it reads as the rest of the page does."""
    length_mi = facts["length_mi"]
    return {
        "Carries": _coded(facts["commodity"], lambda code: name(COMMODITIES[code])),
        "Miles": _coded(np.where(length_mi < 10, _two_digits(length_mi), length_mi.round()), miles),
        "Risk index": _coded(facts["risk_index"].round(2), "{:.2f}".format),
        "Risk level": _coded(facts["risk_level"], lambda code: name(RISK_LEVELS[code])),
        "US percentile": _coded(np.floor(facts["risk_percentile"] * 10) / 10, percentile),
        "Total loss a year": _coded(_two_digits(facts[LOSS]), usd),
        "Per mile": _coded(_two_digits(facts["loss_usd_mi_yr"]), usd),
        "Main cause": _coded(facts["main_cause"], lambda code: name(CAUSES[code])),
        "Inspection due": _coded(facts["due"], _due_words),
    }


@cache
def _outlines() -> dict[str, Any]:
    return json.loads(files(__package__).joinpath("assets/outlines.json").read_bytes())


def _packed(strokes: Strokes) -> str:
    facts, within_mi = strokes.facts, strokes.cell_degrees * _MILES_PER_DEGREE / np.sqrt(2)
    data = {
        "cell": strokes.cell_degrees,
        "within": f"{figure(within_mi, 1)} mi" if within_mi > _UNNOTICED_MI else "",
        "x": np.diff(strokes.x, prepend=0).tolist(),
        "y": np.diff(strokes.y, prepend=0).tolist(),
        "starts": strokes.starts.astype(int).tolist(),
        "vertices": np.bincount(strokes.stroke).tolist(),
        "ids": [clipped(text) for text in facts["segment_id"].tolist()],
        "segments": facts["segments"].tolist(),
        "shaped": facts["shaped"].astype(int).tolist(),
        "classes": {key: classes.tolist() for key, classes in _classes(facts).items()},
        "card": _card(facts),
        "outlines": _outlines() | {"from_degrees": _OUTLINES_FROM_DEGREES},
    }
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode(), 5)).decode()


def _mercator(longitude: Floats, latitude: Floats) -> Floats:
    """Degrees east and south, (2, n), on a sheet that keeps shapes."""
    return np.array(
        [longitude, -np.degrees(np.arcsinh(np.tan(np.radians(latitude.clip(-85, 85)))))]
    )


def _still(strokes: Strokes) -> str:
    points, size = _mercator(*strokes.degrees), np.array(_STILL_PIXELS)[:, None]
    middle = (points.min(axis=1, keepdims=True) + points.max(axis=1, keepdims=True)) / 2
    scale = 0.9 / ((np.ptp(points, axis=1, keepdims=True).clip(0.01) / size).max())

    def path(points: Floats, starts: Any) -> str:
        pixels = np.rint((points - middle) * scale + size / 2).astype(int).tolist()
        starts = starts | (np.abs(np.diff(points[0], prepend=0)) > 180)
        return "".join(
            f"M{x} {y}h0" if start else f"L{x} {y}"
            for x, y, start in zip(*pixels, starts, strict=True)
        )

    canvas, stored = Canvas(), _outlines()
    for moves in stored["lines"] if size[1, 0] / scale >= _OUTLINES_FROM_DEGREES else ():
        line = _mercator(*np.cumsum(np.reshape(moves, (-1, 2)), 0).T / stored["steps_per_degree"])
        if (np.abs(line - middle) * scale < size / 2).all(axis=0).any():
            canvas.path(path(line, np.arange(line.shape[1]) == 0), "#B4BDC7", width=0.8)
    levels = strokes.facts["risk_level"].to_numpy()[strokes.stroke]
    for level in np.unique(levels):
        at = levels == level
        canvas.path(
            path(points[:, at], strokes.starts[at]), RISK_COLOURS[level], width=2.5 + level / 2
        )
    return canvas.svg(*_STILL_PIXELS, "The pipe, coloured by risk level")


class Map:
    """Gathers the pipe, chunk by chunk. It is false if no segment has a place."""

    def __init__(self, year: int) -> None:
        self.left_out, self.left_out_loss_usd_yr, self.points = 0, 0.0, 0
        self._year, self.problem = year, ""
        self._strokes: Strokes | None = None
        self._miles = {key: Sums() for key in _legends(year)}

    def __bool__(self) -> bool:
        return self._strokes is not None

    def _drawn(self, rows: pd.DataFrame, own: pd.DataFrame) -> tuple[Strokes, Mask]:
        """A stroke for each row that has a place, and which rows do."""
        found, problem = vertices(rows, own)
        self.problem = self.problem or problem
        counts = np.bincount(found["row"], minlength=len(rows))
        facts = rows[["segment_id", "length_mi", "risk_index", LOSS, "loss_usd_mi_yr"]].assign(
            **{key: rows[key].cat.codes for key in ("commodity", "main_cause", "risk_level")},
            risk_percentile=numbers(rows, "risk_percentile"),
            due=_due(rows, self._year),
            shaped=counts > 1,
            segments=1,
        )
        return Strokes.of(facts[counts > 0], found), counts > 0

    def add(self, chunk: Chunk) -> None:
        """Its rows have the calendar's `period`."""
        # A surveyed line can have thousands of vertices.
        pieces = 1 + int(chunk.own.memory_usage(deep=True).sum()) // _PIECE_BYTES
        size = -(-len(chunk.rows) // pieces)
        for at in range(0, len(chunk.rows), size):
            self._add(chunk.rows.iloc[at : at + size], chunk.own.iloc[at : at + size])

    def _add(self, rows: pd.DataFrame, own: pd.DataFrame) -> None:
        strokes, placed = self._drawn(rows, own)
        self.left_out += int((~placed).sum())
        self.left_out_loss_usd_yr += rows[LOSS].to_numpy()[~placed].sum()
        if placed.any():
            self.points += int((~strokes.facts["shaped"]).sum())
            for key, classes in _classes(strokes.facts).items():
                self._miles[key].add_rows(strokes.facts[["length_mi"]], classes)
            both = self._strokes.beside(strokes) if self._strokes else strokes.snapped(0)
            crowded = len(both.facts) > 2 * _HELD[0] or len(both.x) > 2 * _HELD[1]
            self._strokes = both.within(*_HELD) if crowded else both

    def colourings(self) -> dict[str, Colouring]:
        found = {}
        for key, (title, colours) in _legends(self._year).items():
            legend = pd.DataFrame(colours.items(), columns=["words", "colour"])
            found[key] = Colouring(title, legend.join(self._miles[key].table).fillna(0))
        return found

    @cached_property
    def still(self) -> str:
        """A small SVG, once all rows are added."""
        assert self._strokes
        return _still(self._strokes.within(*_STILL))

    def packed(self, top: Top | Chunk, most_bytes: int) -> str:
        """About the finest map that fits, as base64 of deflated JSON.

        The rows of `top` keep their own strokes.
        """
        assert self._strokes
        strokes, named = self._strokes.within(*_HELD), self._drawn(top.rows, top.own)[0]
        while True:
            alone = strokes.facts.loc[strokes.facts["segments"] == 1, "segment_id"]
            hidden = ~named.facts["segment_id"].isin(alone).to_numpy()
            text = _packed(strokes.beside(named.only(hidden)) if hidden.any() else strokes)
            if len(text) <= most_bytes or strokes.level == COARSEST_LEVEL:
                return text
            # Packing is slow, so pass over the grids that plainly cannot fit.
            most_vertices = _BYTES_SAVED * len(strokes.x) * most_bytes / len(text)
            strokes = strokes.coarser()
            while len(strokes.x) > most_vertices and strokes.level < COARSEST_LEVEL:
                strokes = strokes.coarser()
