import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import pipeline_ml
from pipeline_ml import InputError
from pipeline_ml.core.predictors import ConstantRates
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.models.bands import SEAM
from pipeline_ml.models.rates.backtest import backtest_rates, poisson_deviance
from pipeline_ml.models.rates.controlled import fit_controlled
from pipeline_ml.models.rates.credibility import credibility_shapes
from pipeline_ml.models.rates.exposure import build_exposure, usable_miles
from pipeline_ml.models.rates.fit import fit_rates
from pipeline_ml.models.rates.model import PIPE_AXES
from pipeline_ml.models.rates.records import check_same_operators, countable_years, match_records
from pipeline_ml.phmsa.generator import PLANTED
from pipeline_ml.phmsa.incident_table import fluids
from pipeline_ml.vocabulary import SEAMS


def pipe(**attributes):
    row = {"segment_id": "a", "commodity": "natural_gas", "length_mi": 1} | attributes
    return check_inventory(pd.DataFrame([row])).segments


def rate(model, **attributes):
    return model.rates_per_mi_yr(pipe(**attributes)).sum()


@pytest.fixture(scope="module")
def tables(generated_records):
    return tuple(records.table for records in generated_records)


def test_planted_effects_are_recovered(generated_model):
    plain = {"install_year": 1995, "diameter_in": 24, "offshore": False}
    base = rate(generated_model.rates, **plain)
    assert base == pytest.approx(PLANTED.rate_per_mi_yr["natural_gas"], rel=0.25)
    for change, factor in [
        ({"install_year": 1955}, PLANTED.old_rate_factor),
        ({"diameter_in": 8}, PLANTED.small_rate_factor),
        ({"offshore": True}, PLANTED.offshore_rate_factor),
        ({"commodity": "crude_oil"}, 3.0),
    ]:
        assert rate(generated_model.rates, **plain | change) / base == pytest.approx(
            factor, rel=0.3
        )


def test_fitted_counts_add_up_to_the_incidents(generated_model, tables):
    records = match_records(*tables, generated_model.rates.years)
    cells = records.exposure.pooled().as_inventory(PIPE_AXES)
    expected = generated_model.rates.rates_per_mi_yr(cells) @ cells["length_mi"].to_numpy()
    observed = records.incidents["cause"].value_counts(sort=False).to_numpy()
    assert expected == pytest.approx(observed, rel=0.01, abs=1.5)


def test_unknown_attributes_average_over_the_population(generated_model, tables):
    cells = match_records(*tables, {"gas": [2016]}).exposure.as_inventory(PIPE_AXES)
    rates = generated_model.rates.rates_per_mi_yr(cells).sum(axis=0)
    mean = np.average(rates, weights=cells["length_mi"])
    assert rate(generated_model.rates) == pytest.approx(mean, rel=0.02)


def test_blank_attributes_in_reports_do_not_lower_the_rate(generated_model, tables):
    incidents, mileage = tables
    hidden = incidents.index % 3 == 0
    blanked = {
        name: incidents[name].mask(hidden) for name in ("install_year", "diameter_in", "cause")
    }
    records = match_records(incidents.assign(**blanked), mileage, generated_model.rates.years)
    refitted = fit_rates(records, intervals=False)
    assert rate(refitted) == pytest.approx(rate(generated_model.rates), rel=0.02)


def test_the_interval_narrows_as_more_is_known():
    rates = pipeline_ml.load_model().rates
    busiest = min(rates.operators["gas"].known.items(), key=lambda item: item[1][1])[0]
    known = {"install_year": 1965, "diameter_in": 24, "offshore": False, "state": "TX"}
    bounds = [
        rates.rate_bounds(pipe(**given))[:, 0]
        for given in ({}, known, known | {"operator_id": busiest})
    ]
    assert all(low < 1 < high for low, high in bounds)
    widths = [high / low for low, high in bounds]
    assert widths == sorted(widths, reverse=True)


def test_only_whole_years_with_miles_are_counted(tables):
    incidents, mileage = tables
    partial = incidents.assign(year_complete=incidents["year"] < 2019)
    years = countable_years(partial, mileage[mileage["year"] > 2011])
    assert years == {"gas": list(range(2012, 2019)), "liquid": list(range(2012, 2019))}
    records = match_records(partial, mileage, years)
    assert set(records.incidents["year"]) == set(records.exposure.units["year"])
    assert len(records.incidents) + sum(records.left_out.values()) == incidents["line_pipe"].sum()


def test_one_operators_incidents_over_national_miles_are_refused(tables):
    incidents, mileage = tables
    own = incidents[incidents["operator_id"] == incidents["operator_id"].iloc[0]]
    with pytest.raises(InputError, match="same operators"):
        check_same_operators(own, mileage)


@pytest.mark.parametrize("power", [0, 0.7])
def test_the_spread_of_gamma_factors_is_recovered(power):
    rng = np.random.default_rng(1)
    expected = rng.uniform(1, 30, 6000)
    shape = 0.5 + 2 * expected**power
    observed = rng.poisson(expected * rng.gamma(shape, 1 / shape))
    assert credibility_shapes(observed, expected) == pytest.approx(shape, rel=0.2)


