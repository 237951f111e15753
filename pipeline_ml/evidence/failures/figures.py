"""Plots of a learned model: its lift, its calibration and its effects."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from pipeline_ml.evidence.failures.learned import Learned
from pipeline_ml.evidence.failures.summary import MODEL, RIVALS, Z_90
from pipeline_ml.models.effects.tables import KINDS, Effects
from pipeline_ml.tables.figures import new_figure, plain

_PANELS_ACROSS = 3
_MOST_LABELS_SHOWN = 16
_SKEWED = 100  # the ratio of the highest knot to the lowest, from which an axis is logarithmic


def lift_figure(backtest: dict[str, Any]) -> Figure:
    """The share of the tested years' failures on the pipe that each rival ranks worst."""
    figure = new_figure(6, 4.6)
    axes = figure.subplots()
    for name, words in RIVALS.items():
        shares = 100 * np.array(backtest["lift"][name])
        axes.plot(np.linspace(0, 100, len(shares)), shares, label=words, lw=1 + (name == MODEL))
    axes.set(xlabel="Miles, riskiest first (%)", ylabel="Later failures on them (%)")
    axes.set_title(f"Lift, on {backtest['failures']:,} failures")
    axes.legend(frameon=False)
    return figure


def calibration_figure(backtest: dict[str, Any]) -> Figure:
    """Observed beside predicted failures, by year and by rank."""
    figure = new_figure(10, 4.2)
    by_year, by_rank = figure.subplots(1, 2)
    years, groups = pd.DataFrame(backtest["years"]), pd.DataFrame(backtest["calibration"])
    by_year.plot(years["year"], years[MODEL], "_-", label="predicted, with its 90% range")
    by_year.vlines(years["year"], years["low"], years["high"], alpha=0.25, lw=10)
    by_year.plot(years["year"], years["observed"], "o", label="observed")
    by_year.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    top = 1.3 * years[["high", "observed"]].to_numpy().max() + 1
    by_year.set(ylabel="Failures", ylim=(0, top), title="By year")
    by_year.legend(frameon=False, ncols=2, loc="upper center")
    by_rank.bar(groups.index + 1, groups["predicted"], alpha=0.4, label="predicted")
    margins = Z_90 * np.sqrt(groups["observed"])
    by_rank.errorbar(groups.index + 1, groups["observed"], margins, fmt="oC1", label="observed")
    by_rank.set(xlabel="Fifths of the predicted failures, safest pipe first")
    by_rank.set_title("By rank, with 90% ranges of chance")
    by_rank.margins(y=0.3)
    by_rank.legend(frameon=False, ncols=2, loc="upper center")
    return figure


def _draw_effect(axes: Axes, effects: Effects, at: int) -> None:
    feature, curve = effects.features[at], effects.curve(at)
    factors = np.exp(curve)
    low, high = np.exp(curve + np.outer([-Z_90, Z_90], np.sqrt(effects.log_variances[at][:-1])))
    extremes = np.exp([effects.along(at).min(axis=1), effects.along(at).max(axis=1)])
    interacts = effects.along(at).shape[1] > 1
    if feature.labels or feature.ranks:
        shown = np.sort(np.argsort(-np.abs(curve), kind="stable")[:_MOST_LABELS_SHOWN])
        margins = np.abs([low, high] - factors)[:, shown]
        axes.errorbar(range(len(shown)), factors[shown], margins, fmt="o")
        if interacts:
            axes.plot(extremes.T[shown], "_C1")
        names = [plain(feature.slot_names[slot][:20]) for slot in shown]
        axes.set_xticks(range(len(shown)), names, rotation=45, ha="right")
    elif feature.knots:
        axes.plot(feature.knots, factors)
        axes.fill_between(feature.knots, low, high, alpha=0.2)
        if interacts:
            axes.plot(feature.knots, extremes.T, ":C1")
        if 0 < _SKEWED * feature.knots[0] < feature.knots[-1]:
            axes.set_xscale("log")
    axes.axhline(1, color="grey", lw=0.8)
    axes.set(
        yscale="log",
        ylim=(min([*low, *extremes[0], 0.5]) / 1.1, max([*high, *extremes[1], 2]) * 1.1),
    )
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter("x{x:g}")
    axes.set_title(plain(feature.name[:40]) + ("" if at in effects.used else ": no effect"))


def effects_figure(effects: Effects) -> Figure:
    """Each feature's factor on the logged failures, with the other features blank."""
    count = len(effects.features)
    across, down = min(count, _PANELS_ACROSS), -(-count // _PANELS_ACROSS)
    figure = new_figure(max(3.6 * across, 6), 3.2 * down + 0.4)
    title = f"Factors on the rate, with 90% intervals ({KINDS[effects.kind]})"
    if any(len(table.features) > 1 for table in effects.tables):
        title += "\nOrange: the least and the most, over the features that act together"
    figure.suptitle(title)
    for at in range(count):
        _draw_effect(figure.add_subplot(down, across, at + 1), effects, at)
    return figure


def learned_figures(learned: Learned) -> dict[str, Figure]:
    """Those that there is something to draw for."""
    figures = {}
    if learned.backtest:
        figures["calibration"] = calibration_figure(learned.backtest)
    if learned.backtest.get("failures"):
        figures["lift"] = lift_figure(learned.backtest)
    if learned.features.effects.features:
        figures["effects"] = effects_figure(learned.features.effects)
    return figures
