import io
import json
import shutil
from dataclasses import replace
from importlib.util import find_spec

import mlflow
import pandas as pd
import pytest
from mlflow.pyfunc import scoring_server

from pipeline_ml import sample_inventory, score
from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.tracking.packaging import pyfunc_arguments
from pipeline_ml.tracking.signature import signature_of

ROWS = pd.DataFrame(
    {
        "segment_id": ["007", "8", "9"],
        "commodity": ["gas", "crude", "gas"],
        "length_km": [2, 3, 1],
        "hca": ["no", None, "yes"],
        "line_id": [None, "A", None],
    }
)


@pytest.fixture(scope="module")
def saved(stand_in_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("signature")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        mlflow.pyfunc.save_model(folder / "saved", **pyfunc_arguments(stand_in_model, folder))
    return str(folder / "saved")


def types(schema):
    return {column.name: column.type.name for column in schema.inputs}


def test_a_layers_own_columns_are_typed_as_it_says(stand_in_model):
    class Layer:
        wraps = stand_in_model.failure
        columns = ("soil_ph", "soil", "district", "diameter_in")
        column_types = {"soil_ph": "number", "soil": "text"}  # noqa: RUF012

        def rates_per_mi_yr(self, segments):
            return self.wraps.rates_per_mi_yr(segments)

    signature = signature_of(replace(stand_in_model, failure=Layer()))
    inputs = types(signature.inputs)
    assert [*inputs.items()][len(FIELDS) :] == [
        ("soil_ph", "double"),
        ("soil", "string"),
        ("district", "string"),
    ]
    assert [inputs[name] for name in ("diameter_in", "hca", "seam")] == [
        "double",
        "boolean",
        "string",
    ]
    assert inputs.items() <= types(signature.outputs).items()


@pytest.mark.slow
def test_the_outputs_are_the_columns_and_types_of_a_full_reply(saved):
    model = mlflow.pyfunc.load_model(saved)
    rows = sample_inventory(30).reindex(columns=model.metadata.get_input_schema().input_names())
    names = {"b": "boolean", "f": "double", "i": "double", "O": "string"}
    found = {name: names[dtype.kind] for name, dtype in model.predict(rows).dtypes.items()}
    assert found == types(model.metadata.get_output_schema())
    assert "maop_psig" not in model.predict(ROWS)


@pytest.mark.slow
def test_another_model_with_our_signature_keeps_mlflows_checks(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = mlflow.pyfunc.load_model(saved)
    ours.predict(ROWS)
    mlflow.pyfunc.save_model(
        "theirs",
        python_model=lambda model_input: list(model_input),
        signature=ours.metadata.signature,
        pip_requirements=[],
    )
    theirs = mlflow.pyfunc.load_model("theirs")
    assert theirs.predict(ROWS.drop(columns=["hca", "line_id"])) == ["segment_id", "commodity"]
    with pytest.raises(mlflow.MlflowException, match="Failed to enforce schema"):
        theirs.predict(ROWS.assign(length_mi="long"))
    text = io.StringIO("segment_id,commodity\nA,gas")
    parsed = scoring_server.parse_csv_input(text, theirs.metadata.get_input_schema())
    assert isinstance(parsed, pd.DataFrame)


@pytest.mark.slow
def test_mlflows_predict_command_casts_no_json(saved, stand_in_model, tmp_path):
    request, reply = tmp_path / "request.json", tmp_path / "reply.json"
    rows = json.loads(ROWS.to_json(orient="records"))

    def predict(**params):
        request.write_text(json.dumps({"dataframe_records": rows, "params": params}))
        scoring_server._predict(saved, request, reply, "json")
        return json.loads(reply.read_text())["predictions"]

    found = predict()
    assert [row["hca"] for row in found] == [False, None, True]
    assert [row["risk_index"] for row in found] == [*score(ROWS, stand_in_model)["risk_index"]]
    assert "spark_udf" not in found[0]["request_notes"]
    row = predict(for_spark_udf=True)[1]
    assert "unknown values of hca, line_id" in row["request_notes"]
    assert (row["hca"], row["line_id"], row["maop_psig"]) == (None, "A", None)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")
def test_spark_udf_keeps_unknown_and_absent_values_null(saved, stand_in_model, unavailable):
    if not (shutil.which("java") and find_spec("pyspark")):
        unavailable("Spark needs Java and pyspark")
    import pyarrow as pa
    from pyspark.sql.functions import struct

    from pipeline_ml.scoring.spark.session import spark_session

    with spark_session("local[1]") as spark:
        frame = spark.createDataFrame(pa.Table.from_pandas(ROWS)).coalesce(1)
        udf = mlflow.pyfunc.spark_udf(spark, saved, env_manager="local")
        found = frame.select(udf(struct(*frame.columns)).alias("s")).select("s.*").toArrow()
    assert found["hca"].to_pylist() == [False, None, True]
    assert found["line_id"].to_pylist() == [None, "A", None]
    assert found["maop_psig"].null_count == found["mca"].null_count == 3
    assert found["risk_index"].to_pylist() == [*score(ROWS, stand_in_model)["risk_index"]]
    assert found["warnings"].null_count == found["request_notes"].null_count == 0
