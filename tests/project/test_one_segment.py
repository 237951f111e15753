import pandas as pd
import pytest

from pipeline_ml import explain, run_project, sample_failures
from pipeline_ml.project.browsing import Results
from pipeline_ml.project.one_segment import OneSegment
from pipeline_ml.project.steps import read_state


@pytest.mark.slow
def test_a_segments_reasons_are_those_of_explain(unrun, edit):
    """With findings, a learned model, a corridor, people from the census, and a metric wall."""
    pipes = pd.read_csv(path := unrun / "pipes.csv").drop(columns="wall_thickness_in")
    pipes.assign(corridor_id="C", wall_mm=7.9).to_csv(path, index=False)
    sample_failures(path, 2010, 2023, factor=30).to_csv(unrun / "leaks.csv", index=False)
    log = "failures: {file: leaks.csv, from: 2010, until: 2023}"
    edit(unrun / "project.yaml", "as_of", f"{log}\nas_of")
    results = run_project(unrun).results
    options = {"anomalies": results / "anomalies.csv", "policy": {"as_of_year": 2025}}
    expected = explain(path, "S1", results / "model", **options)
    one = OneSegment(Results(unrun, read_state(unrun)), 1)
    for part in ("causes", "attributes", "loss_effects"):
        pd.testing.assert_frame_equal(getattr(one.explanation, part), getattr(expected, part))
    assert one.trial({"wall_thickness_in": "0.311024"}) is None  # As the page shows 7.9 mm.
