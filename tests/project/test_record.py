import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline_ml import InputError, add_to_record, assess, read_record, withdraw_entry
from pipeline_ml.tables.writing import write_table


def counts(recorded):
    return len(recorded.added), len(recorded.corrected), recorded.skipped


def test_a_table_recorded_twice_adds_only_its_new_rows(unrun, sleeve):
    assert counts(add_to_record(unrun, sleeve, by="Ana")) == (1, 0, 0)
    longer = pd.concat([sleeve, sleeve.assign(from_ft=5, to_ft=9)] * 2)
    assert counts(add_to_record(unrun, longer, by="Bo")) == (1, 0, 3)
    assert read_record(unrun)[["from_ft", "recorded_by"]].to_numpy().tolist() == [
        [998, "Ana"],
        [5, "Bo"],
    ]


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_an_edited_export_corrects_and_keeps_the_old_entry(unrun, sleeve, cli, suffix):
    (first,) = add_to_record(unrun, sleeve.assign(Crew="=1+1")).added
    path = unrun / f"export.{suffix}"
    assert cli("record", unrun, "-o", path).code == 0
    assert counts(add_to_record(unrun, path)) == (0, 0, 1)
    write_table(read_record(unrun).assign(action="recoat"), path)
    assert [counts(add_to_record(unrun, path)) for _ in range(2)] == [(0, 1, 0), (0, 0, 1)]
    (row,) = read_record(unrun).to_dict("records")
    assert (row["action"], row["corrects"], row["Crew"]) == ("recoat", first, "=1+1")
    assert '"sleeve"' in read_record(unrun, "all")["content"][0]
    with pytest.raises(InputError, match="has been corrected or withdrawn since"):
        add_to_record(unrun, read_record(unrun).assign(entry=first, action="wrap"))


def test_an_old_table_does_not_bring_back_a_withdrawn_repair(unrun, sleeve):
    (entry,) = add_to_record(unrun, sleeve).added
    withdraw_entry(unrun, entry)
    again = add_to_record(unrun, sleeve)
    assert read_record(unrun).empty and "had been withdrawn" in again.notes[0]
    with pytest.raises(InputError, match="is no dig or assessment in force"):
        withdraw_entry(unrun, entry)
    assert counts(add_to_record(unrun, sleeve, again=True)) == (1, 0, 0)


def test_a_copied_row_of_an_export_replaces_nothing(unrun, sleeve):
    add_to_record(unrun, sleeve)
    exported = read_record(unrun)
    with pytest.raises(InputError, match="rows 1 and 2, column 'entry'"):
        add_to_record(unrun, pd.concat([exported, exported.assign(from_ft=5, to_ft=9)]))
    add_to_record(unrun, pd.concat([exported, exported.assign(from_ft=5, to_ft=9, entry=None)]))
    assert read_record(unrun).shape == (2, exported.shape[1])


def test_a_row_edited_in_the_users_own_table_is_pointed_out(unrun, sleeve):
    (first,) = add_to_record(unrun, sleeve).added
    (note,) = add_to_record(unrun, sleeve.assign(action="recoat")).notes
    assert f"has the place and day of {first}, and both count" in note


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"action": "cut_out", "to_ft": 10030}, "a cut-out over 500 ft long"),
        ({"date": "2020-06-01"}, "a sleeve or wrap from before the run"),
    ],
)
def test_a_likely_slip_is_asked_about_or_noted(unrun, sleeve, slip, words):
    with pytest.raises(InputError, match=f"{words}.*confirm it"):
        add_to_record(unrun, sleeve.assign(**slip), ask=True)
    assert f"CHECK: 1 row(s) give {words}" in add_to_record(unrun, sleeve.assign(**slip)).notes[0]
    found = assess(unrun / "runs.yaml", unrun / "pipes.csv", digs=sleeve.assign(**slip))
    assert any(words in note for note in found.notes)


def test_an_assessment_of_no_known_line_is_noted(project):
    done = pd.DataFrame({"line_id": ["L1", "L9"], "date": "2024-01-02", "method": "ILI"})
    (note,) = add_to_record(project, done).notes
    assert "1 row(s) give an id that the inventory does not have" in note and "row 2" in note


