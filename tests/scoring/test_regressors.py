import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

import pipeline_ml as ml
from pipeline_ml.columns.results import CAUSE_RATES, LEVEL_CHANCES
from pipeline_ml.vocabulary import COST_LEVEL_EDGES_USD

EXTERNAL, INTERNAL = "rate_external_corrosion", "rate_internal_corrosion"
PIPES = pd.DataFrame(
    {
        "segment_id": list("ABCDEF"),
        "commodity": "natural_gas",
        "length_mi": 2.0,
        "diameter_in": [8.0, 12, 16, 24, 30, 36],
        "potential_v": [-1.2, -0.85, -0.5, -1.0, -0.7, -0.6],
        "soil": ["clay", "01", "none", "01", "clay", "none"],
        "wet": [True, False, False, True, False, True],
    }
)
FACTORS = 3 + PIPES["potential_v"] + 2 * (PIPES["soil"] == "01") + PIPES["wet"] / 2


def formula(predict, *features):
    return SimpleNamespace(predict=predict, feature_names_in_=features)


@pytest.fixture(scope="module")
def plain():
    return ml.score(PIPES)


@pytest.fixture(scope="module")
def pipeline():
    labels = make_pipeline(SimpleImputer(strategy="most_frequent"), OneHotEncoder())
    columns = make_column_transformer((labels, ["soil"]), remainder="passthrough")
    inputs = PIPES[["potential_v", "soil", "wet"]]
    return make_pipeline(columns, LinearRegression()).fit(inputs, FACTORS)


def test_a_factor_multiplies_its_causes_from_a_frame_or_a_file(pipeline, plain, tmp_path):
    model = ml.with_rate_regressor(pipeline, causes="external_corrosion")
    PIPES.to_csv(tmp_path / "pipes.csv", index=False)
    for inventory in (PIPES, tmp_path / "pipes.csv"):
        scores = ml.score(inventory, model)
        np.testing.assert_allclose(scores[EXTERNAL], plain[EXTERNAL] * FACTORS)
        assert scores[INTERNAL].equals(plain[INTERNAL])
        assert scores["warnings"].str.contains("no backtest of ours").all()


def test_a_rate_is_shared_among_its_causes(plain):
    regressor = formula(lambda rows: rows["diameter_in"] * 1e-4, "diameter_in")
    causes = ["internal_corrosion", "external_corrosion"]
    model = ml.with_rate_regressor(regressor, predicts="failures_per_mi_yr", causes=causes)
    scores = ml.score(PIPES, model)
    np.testing.assert_allclose(scores[EXTERNAL] + scores[INTERNAL], PIPES["diameter_in"] * 1e-4)
    np.testing.assert_allclose(
        scores[EXTERNAL] / scores[INTERNAL], plain[EXTERNAL] / plain[INTERNAL]
    )


def test_a_factor_leaves_alone_the_failures_that_evidence_adds(plain):
    class Found(ml.Evidence):
        def changes(self, segments):
            return {}

        def additions(self, segments):
            return {"external_corrosion": ml.Addition(0.01, 0)}

    model = ml.load_model()
    model = replace(model, failure=Found(model.failure))
    model = ml.with_rate_regressor(formula(lambda rows: rows["wet"] * 0 + 2, "wet"), model)
    np.testing.assert_allclose(ml.score(PIPES, model)[EXTERNAL], 2 * plain[EXTERNAL] + 0.01)


def test_a_cost_is_mixed_over_the_scenarios(plain):
    def cost_usd(rows):
        return (
            rows["diameter_in"] * 1e4
            + 1e6 * (rows["release"] == "rupture")
            + (5e5 * (rows["ignition"] != "none") + 2e5 * (rows["cause"] == "external_corrosion"))
        )

    regressor = formula(cost_usd, "ignition", "diameter_in", "cause", "release")
    scores = ml.score(PIPES, ml.with_cost_regressor(regressor))
    expected = PIPES["diameter_in"] * 1e4 + 1e6 * plain["p_rupture"] + 5e5 * plain["p_ignition"]
    expected += 2e5 * plain[EXTERNAL] / plain["failure_rate_per_mi_yr"]
    np.testing.assert_allclose(scores["expected_cost_usd"], expected, rtol=1e-6)
    assert scores[list(CAUSE_RATES)].equals(plain[list(CAUSE_RATES)])
    assert scores["warnings"].str.contains("costs rest on your").all()


@pytest.mark.parametrize("predicts", ["usd", "log_usd"])
def test_cost_levels_are_log_normal(predicts):
    law = lognorm(0.9, scale=3e5)
    value = law.mean() if predicts == "usd" else np.log(3e5)
    regressor = formula(lambda rows: np.full(len(rows), value), "release")
    model = ml.with_cost_regressor(regressor, predicts=predicts, log_sd=0.9)
    found = ml.predict(PIPES[:1].assign(cause="other", release="leak", ignition="none"), model)
    chances = np.diff(law.cdf([0, *COST_LEVEL_EDGES_USD, np.inf]))
    np.testing.assert_allclose(found[list(LEVEL_CHANCES)].iloc[0], chances, atol=1e-9)
    assert found["expected_cost_usd"].item() == pytest.approx(law.mean())


