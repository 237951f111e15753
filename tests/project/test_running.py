import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from pipeline_ml import (
    InputError,
    PipelineError,
    add_to_record,
    read_record,
    run_project,
    sample_failures,
    segment,
)
from pipeline_ml.project.running import outdated_by
from pipeline_ml.project.settings import read_project
from pipeline_ml.project.steps import only_run, read_state

MEASURES = (
    "measures: {bury: {change: {depth_of_cover_in: 60}, price: {usd_per_mi: 10}, life_yr: 9}}"
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.slow
def test_a_run_writes_what_the_single_commands_write(unrun, cli, sleeve, tmp_path, monkeypatch):
    monkeypatch.chdir(unrun)
    sample_failures("pipes.csv", 2010, 2023, factor=20).to_csv("leaks.csv", index=False)
    (unrun / "measures.yaml").write_text(MEASURES)
    (unrun / "policy.yaml").write_text("as_of_year: 2025\nsmall_leak_usd: 7000")
    with (unrun / "project.yaml").open("a") as file:
        file.write("measures: measures.yaml\npolicy: policy.yaml\n")
        file.write("failures: {file: leaks.csv, from: 2010, until: 2023}\n")
    sleeve.to_csv("digs.csv", index=False)
    (unrun / "done.csv").write_text("segment_id,date,method\nS4,2024-08-01,hydrotest")
    assert [cli("record", ".", name).code for name in ("digs.csv", "done.csv")] == [0, 0]
    assert cli("run", ".", "--json").json["redone"] == (
        ["learn", "assess", "score", "what_if", "plan", "report"]
    )

    shared = "-m ../model --policy policy.yaml --anomalies ../anomalies.csv"
    for command in (
        "learn pipes.csv --failures leaks.csv --from 2010 --until 2023 --no-tracking -o ../model",
        "assess runs.yaml --inventory pipes.csv --as-of 2025-01-01 --digs digs.csv "
        "-o ../anomalies.csv",
        f"score pipes.csv {shared} --assessments done.csv -o ../scores.csv",
        f"what-if pipes.csv {shared} --measures measures.yaml -o ../measures.csv",
        f"plan ../scores.csv {shared} --measures ../measures.csv --budgets 6e5,2e5 -o ../plan.csv",
    ):
        assert cli(*command.split()).code == 0, command
    assert len(alone := contents(tmp_path)) == 4
    assert alone.items() <= contents(unrun / "results").items()


@pytest.mark.slow
def test_layers_are_cut_into_the_inventory(repository, tmp_path, edit):
    folder = shutil.copytree(repository / "configs/layers", tmp_path / "project")
    (folder / "project.yaml").write_text("layers: layers.yaml")
    assert run_project(folder).redone == ["segment", "score", "plan", "report"]
    segment(folder / "layers.yaml", tmp_path / "inventory.csv")
    assert contents(tmp_path).items() <= contents(folder / "results").items()
    with (folder / "pipe.csv").open("a") as file:
        file.write("\n")
    assert run_project(folder).redone == ["segment"]  # It gave the same inventory.


def test_nothing_is_redone_for_a_new_comment_or_file_date(project, edit):
    before = contents(project / "results")
    edit(project / "runs.yaml", "runs:", "# A remark.\nruns:")
    (project / "pipes.csv").touch()
    assert outdated_by(project, read_state(project)) == ["runs.yaml"]
    result = run_project(project)
    assert (result.run, result.redone, len(read_record(project, "runs"))) == (1, [], 1)
    assert outdated_by(project, read_state(project)) == []
    assert contents(project / "results") | {"run.json": before["run.json"]} == before


@pytest.mark.parametrize(
    ("name", "old", "new", "redone"),
    [
        ("project.yaml", "600000", "500000", "plan report"),
        ("project.yaml", "2025-01-01", "2025-07-01", "assess score plan changes report"),
        ("tally.csv", "62", "63", "assess score plan changes report"),
        ("results/plan.csv", "dig", "nothing", "plan"),
    ],
)
def test_only_what_follows_from_a_change_is_redone(project, edit, name, old, new, redone):
    edit(project / name, old, new)
    assert run_project(project).redone == redone.split()


def test_results_of_a_step_that_is_gone_go_and_the_users_files_stay(project, edit):
    (project / "results/notes.txt").write_text("mine")
    edit(project / "project.yaml", "runs: runs.yaml\nbudgets_usd: [600000, 200000]\n", "")
    result = run_project(project)
    files = contents(project / "results")
    assert files["notes.txt"] == b"mine" and "anomalies.csv" not in files
    assert "No budgets are given" in result.notes["plan"][0]


def test_a_failed_run_leaves_the_results_whole(project, edit):
    before = contents(project / "results")
    edit(project / "tally.csv", "62", "70")
    (project / "measures.yaml").write_text(MEASURES.replace("depth_of_cover_in", "colour"))
    edit(project / "project.yaml", "as_of", "measures: measures.yaml\nas_of")
    with pytest.raises(InputError, match="no column 'colour'"):
        run_project(project)
    assert contents(project / "results") == before and len(read_record(project, "runs")) == 1
    assert not list(project.glob(".results*"))


KILLED = """
import os, pathlib, sys
from pipeline_ml import run_project
rename = pathlib.Path.rename
def dying(self, target):
    rename(self, target)
    if sys.argv[2] in (self.name, target.name) and sys.argv[3] in str(self):
        os._exit(9)
pathlib.Path.rename = dying
run_project(sys.argv[1], progress=lambda words, _: words == sys.argv[2] and os._exit(9))
"""


@pytest.mark.parametrize(
    ("when", "whole", "redone"),
    [
        (("Writing the report.", ""), True, ["plan", "report"]),
        (("results", "project/results"), False, ["plan", "report"]),  # Between the two renames.
        (("results", ".partial"), True, []),  # Before the run is recorded.
    ],
)
def test_a_killed_run_loses_nothing(project, edit, when, whole, redone):
    edit(project / "project.yaml", "600000", "500000")
    assert subprocess.run([sys.executable, "-c", KILLED, project, *when]).returncode == 9
    assert (project / "results/report.html").exists() == whole
    assert run_project(project).redone == redone
    assert read_record(project, "runs")["run"].tolist() == [1, 2]
    assert not list(project.glob(".results*"))


def test_a_second_run_at_once_is_refused(unrun):
    with only_run(unrun), pytest.raises(PipelineError, match="another run is under way"):
        run_project(unrun)


def test_a_run_is_recorded_with_its_inputs_and_totals(first_run):
    import hashlib

    (run,) = read_record(first_run, "runs").to_dict("records")
    scores = pd.read_csv(first_run / "results/scores.csv")
    names = ("project.yaml", "pipes.csv", "runs.yaml", "tally.csv")
    assert json.loads(run["inputs"]) == {
        name: hashlib.sha256((first_run / name).read_bytes()).hexdigest() for name in names
    }
    assert json.loads(run["fingerprints"])["scored_by"] == scores["scored_by"][0]
    assert run["total_loss_usd_yr"] == pytest.approx(scores["total_loss_usd_yr"].sum())
    assert (run["recorded_by"], run["as_of"], run["miles"]) == ("Ana", "2025-01-01", 10)


def test_a_dig_whose_run_is_gone_is_named_by_its_entry(project, sleeve, edit):
    (entry,) = add_to_record(project, sleeve).added
    edit(project / "runs.yaml", "2024-05-06", "2024-05-07")
    with pytest.raises(InputError, match=f"record.sqlite, digs, entry {entry}, column run_date"):
        run_project(project)


def test_work_after_the_projects_date_waits_and_says_so(project, sleeve):
    add_to_record(project, sleeve.assign(date="2025-03-01"))
    result = run_project(project)
    assert result.redone == [] and "leaves out 1 later dig" in result.notes["project"][0]


def test_a_results_folder_of_the_users_is_not_written_over(unrun):
    (unrun / "results").mkdir()
    (unrun / "results/scores.csv").write_text("mine")
    with pytest.raises(InputError, match="was not made by `run`"):
        run_project(unrun)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("budgets_usd: [1,500,000]", "without thousands marks"),
        ("budgets_usd: [1.500]", "'1.500' is no budget"),
        ("budgets_usd: [-5]", "zero or more"),
        ("budget_usd: [5]", "did you mean budgets_usd"),
        ("as_of: 01/02/2026", "no clear date"),
        ("layers: layers.yaml", "and not both"),
        (
            "failures: {file: leaks.csv, until: 2020}",
            "failures.from (line 2): this key is required",
        ),
        ("format_version: 2", "Upgrade pipeline-ml"),
    ],
)
def test_a_fault_in_the_project_file_is_named(tmp_path, line, message):
    (tmp_path / "project.yaml").write_text(f"inventory: pipes.csv\n{line}\n")
    with pytest.raises(InputError, match=re.escape(message)):
        read_project(tmp_path)


def test_one_budget_may_have_thousands_marks(tmp_path):
    (tmp_path / "project.yaml").write_text("inventory: pipes.csv\nbudgets_usd: $1,500,000")
    assert read_project(tmp_path).budgets_usd == [1.5e6]


@pytest.mark.slow
def test_a_project_of_format_1_opens_and_is_compared(repository, tmp_path):
    folder = shutil.copytree(repository / "tests/fixtures/project_1", tmp_path / "project")
    result = run_project(folder)
    assert result.run == 2 and result.totals["dig_list_digs"] == 1
