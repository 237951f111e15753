import io
import json
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import chdir
from importlib.metadata import version

import mlflow
import numpy as np
import pandas as pd
import pytest
import yaml

import pipeline_ml
from pipeline_ml import sample_inventory, score
from pipeline_ml.columns.results import is_result
from pipeline_ml.store.connection import open_store
from pipeline_ml.tracking import packaging

pytestmark = pytest.mark.slow

CHAMPION = "models:/pipeline-risk@champion"
TYPED = [
    {"segment_id": "00123", "commodity": "Natural Gas", "length_km": 3, "diameter_mm": 610},
    {"segment_id": "1e5", "commodity": "crude", "length_km": 2, "maop_bar": 70, "hca": "yes"},
    {"segment_id": "7", "commodity": "crude_oil", "length_km": 9, "install_year": 1961},
]


@pytest.fixture(scope="module")
def downloaded(first_run, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(first_run[0])
        with open_store():
            return mlflow.artifacts.download_artifacts(
                CHAMPION, dst_path=str(tmp_path_factory.mktemp("champion"))
            )


@pytest.fixture(scope="module")
def pyfunc(stand_in_model, tmp_path_factory):
    """Packaged as a run packages it, but with no training and no store."""
    with chdir(folder := tmp_path_factory.mktemp("pyfunc")):
        arguments = packaging.pyfunc_arguments(stand_in_model, folder)
        mlflow.pyfunc.save_model(folder / "saved", **arguments)
        return mlflow.pyfunc.load_model(folder / "saved")


@pytest.fixture(scope="module")
def inventory(generated_model):
    rows = sample_inventory(400)
    return rows[rows["commodity"].isin(generated_model.commodities)]


@pytest.fixture(scope="module")
def post(serve, first_run, tmp_path_factory):
    def send(body, kind="application/json"):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(f"{url}/invocations", data, {"Content-Type": kind})
        try:
            with urllib.request.urlopen(request, timeout=120) as reply:
                return reply.status, json.load(reply, parse_constant=pytest.fail)
        except urllib.error.HTTPError as refusal:
            return refusal.code, json.load(refusal)

    arguments = ["models", "serve", "-m", CHAMPION, "--env-manager", "local"]
    folder = tmp_path_factory.mktemp("serving")
    with serve(folder, *arguments, MLFLOW_TRACKING_URI=first_run[1].store) as url:
        yield send


def assert_same_scores(found, expected):
    columns = ["segment_id", *filter(is_result, expected)]
    found, expected = (
        frame[columns].astype(object).where(frame[columns].notna(), None).to_dict("list")
        for frame in (found, expected)
    )
    assert found == expected


def test_it_is_a_model_from_code_with_a_signature_an_example_and_pins(downloaded):
    pyfunc = mlflow.pyfunc.load_model(downloaded)
    assert pyfunc.metadata.flavors["python_function"]["model_code_path"].endswith(".py")
    assert pyfunc.metadata.get_input_schema().required_input_names() == ["segment_id", "commodity"]
    outputs = pyfunc.metadata.get_output_schema().input_names()
    assert set(pyfunc.predict(pyfunc.input_example)) <= set(outputs)
    with open(f"{downloaded}/requirements.txt") as file:  # noqa: PTH123
        pins = dict(line.strip().split("==") for line in file)
    assert pins == {name: version(name) for name in pins}
    assert not {"torch", "pipeline-ml"} & pins.keys()


def test_the_pyfunc_scores_as_the_library_does(downloaded, inventory, generated_model):
    assert inventory["corridor_id"].notna().any()
    shuffled = inventory.sample(frac=1, random_state=0)
    found = mlflow.pyfunc.load_model(downloaded).predict(shuffled)
    assert found.index.equals(shuffled.index)
    assert_same_scores(found, score(shuffled, generated_model))


@pytest.mark.parametrize(
    "retype",
    [
        lambda rows: rows.convert_dtypes(),
        lambda rows: rows.convert_dtypes(dtype_backend="pyarrow"),
        lambda rows: rows.astype(object).where(rows.notna(), None),
        lambda rows: rows.astype({"commodity": "category", "length_km": np.int64}),
        lambda rows: rows.astype({"segment_id": "category", "length_km": np.float32}),
        lambda rows: rows.assign(offshore=None, wall_thickness_in=np.nan),
    ],
)
def test_any_column_types_and_units_are_accepted(pyfunc, stand_in_model, retype):
    rows = pd.DataFrame(TYPED)
    assert_same_scores(pyfunc.predict(retype(rows)), score(rows, stand_in_model))


def test_a_column_without_its_unit_is_refused_not_dropped(pyfunc):
    with pytest.raises(mlflow.MlflowException, match="no unit is given for 'maop'"):
        pyfunc.predict(pd.DataFrame(TYPED).rename(columns={"maop_bar": "maop"}))


def test_the_server_gives_the_same_numbers(post, inventory, generated_model):
    cells = inventory.astype(object).where(inventory.notna(), None)
    code, reply = post({"dataframe_split": cells.to_dict("split", index=False)})
    assert code == 200, reply
    assert_same_scores(pd.DataFrame(reply["predictions"]), score(inventory, generated_model))


@pytest.mark.parametrize("form", ["dataframe_records", "inputs", "csv", "parquet"])
def test_the_server_takes_each_form_of_request(post, generated_model, form):
    rows = pd.DataFrame(TYPED)
    if form == "csv":
        code, reply = post(rows.to_csv(index=False).encode(), "text/csv")
    elif form == "parquet":
        rows.to_parquet(body := io.BytesIO())
        code, reply = post(body.getvalue(), "application/vnd.apache.parquet")
    else:
        code, reply = post({form: TYPED})
    assert code == 200, reply
    assert [row["segment_id"] for row in reply["predictions"]] == ["00123", "1e5", "7"]
    assert_same_scores(pd.DataFrame(reply["predictions"]), score(rows, generated_model))


THEIRS = [
    {"ID": "007", "Product": "gas", "Length (ft)": 5280, "Install_Year": 1950, "Offshore": "yes"},
    {"ID": "008", "Product": "crude", "Length (ft)": 900, "OD (mm)": 610, "Instal Yr?": 1931},
]
STRICT = {"alarp": {"negligible_per_yr": 1e-9, "intolerable_per_yr": 1e-8}, "as_of_year": 2031}


@pytest.mark.parametrize("form", ["dataframe_records", "inputs", "instances", "columns", "csv"])
def test_the_server_reads_any_heading_that_score_reads(post, generated_model, form):
    rows = pd.DataFrame(THEIRS)
    if form == "csv":
        code, reply = post(f"My lines\n\n{rows.to_csv(index=False, sep=';')}".encode(), "text/csv")
    elif form == "columns":
        code, reply = post({"inputs": {key: [x.get(key) for x in THEIRS] for key in rows}})
    else:
        code, reply = post({form: THEIRS})
    assert code == 200, reply
    found = pd.DataFrame(reply["predictions"])
    assert_same_scores(found, score(rows, generated_model))
    assert (found["install_year"][0], found["offshore"][0]) == (1950, True)
    assert "passed through: 'Instal Yr?'" in found["request_notes"][0]
    assert float(found["Instal Yr?"][1]) == 1931


@pytest.mark.parametrize("form", [dict, json.dumps, yaml.safe_dump])
def test_a_request_carries_a_policy_and_a_column_map(pyfunc, stand_in_model, form):
    rows, columns = pd.DataFrame(THEIRS), {"columns": {"install_year": "Instal Yr?"}}
    found = pyfunc.predict(rows, params={"policy": form(STRICT), "columns": form(columns)})
    assert_same_scores(found, score(rows, stand_in_model, policy=STRICT, columns=columns))
    assert found["scored_by"][0] != pyfunc.predict(rows)["scored_by"][0]


def test_a_version_carries_a_policy_that_a_request_may_amend(project, generated_model, monkeypatch):
    monkeypatch.setattr("pipeline_ml.models.figures.model_figures", lambda _: {})
    uri, rows = pipeline_ml.log_training(generated_model, policy=STRICT).uri, pd.DataFrame(TYPED)
    with open_store():
        served = mlflow.pyfunc.load_model(uri)
    assert_same_scores(served.predict(rows), score(rows, generated_model, policy=STRICT))
    amended = STRICT | {"alarp": STRICT["alarp"] | {"intolerable_per_yr": 0.5}}
    assert_same_scores(
        served.predict(rows, params={"policy": "alarp: {intolerable_per_yr: 0.5}"}),
        score(rows, generated_model, policy=amended),
    )
    assert "different policies" in pipeline_ml.promote()["note"]
    with pytest.warns(UserWarning, match="policy of its own, which is not applied"):
        pipeline_ml.load_model(uri)


def test_the_server_measures_shapes_and_leaves_out_totals(post, generated_model):
    pipe = {"ID": "A", "Product": "gas", "geometry": "LINESTRING (-98 31, -98 31.1)"}
    code, reply = post({"dataframe_records": [pipe, {"ID": "Total"}]})
    assert code == 200, reply
    (found,) = reply["predictions"]
    assert found["length_mi"] == pytest.approx(6.89, abs=0.01)  # A tenth of a degree of latitude.
    assert "row of totals" in found["request_notes"]


def test_without_the_hook_the_reply_says_that_columns_may_be_lost(pyfunc):
    rows = pd.DataFrame(TYPED)
    unhooked = pyfunc.unwrap_python_model().predict(None, rows, {"keep_going": False})
    assert "dropped any column" in unhooked["request_notes"][0]
    assert "dropped" not in pyfunc.predict(rows)["request_notes"][0]


def test_bad_rows_get_a_400_that_names_them(post):
    rows = [TYPED[0], TYPED[1] | {"length_km": -1}, TYPED[2] | {"commodity": "milk"}]
    code, reply = post({"dataframe_records": rows})
    assert code == 400 and "Traceback" not in json.dumps(reply)
    assert "row 2 (segment '1e5')" in reply["message"] and "first row 3" in reply["message"]
    code, reply = post({"dataframe_records": rows, "params": {"keep_going": True}})
    assert [row["risk_index"] is None for row in reply["predictions"]] == [False, True, True]


@pytest.mark.parametrize(
    ("body", "kind", "named"),
    [
        ({"dataframe_records": [{"segment_id": "A", "commodity": "hvl"}]}, None, "length_mi"),
        ({"dataframe_records": [{"segment_id": "A", "length_mi": 1}]}, None, "commodity"),
        ({"dataframe_records": [TYPED[0] | {"length_km": [1, {}]}]}, None, "row 1"),
        ({"dataframe_records": TYPED, "params": {"as_of_year": 20}}, None, "as_of_year"),
        ({"dataframe_records": TYPED, "params": {"polcy": {}}}, None, "did you mean policy"),
        ({"dataframe_records": TYPED, "params": {"policy": "policy.yaml"}}, None, "key: value"),
        ({"inputs": {"segment_id": ["A"], "length_mi": [1, 2]}}, None, "not a table"),
        (b"", "text/csv", "request"),
    ],
)
def test_other_bad_requests_get_a_400(post, body, kind, named):
    code, reply = post(body, kind or "application/json")
    assert code == 400 and named in reply["message"] and "stack_trace" not in reply


def test_versions_of_two_releases_share_a_process_without_torch_or_this_package(
    downloaded, generated_model, tmp_path, monkeypatch
):
    release = shutil.copytree(pipeline_ml.__path__[0], tmp_path / "next" / "pipeline_ml")
    with (release / "columns/results.py").open("a") as results:
        results.write("FORMAT_VERSION = 99")
    monkeypatch.setattr(packaging, "_PACKAGE", release)
    arguments = packaging.pyfunc_arguments(pipeline_ml.load_model(), tmp_path)
    mlflow.pyfunc.save_model(tmp_path / "other", **arguments)
    shutil.copytree(downloaded, tmp_path / "deleted")
    script = f"""
import shutil, sys
sys.modules.update(dict.fromkeys(["pipeline_ml", "torch", "skfuzzy", "oxidd", "typer"]))
import mlflow
models = [mlflow.pyfunc.load_model(path) for path in ("deleted", "other", {downloaded!r})]
shutil.rmtree("deleted")
for model in models:
    print(*model.predict(model.input_example).loc[0, ["model_version", "format_version"]])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    ours, bundled = f"{generated_model.version} 1", f"{pipeline_ml.load_model().version} 99"
    assert done.stdout.splitlines() == [ours, bundled, ours], done.stderr