def test_both_go_through_every_later_step(pipeline):
    cost = LinearRegression().fit(PIPES[["diameter_in"]].to_numpy(), PIPES["diameter_in"] * 1e4)
    model = ml.with_rate_regressor(pipeline)
    model = ml.with_cost_regressor(cost, model, features=["diameter_in"])
    scores = ml.score(PIPES, model)
    effects = ml.explain(PIPES, "B", model).attributes.set_index("attribute")["all_causes"]
    assert effects["your Pipeline"] == pytest.approx(FACTORS[1])
    drained = ml.what_if(PIPES, {"measures": {"drain": {"change": {"wet": {"to": "no"}}}}}, model)
    removed = drained.rows.set_index("segment_id")["loss_removed_usd_yr"]["A"]
    assert removed == pytest.approx(scores["total_loss_usd_yr"][0] * 0.5 / FACTORS[0])
    assert ml.plan_inspections(scores, 1e6).values["segments"] == len(PIPES)
    assert any("backtest is not of" in note for note in ml.build_report(scores, model).notes)
    unscorable = ml.score(PIPES.assign(length_mi=-1), model, keep_going=True)
    assert unscorable["risk_index"].isna().all()


@pytest.mark.parametrize("wrap", [ml.with_rate_regressor, ml.with_cost_regressor])
@pytest.mark.parametrize(
    ("regressor", "message"),
    [
        (formula(np.ones_like, "soil_ph"), "no column 'soil_ph'"),
        (formula(np.ones_like, "maop_psig"), "maop_psig is missing for segment 'A'"),
        (formula(np.ones_like, "soil"), "soil is not a number for segment 'A'"),
        (formula(lambda rows: 12 - rows, "diameter_in"), "negative for segment 'C'"),
        (formula(lambda rows: rows.where(rows < 30), "diameter_in"), "not finite for segment 'E'"),
        (formula(lambda rows: rows * np.inf, "diameter_in"), "not finite"),
        (formula(np.ones_like, "wet", "diameter_in"), "one number for each row"),
        (LinearRegression(), "Fit it first"),
        ("model.pkl", "no method `predict`"),
    ],
)
def test_what_cannot_be_used_is_refused(wrap, regressor, message):
    with pytest.raises(ml.InputError, match=message):
        ml.score(PIPES, wrap(regressor))


def test_dollars_are_not_taken_for_their_log():
    model = ml.with_cost_regressor(formula(lambda x: x * 1e4, "diameter_in"), predicts="log_usd")
    with pytest.raises(ml.CellError, match="not the log of a cost"):
        ml.score(PIPES, model)


def test_only_the_rows_that_it_cannot_take_go_unscored(pipeline):
    pipes = PIPES.assign(
        soil=["peat", None, *PIPES["soil"][2:]], potential_v=[1, 1, None, 1, "x", 1]
    )
    scores = ml.score(pipes, ml.with_rate_regressor(pipeline, allow_blanks=True), keep_going=True)
    assert scores["risk_index"].notna().tolist() == [False, True, False, True, False, True]
    assert "not fitted on" in scores["warnings"][0] and "soil is blank" in scores["warnings"][1]


def test_an_encoder_may_have_seen_truths_and_blanks(plain, tmp_path):
    pipes = PIPES.assign(wet=[True, False, np.nan] * 2)
    whole = make_pipeline(OneHotEncoder(), DecisionTreeRegressor())
    model = ml.with_rate_regressor(whole.fit(pipes[["wet"]], [1, 2, 3] * 2), allow_blanks=True)
    pipes.to_csv(tmp_path / "pipes.csv", index=False)
    for inventory in (pipes, tmp_path / "pipes.csv"):
        factors = ml.score(inventory, model)[EXTERNAL] / plain[EXTERNAL]
        np.testing.assert_allclose(factors, [1, 2, 3] * 2)


def test_fitting_again_changes_only_a_new_model(plain):
    tree = DecisionTreeRegressor().fit(PIPES[["wet"]], np.full(6, 2))
    first = ml.with_rate_regressor(tree)
    second = ml.with_rate_regressor(tree.fit(PIPES[["wet"]], np.full(6, 3)))
    assert first.fingerprint != second.fingerprint
    np.testing.assert_allclose(ml.score(PIPES, first)[EXTERNAL], 2 * plain[EXTERNAL])


def test_a_fingerprint_sees_a_tree_behind_a_function():
    tree, found = DecisionTreeRegressor(), set()
    for factor in (2, 3):
        tree.fit(PIPES[["wet"]], np.full(6, factor))
        for predict in (tree.predict, lambda rows: tree.predict(rows)):
            found.add(ml.with_rate_regressor(formula(predict, "wet")).failure.fingerprint)
    assert len(found) == 4


FINGERPRINTS = """
import numpy as np, pandas as pd, pipeline_ml as ml
from sklearn import ensemble, model_selection, neighbors, pipeline, preprocessing, svm
inputs = pd.DataFrame({"a": np.arange(60.0), "b": np.arange(60.0) % 7})
for regressor in (
    ensemble.RandomForestRegressor(3, random_state=0),
    ensemble.GradientBoostingRegressor(n_estimators=3, random_state=0),
    ensemble.HistGradientBoostingRegressor(max_iter=3, random_state=0),
    neighbors.KNeighborsRegressor(),
    model_selection.GridSearchCV(svm.SVR(), {"C": [1, 2]}, cv=2),
):
    whole = pipeline.make_pipeline(preprocessing.FunctionTransformer(np.log1p), regressor)
    for target in ("a", "b"):
        print(ml.with_rate_regressor(whole.fit(inputs, inputs[target])).failure.fingerprint)
"""


@pytest.mark.slow
def test_a_fingerprint_follows_the_fit_in_any_process():
    first, second = (
        subprocess.check_output([sys.executable, "-c", FINGERPRINTS]).split() for _ in range(2)
    )
    assert first == second and len(set(first)) == 10