def test_an_export_of_another_project_corrects_nothing(unrun, write_line, sleeve, tmp_path):
    add_to_record(other := write_line(tmp_path / "other"), sleeve.assign(from_ft=990))
    add_to_record(unrun, sleeve)
    assert counts(add_to_record(unrun, read_record(other))) == (1, 0, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"run_date": "2024-05-07"}, "row 2, column 'run_date'.*Give one of 2024-05-06"),
        ({"date": "2190-01-01"}, "row 2, column 'date'.*still to come"),
        ({"action": "painted"}, "row 2, column 'action'"),
    ],
)
def test_one_bad_row_adds_none(unrun, sleeve, change, message):
    with pytest.raises(InputError, match=message):
        add_to_record(unrun, pd.concat([sleeve, sleeve.assign(**change)]))
    assert read_record(unrun, "all").empty


@settings(max_examples=8)
@given(
    start_m=st.floats(0, 1e5),
    depth_pct=st.none() | st.floats(2, 100),
    remark=st.text("ab =,;\"'é\n0", max_size=8),
    suffix=st.sampled_from(["xlsx", "csv", "parquet"]),
)
def test_any_export_is_read_back_as_the_same_entries(
    write_line, tmp_path_factory, start_m, depth_pct, remark, suffix
):
    folder = write_line(tmp_path_factory.mktemp("round"))
    row = {"Line": "L1", "ILI date": "2024-05-06", "Start (m)": start_m, "End (m)": start_m + 2}
    row |= {"Dig date": "2024-06-01", "Action": "Sleeved", "NDE depth (%)": depth_pct}
    add_to_record(folder, pd.DataFrame([row | {"Crew": remark}]))
    assert read_record(folder)["from_ft"].item() == pytest.approx(start_m / 0.3048, abs=1e-5)
    write_table(read_record(folder), path := folder / f"export.{suffix}")
    assert counts(add_to_record(folder, path)) == (0, 0, 1)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE entries SET recorded_by = 'Bo'",
        "DELETE FROM entries",
        "REPLACE INTO entries SELECT number, id, kind, '', '', NULL, '{}' FROM entries",
    ],
)
def test_the_database_itself_refuses_to_change_an_entry(unrun, sleeve, statement):
    add_to_record(unrun, sleeve)
    with (
        closing(sqlite3.connect(unrun / "record.sqlite")) as database,
        pytest.raises(sqlite3.IntegrityError, match="never changed"),
    ):
        database.execute(statement)


def test_writers_at_once_lose_nothing_and_repeat_nothing(unrun, sleeve):
    def write(number):
        add_to_record(unrun, pd.concat([sleeve, sleeve.assign(from_ft=number, to_ft=number + 1)]))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(8)))
    assert sorted(read_record(unrun)["from_ft"]) == [*range(8), 998]


KILLED = """
import json, os, pathlib, sys
from pipeline_ml.project.record import Entry, adding
dumps = json.dumps
json.dumps = lambda content: os._exit(9) if content["n"] == 9000 else dumps(content)
with adding(pathlib.Path(sys.argv[1])) as entries:
    entries += [Entry.new("dig", {"n": n, "text": "x" * 1000}, "Bo") for n in range(10000)]
"""


def test_a_kill_in_mid_write_leaves_the_record_as_it_was(unrun, sleeve):
    add_to_record(unrun, sleeve)
    assert subprocess.run([sys.executable, "-c", KILLED, unrun]).returncode == 9
    assert (unrun / "record.sqlite").stat().st_size > 10**6  # Some of it had reached the disk.
    assert len(read_record(unrun, "all")) == 1
    assert counts(add_to_record(unrun, sleeve.assign(from_ft=990))) == (1, 0, 0)


def test_a_newer_or_damaged_record_is_refused(unrun, sleeve):
    add_to_record(unrun, sleeve)
    with closing(sqlite3.connect(path := unrun / "record.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format version 2.*Upgrade"):
        add_to_record(unrun, sleeve)
    path.write_text("no database" * 50)
    with pytest.raises(InputError, match="is damaged"):
        read_record(unrun)


def test_a_record_of_format_1_opens_whole(repository, tmp_path):
    folder = shutil.copytree(repository / "tests/fixtures/project_1", tmp_path / "project")
    kinds = read_record(folder, "all")["kind"].tolist()
    assert kinds == ["dig", "dig", "dig", "withdrawal", "assessment", "run"]
    (dig,) = read_record(folder).to_dict("records")
    assert (dig["action"], dig["measured_depth_pct"], dig["crew"]) == ("sleeve", 81, "North")
    assert read_record(folder, "assessments")["method"].tolist() == ["pressure_test"]
    assert read_record(folder, "runs")[["run", "miles"]].to_numpy().tolist() == [[1, 10]]
