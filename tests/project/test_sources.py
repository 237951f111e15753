import io

import pytest

from pipeline_ml import InputError, add_to_record
from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.columns.tallies import TALLY
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.inventory.reading import read_inventory
from pipeline_ml.project.readings import corrected, options, read_inventory_columns
from pipeline_ml.project.readings import read_tally_columns as read_tally
from pipeline_ml.project.reviewing import open_source
from pipeline_ml.project.settings import read_project
from pipeline_ml.project.tally_source import run_name
from pipeline_ml.project.uploads import save_upload, uploaded_file


def dropped(folder, text, name="new.csv", role=""):
    return open_source(folder, save_upload(folder, [(name, io.BytesIO(text.encode()))]), role)


def listed(folder, position):
    return open_source(folder, run_name(read_runs(folder / "runs.yaml")[0].runs[position]))


@pytest.mark.parametrize(
    ("kind", "read"), [(INVENTORY, read_inventory_columns), (TALLY, read_tally)]
)
def test_every_column_in_the_list_can_be_chosen(tmp_path, kind, read):
    path = tmp_path / "table.csv"
    path.write_text("segment_id,commodity,length_mi,Odometer (ft),Event,Xq\nA,hvl,1,5,Weld,7\n")
    before = read(path, {}).choices
    with_units = [x for x in options(kind) if x and not x.endswith(":")]
    last_of_each = {x.partition(":")[0]: x for x in [*filter(None, options(kind)), *with_units]}
    for choice in last_of_each.values():
        settings = corrected({}, kind, before, {"Xq": choice})
        assert read(path, settings).choices["Xq"] == choice


def test_corrections_become_a_map_that_the_next_export_reuses(unrun):
    text = "Tag,Span,Wall (in),line_id\nA,{},6.35,L1\n"
    source = dropped(unrun, text.format(1609.344), role="inventory")
    assert "has no column for" in source.reading().fault
    choices = {"Tag": "segment_id:", "Span": "length_mi:m", "Wall (in)": "wall_thickness_in:mm"}
    source.correct({"constants.commodity": "hvl"}, choices)
    assert source.check()[0] == "1 segment can be read, with 1.0 miles."
    source.use()
    dropped(unrun, text.format(3218.688), role="inventory").use()
    settings = read_project(unrun)
    (row,) = read_inventory(settings.inventory, columns=settings.columns).table.to_dict("records")
    assert (row["length_mi"], row["wall_thickness_in"]) == pytest.approx((2, 0.25))
    assert (unrun / "project.yaml").read_text().startswith("# Ours.")


def test_a_column_can_be_set_aside_and_taken_back(unrun):
    for choice in ("", "install_year:"):
        source = open_source(unrun, "inventory")
        source.correct({}, {"install_year": choice})
        source.use()
        assert open_source(unrun, "inventory").reading().choices["install_year"] == choice


def test_two_columns_cannot_be_given_one_meaning(unrun):
    with pytest.raises(InputError, match="'from_mi' and 'to_mi' both give length_mi"):
        choices = dict.fromkeys(("from_mi", "to_mi"), "length_mi:mi")
        open_source(unrun, "inventory").correct({}, choices)


def test_a_tallys_own_unit_is_not_overruled_in_silence(unrun):
    with pytest.raises(InputError, match=r"is read as Distance \(ft\)"):
        listed(unrun, 0).correct({}, {"Odometer (ft)": "distance_ft:m"})


def test_a_lines_runs_stay_in_order_of_date(unrun):
    def years():
        return [run.date.year for run in read_runs(unrun / "runs.yaml")[0].runs]

    source = dropped(unrun, (unrun / "tally.csv").read_text())
    source.correct({"line_id": "L1", "date": "2018-01-02"}, {})
    source.use()
    assert years() == [2018, 2024]
    for position, year, expected in ((0, 2025, [2024, 2025]), (1, 2010, [2010, 2024])):
        source = listed(unrun, position)
        source.correct({"date": f"{year}-01-02"}, {})
        source.use()
        assert years() == expected
    listed(unrun, 0).remove()
    assert years() == [2024]


@pytest.mark.parametrize(
    ("stated", "message"),
    [({"line_id": "L1"}, "date: the tally has none"), ({"line_id": "L9"}, "no segment is on 'L9'")],
)
def test_a_tally_needs_its_date_and_a_known_line(unrun, stated, message):
    source = dropped(unrun, (unrun / "tally.csv").read_text())
    source.correct(stated, {})
    with pytest.raises(InputError, match=message):
        source.check()


@pytest.mark.parametrize("name", ["../../project.csv", "/tmp/a.csv", "..\\..\\a.csv", "...csv"])
def test_an_upload_stays_in_its_own_folder(unrun, name):
    upload_id = save_upload(unrun, [(name, io.BytesIO(b"a,b\n1,2"))])
    assert uploaded_file(unrun, upload_id).resolve().parent == unrun / "uploads" / upload_id


@pytest.mark.parametrize("name", ["pipes.csv", "../project", "run-1", "run--1", ""])
def test_a_source_is_never_a_path(unrun, name):
    with pytest.raises(InputError, match="There is no upload|has been changed"):
        open_source(unrun, name)


def test_a_page_of_a_run_that_has_moved_edits_no_other(unrun):
    name = run_name(read_runs(unrun / "runs.yaml")[0].runs[0])
    source = dropped(unrun, (unrun / "tally.csv").read_text())
    source.correct({"line_id": "L1", "date": "2018-01-02"}, {})
    source.use()
    assert open_source(unrun, name).file.name == "tally.csv"


def test_a_reissued_tally_replaces_the_first_and_keeps_its_digs(unrun, sleeve):
    add_to_record(unrun, sleeve)
    source = dropped(unrun, (unrun / "tally.csv").read_text())
    source.correct({"line_id": "L1", "date": "2024-05-06"}, {})
    with pytest.raises(InputError, match="tally.csv is of that line and day too"):
        source.check()
    source.correct({"replace": "true"}, {})
    source.check()
    source.use()
    assert [run.file.name for run in read_runs(unrun / "runs.yaml")[0].runs] == ["new.csv"]
    source = listed(unrun, 0)
    source.correct({"date": "2024-05-07"}, {})
    for change in (source.check, source.remove):
        with pytest.raises(InputError, match="has 1 dig on this run"):
            change()


def test_an_inventory_that_loses_a_pigged_line_is_refused(unrun):
    with pytest.raises(InputError, match="Line 'L1' has an in-line run"):
        dropped(unrun, (unrun / "pipes.csv").read_text().replace("L1", "L-1")).check()


def test_labels_that_are_not_known_can_be_named(unrun):
    text = (
        "Odometer (ft),Event,Depth (%),Length (in)\n0,Rundnaht,,\n20,Korrosion,15,1\n40,Rundnaht,,"
    )
    source = dropped(unrun, text)
    source.correct({"line_id": "L1", "date": "2024-05-06", "replace": "true"}, {})
    source.check()
    assert source.labels == {"Rundnaht": "", "Korrosion": ""}
    source.name_labels({"Rundnaht": "weld", "Korrosion": "metal_loss"})
    assert not any("not known" in note for note in source.check())
