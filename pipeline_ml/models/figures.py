"""The plots that go with a trained model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pipeline_ml.models.bands import DIAMETER, ERA, FLUIDS
from pipeline_ml.models.consequence.metrics import reliability_figure
from pipeline_ml.models.rates.model import FailureRates
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.tables.figures import new_figure
from pipeline_ml.vocabulary import CAUSES

_COMMON_CAUSES = CAUSES[:4]


def _effects_figure(rates: FailureRates) -> Figure:
    figure = new_figure(11, 3.6 * len(rates.years))
    panels = figure.subplots(len(rates.years), 2, squeeze=False, sharey=True)
    for row, fluid in zip(panels, rates.years, strict=True):
        for panel, axis in zip(row, (ERA, DIAMETER), strict=True):
            effects = np.exp(rates.log_effects[axis.name][:, FLUIDS.index(fluid)])
            for cause, effect in zip(_COMMON_CAUSES, effects, strict=False):
                panel.plot(axis.labels, effect, marker="o", label=cause.replace("_", " "))
            panel.set(title=f"{fluid.capitalize()}, by {axis.name}", yscale="log")
            panel.set_yticks([0.25, 0.5, 1, 2, 4], ["0.25", "0.5", "1", "2", "4"])
            panel.minorticks_off()
            panel.tick_params(axis="x", labelrotation=35)
        row[0].set_ylabel("Factor on the rate")
    panels[0, 0].legend()
    return figure


def _yearly_figure(backtest: dict[str, Any]) -> Figure:
    figure = new_figure(5 * len(backtest), 3.6)
    for panel, fluid in zip(
        figure.subplots(1, len(backtest), squeeze=False)[0], backtest, strict=True
    ):
        years = pd.DataFrame(backtest[fluid]["years"])
        panel.vlines(years["year"], years["low"], years["high"], lw=8, alpha=0.3, label="90% range")
        panel.plot(years["year"], years["predicted"], "_", markersize=16, label="Predicted")
        panel.plot(years["year"], years["observed"], "o", label="Observed")
        panel.set(title=fluid.capitalize(), ylabel="Line-pipe incidents", xticks=years["year"])
        panel.set_ylim(bottom=0)
        panel.legend(loc="lower left")
    return figure


def model_figures(model: RiskModel) -> dict[str, Figure]:
    """Effects, memberships, surfaces and backtests, by name."""
    figures = {"rate_effects": _effects_figure(model.rates)}
    if model.backtest.get("rates"):
        figures["rate_backtest"] = _yearly_figure(model.backtest["rates"])
    if model.backtest.get("consequence", {}).get("groups"):
        figures["consequence_reliability"] = reliability_figure(model.backtest["consequence"])
    return figures | model.consequence.figures() | model.fuzzy.figures()


def evaluation_figure(result: dict[str, Any]) -> Figure | None:
    """The reliability of backtested costs, or else counts by year, or else a short log's costs."""
    stored = result.get("stored_model", {})
    if result["consequence"]["groups"]:
        return reliability_figure(result["consequence"])
    if counts := result.get("rates", {}) | stored.get("counts", {}):
        return _yearly_figure(counts)
    return reliability_figure({"groups": stored["costs"]}) if stored else None
