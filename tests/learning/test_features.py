"""Generated logs with planted effects. They say nothing of real pipe."""

import numpy as np
import pandas as pd
import pytest

import pipeline_ml
from benchmarks.recover_effects import trial
from pipeline_ml import CAUSES, InputError, learn, sample_failures
from pipeline_ml.learning import running
from pipeline_ml.learning.giveaways import giveaways
from pipeline_ml.models.effects.features import Feature
from pipeline_ml.models.effects.sample import Sample

RATE = "failure_rate_per_mi_yr"


@pytest.fixture(scope="module")
def soils(network):
    rng = np.random.default_rng(0)
    pipes = network(100, ph=rng.uniform(4, 9, 1000).round(2), soil=rng.choice(["Wet", "dry"], 1000))
    factor = np.ones((len(CAUSES), 1000))
    factor[0] = np.where(pipes["soil"] == "Wet", 4, 1) * np.exp(-0.5 * (pipes["ph"] - 6.5))
    log = sample_failures(pipes, 2023, 2024, 300 * factor)
    return pipes, learn(pipes, log, 2023, 2024, features="soil, ph:down")


@pytest.mark.slow
def test_planted_effects_are_found_noise_gets_none_and_intervals_cover():
    found = trial(seed=0, level=50)
    assert found["resistivity (3)"] == pytest.approx(3, rel=0.2)
    assert found["clay (2.5)"] == pytest.approx(2.5, rel=0.15)
    assert found["total (1)"] == pytest.approx(1, rel=0.1)
    assert found["noise with an effect"] == found["false alarms of a giveaway"] == 0
    assert 0.85 < found["rates covered"] < 0.995 and found["Poisson kept"]


@pytest.mark.slow
def test_features_that_act_only_together_need_a_richer_kind(network):
    rng = np.random.default_rng(0)
    pipes = network(100, a=rng.random(1000), b=rng.random(1000), noise=rng.random(1000))
    factor = np.where((pipes["a"] > 0.5) ^ (pipes["b"] > 0.5), 400, 100)
    log = sample_failures(pipes, 2020, 2024, factor)
    model = learn(pipes, log, 2020, 2024, features=["a", "b", "noise"])
    assert model.failure.learned.features.effects.kind != "poisson"
    assert model.failure.columns == ("a", "b")
    probes = pipes.iloc[[0] * 3].assign(a=[0.2, 0.8, 0.8], b=[0.2, 0.2, 0.8])
    low, high, also_low = pipeline_ml.score(probes, model)[RATE]
    assert [high / low, high / also_low] == pytest.approx([4, 4], rel=0.35)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["poisson", "anfis", "trees"])
def test_built_in_directions_hold_against_the_log(network, monkeypatch, kind):
    monkeypatch.setattr(running.Selection, "chosen", lambda _: kind)
    rng = np.random.default_rng(0)
    pipes = network(
        50,
        install_year=rng.integers(1930, 2010, 500),
        coating=rng.choice(["bare", "tape", "fbe"], 500),
        wet=rng.random(500) < 0.5,
    )
    perverse = np.exp((pipes["install_year"] - 1970) / 15) * np.where(
        pipes["coating"] == "fbe", 9, 1
    )
    log = sample_failures(pipes, 2023, 2024, 50 * perverse * (1 + 3 * pipes["wet"]))
    model = learn(pipes, log, 2023, 2024, features=["install_year", "coating", "wet"])
    assert any("against the direction of coating" in note for note in model.failure.notes)
    for column, better_first in {
        "install_year": [2009, 1990, 1970, 1950, 1930],
        "coating": ["fbe", "tape", "bare"],
    }.items():
        rates = [pipeline_ml.score(pipes.assign(**{column: x}), model)[RATE] for x in better_first]
        assert (np.diff(np.log(rates), axis=0) > -1e-9).all()


