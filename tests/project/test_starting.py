import shutil

import pandas as pd
import pytest

from pipeline_ml import InputError, init_project, save_folder
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.project.settings import read_project


@pytest.fixture
def folder(unrun):
    (unrun / "project.yaml").unlink()
    return unrun


def test_files_are_known_by_their_content_whatever_their_names(folder, repository, sleeve):
    (folder / "pipes.csv").rename(folder / "leaks.csv")
    (folder / "runs.yaml").rename(folder / "policy.yaml")
    shutil.copy(repository / "configs/policy.yaml", folder / "a.yml")
    shutil.copy(repository / "configs/measures.yaml", folder / "b.yaml")
    shutil.copy(repository / "configs/bow_ties/gas.yaml", folder / "c.yaml")
    (folder / "d.csv").write_text("Segment,Leak date,Cause\nS1,2012-03-04,corrosion\nS2,2019,other")
    sleeve.to_excel(folder / "e #1: digs.xlsx", index=False)
    (folder / "f.csv").write_text("segment_id,length_mi,commodity,model_version\nA,1,hvl,m1")
    (folder / "g\nmodel: x.txt").write_bytes(b"\x1f\x8b")
    save_folder(None, folder / "h")
    made = init_project(folder)
    settings = read_project(folder)
    taken = (
        settings.inventory,
        settings.runs,
        settings.policy,
        settings.measures,
        settings.bow_tie,
    )
    assert [path.name for path in taken] == [
        "leaks.csv",
        "policy.yaml",
        "a.yml",
        "b.yaml",
        "c.yaml",
    ]
    log = settings.failures
    assert (settings.model, log.file.name, log.from_year, log.until) == ("h", "d.csv", 2012, 2019)
    assert made.files["f.csv"] == "not used: an earlier result"
    assert "compressed" in made.files["g\nmodel: x.txt"]
    text = made.path.read_text()
    assert "# tally.csv: listed in policy.yaml" in text
    assert "# CHECK: e #1: digs.xlsx counts once you add it" in text


def test_layers_take_the_tables_that_they_list(repository, tmp_path):
    made = init_project(shutil.copytree(repository / "configs/layers", tmp_path / "project"))
    assert read_project(made.path.parent).inventory is None
    assert set(made.files.values()) == {"the layers to cut into segments", "listed in layers.yaml"}


def test_bare_tallies_get_a_runs_file_to_fill_in(folder):
    (folder / "runs.yaml").unlink()
    assert "Give each its line and date" in init_project(folder).notes[0]
    (run,) = read_runs(read_project(folder).runs)[0].runs
    assert (run.file, run.date) == (folder / "tally.csv", None)


def test_what_an_inventory_lacks_is_asked_for(tmp_path):
    pd.DataFrame({"ID": ["A"], "Length (km)": 2}).to_csv(tmp_path / "pipes.csv", index=False)
    assert "no column for commodity" in init_project(tmp_path).notes[0]


def test_a_project_file_is_never_written_over(unrun):
    with pytest.raises(InputError, match="exists"):
        init_project(unrun)
    assert (unrun / "project.yaml").read_text().startswith("# Ours.")
