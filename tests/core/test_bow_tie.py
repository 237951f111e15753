import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline_ml
from pipeline_ml import BowTie, InputError
from pipeline_ml.core.predictors import (
    ConsequencePredictor,
    ConstantCost,
    ConstantEvents,
    ConstantRates,
    EventPredictor,
    FailurePredictor,
    cost_level,
)
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.vocabulary import CAUSES

EVENTS = ConstantEvents({"leak": 0.9, "rupture": 0.1}, {"none": 0.8, "fire": 0.2})
ONE = pd.DataFrame({"commodity": ["hvl"]})


@given(st.lists(st.floats(0, 0.1), min_size=8, max_size=8), st.floats(0, 500))
def test_scenarios_sum_to_the_or_of_the_causes(rates, length_mi):
    scenarios = BowTie(ConstantRates(dict(zip(CAUSES, rates, strict=True))), EVENTS).expand(ONE)
    none_fails = math.prod(math.exp(-rate * length_mi) for rate in rates)
    total = scenarios.probabilities(np.array([length_mi])).sum()
    assert total == pytest.approx(1 - none_fails, abs=1e-14)


def test_a_tiny_probability_keeps_its_digits():
    scenarios = BowTie(ConstantRates({"other": 1e-15}), EVENTS).expand(ONE)
    assert scenarios.top_probability(np.array([2.0]))[0] == pytest.approx(2e-15, rel=1e-12, abs=0)


def test_constant_and_trained_predictors_plug_into_the_same_bow_tie():
    model, inventory = pipeline_ml.load_model(), pipeline_ml.sample_inventory(50)
    segments, constant = check_inventory(inventory).segments, ConstantRates({"other": 1e-3})
    for failure, events in [(constant, model.events), (model.failure, EVENTS)]:
        assert isinstance(failure, FailurePredictor)
        assert isinstance(events, EventPredictor)
        scenarios, length_mi = (
            BowTie(failure, events).expand(segments),
            segments["length_mi"].values,
        )
        top = 1 - np.exp(-failure.rates_per_mi_yr(segments).sum(axis=0) * length_mi)
        assert scenarios.probabilities(length_mi).sum(axis=(0, 1, 2)) == pytest.approx(top)
    scores = pipeline_ml.score(
        inventory.drop(columns="corridor_id"), bow_tie=BowTie(constant, EVENTS)
    )
    assert scores["failure_rate_per_mi_yr"].tolist() == [1e-3] * 50
    assert set(scores["main_cause"]) == {"other"}
    assert scores["p_rupture"].to_numpy() == pytest.approx(0.1)
    assert scores["p_ignition"].to_numpy() == pytest.approx(0.2)
    assert scores["failure_rate_low_per_mi_yr"].isna().all()


def test_a_constant_cost_falls_in_its_level():
    predictor = ConstantCost(250_000)
    assert isinstance(predictor, ConsequencePredictor)
    outcomes = predictor.outcomes(ONE, np.empty(0))
    assert outcomes.level_probabilities[0, :, 0].tolist() == [0] * 5 + [1] + [0] * 5
    assert cost_level(np.array([0, 9_999, 10_000, 1e7, 1e9])).tolist() == [1, 1, 2, 11, 11]


@pytest.mark.parametrize(
    "build",
    [
        lambda: ConstantRates({"rust": 1e-3}),
        lambda: ConstantRates({"other": math.nan}),
        lambda: ConstantEvents({"leak": 0.9}, {"none": 1}),
        lambda: ConstantCost(-1),
    ],
)
def test_bad_constants_are_refused(build):
    with pytest.raises(InputError):
        build()


def test_a_predictor_that_gives_nan_is_refused():
    class Broken:
        def rates_per_mi_yr(self, segments):
            return np.full((8, len(segments)), np.nan)

    with pytest.raises(InputError, match="not finite"):
        BowTie(Broken(), EVENTS).expand(ONE)