def test_deviance_is_twice_the_log_likelihood_ratio():
    observed, expected = np.array([0, 1, 7]), np.array([0.3, 2.0, 4.5])
    ratio = poisson.logpmf(observed, observed) - poisson.logpmf(observed, expected)
    assert poisson_deviance(observed, expected) == pytest.approx(2 * ratio)


def test_a_flat_rate_has_no_lift(tables):
    result = backtest_rates(*tables, 2019, predictor=ConstantRates({"other": 1e-4}))["gas"]
    assert result["share_on_riskiest_tenth"]["value"] == pytest.approx(0.1)
    assert result["years"][0]["predicted"] == pytest.approx(30, rel=0.01)


def test_a_backtest_never_sees_the_year_it_predicts(generated_model, tables):
    incidents, mileage = (table[table["year"] <= 2016] for table in tables)
    fewer = incidents[(incidents["year"] < 2016) | (incidents.index % 2 == 0)]
    thinned = backtest_rates(fewer, mileage, 2016)["gas"]["years"][0]
    whole = generated_model.backtest["rates"]["gas"]["years"][0]
    assert thinned["observed"] < whole["observed"]
    assert thinned["predicted"] == pytest.approx(whole["predicted"])


def test_real_exposure_keeps_every_mile_and_finds_the_offshore_ones(real_records):
    mileage = usable_miles(real_records[1].table)
    gas = mileage[fluids(mileage) == "gas"]
    units = build_exposure(gas, [2014]).units
    reported = gas[gas["year"] == 2014].groupby(["margin", "offshore"], dropna=False)["miles"].sum()
    assert units["miles"].sum() == pytest.approx(reported["decade"].sum())
    offshore_mi = units.loc[units["offshore"], "miles"].sum()
    assert offshore_mi == pytest.approx(reported["protection"][True], rel=0.05)


def test_the_bundled_model_gives_the_national_totals(real_records):
    incidents, mileage = (records.table for records in real_records)
    rates = pipeline_ml.load_model().rates
    for fluid, years in rates.years.items():
        records = match_records(incidents, mileage, {fluid: years})
        onshore = records.exposure.where(~records.exposure.units["offshore"]).pooled()
        cells = onshore.as_inventory([]).assign(operator_id=None, state=None)
        yearly = rates.rates_per_mi_yr(cells).sum(axis=0) @ cells["length_mi"] / len(years)
        observed = (~records.incidents["offshore"]).sum() / len(years)
        assert yearly == pytest.approx(observed, rel=0.1)
        assert yearly == pytest.approx({"gas": 40, "liquid": 80}[fluid], rel=0.2)


def test_an_effect_without_miles_is_found_against_controls_not_from_shares(generated_model, tables):
    incidents = match_records(*tables, generated_model.rates.years).incidents
    # A fifth of the pipe is shallow and struck four times as often: half of all strikes.
    turn = incidents.groupby("cause").cumcount() % 10
    shallow = turn < np.where(incidents["cause"] == "mechanical_damage", 5, 2)
    incidents["depth_of_cover_in"] = np.where(shallow, 18.0, 36.0)
    # Nine in ten failures are on one seam only because nine in ten miles are.
    incidents["seam"] = pd.Categorical(np.where(turn < 9, "seamless", "spiral"), SEAMS)
    factors = fit_controlled(incidents, generated_model.rates.rates_per_mi_yr(incidents))
    _, shallow, usual, _, unknown = factors["cover"][0, -1]
    assert (shallow, usual, unknown) == pytest.approx((2.5, 0.625, 1), rel=0.15)
    assert factors["seam"][0, -1, SEAM.labels.index("seamless")] == pytest.approx(1, abs=0.05)


def test_a_margin_without_miles_has_no_effect_and_is_named(generated_model, tables):
    incidents, mileage = tables
    decades = mileage[mileage["margin"] == "decade"]
    rates = fit_rates(match_records(incidents, decades, {"gas": [2010, 2011]}), intervals=False)
    assert rate(rates, diameter_in=6) == pytest.approx(rate(rates, diameter_in=36))
    assert rates.gaps == [
        "No gas miles by diameter or protection or class were given: its rates ignore that."
    ]
    assert generated_model.rates.gaps == []


def test_incidents_with_no_miles_under_them_give_no_runaway_rate(tables):
    incidents, mileage = tables
    as_land = mileage[mileage["commodity"] != "hvl"].assign(offshore=False)
    records = match_records(incidents, as_land, {"gas": [2010, 2011], "liquid": [2010, 2011]})
    assert records.left_out["of a commodity that is unknown or has no miles"] > 0
    rates = fit_rates(records, intervals=False)
    assert "hvl" not in rates.commodities
    assert rate(rates, offshore=True) == pytest.approx(rate(rates, offshore=False), rel=0.1)
    flagged = [phrase for phrase, rows in rates.warnings(pipe(offshore=True)).items() if rows[0]]
    assert flagged == ["little training pipe of this commodity in this setting (offshore)"]
