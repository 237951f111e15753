import pandas as pd
import pytest

from pipeline_ml import InputError, score_file


@pytest.fixture
def scored(write_line, tmp_path):
    folder = write_line(tmp_path)

    def score(text):
        (path := folder / "done.csv").write_text(text)
        options = {"policy": {"as_of_year": 2025}, "assessments": path}
        notes = score_file(folder / "pipes.csv", folder / "scores.csv", **options)["notes"]
        return pd.read_csv(folder / "scores.csv"), notes

    return score


def test_an_assessment_moves_the_segments_that_it_covers(scored):
    scores, notes = scored(
        "Line,From (km),To (km),Segment,Date,Method\n"
        "L1,0,8,,2023-04-01,ILI\n"  # That is 4.97 miles: two segments, and half of the third.
        ",,,S4,2024-04-01,Hydrotest\n"
        "L1,,,,2016-04-01,ILI\n"  # The inventory's year is later.
        "L1,,,,2026-04-01,ILI\n"
        "L2,,,,2024-04-01,ECDA\n"
    )
    assert scores["last_inspection_year"].tolist() == [2023, 2023, 2018, 2018, 2024]
    assert scores["inspection_overdue"].tolist() == [False, False, True, True, False]
    assert "2 assessments did not count (first: row 5)" in notes[-1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("L1,,,2023-04-01,patrol", "column 'method'"),
        (",,,2023-04-01,ILI", "needs a line_id or a segment_id"),
        ("L1,3,,2023-04-01,ILI", "column 'to_mi'.*Give both"),
    ],
)
def test_what_is_no_assessment_of_some_pipe_is_refused(scored, row, message):
    with pytest.raises(InputError, match=message):
        scored(f"line_id,from_mi,to_mi,date,method\n{row}\n")
