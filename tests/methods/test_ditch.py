from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml.errors import InputError
from pipeline_ml.methods.ditch import DitchLine, with_neighbours
from pipeline_ml.studies.running import run_study
from pipeline_ml.tables.config import check_config


@given(st.lists(st.tuples(st.floats(0, 0.9), st.floats(0, 1)), min_size=1, max_size=4))
def test_the_probability_equals_a_sum_over_every_state(lines):
    own, escalation = np.transpose(lines)
    # Each line holds, fails and spares the line in question, or fails and breaks it.
    chances = np.stack([1 - own, own * (1 - escalation), own * escalation], axis=1)
    expected = np.zeros(len(own))
    for state in product(range(3), repeat=len(own)):
        fails = (np.array(state) > 0) | (2 in state)
        expected += fails * chances[range(len(own)), state].prod()
    assert with_neighbours(own, escalation) == pytest.approx(expected, abs=1e-12)


def test_the_example_adds_up_as_by_hand(repository):
    result = run_study(repository / "configs/studies/example_ditch.yaml")
    gas = result.tables["losses"].iloc[0].tolist()
    assert gas == ["gas", 0.25 * 1_860_000, 0, 0.25 * 1_150_000 + 0.75 * 240_000, 60_000]
    chances = [1 - 0.999 * (1 - 0.01 * 2.5e-3), 1 - 0.9975 * (1 - 0.05 * 1e-3)]
    assert result.values["risk_usd_yr"] == pytest.approx(np.dot(chances, [992_500, 1_350_000]))
    assert result.values["failure_probability"] == pytest.approx(1 - 0.999 * 0.9975)
    assert result.values["alarp_region"] == "alarp"


def test_shares_must_sum_to_one():
    content = {"failure_probability": 0.1, "modes": {"leak": {"share": 0.9, "losses": {}}}}
    with pytest.raises(InputError, match="sum to 0.9"):
        check_config(content, DitchLine, "s.yaml")
