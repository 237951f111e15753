"""Reading a log as people keep it, and counting what cannot be used."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml import InputError, failure_table, learn, score


def counts(pipes, log, **options):
    table = failure_table(pipes, log, 2015, 2024, **options)
    found = table.set_index("segment_id")["failures"]
    return found[found > 0].to_dict(), " ".join(table.attrs["notes"])


def test_every_row_is_used_or_counted(network):
    pipes = network(2, install_year=[2020] + [1960] * 19)
    rows = [
        *[("L0-0", 2019), ("L0-0", 2020), ("L0-1", 2014), ("L0-1", 2025), ("L0-1", None)],
        *[("gone", 2020), ("l1-3 ", 2021), ("L1-4", 2022), ("L1-4", 2022)],
    ]
    log = pd.DataFrame(rows, columns=["segment_id", "date"])
    own = learn(pipes, log.assign(reportable=["no"] * 8 + [None]), 2015, 2024).failure
    assert own.learned.counts == {
        **{"incidents": 1, "small_leaks": 3, "outside_years": 2},
        **{"on_no_segment": 1, "before_laid": 1, "undated": 1},
    }
    notes = counts(pipes, log)[1]
    for words, row in {
        "before the pipe was laid, and left out": 1,
        "counted against it": 2,
        "on no segment, and left out": 6,
        "or leading zeros": 7,
        "counted again": 9,
    }.items():
        assert f"{words} (first: row {row})" in notes


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-50, 2050)), min_size=1, max_size=20))
def test_a_place_is_on_the_segment_that_brute_force_finds(network, places):
    pipes, places = network(2), [(0, 100), *places]
    log = pd.DataFrame(
        [(f"L{a}", b / 100, 2020) for a, b in places], columns=["line", "MP", "year"]
    )
    on_pipe = [(a, b) for a, b in places if a < 2 and -2 < b < 2002]
    expected = pd.Series([f"L{a}-{min(max(b, 0) // 200, 9)}" for a, b in on_pipe]).value_counts()
    inner = log[~log["MP"].isin([-0.02, 20.02])]
    assert counts(pipes, inner)[0] == expected.to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "segment_id,date\nL0-1,2020-05-06\n",
        "Leak log\n\nID;Segment;Leak Date\n7;L0-1;06.05.2020\n",
        "Pipeline,Station,Date Found\nL0,158+40,5/6/20\n",
        'Line Name,Chainage (km),Year\nl0,"4,8",2020\n',
        "segment_id,line_id,along_mi,date\nL0-1,L0,4.0,6 May 2020\n",
    ],
)
def test_ordinary_files_give_one_result(network, tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    assert counts(network(1), tmp_path / "log.csv")[0] == {"L0-1": 1}


def test_ids_that_a_spreadsheet_made_numbers_still_match(network):
    pipes = network(1, segment_id=[f"{at:05}" for at in range(10)])
    assert counts(pipes, pd.DataFrame({"segment_id": [7.0], "date": 2020}))[0] == {"00007": 1}


def test_a_name_matches_in_either_unicode_form(network):
    log = pd.DataFrame({"line_id": ["Li\u0301nea"], "along_mi": 3, "date": 2020})
    assert counts(network(1, line_id="L\u00ednea"), log)[0] == {"L0-1": 1}


def test_a_file_with_only_a_header_says_that_nothing_failed(network, tmp_path):
    (tmp_path / "log.csv").write_text("segment_id,date\n")
    assert counts(network(1), tmp_path / "log.csv")[0] == {}


@pytest.mark.parametrize(
    "text, message",
    [
        ("segment_id,date\nL0-1,2020\nL0-1,soon\n", "log.csv, row 3, column date: 'soon'"),
        ("segment_id,date,reportable\nL0-1,2020,maybe\n", "reportable.*'maybe'.*row 2"),
        ("asset,date\nL0-1,2020\n", "does not say where.*--failure-columns"),
        ("segment_id,when\nL0-1,2020\n", "does not say when.*--failure-columns"),
        ("segment_id,date\nP-1,2020\n", "no failure is on any segment.*Row 2 has segment_id 'P-1'"),
        ("line_id,location,date\nL0,3,2020\n", "no unit is given for 'location'"),
    ],
)
def test_a_bad_log_is_refused_with_its_place(network, tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=f"(?s){message}"):
        counts(network(1), tmp_path / "log.csv")


def test_a_failure_on_a_repeated_id_and_impossible_years_are_refused(network):
    log = pd.DataFrame({"segment_id": ["A"], "date": 2020})
    with pytest.raises(InputError, match="several segments 'A'"):
        counts(network(1, segment_id="A"), log)
    for years in ((2024, 2015), (2015, 2999), (15, 24)):
        with pytest.raises(InputError, match="The log cannot cover"):
            learn(network(1), log, *years)


def test_years_that_the_log_seems_not_to_cover_are_questioned(network, spread_log):
    pipes = network()
    log = spread_log(pipes, 100)
    assert "correct --" not in counts(pipes, log)[1]
    late_leaks = log.assign(reportable=log["date"] < 2020)
    assert "no small leak before 2020" in counts(pipes, late_leaks)[1]
    assert "no incident before 2018" in counts(pipes, log[log["date"] >= 2018])[1]


def test_a_milepost_in_the_wrong_unit_is_noted(network):
    log = pd.DataFrame({"segment_id": ["L0-1"], "line_id": "L0", "along_mi": 15840, "date": 2020})
    found, notes = counts(network(1), log)
    assert found == {"L0-1": 1} and "check the unit" in notes


def test_small_leaks_do_not_become_incidents_in_the_table(network, spread_log):
    pipes = network()
    table = failure_table(pipes, spread_log(pipes, 300, reportable="no"), 2015, 2024)
    expected = 10 * score(pipes)["failure_rate_per_mi_yr"] @ pipes["length_mi"]
    assert table["factor"].mean() == pytest.approx(2 / (2 + expected))
