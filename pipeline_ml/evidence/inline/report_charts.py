"""A line's pipe, anomalies and risk by distance, and one in-line run against the one before."""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.columns.anomalies import NO_ANOMALY
from pipeline_ml.core.trees.svg import BLUE, INK, LINE, ORANGE, PALE
from pipeline_ml.evidence.spans import pairs_in, spans_of
from pipeline_ml.markup.plot import RISK_COLOURS, Plot, Span, round_ticks
from pipeline_ml.tables.cells import numbers

_WIDTH = 760
_STEPS = 720  # along a line: about a pixel each
_LEAST_SPAN_MI = 0.01
_MOST_MARKS = 1000  # of one kind in one plot
_MOST_RATIO = 4.0
_DEEP_PCT, _GAS_RATIO = 80, 1.1  # immediate repair conditions of 49 CFR 192.933 and 195.452
_TOLERANCE_PCT = 10  # within which a typical tool sizes four depths in five
_REPAIRED = "#B4BDC7"
_PIPE = {
    "wall_thickness_in": ("Wall, in inches", np.fmin),
    "maop_psig": ("Maximum operating pressure, in psig", np.fmax),
    "depth_of_cover_in": ("Cover, in inches", np.fmin),
}


@dataclass
class Line:
    """One line's latest run, and the highest risk in each step along it (NaN off any segment)."""

    line_id: str
    rows: pd.DataFrame  # of the anomaly table, so that a clean run has one too
    span_mi: Span
    gas: bool = False
    risk_index: Floats = field(default_factory=lambda: np.full(_STEPS, np.nan))
    risk_level: Floats = field(default_factory=lambda: np.full(_STEPS, np.nan))

    @classmethod
    def of(cls, line_id: str, rows: pd.DataFrame) -> "Line":
        measures = rows[["along_mi", "run_from_mi", "run_to_mi"]].stack().dropna()
        low, high = (measures.min(), measures.max()) if len(measures) else (0.0, 1.0)
        return cls(line_id, rows, (low, max(high, low + _LEAST_SPAN_MI)))

    @property
    def anomalies(self) -> pd.DataFrame:
        return self.rows[self.rows["kind"] != NO_ANOMALY]

    @property
    def matched(self) -> pd.DataFrame:
        """Those with a depth in this run and the one before."""
        return self.rows.dropna(subset=["depth_pct", "previous_depth_pct"])

    def in_steps(self, segments: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
        """Each segment once for every step that it reaches, and those steps."""
        low, high = spans_of(segments)
        placed = np.flatnonzero(high > low)
        edges = np.linspace(*self.span_mi, _STEPS + 1)
        at, steps = pairs_in(
            np.searchsorted(edges[1:], low[placed], side="right"),
            np.searchsorted(edges[:-1], high[placed]),
        )
        return segments.iloc[placed[at]], steps

    def add(self, segments: pd.DataFrame) -> None:
        """Take the risk of some of its scored segments."""
        segments, steps = self.in_steps(segments)
        np.fmax.at(self.risk_index, steps, segments["risk_index"].to_numpy())
        np.fmax.at(self.risk_level, steps, segments["risk_level"].cat.codes.to_numpy())
        self.gas |= bool((segments["commodity"] == "natural_gas").any())


def _dots(plot: Plot, xs: pd.Series, ys: pd.Series, colour: str, width: float) -> None:
    """Of dots that would hide each other, the first is drawn."""
    pixels = pd.DataFrame({"x": plot.x(xs), "y": plot.y(ys)}).dropna().round().astype(int)
    cell = 1
    while len(drawn := pixels[~(pixels // cell).duplicated()]) > _MOST_MARKS:
        cell += 1
    if len(drawn):
        plot.path("".join(f"M{x} {y}h0" for x, y in drawn.to_numpy()), colour, width=width)


def _anomalies(plot: Plot, rows: pd.DataFrame, x: str, y: str) -> None:
    """`rows` are in order, the worst first."""
    kinds = (
        (rows["repaired"], _REPAIRED, 3.5),
        (~rows["repaired"] & ~rows["dig"], BLUE, 3),
        (rows["dig"], ORANGE, 6.5),
    )
    for among, colour, width in kinds:
        _dots(plot, rows.loc[among, x], rows.loc[among, y], colour, width)


def _limit(plot: Plot, value: float, words: str, above: bool = True) -> None:
    plot.path(plot.through(plot.x_span, [value] * 2), INK, width=0.8)
    plot.text(plot.right - 4, float(plot.y(value)) + (-8 if above else 8), words, "end", "muted")


def _panel(
    line: Line, height: int, span: Span, unit: str, titles: tuple[str, str], ticks: int = 5
) -> Plot:
    """Only the one with a title under it has room for the distances."""
    plot = Plot((_WIDTH, height), line.span_mi, span)
    along = round_ticks(line.span_mi, 10)
    if not titles[0]:
        plot.bottom, along = height - 8, dict.fromkeys(along, "")
    plot.axes(along, round_ticks(span, ticks, unit), titles)
    return plot


def _depths(line: Line) -> str:
    plot = _panel(line, 170, (0, 100), "%", ("", "Depth at the run, as a share of the wall"))
    _limit(plot, _DEEP_PCT, f"repair at once above {_DEEP_PCT}%")
    rows = line.anomalies.sort_values("depth_pct", ascending=False)
    _anomalies(plot, rows, "along_mi", "depth_pct")
    no_depth = rows.loc[rows["dig"] & rows["depth_pct"].isna(), "along_mi"].dropna()
    if ticks := "".join(f"M{x:.0f} {plot.TOP}v9" for x in np.unique(plot.x(no_depth).round())):
        plot.path(ticks, ORANGE, width=2)
    return plot.drawn("Depth of each anomaly by distance")


def _pressures(line: Line) -> str:
    rows = line.anomalies.query("~repaired").sort_values("pressure_ratio")
    low, high = (
        np.fmin(rows["pressure_ratio"].min(), 0.8),
        np.fmax(rows["pressure_ratio"].max(), 1.5),
    )
    span = max(np.floor(low * 5) / 5, 0), min(np.ceil(high * 5) / 5, _MOST_RATIO)
    title = "Predicted failure pressure ÷ maximum operating pressure: lower is worse"
    plot = _panel(line, 160, span, "", ("", title))
    least = _GAS_RATIO if line.gas else 1
    _limit(plot, least, f"repair at once below {least:g}", above=False)
    _anomalies(plot, rows, "along_mi", "pressure_ratio")
    return plot.drawn("Pressure ratio of each anomaly by distance")


def _risks(line: Line) -> str:
    plot = _panel(line, 160, (1, 5), "", ("Miles along the line", "Risk index of the segments"))
    edges = plot.x(np.linspace(*line.span_mi, len(line.risk_index) + 1))
    bars = dict.fromkeys(RISK_COLOURS, "")
    scored = np.flatnonzero(~np.isnan(line.risk_index))
    # Steps that are next to each other and alike make one bar.
    for (_, risk), alike in groupby(
        enumerate(scored), lambda s: (s[1] - s[0], line.risk_index[s[1]])
    ):
        steps = [step for _, step in alike]
        left, right = edges[steps[0]], edges[steps[-1] + 1]
        height = max(plot.bottom - float(plot.y(risk)), 2)
        colour = RISK_COLOURS[int(line.risk_level[steps[0]])]
        bars[colour] += f"M{left:.1f} {plot.bottom}v{-height:.1f}H{right:.1f}v{height:.1f}z"
    for colour, shape in bars.items():
        if shape:
            plot.path(shape, "none", colour)
    if not len(scored):
        plot.label(
            float(np.mean(line.span_mi)), 3, "No scored segment lies here.", "middle", "muted"
        )
    return plot.drawn("Risk index by distance")


def along_the_line(line: Line) -> str:
    """Pictures that share their distances: the anomalies if a run was made, and the risk."""
    return (_depths(line) + _pressures(line) if len(line.rows) else "") + _risks(line)


def pipe_along(line: Line, segments: pd.DataFrame) -> str:
    """The same for the pipe. A step that holds several segments shows the worst of them."""
    given = segments.columns.intersection([*_PIPE, "from_mi", "to_mi"])
    segments, steps = line.in_steps(segments[given])
    edges = np.linspace(*line.span_mi, _STEPS + 1)
    pictures = []
    for name, (title, worst) in _PIPE.items():
        values = np.full(_STEPS, np.nan)
        worst.at(values, steps, numbers(segments, name))
        if np.nanmax(values, initial=0) > 0:
            plot = _panel(line, 105, (0, 1.25 * np.nanmax(values)), "", ("", title), ticks=3)
            starts = np.flatnonzero(np.diff(np.nan_to_num(values, nan=-1), prepend=-2))
            levels = (
                plot.through([edges[start], edges[end]], [values[start]] * 2)
                for start, end in zip(starts, [*starts[1:], _STEPS], strict=True)
                if not np.isnan(values[start])
            )
            plot.path("".join(levels), BLUE, width=2.5)
            pictures.append(plot.drawn(f"{title} by distance"))
    return "".join(pictures)


def run_against_run(line: Line) -> str:
    """The depths of matched anomalies, beside what sizing error alone would give."""
    rows = line.matched.sort_values("depth_pct", ascending=False)
    deepest = rows[["depth_pct", "previous_depth_pct"]].max(axis=None)
    span = (0, float(np.clip(np.ceil(deepest / 10 + 0.2) * 10, 20, 100)))
    plot, ticks = Plot((360, 360), span, span), round_ticks(span, 6, "%")
    end, error = span[1], _TOLERANCE_PCT * np.sqrt(2)  # of a difference of two readings
    band = plot.through([0, error, end, end, end - error, 0], [0, 0, end - error, end, end, error])
    plot.path(f"{band}z", "none", PALE[BLUE])
    before, now = (rows[name].max() for name in ("previous_run_date", "run_date"))
    earlier = "the run before" if pd.isna(before) else f"{before:%B %Y}"
    plot.axes(ticks, ticks, (f"Depth in {earlier}", f"Depth in {now:%B %Y}"))
    plot.path(plot.through(span, span), LINE, width=1)
    plot.label(0.97 * span[1], 0.8 * span[1], "no growth", "end", "muted")
    _anomalies(plot, rows, "previous_depth_pct", "depth_pct")
    return plot.drawn("Depth of matched anomalies in one run against the other")
