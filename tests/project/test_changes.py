import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml import (
    InputError,
    add_to_record,
    assess,
    compare_runs,
    run_project,
    save_folder,
    score,
)
from pipeline_ml.results.changes import LOSS, SOURCES, changes_through

PARTS = [f"{source}_usd_yr" for source in SOURCES]
SCORES = st.lists(
    st.tuples(st.sampled_from("ABCD"), st.just(np.nan) | st.floats(1, 1e7)), min_size=1, max_size=5
).map(lambda rows: pd.DataFrame(rows, columns=["segment_id", LOSS]))


@given(SCORES, SCORES, SCORES)
def test_the_parts_add_up_to_each_segments_change(before, halfway, after):
    found = changes_through(before, [("pipe", halfway), ("model", after)])
    rows = found.rows.fillna({"total_loss_before_usd_yr": 0, "total_loss_after_usd_yr": 0})
    change = rows["total_loss_after_usd_yr"] - rows["total_loss_before_usd_yr"]
    np.testing.assert_allclose(rows[PARTS].sum(axis=1), change, atol=0.05)
    assert set(rows.query("status == 'removed'")["segment_id"]) == (
        set(before["segment_id"]) - set(after["segment_id"])
    )


def test_a_segment_that_can_no_longer_be_scored_is_no_gain():
    before, after = (pd.DataFrame({"segment_id": ["A"], LOSS: [usd]}) for usd in (9.0, np.nan))
    found = changes_through(before, [("pipe", after)])
    assert found.rows["status"].item() == "unscored" and "has not gone" in found.notes[0]


def test_each_source_gets_what_scoring_by_hand_gives_it(project, sleeve, edit, repository):
    old_pipes = pd.read_csv(project / "pipes.csv")
    edit(project / "pipes.csv", "0.25,52000,900,1960", "0.25,52000,700,1960")
    add_to_record(project, sleeve)
    save_folder(model := repository / "tests/fixtures/format_2/model", project / "model")
    (project / "policy.yaml").write_text("safety: {fatality_usd: 9e7}")
    edit(project / "project.yaml", "2025-01-01", "2026-06-01\nmodel: model\npolicy: policy.yaml")
    run_project(project)

    def loss(day, pipes, digs=None, model=None, **policy):
        found = assess(project / "runs.yaml", pipes, as_of=day, digs=digs).anomalies
        policy |= {"as_of_year": int(day[:4])}
        return score(pipes, model, anomalies=found, policy=policy)[LOSS].to_numpy()

    now = "2026-06-01", pd.read_csv(project / "pipes.csv")
    by_hand = [loss("2025-01-01", old_pipes), loss(now[0], old_pipes), loss(*now)]
    by_hand += [loss(*now, sleeve), loss(*now, sleeve, model)]
    by_hand += [loss(*now, sleeve, model, safety={"fatality_usd": 9e7})]
    rows = pd.read_csv(project / "results/changes.csv").sort_values("segment_id")
    np.testing.assert_allclose(rows[PARTS[:-1]].T, np.diff(by_hand, axis=0), 1e-6, 1e-6)
    assert (rows[PARTS[:-1]] != 0).sum().tolist() == [5, 1, 1, 5, 5]
    assert "Findings and digs" in (project / "results/report.html").read_text()

    # The history alone is enough, once the files have moved on.
    (project / "tally.csv").unlink()
    again = compare_runs(project, 1, 2).rows.sort_values("segment_id")
    np.testing.assert_allclose(again[PARTS], rows[PARTS], 1e-6, 1e-6)


def test_sources_that_cannot_be_parted_are_not_guessed(project, edit):
    edit(project / "runs.yaml", "2024-05-06", "2020-05-06")
    edit(project / "project.yaml", "2025-01-01", "2023-01-01")
    run_project(project)
    found = compare_runs(project)
    assert list(found.by_source) == ["unexplained_usd_yr"] and "not told apart" in found.notes[0]


def test_a_deleted_history_stops_no_run(project, edit):
    shutil.rmtree(project / ".history")
    edit(project / "pipes.csv", "1960", "1961")
    assert "no longer holds run 1" in run_project(project).notes["changes"][0]
    with pytest.raises(InputError, match="There is no run 7. The record has runs 1 to 2"):
        compare_runs(project, 7)
