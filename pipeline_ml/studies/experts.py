"""Cooke's classical model as a study."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.methods.cooke import WEIGHTINGS, ClassicalModel, performance_weights
from pipeline_ml.methods.cooke_files import read_panel
from pipeline_ml.methods.predictors import CookePanel
from pipeline_ml.studies.charts import bar_chart, bars, panels
from pipeline_ml.studies.study import Study, StudyResult
from pipeline_ml.tables.config import Config, check_config
from pipeline_ml.tables.figures import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_SEEDS = 10
_REJECTED = 0.05


class CookeStudy(Study, CookePanel):
    """All three decision makers, and the quantiles and robustness of the one in `weighting`."""

    robustness: bool = False

    def run(self) -> StudyResult:
        return self.result_for(self.read())

    def result_for(self, model: ClassicalModel) -> StudyResult:
        title, panel = self.title or "Cooke's classical model", model.panel
        makers = {name: model.decision_maker(name, self.cutoff) for name in WEIGHTINGS}
        chosen = makers[self.weighting]
        pools = pd.DataFrame(
            [(name, m.calibration, m.information, m.cutoff) for name, m in makers.items()],
            columns=["weighting", "calibration", "information", "cutoff"],
        )
        experts = model.scores.assign(weight=chosen.weights)
        items = pd.DataFrame(chosen.quantiles, columns=[f"q{100 * q:g}" for q in panel.levels])
        items.insert(0, "item", panel.items)
        items.insert(1, "scale", np.where(panel.logarithmic, "log", "uni"))
        items["realization"] = panel.realizations
        tables = {"decision_makers": pools, "experts": experts, "quantiles": items}
        if self.robustness:
            tables["robustness"] = model.robustness(self.weighting, self.cutoff)

        notes = ["Performance weights are scored on the seeds that set them, which flatters them."]
        if model.seed_count < _USUAL_SEEDS:
            notes.append(f"Calibration rests on {model.seed_count} seeds; ten or more are usual.")
        if len(skipped := np.argwhere(np.isnan(panel.answers[..., 0]))):
            expert, item = panel.experts[skipped[0, 0]], panel.items[skipped[0, 1]]
            notes.append(f"{len(skipped)} answer(s) are missing (first: {expert}, {item!r}).")
        if chosen.calibration < _REJECTED:
            notes.append("The decision maker is poorly calibrated: do not trust its intervals.")
        if unanswered := int(np.isnan(chosen.quantiles[:, 0]).sum()):
            notes.append(f"{unanswered} item(s) have no answer by an expert with a weight.")

        def draw() -> Figure:
            figure, (left, right) = panels(title, 2)
            left.scatter(experts["calibration"], experts["information"], label="experts")
            for name, *point, _ in experts.itertuples(index=False):
                left.annotate(plain(name), tuple(point), (4, 3), textcoords="offset points", size=8)
            for (name, maker), marker in zip(makers.items(), "sD^", strict=True):
                left.scatter(maker.calibration, maker.information, marker=marker, label=name)
            left.set(xscale="log", xlabel="Calibration", ylabel="Information")
            left.margins(0.12)
            left.legend()
            bars(right, panel.experts, chosen.weights, f"Weight ({self.weighting})")
            return figure

        values = {"weighting": self.weighting, "seeds": model.seed_count}
        return StudyResult(title, values, tables, notes, draw)


def pool_experts(
    assessments: TableLike,
    realizations: str | Path | None = None,
    *,
    weighting: str = "global",
    cutoff: float | None = None,
    overshoot: float = 0.1,
    robustness: bool = False,
) -> StudyResult:
    """Score and pool a panel by Cooke's classical model, as `pipeline-ml experts` does.

    Args:
        assessments: An EXCALIBUR `.dtt` file, or a data frame or file of answers.
        realizations: The `.dtt` file's `.rls` file.
        weighting: Whose weights and quantiles to give: `equal`, `global` or `item`.
        cutoff: The least calibration that earns a weight. By default it is optimised.
        overshoot: How far to widen each item's range.
        robustness: Pool again without each expert and each seed.

    Returns:
        The tables `decision_makers`, `experts` and `quantiles`, with notes on their limits.

    Example:
        >>> answers = {"expert": "A", "item": ["wall", "depth"], "q5": 1, "q50": 2, "q95": 3}
        >>> panel = pd.DataFrame(answers | {"realization": [1.5, 2.5]})
        >>> pool_experts(panel).tables["experts"]["weight"].tolist()
        [1.0]
    """
    options = {"weighting": weighting, "cutoff": cutoff, "overshoot": overshoot}
    options |= {"method": "cooke", "robustness": robustness, "assessments": "given below"}
    study = check_config(options, CookeStudy, "options")
    return study.result_for(ClassicalModel(read_panel(assessments, realizations), overshoot))


class ExpertScores(Config):
    calibration: float = Field(ge=0, le=1)
    information: NonNegativeFloat


class ExpertWeightsStudy(Study):
    """Global weights from scores that are already known."""

    experts: dict[str, ExpertScores] = Field(min_length=1)
    cutoff: float = Field(0.0, ge=0, le=1)

    def run(self) -> StudyResult:
        title = self.title or "Experts' global weights"
        table = pd.DataFrame({"expert": name, **dict(s)} for name, s in self.experts.items())
        table["weight"] = performance_weights(
            table["calibration"], table["information"], self.cutoff
        )
        return StudyResult(
            title,
            {"cutoff": self.cutoff},
            {"experts": table},
            draw=lambda: bar_chart(title, table["expert"], table["weight"], "Weight"),
        )
