"""Each place's history, and how it follows the pipe."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline_ml
from pipeline_ml import learn
from pipeline_ml.learning.stretches import REACH_MI, Stretches

RATE = "failure_rate_per_mi_yr"


def recut(pipes, cuts_mi):
    """The first line in other segments."""
    spans = {"from_mi": cuts_mi[:-1], "to_mi": cuts_mi[1:], "length_mi": np.diff(cuts_mi)}
    rows = pipes.iloc[[0] * (len(cuts_mi) - 1)].reset_index(drop=True)
    return rows.assign(segment_id=[f"new {at}" for at in rows.index], **spans)


def test_nearer_failures_count_more(leaky, factors):
    pipes, _, model = leaky
    moved = factors(pipes, model)
    assert moved["L0-2"] > moved["L0-3"] > moved["L0-9"] > moved["L5-2"]
    pieces = factors(recut(pipes, np.array([4, 4.4, 4.75, 5.25, 6])), model)
    assert pieces.iloc[2] > 1.5 * max(pieces.iloc[0], pieces.iloc[3])


def test_recent_failures_count_more(network, factors):
    pipes = network()
    log = pd.DataFrame({"segment_id": ["L0-5", "L1-5"] * 4, "date": [2011, 2024] * 4})
    moved = factors(pipes, learn(pipes, log, 2011, 2024))
    assert moved["L1-5"] > 2 * moved["L0-5"] > 4 * moved["L2-5"]


@given(st.sets(st.integers(1, 1999), max_size=12))
def test_pieces_add_up_to_the_whole(leaky, cuts):
    pipes, _, model = leaky
    own = model.failure

    def failures_per_yr(rows):
        segments = pipeline_ml.inventory.reading.check_inventory(rows).segments
        return own.rates_per_mi_yr(segments) @ rows["length_mi"].to_numpy()

    pieces = recut(pipes, np.array([0, *sorted(cuts), 2000]) / 100)
    assert failures_per_yr(pieces) == pytest.approx(failures_per_yr(pipes[:10]), rel=1e-9)


@given(
    st.lists(st.tuples(st.integers(0, 8), st.integers(1, 8), st.booleans()), min_size=1, max_size=6)
)
def test_the_sum_of_what_is_nearby_is_that_of_brute_force(pieces):
    gaps, lengths, new_line = np.array(pieces).T
    to_mi = np.cumsum(gaps + lengths) / 4
    from_mi, line, count = to_mi - lengths / 4, np.cumsum(new_line), len(pieces)
    stretches = Stretches(np.arange(count), np.ones(count), line, from_mi, to_mi, pd.Series())
    points = from_mi[:, None] + np.outer(to_mi - from_mi, (np.arange(60) + 0.5) / 60)
    weights = np.exp(-np.abs(points[:, None, :, None] - points[None, :, None, :]) / REACH_MI)
    amounts = np.arange(count) % 3.0
    brute = (weights.mean(axis=(2, 3)) * (line[:, None] == line)) @ amounts
    assert stretches.nearby(amounts) == pytest.approx(brute, rel=2e-3, abs=1e-9)


def test_a_row_is_found_by_its_id_or_its_line_and_else_is_warned(leaky, factors):
    pipes, _, model = leaky
    placed = factors(pipes, model)
    by_id = factors(pipes.drop(columns=["line_id", "from_mi", "to_mi"]), model)
    assert by_id.tolist() == pytest.approx(placed.tolist())
    by_line = factors(pipes[:1].drop(columns=["from_mi", "to_mi"]).assign(segment_id="x"), model)
    assert by_line.item() == pytest.approx(placed.iloc[:10].mean())
    respelt = pipes.assign(segment_id=range(len(pipes)), line_id=pipes["line_id"].str.lower())
    assert factors(respelt, model).tolist() == placed.tolist()
    assert "only part" in pipeline_ml.score(pipes[9:10].assign(to_mi=30), model)["warnings"].item()
    other = pipeline_ml.score(pipes[2:3].assign(line_id="elsewhere"), model)
    assert "no history" in other["warnings"].item()
    assert not pipeline_ml.score(pipes, model)["warnings"].str.contains("history").any()


def test_history_goes_with_the_pipe_but_not_with_a_corrected_year(leaky, factors):
    pipes, _, model = leaky
    hot = pipes.iloc[[2] * 4].assign(install_year=[1960, 1975, 2020, 2025])
    *kept, replaced = factors(hot, model)
    unseen = factors(hot[3:].assign(line_id="elsewhere"), model).item()
    assert kept[1] > 5 * replaced and kept[2] > 5 * replaced and replaced == pytest.approx(unseen)
    assert "set aside" in pipeline_ml.score(hot[3:], model)["warnings"].item()


def test_pipe_laid_during_the_log_takes_nothing_from_its_neighbours(leaky, factors):
    pipes, log, _ = leaky
    pipes = pipes.assign(install_year=np.where(pipes["segment_id"] == "L0-3", 2023, 1960))
    moved = factors(pipes, learn(pipes, log, 2015, 2024))
    assert moved["L0-3"] < moved["L0-9"] / 2


def test_replacing_pipe_removes_its_bad_record_and_never_raises_the_loss(leaky):
    pipes, _, model = leaky
    measures = {"measures": {"replace": {"new_pipe": True}}}
    rows = pipeline_ml.what_if(pipes, measures, model).rows.set_index("segment_id")
    before = pipeline_ml.score(pipes, model).set_index("segment_id")["total_loss_usd_yr"]
    removed = rows["loss_removed_usd_yr"] / before
    assert (removed > 0).all() and removed["L0-2"] > 0.95
