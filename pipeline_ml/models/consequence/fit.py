"""Fit the consequence model to an incident table."""

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from pipeline_ml.arrays import Floats
from pipeline_ml.columns.inventory import ATTRIBUTES
from pipeline_ml.errors import InputError
from pipeline_ml.models.anfis.learning import LearningSchedule, TrainingSample, learn
from pipeline_ml.models.config import FOR_A_SHORT_LOG
from pipeline_ml.models.consequence.calibration import fit_link, fit_tail
from pipeline_ml.models.consequence.config import ConsequenceConfig
from pipeline_ml.models.consequence.design import ConsequenceDesign
from pipeline_ml.models.consequence.distribution import Exposed
from pipeline_ml.models.consequence.features import MEASURES, Pipes
from pipeline_ml.models.consequence.model import ConsequenceModel
from pipeline_ml.models.consequence.parameters import (
    ConsequenceParameters,
    FluidModel,
    TrainingCoverage,
)
from pipeline_ml.models.consequence.records import current_rows, training_incidents
from pipeline_ml.tables.cells import blanked, numbers

_TOP_FACTORS = (0.25, 4.0)
# The input whose blank carries a factor, and the columns that are hidden to measure it.
_HIDDEN_IN_TURN = {
    "diameter": MEASURES,
    "operator_id": [name for name in ATTRIBUTES if name != "offshore"],
    "offshore": ("offshore",),
}


def fit_consequence(
    incidents: pd.DataFrame, config: ConsequenceConfig | None = None, seed: int = 0
) -> ConsequenceModel:
    """Learn the cost of a failure from the line-pipe rows of an incident table.

    A fluid with fewer than `config.min_incidents` usable rows is left out of the model. `seed`
    decides only which incidents of one year are held out for early stopping.
    """
    config = config or ConsequenceConfig()
    rows, left_out = training_incidents(incidents, config)
    if rows.empty:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in left_out.items())
        raise InputError(
            f"Too few incidents to fit the consequence model: it needs {config.min_incidents} on "
            f"gas or on liquid line pipe, with a cost, cause, release and ignition. Left out: "
            f"{reasons or 'none, the table is empty'}. Add more years of incidents. "
            + FOR_A_SHORT_LOG
        )
    current = current_rows(rows, config)
    design = ConsequenceDesign(rows, current, config)
    epoch = _learn_memberships(design, rows["year"].to_numpy(), config, seed)
    scores = rows["level"].to_numpy() - _solve_on_all(design)
    fluids = {}
    exposed = np.empty((len(Exposed._fields), len(rows)))
    for name, ours in design.fluids.items():
        rule_base = design.rule_base(name)
        exposed[:, ours] = rule_base.scores(Pipes.of(rows[ours])).exposed
        link = fit_link(rule_base, rows[ours & current], scores[ours & current])
        fluids[name] = FluidModel(rule_base=rule_base, link=link, evidence=_evidence(rows[ours]))
    model = ConsequenceModel(
        ConsequenceParameters(
            config=config,
            years=(int(rows["year"].min()), int(rows["year"].max())),
            left_out=left_out,
            epoch=epoch,
            fluids=fluids,
            tail=fit_tail(rows, Exposed(*exposed), config.largest_cost_usd),
        )
    )
    for name, ours in design.fluids.items():
        _keep_mean_when_unknown(model, name, rows[ours & current])
    return model


def _keep_mean_when_unknown(model: ConsequenceModel, fluid: str, rows: pd.DataFrame) -> None:
    """Set the fluid's `unknown_top_factor`, so that hiding inputs keeps the mean onshore cost."""
    rows = rows[rows["diameter_in"].notna() & (numbers(rows, "offshore") == 0)]
    if rows.empty:
        return
    known_usd = model.predict(rows)[1].sum()
    blank = rows
    for name, hidden in _HIDDEN_IN_TURN.items():
        blank = blanked(blank, list(hidden))
        chances, cost_usd = model.predict(blank)
        top_usd = chances[-1] @ model.level_costs_usd(blank)[-1]
        factor = np.clip(1 + (known_usd - cost_usd.sum()) / (top_usd + 1e-9), *_TOP_FACTORS)
        model.parameters.fluids[fluid].link.unknown_top_factor[name] = round(float(factor), 4)


def _strengths(design: ConsequenceDesign, sample: TrainingSample) -> Tensor:
    with torch.no_grad():
        return design.network.strengths(sample.rows, sample.weights)


def _learn_memberships(
    design: ConsequenceDesign, years: Floats, config: ConsequenceConfig, seed: int
) -> int:
    """Hybrid learning on the earlier incidents, stopped by the latest. Returns the epoch kept."""
    if not config.epochs:
        return 0
    lateness = years + np.random.default_rng(seed).random(len(years))
    held = np.zeros(len(years), dtype=bool)
    for ours in design.fluids.values():
        held[ours] = lateness[ours] > np.quantile(lateness[ours], 1 - config.validation_fraction)
    train = design.sample(~held)
    ridge = design.ridge(train)
    ridge.tune(_strengths(design, train))
    schedule = LearningSchedule(True, config.epochs, config.patience, config.drift)
    return learn(design.network, ridge, train, design.sample(held), schedule).best_epoch


def _solve_on_all(design: ConsequenceDesign) -> Floats:
    """Fit the consequents to every incident. Returns the leave-one-out errors."""
    sample = design.sample()
    ridge, strengths = design.ridge(sample), _strengths(design, sample)
    ridge.tune(strengths)
    design.network.consequents.data, design.network.common.data = ridge.solve(strengths)
    return ridge.left_out_errors(strengths)


def _evidence(rows: pd.DataFrame) -> TrainingCoverage:
    known = {column: rows[column].dropna() for column in MEASURES}
    return TrainingCoverage(
        commodities=dict(sorted(rows["commodity"].astype(str).value_counts().items())),
        offshore=int(rows["offshore"].sum()),
        ranges={
            name: (values.min(), values.max()) for name, values in known.items() if len(values)
        },
    )
