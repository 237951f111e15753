import io
import json
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from importlib.metadata import version

import mlflow
import numpy as np
import pandas as pd
import pytest

import pipeline_ml
from pipeline_ml import sample_inventory, score
from pipeline_ml.columns.results import is_result
from pipeline_ml.store.connection import open_store
from pipeline_ml.tracking import packaging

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
def pyfunc(downloaded):
    return mlflow.pyfunc.load_model(downloaded)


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


def test_it_is_a_model_from_code_with_a_signature_an_example_and_pins(pyfunc, downloaded):
    assert pyfunc.metadata.flavors["python_function"]["model_code_path"].endswith(".py")
    assert pyfunc.metadata.get_input_schema().required_input_names() == ["segment_id", "commodity"]
    assert set(pyfunc.metadata.get_output_schema().input_names()) <= set(
        pyfunc.predict(pyfunc.input_example)
    )
    with open(f"{downloaded}/requirements.txt") as file:  # noqa: PTH123
        pins = dict(line.strip().split("==") for line in file)
    assert pins == {name: version(name) for name in pins}
    assert not {"torch", "pipeline-ml"} & pins.keys()


def test_the_pyfunc_scores_as_the_library_does(pyfunc, inventory, generated_model):
    assert inventory["corridor_id"].notna().any()
    shuffled = inventory.sample(frac=1, random_state=0)
    found = pyfunc.predict(shuffled)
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
def test_any_column_types_and_units_are_accepted(pyfunc, generated_model, retype):
    rows = pd.DataFrame(TYPED)
    assert_same_scores(pyfunc.predict(retype(rows)), score(rows, generated_model))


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


def test_bad_rows_get_a_400_that_names_them(post):
    rows = [TYPED[0], TYPED[1] | {"length_km": -1}, TYPED[2] | {"commodity": "milk"}]
    code, reply = post({"dataframe_records": rows})
    assert code == 400 and "Traceback" not in json.dumps(reply)
    assert "row 2 (segment '1e5')" in reply["message"] and "row 3 (segment '7')" in reply["message"]
    code, reply = post({"dataframe_records": rows, "params": {"keep_going": True}})
    assert [row["risk_index"] is None for row in reply["predictions"]] == [False, True, True]


@pytest.mark.parametrize(
    ("body", "kind", "named"),
    [
        ({"dataframe_records": [{"segment_id": "A", "commodity": "hvl"}]}, None, "length_mi"),
        ({"dataframe_records": [{"segment_id": "A", "length_mi": 1}]}, None, "commodity"),
        ({"dataframe_records": [TYPED[0] | {"length_km": [1, {}]}]}, None, "row 1"),
        ({"dataframe_records": TYPED, "params": {"as_of_year": 20}}, None, "as_of_year"),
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