@pytest.mark.slow
class TestScoringWithFeatures:
    def test_soil_moves_corrosion_and_not_excavation(self, soils):
        pipes, model = soils
        probes = pipes.iloc[[0] * 3].assign(soil=["wet ", "DRY", None])
        scores = pipeline_ml.score(probes, model)
        wet, dry, blank = scores["rate_external_corrosion"]
        assert wet / dry == pytest.approx(4, rel=0.25) and dry < blank < wet
        assert np.ptp(np.log(scores["rate_mechanical_damage"])) < np.log(1.25)

    def test_a_file_with_other_marks_and_headings_scores_as_the_frame(self, soils, tmp_path):
        pipes, model = soils
        pipes.rename(columns=str.upper).to_csv(
            tmp_path / "a.csv", sep=";", decimal=",", index=False
        )
        found, expected = (pipeline_ml.score(x, model)[RATE] for x in (tmp_path / "a.csv", pipes))
        assert found.tolist() == expected.tolist()

    def test_what_was_not_learned_is_warned_and_a_bad_number_is_refused(self, soils):
        pipes, model = soils
        odd = pipes[:3].assign(soil=["peat", "dry", "dry"], ph=["7", "12", "acid"])
        with pytest.raises(InputError, match="row 3.*'ph' holds 'acid'"):
            pipeline_ml.score(odd, model)
        unseen, outside, bad = pipeline_ml.score(odd, model, keep_going=True)["warnings"]
        assert "soil has a label that was not" in unseen and "ph is outside the range" in outside
        assert "not scored: ph needs a number" in bad
        absent = pipeline_ml.score(pipes[:1].drop(columns="ph"), model)
        assert "ph is no column here" in absent["warnings"].item()


@pytest.mark.parametrize(
    "features, message",
    [
        ("soill", "no column for the feature 'soill'. Did you mean 'soil'"),
        ("soil:up", "holds labels, which have no order"),
        ("ph:sideways", "Use up, down or label"),
        ("install_year:up", "keeps its built-in direction"),
        ("line_id", "is no feature"),
        ("ph", "row 10, column 'ph': '<4' is not a number"),
    ],
)
def test_a_bad_feature_is_refused(network, spread_log, features, message):
    pipes = network(1, soil="clay", ph=[*"456789456", "<4"])
    with pytest.raises(InputError, match=message):
        learn(pipes, spread_log(pipes, 3), 2015, 2024, features=features)


def test_age_is_the_year_of_installation_run_backwards(network, spread_log):
    pipes = network(1, age=range(30, 40)).drop(columns="install_year")
    own = learn(pipes, spread_log(pipes, 1), 2015, 2016, features={"age": "up"}).failure
    (feature,) = own.learned.features.effects.features
    assert (feature.name, feature.direction) == ("install_year", -1)


@pytest.mark.parametrize("mean", [0.03, 0.5, 4])
def test_a_score_made_from_the_leaks_gives_itself_away_and_a_strong_cause_does_not(mean):
    rng, ones = np.random.default_rng(0), np.ones(3000)
    cause = rng.normal(size=3000)
    failures = rng.poisson(mean * np.exp(0.8 * cause - 0.32)).astype(float)
    columns = {
        "cause": cause,
        "score": 100 - 10 * failures + rng.normal(0, 3, 3000),
        "rating": np.where((failures > 0) | (rng.random(3000) < 0.4), 1.0, 0.0),
        "seen at digs": np.where(failures > 0, rng.normal(size=3000), np.nan),
    }
    features = [Feature.of(name, pd.Series(x), ones) for name, x in columns.items()]
    slots = [each.slots(columns[each.name]) for each in features]
    assert giveaways(Sample(features, slots, failures, ones)) == [1, 2, 3]


def test_codes_match_however_they_were_saved():
    feature = Feature.of_labels("code", pd.Series([1, 2]), np.ones(2))
    assert feature.read(pd.Series(["2.0", "02", "1"]))[0].tolist() == [1, 1, 0]


def test_a_column_that_only_resembles_ours_is_the_users_own(network, spread_log):
    pipes = network(1, cathodic_protection=True, cp=np.linspace(-1.2, -0.6, 10))
    own = learn(pipes, spread_log(pipes, 1), 2015, 2016, features="cp:up").failure
    assert own.learned.features.effects.features[0].span == [-1.2, -0.6]
