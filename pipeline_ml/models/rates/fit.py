"""Fitting the failure rates by empirical Bayes.

Newton's method finds the most probable coefficients θ. With P = Σ_j s_j² K_j the covariance of
`prior`, and g and H the gradient and information of `likelihood`, each round aims at

    θ = P a,    where a = (I + H P)⁻¹ (H θ + g),    with covariance P (I + H P)⁻¹

and then applies `orders`. Some rounds also refit the `credibility` factors and the prior's scales:

    s_j² ← s_j² · (aᵀ K_j a) / trace(K_j (I + H P)⁻¹ H)

A scale grows if its part explains more than noise would. This is our extension, to parts that
overlap, of MacKay's (1992) update as scikit-learn's `BayesianRidge` gives it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.errors import InputError
from pipeline_ml.models import bands
from pipeline_ml.models.bands import FLUID_OF_COMMODITY, FLUIDS
from pipeline_ml.models.config import FOR_A_SHORT_LOG
from pipeline_ml.models.rates.adjustments import Adjustments
from pipeline_ml.models.rates.controlled import era_room, fit_controlled
from pipeline_ml.models.rates.credibility import credibility_factors
from pipeline_ml.models.rates.design_fit import fit_design
from pipeline_ml.models.rates.exposure import UNIT, Exposure
from pipeline_ml.models.rates.likelihood import DesignMatrix, Likelihood
from pipeline_ml.models.rates.model import (
    AXES,
    PIPE_AXES,
    FailureRates,
    band_rates,
    smoothed_population,
)
from pipeline_ml.models.rates.orders import exactly_in_order, nearest_in_order
from pipeline_ml.models.rates.prior import WIDTH, prior_parts, unpack
from pipeline_ml.models.rates.records import RateRecords
from pipeline_ml.models.rates.strata import fit_size_factors, fit_trends, incident_counts
from pipeline_ml.models.rates.threats_fit import fit_threats
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.tables.cells import blanked
from pipeline_ml.vocabulary import CAUSES

FEWEST_INCIDENTS = 50
_SCALE_ROUNDS = range(5, 15)  # the prior's scales are learned once the rates are near
_FACTOR_ROUNDS = 18
_MOST_ROUNDS = 80
_SETTLED_STEP = 1e-3
_SCALE_RANGE = (0.12, 1.5)  # a scale of zero would claim certainty that an effect is absent
_DRAWS = 200


def _population_mi(exposure: Exposure) -> Floats:
    miles = np.zeros(bands.band_shape(AXES))
    for (commodity, offshore), units in exposure.units.groupby(UNIT[:2]):
        shares = [exposure.shares[axis.name][units.index] for axis in PIPE_AXES]
        miles[commodity, int(offshore)] = np.einsum(
            "u,ue,ud,up,uc->edpc", units["miles"].to_numpy(), *shares, optimize=True
        )
    return miles


def _stratum_sums(units: pd.DataFrame, values: Floats) -> Floats:
    sums = np.zeros(bands.band_shape([bands.OFFSHORE]))
    np.add.at(sums, (units["commodity"].to_numpy(), units["offshore"].to_numpy(int)), values)
    return sums


def _log_variance(mode: Floats, covariance: Floats, population_mi: Floats, seed: int) -> Floats:
    """Per slot, the variance of the log total rate: of the fit, and among the pipe it averages."""
    weights = smoothed_population(population_mi)
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    noise = np.random.default_rng(seed).standard_normal((_DRAWS // 2, len(root))) @ root
    first, second = np.zeros((2, *bands.slot_shape(AXES)))
    for draw in (*noise, *-noise):
        log_total = np.log(band_rates(*unpack(mode + draw.reshape(mode.shape))).sum(axis=0))
        first += bands.average_over_unknown(log_total, weights, AXES) / _DRAWS
        second += bands.average_over_unknown(log_total**2, weights, AXES) / _DRAWS
    return (second - first**2).clip(0)


def fit_rates(records: RateRecords, seed: int = 0, *, intervals: bool = True) -> FailureRates:
    """Fit the rates. Without `intervals` the slow step that gives their variance is skipped."""
    counts = fluids(records.incidents).value_counts()
    for fluid in records.years:
        if counts.get(fluid, 0) < FEWEST_INCIDENTS:
            raise InputError(
                f"Too little data: {counts.get(fluid, 0)} {fluid} line-pipe incidents fall in "
                f"whole years that have miles, and failure rates need {FEWEST_INCIDENTS}. "
                f"Add more years. {FOR_A_SHORT_LOG}"
            )
    pooled = records.exposure.pooled()
    likelihood = Likelihood(records.incidents, pooled)
    parts = prior_parts(records.margins)
    kernels = np.array([part.kernel for part in parts])
    scales = np.array([part.scale for part in parts])
    learned = np.array([part.learned for part in parts])
    mode = np.zeros((len(CAUSES), WIDTH))
    by_operator = by_state = np.ones(len(pooled.units))
    for turn in range(_MOST_ROUNDS):
        prior = np.tensordot(scales**2, kernels, 1)
        gradient, information = likelihood.gradient_and_information(mode, by_operator * by_state)
        # Newton's step, in a form that needs no inverse of the prior, which is singular.
        inverse = np.linalg.inv(np.eye(len(prior)) + information @ prior)
        dual = inverse @ (information @ mode.ravel() + gradient)
        covariance = prior @ inverse
        step = nearest_in_order(prior @ dual, covariance).reshape(mode.shape) - mode
        mode = mode + step / max(1.0, np.abs(step).max())
        if turn in _SCALE_ROUNDS:
            # MacKay's fixed point for the marginal likelihood.
            explained = kernels @ dual @ dual
            by_noise = np.tensordot(kernels, inverse @ information, 2)
            better = scales * np.sqrt((explained.clip(0) + 1e-9) / (by_noise.clip(0) + 1e-9))
            scales = np.where(learned, better.clip(*_SCALE_RANGE), scales)
        expected = likelihood.expected(mode)
        if turn < _FACTOR_ROUNDS:
            operators, by_operator = credibility_factors(
                likelihood, "operator_id", expected * by_state
            )
            states, by_state = credibility_factors(likelihood, "state", expected * by_operator)
        elif np.abs(step).max() < _SETTLED_STEP:
            break
    else:
        raise InputError(
            "The failure rates did not settle on these records. Check that the incidents and "
            "miles describe the same pipe, or add more years."
        )
    mode = exactly_in_order(mode)
    yearly = DesignMatrix.of(records.exposure.units, records.exposure.shares)
    exposure_mi = records.exposure.units["miles"].to_numpy()
    factored_mi = exposure_mi * (by_operator * by_state)[records.exposure.pooled_unit]
    trend, trend_log_variance = fit_trends(records, yearly.rates(mode).sum(axis=0) * factored_mi)
    by_size = fit_size_factors(likelihood, mode, by_operator * by_state)
    by_size[["diameter" not in records.margins.get(fluid, ()) for fluid in FLUIDS]] = 1
    mode[:, : 2 * len(FLUID_OF_COMMODITY)] += likelihood.log_offset

    units = records.exposure.units
    last_year = units.groupby(FLUID_OF_COMMODITY[units["commodity"]])["year"].transform("max")
    plain, with_state, with_both = (
        _stratum_sums(pooled.units, expected * factor) + 1e-9
        for factor in (1, by_state, by_state * by_operator)
    )
    in_commodity = np.eye(len(FLUID_OF_COMMODITY))[pooled.units["commodity"]].T * likelihood.miles
    model = FailureRates(
        *unpack(mode),
        log_variance=np.zeros(bands.slot_shape(AXES)),
        population_mi=_population_mi(records.exposure.where(units["year"] == last_year)),
        mile_years={"offshore": _stratum_sums(pooled.units, likelihood.miles)}
        | {name: in_commodity @ share for name, share in pooled.shares.items()},
        operators=operators,
        states=states,
        mean_factors=np.array([with_both / with_state, with_state / plain]),
        controlled={},
        years=records.years,
        margins=records.margins,
        records={"used": len(records.incidents), "left_out": records.left_out},
    )
    # Cathodic protection is reported only after corrosion, so reading it would give the cause away.
    reports = blanked(records.reports, ["cathodic_protection"])
    design = fit_design(reports, model.rates_per_mi_yr(reports))
    adjustments = Adjustments(
        design, by_size, trend, trend_log_variance, incident_counts(records.incidents)
    )
    model = replace(model, adjustments=adjustments)
    rates = model.rates_per_mi_yr(blanked(records.incidents, ["cathodic_protection"]))
    room = era_room(model.log_effects["era"])
    model = replace(
        model,
        controlled=fit_controlled(records.incidents, rates, room),
        threats=fit_threats(reports, model.rates_per_mi_yr(reports), room),
    )
    if not intervals:
        return model
    variance = _log_variance(mode, covariance, model.population_mi, seed)
    return replace(model, log_variance=variance)
