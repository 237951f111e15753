import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml.errors import InputError
from pipeline_ml.methods.fuzzy_ratings import TERMS, pool_ratings
from pipeline_ml.studies.running import STUDIES
from pipeline_ml.tables.config import check_config

MEDIUM = 10**-2.301


@given(st.lists(st.tuples(st.sampled_from(list(TERMS)), st.floats(0.01, 1)), min_size=1))
def test_the_scores_are_the_suprema_on_a_grid(panel):
    ratings, weights = ({str(i): row[k] for i, row in enumerate(panel)} for k in (0, 1))
    pooled, x = pool_ratings(ratings, weights), np.linspace(0, 1, 20_001)
    a, b, c, d = pooled.trapezoid
    membership = np.interp(x, [a - 1e-9, b, c, d + 1e-9], [0, 1, 1, 0])
    assert pooled.left_score == pytest.approx(np.minimum(membership, 1 - x).max(), abs=1e-4)
    assert pooled.right_score == pytest.approx(np.minimum(membership, x).max(), abs=1e-4)
    assert pooled.probability_range[0] < pooled.probability < pooled.probability_range[1]


def test_a_larger_term_has_a_larger_probability():
    assert (np.diff([pool_ratings({"Ada": term}).probability for term in TERMS]) > 0).all()


def test_an_expert_who_skips_an_event_does_not_lower_it():
    assert pool_ratings({"Ada": "M"}, {"Ada": 0.1, "Ben": 0.9}).probability == pytest.approx(MEDIUM)


def study(**gates):
    content = {"method": "fuzzy_fault_tree", "gates": gates, "known": {"b": 0.5, "c": 0.2}}
    content["ratings"] = {"a": {"Ada": "medium"}}
    return check_config(content, STUDIES["fuzzy_fault_tree"], "s.yaml").run()


def test_a_shared_event_counts_once():
    values = study(top={"or": ["ab", "ac"]}, ab={"and": ["a", "b"]}, ac={"and": ["a", "c"]}).values
    assert values["top_probability"] == pytest.approx(0.6 * MEDIUM)
    assert values["top_low"] == pytest.approx(0.6 * 10 ** (-2.301 * 1.5 ** (1 / 3)))


def test_a_negation_has_no_range_and_an_idle_event_is_named():
    result = study(top={"and": ["b", "no a"]}, **{"no a": {"not": "a"}})
    assert result.values == {"top_event": "top", "top_probability": pytest.approx((1 - MEDIUM) / 2)}
    assert result.notes[-1].endswith(": c.")


def test_a_tree_needs_one_top_and_defined_events():
    with pytest.raises(InputError, match="Leave one on top"):
        study(one={"or": ["a", "b"]}, two={"or": ["a", "c"]})
    with pytest.raises(InputError, match="'z', which is not defined"):
        study(top={"or": ["a", "z"]})
