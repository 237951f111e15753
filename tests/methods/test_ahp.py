import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml.errors import InputError
from pipeline_ml.methods.ahp import Hierarchy, priorities
from pipeline_ml.studies.running import STUDIES
from pipeline_ml.tables.config import check_config

CIRCULAR = {"judgments": {"Ada": {"a": {"b": 5}, "b": {"c": 5}, "c": {"a": 5}}}}


@given(st.lists(st.floats(1, 9), min_size=1, max_size=12))
def test_consistent_ratios_give_back_their_weights(weights):
    weights = np.array(weights)
    result = priorities(weights[:, None] / weights)
    assert result.weights == pytest.approx(weights / weights.sum())
    assert result.consistency_ratio == pytest.approx(0, abs=1e-10)


@given(*[st.floats(1 / 9, 9)] * 3)
def test_three_items_follow_the_closed_form(a, b, c):
    matrix = np.array([[1, a, b], [1 / a, 1, c], [1 / b, 1 / c, 1]])
    root, means = (a * c / b) ** (1 / 3), matrix.prod(axis=1) ** (1 / 3)
    result = priorities(matrix)
    assert result.weights == pytest.approx(means / means.sum())
    assert result.consistency_ratio == pytest.approx((root + 1 / root - 2) / 2 / 0.58, abs=1e-9)


@pytest.mark.parametrize("matrix", [[[1, 2], [2, 1]], [[1, np.nan], [1, 1]], [1, 2], [[1, 1]]])
def test_a_matrix_that_is_not_reciprocal_is_refused(matrix):
    with pytest.raises(InputError):
        priorities(matrix)


@pytest.mark.parametrize(("pool", "share"), [("judgments", 3 / 4), ("priorities", (0.9 + 0.5) / 2)])
def test_a_group_is_pooled_either_way(pool, share):
    judgments = {"Ada": {"a": {"b": 9}}, "Ben": {"b": {"a": "1/1"}}}
    assert Hierarchy(judgments=judgments, pool=pool).shares()["a"] == pytest.approx(share)


def test_a_name_under_several_criteria_adds_up():
    hierarchy = Hierarchy(
        weights={"knowledge": 3, "experience": 1},
        under={
            "knowledge": {"judgments": {"lead": {"Ada": {"Ben": "1/4"}}}},
            "experience": {"weights": {"Ada": 1, "Ben": 1}},
        },
    )
    assert hierarchy.shares() == pytest.approx({"Ada": 0.275, "Ben": 0.725})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({}, "either weights or judgments"),
        ({"weights": {"a": 0}}, "above zero"),
        ({"judgments": {"Ada": {"a": {"b": 2, "c": 2}}}}, "Ada does not compare b with c"),
        ({"judgments": {"Ada": {"a": {"b": 2}, "b": {"a": 2}}}}, "twice, differently"),
        ({"judgments": {"Ada": {"a": {"b": 12}}}}, "off the scale"),
        ({"judgments": {"Ada": {"a": {"b": "1/0"}}}}, "no fraction"),
        ({"weights": {"a": 1}, "under": {"z": {"weights": {"b": 1}}}}, "'z' is not one of a"),
    ],
)
def test_faults_are_named(content, words):
    with pytest.raises(InputError, match=words):
        check_config(content, Hierarchy, "s.yaml")


def test_contradictions_are_flagged_in_a_study_and_refused_as_a_source_of_rates():
    result = STUDIES["ahp"](method="ahp", hierarchy=CIRCULAR).run()
    assert result.tables["consistency"]["consistent"].tolist() == [False]
    assert "Ada" in result.notes[0]
    factor = {"rate_per_yr": 1, "cost_usd": 1, "attributes": CIRCULAR}
    content = {"method": "expected_cost", "per_length": "mi", "segments": {"s": {"f": factor}}}
    with pytest.raises(InputError, match="consistency ratio of 2.759"):
        check_config(content, STUDIES["expected_cost"], "s.yaml")
