"""Release and ignition by ridge multinomial logit, with ruptures rising with hoop stress.

    P(class k | x) = exp(a_k + β_k · x) / Σ_j exp(a_j + β_j · x)

One such model gives the release, and another the ignition given the release. x codes the cause,
commodity, setting and diameter. scikit-learn's `LogisticRegression` minimises -ln L + |β|² / 2, so
a column that is multiplied by s has a prior standard deviation of s. The terms are our own.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import logit
from sklearn.linear_model import LogisticRegression

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.errors import InputError
from pipeline_ml.models import bands
from pipeline_ml.models.bands import FLUID_OF_COMMODITY
from pipeline_ml.models.config import FOR_A_SHORT_LOG
from pipeline_ml.models.events.model import (
    SCENARIO_SHAPE,
    EventProbabilities,
    StressEffect,
    onshore_stress,
)
from pipeline_ml.models.rates.years import comparable_years
from pipeline_ml.models.typical_pipe import TypicalPipe
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.vocabulary import CAUSES, COMMODITIES, IGNITIONS, RELEASES, RUPTURE

FEWEST_INCIDENTS = 50
CLASSES = {"release": len(RELEASES), "ignition": len(IGNITIONS)}
_AXES = (bands.OFFSHORE, bands.DIAMETER)
_FINE_TERM_SCALE = 0.5
_OFFSHORE_SCALE = 2.0  # offshore pipe may differ a great deal
# Centred on typical pipe, so that an unknown diameter, coded 0, stands for typical pipe.
_LOG_SIZES = np.r_[np.log(np.array(bands.TYPICAL_DIAMETERS_IN) / 12), 0]
# The power of hoop stress in the odds of a rupture: an engineering prior's mean and deviation.
STRESS_PRIOR = (1.0, 0.5)
_LARGE, _LARGE_SCALE = np.log(20 / 12), 2.0
_NEVER = 1e-12


def event_rows(incidents: pd.DataFrame) -> pd.DataFrame:
    """The line-pipe incidents of comparable years that state their whole scenario."""
    years, fluid = comparable_years(incidents), fluids(incidents)
    chosen = pd.Series(False, incidents.index)
    for name, found in years.items():
        chosen |= (fluid == name) & incidents["year"].isin(found)
    rows = incidents[chosen & incidents["line_pipe"].fillna(False)]
    return rows.dropna(subset=["commodity", "cause", "release", "ignition"])


def _coded(rows: pd.DataFrame) -> pd.DataFrame:
    codes = {name: rows[name].cat.codes.to_numpy(int) for name in ("commodity", "cause", *CLASSES)}
    slots = {axis.name: axis.slots(rows) for axis in _AXES}
    return pd.DataFrame(codes | slots | {"early_form": (rows["form"] == "2002-2009").to_numpy()})


@dataclass(frozen=True)
class _Logit:
    target: str
    pipe_terms: bool
    rows: pd.DataFrame

    def _features(self, rows: pd.DataFrame) -> Floats:
        fluid = np.eye(2)[FLUID_OF_COMMODITY[rows["commodity"]]]
        effects, early = [np.eye(len(CAUSES))[rows["cause"]]], rows[["early_form"]].to_numpy(float)
        if self.target == "ignition":
            effects.append(np.eye(len(RELEASES))[rows["release"]])
        own = [np.eye(len(COMMODITIES))[rows["commodity"]], early]
        if self.pipe_terms:
            # The onshore effect of diameter is not applied offshore.
            offshore = (rows[["offshore"]] == 1).to_numpy(float)
            size = _LOG_SIZES[rows[["diameter"]]]
            own += [_FINE_TERM_SCALE * offshore * np.hstack([*effects, size]), offshore * early]
            effects += [_OFFSHORE_SCALE * offshore, size * (1 - offshore)]
            if self.target == "ignition":
                # The largest ruptures throw rock and steel, and so mostly light themselves.
                ruptured = (1 - offshore) * (rows[["release"]] == RUPTURE).to_numpy()
                effects += [size * ruptured, _LARGE_SCALE * (size - _LARGE).clip(0) * ruptured]
        shared = np.hstack(effects)
        by_fluid = [_FINE_TERM_SCALE * shared * fluid[:, [k]] for k in range(2)]
        return np.hstack([shared, *by_fluid, *own])

    @cached_property
    def _fitted(self) -> LogisticRegression:
        features, classes = self._features(self.rows), CLASSES[self.target]
        # Half an incident of each class, so that one never seen keeps a probability.
        return LogisticRegression(C=1.0, solver="newton-cg").fit(
            np.vstack([features, np.tile(features.mean(axis=0), (classes, 1))]),
            np.r_[self.rows[self.target], np.arange(classes)],
            sample_weight=np.r_[np.ones(len(features)), np.full(classes, 0.5)],
        )

    def probabilities(self, rows: pd.DataFrame) -> Floats:
        return self._fitted.predict_proba(self._features(rows))


def _failed_pipe(rows: pd.DataFrame) -> Floats:
    """The mix of pipe that fails by each cause: (cause, commodity, *bands)."""
    cells = np.ones(len(rows))
    for axis in _AXES:
        members = axis.members[rows[axis.name]]
        common = members[members.sum(axis=1) == 1].sum(axis=0) + 0.5
        shares = members * common / (members @ common)[:, None]
        cells = cells[..., None] * np.expand_dims(shares, tuple(range(1, cells.ndim)))
    counts = np.zeros((len(CAUSES), *bands.band_shape(_AXES)))
    np.add.at(counts, (rows["cause"], rows["commodity"]), cells)
    by_commodity = counts.sum(axis=0) + cells.mean(axis=0) + 1e-6
    return counts + 10 * by_commodity / by_commodity.sum(axis=(1, 2), keepdims=True)


def _ruptures_ignite_most(joint: Floats) -> Floats:
    """P(release, ignition | cause), pooled where a lesser release ignited more than a rupture.

    Otherwise a heavier wall, by turning ruptures into leaks, could add fires.
    """
    release = joint.sum(axis=2, keepdims=True)
    at_least = np.cumsum(joint[:, :, ::-1], axis=2)[:, :, ::-1] / release
    level = np.zeros_like(at_least[:, 0])
    for members in product((0, 1), repeat=len(RELEASES)):
        if members[RUPTURE]:
            weights = release * np.reshape(members, (-1, *[1] * (joint.ndim - 2)))
            level = np.maximum(level, (weights * at_least).sum(axis=1) / weights.sum(axis=1))
    at_least = np.minimum(at_least, level[:, None])
    at_least[:, RUPTURE] = level
    return release * np.maximum(-np.diff(at_least, axis=2, append=0), _NEVER)


def _stress_effect(incidents: pd.DataFrame, chances: Floats) -> StressEffect:
    """A logit of rupture on hoop stress for each fluid, given its `chances` without that.

        logit P(rupture) = logit(chance) + b · stress + a · known

    `stress` and `known` are from `onshore_stress`. So the odds go as hoop stress to the power b.
    """
    typical = TypicalPipe.fit(incidents)
    stress, known = onshore_stress(typical, incidents)
    ruptured, fitted = (incidents["release"] == "rupture").to_numpy(), []

    def loss(vector: Floats, ours: Mask) -> float:
        exponent, intercept = vector
        log_odds = (logit(chances) + exponent * stress + intercept * known)[ours]
        prior = ((vector - [STRESS_PRIOR[0], 0]) ** 2).sum() / (2 * STRESS_PRIOR[1] ** 2)
        return float(np.logaddexp(0, log_odds).sum() - log_odds[ruptured[ours]].sum() + prior)

    for fluid in range(len(bands.FLUIDS)):
        ours = bands.fluid_of(incidents) == fluid
        fitted.append(minimize(loss, np.zeros(2), (ours,), bounds=[(0, 4), (-4, 4)]).x.round(4))
    return StressEffect(typical, *np.transpose(fitted))


def fit_events(incidents: pd.DataFrame, *, pipe_terms: bool = True) -> EventProbabilities:
    """Fit P(release | cause, pipe) and P(ignition | cause, release, pipe)."""
    reports = event_rows(incidents)
    rows = _coded(reports)
    if len(rows) < FEWEST_INCIDENTS:
        raise InputError(
            f"Too little data: {len(rows)} line-pipe incidents from 2002 on state their cause, "
            f"release and ignition, and {FEWEST_INCIDENTS} are needed. Add more years. "
            + FOR_A_SHORT_LOG
        )
    shape = (*SCENARIO_SHAPE[:2], *bands.band_shape(_AXES))
    names = ["cause", "release", "commodity", *(axis.name for axis in _AXES)]
    grid = pd.DataFrame(dict(zip(names, np.indices(shape).reshape(len(shape), -1), strict=True)))
    grid["early_form"] = rows["early_form"].all()
    release, ignition = (_Logit(name, pipe_terms, rows) for name in CLASSES)
    ignitions = ignition.probabilities(grid)
    ignitions[grid["commodity"] == COMMODITIES.index("co2")] = 1, _NEVER, _NEVER
    joint = release.probabilities(grid)[grid.index, grid["release"]][:, None] * ignitions
    current = rows[rows["early_form"] == rows["early_form"].all()]
    table = bands.average_over_unknown(
        np.moveaxis(joint.reshape(*shape, -1), -1, 2), _failed_pipe(current)[:, None, None], _AXES
    )
    used = {"used": len(rows), "line_pipe": int(incidents["line_pipe"].sum())}
    terms = [axis.name for axis in _AXES] if pipe_terms else []
    return EventProbabilities(
        _ruptures_ignite_most(table),
        {"release": [*terms, "stress"] if pipe_terms else [], "ignition": terms},
        used,
        _stress_effect(reports, release.probabilities(rows)[:, RUPTURE]) if pipe_terms else None,
    )
