"""Spark against the local engine, on two executor processes."""

import shutil
import threading
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_ml import (
    BowTie,
    Evidence,
    Factor,
    InputError,
    load_model,
    read_scores,
    sample_inventory,
    score,
    score_file,
)
from pipeline_ml.scoring.spark.files import _readable_parts
from pipeline_ml.scoring.spark.frames import per_partition, score_spark
from pipeline_ml.scoring.spark.rows import whole_corridors
from pipeline_ml.scoring.spark.session import spark_errors, spark_session

pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")


@pytest.fixture(scope="module")
def spark(unavailable):
    if not (shutil.which("java") and find_spec("pyspark")):
        unavailable("Spark needs Java and pyspark")
    with ExitStack() as stack:
        # Short-lived JVMs spend most of their time compiling.
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        session = stack.enter_context(spark_session("local-cluster[2,1,1024]"))
        # Several small batches and partitions, so that corridors straddle both.
        session.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 250)
        session.conf.set("spark.sql.shuffle.partitions", 3)
        session.conf.set("spark.sql.adaptive.coalescePartitions.enabled", False)
        yield session


@pytest.fixture(scope="module")
def inventory():
    rows = sample_inventory(2000).sample(frac=1, random_state=0).reset_index(drop=True)
    assert rows["corridor_id"].notna().sum() > 20
    return rows


def cells(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def collected(scores):
    table = scores.toArrow().sort_by("input_row")
    return table.drop_columns("input_row").to_pandas(), table["input_row"].to_pylist()


def assert_engines_agree(cli, source, *options):
    local, parts = (source.with_name(name) for name in ("local.parquet", "spark [1].parquet"))
    expected = cli("score", source, *options, "-o", local, "--json").json
    found = cli("score", source, *options, "-o", parts, "--json", "--engine", "spark").json
    scores, wanted = read_scores(parts).drop(columns="input_row"), read_scores(local)
    assert list(scores) == list(wanted) and cells(scores) == cells(wanted)
    assert found.keys() == expected.keys()
    for name in expected.keys() - {"output", "drift"}:
        total = isinstance(expected[name], float)
        assert found[name] == (pytest.approx(expected[name]) if total else expected[name]), name
    assert found["drift"] == [pytest.approx(row) for row in expected["drift"]]
    return parts


@given(st.lists(st.sampled_from([None, "a", "b", "c"]), max_size=30), st.integers(1, 7))
def test_regrouping_keeps_every_row_and_splits_no_corridor(keys, size):
    keys = sorted(keys, key=lambda key: key or "")
    batches = pa.table({"key": pa.array(keys, pa.string())}).to_batches(size)
    groups = [table["key"].to_pylist() for table in whole_corridors(batches, 0)]
    assert [key for group in groups for key in group] == keys
    assert all(sum(key in group for group in groups) == 1 for key in filter(None, keys))


def test_a_data_frame_scores_bit_for_bit_on_two_executors(spark, inventory, stand_in_model):
    rows = inventory.assign(
        **{"a.b `c`": np.arange(len(inventory)), "tags": [["x"]] * len(inventory)}
    )
    frame = spark.createDataFrame(pa.Table.from_pandas(rows))
    found, numbers = collected(score_spark(frame, stand_in_model, keep_going=True))
    expected = score(rows, stand_in_model, keep_going=True)
    assert numbers == list(range(1, len(rows) + 1)) and list(found) == list(expected)
    assert found.pop("tags").map(list).tolist() == expected.pop("tags").tolist()
    assert cells(found) == cells(expected)
    assert len(spark.sparkContext.statusTracker().getExecutorInfos()) == 3  # The driver is listed.


def test_units_spellings_and_decimal_commas_are_read_as_locally(spark):
    rows = pd.DataFrame(
        {
            "Seg ID": ["007", "008", "009", "009"],
            "Product": ["Crude", "gas", "NGL", "crude oil"],
            "Length (km)": ["1,250", "2,500", "3,000", "0,5"],
            "Corridor": ["A", " A", "n/a", "A "],
            "input_row": [9, 8, 7, 6],
        }
    )
    notes = []
    found, _ = collected(score_spark(spark.createDataFrame(rows), on_note=notes.append))
    assert cells(found) == cells(score(rows).rename(columns={"input_row": "input_row_input"}))
    assert any("1 row(s) have a duplicate segment_id, such as '009'" in note for note in notes)


def test_rows_of_units_and_of_totals_are_read_as_locally(spark):
    cells = [["", "", "km", "mm"], ["A", "gas", "2", "610"], ["Total", "", "2", ""]]
    rows = pd.DataFrame(cells, columns=["segment_id", "commodity", "Length", "Diameter"])
    found, numbers = collected(score_spark(spark.createDataFrame(rows)))
    assert numbers == [2] and found["length_mi"][0] == pytest.approx(2 / 1.609344)
    assert found["risk_index"].tolist() == score(rows)["risk_index"].tolist()


def test_invalid_rows_raise_the_local_engines_error(spark, inventory):
    rows = inventory.assign(length_mi=inventory["length_mi"].mask(inventory.index % 300 == 7, -1))
    with pytest.raises(InputError) as local:
        score(rows)
    with pytest.raises(InputError) as distributed:
        score_spark(spark.createDataFrame(pa.Table.from_pandas(rows)))
    assert str(distributed.value) == str(local.value)


def test_a_frame_without_rows_or_without_a_column(spark):
    frame = spark.createDataFrame([], "segment_id string, commodity string, length_mi double")
    assert score_spark(frame).select("risk_index").collect() == []
    with pytest.raises(InputError, match="no column for length_mi"):
        score_spark(frame.drop("length_mi"))


def test_parquet_parts_score_as_locally(spark, cli, inventory, tmp_path, repository):
    rows = inventory.assign(length_mi=inventory["length_mi"].mask(inventory.index == 1500, -1))
    (source := tmp_path / "in put%20[x]").mkdir()
    for at, part in enumerate((rows[:300], rows[300:])):
        part.to_parquet(source / f"part-{at}.parquet", index=False)
    (policy := tmp_path / "policy.yaml").write_text("as_of_year: 2031\nescalation_probability: 0.7")
    bow_tie = repository / "configs/bow_ties/gas.yaml"
    parts = assert_engines_agree(
        cli, source, "--keep-going", "--policy", policy, "--bow-tie", bow_tie
    )
    assert len(list(parts.glob("part*.parquet"))) == 2
    assert pd.read_parquet(parts)["input_row"].tolist() == list(range(1, 2001))

    before = {file.name: file.read_bytes() for file in parts.iterdir()}
    refused = cli("score", source, "-o", parts, "--engine", "spark")
    assert refused.code == 2 and "row 1501" in refused.err
    assert {file.name: file.read_bytes() for file in parts.iterdir()} == before
    assert not list(tmp_path.glob(".*"))


def test_a_csv_file_as_people_save_it_scores_as_locally(spark, cli, tmp_path):
    text = "Survey\n\nTag;Product;Länge;Status\n007;Crude;1,5;live\n8;gas;2;old\n9;gas;0,25;live\n"
    (source := tmp_path / "survey.csv").write_bytes(text.encode("cp1252"))
    (columns := tmp_path / "map.yaml").write_text(
        "columns: {segment_id: Tag, length_km: Länge}\ndrop: {Status: [old]}", encoding="utf-8"
    )
    parts = assert_engines_agree(cli, source, "--columns", columns)
    assert pd.read_parquet(parts)["input_row"].tolist() == [4, 6]


def test_columns_of_types_that_spark_lacks_pass_through(spark, cli, tmp_path):
    when = pd.Timestamp("2020-01-02 03:04:05").as_unit("ns")
    own = {"when": when, "When": np.uint8(3), "wait": pd.Timedelta("1h")}
    sample_inventory(2).assign(**own).to_parquet(source := tmp_path / "inventory.parquet")
    assert cli("score", source, "-o", tmp_path / "out", "--engine", "spark").code == 0
    first = pd.read_parquet(tmp_path / "out").loc[0, list(own)]
    assert first.tolist() == [when, 3, "0 days 01:00:00"]


def test_an_executors_failure_becomes_one_message(spark):
    def refuse(_):
        raise InputError("row 3: wrong.\n  Correct it.")

    with pytest.raises(InputError, match=r"^row 3: wrong.\n  Correct it.$"), spark_errors():
        per_partition(spark.range(1, numPartitions=1), refuse)


def test_mlflows_own_spark_udf_gives_the_same_numbers(spark, inventory, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    import mlflow
    from pyspark.sql.functions import struct

    from pipeline_ml.tracking.packaging import pyfunc_arguments

    mlflow.pyfunc.save_model(tmp_path / "pyfunc", **pyfunc_arguments(load_model(), tmp_path))
    rows = inventory.loc[:20, ["segment_id", "commodity", "length_mi", "install_year"]]
    frame = spark.createDataFrame(pa.Table.from_pandas(rows)).coalesce(1)
    udf = mlflow.pyfunc.spark_udf(spark, str(tmp_path / "pyfunc"), env_manager="local")
    found = frame.select(udf(struct(*frame.columns)).alias("s")).select("s.risk_index").collect()
    assert [row.risk_index for row in found] == score(rows)["risk_index"].tolist()


def test_uris_are_left_to_spark(spark, cli, inventory, tmp_path):
    inventory[:50].to_parquet(source := tmp_path / "inventory.parquet")
    arguments = ["score", source.as_uri(), "-o", (tmp_path / "out").as_uri(), "--engine", "spark"]
    assert cli(*arguments, "--json").json["rows"] == len(read_scores(tmp_path / "out")) == 50
    again = cli(*arguments)
    assert again.code == 1 and "already exists" in again.err


def test_a_uri_keeps_every_parts_columns_and_its_partition_values(spark, cli, tmp_path):
    pipe = {"commodity": ["natural_gas"], "length_mi": [1.0]}
    parts = {"007": pipe, "008": pipe | {"install_year": [1950]}}
    for name, part in parts.items():
        (folder := tmp_path / "in" / f"segment_id={name}").mkdir(parents=True)
        pd.DataFrame(part).to_parquet(folder / "part-0.parquet")
    arguments = ["score", (tmp_path / "in").as_uri(), "-o", tmp_path / "out", "--engine", "spark"]
    assert cli(*arguments).code == 0
    rows = pd.concat([pd.DataFrame(part).assign(segment_id=name) for name, part in parts.items()])
    compared = ["segment_id", "install_year", "expected_loss_usd_yr"]
    assert cells(read_scores(tmp_path / "out")[compared]) == cells(score(rows)[compared])
    assert spark.conf.get("spark.sql.sources.partitionColumnTypeInference.enabled") == "true"

    pd.DataFrame(pipe | {"install_year": ["1950"]}).to_parquet(folder / "part-1.parquet")
    refused = cli(*arguments)
    assert refused.code == 2 and "different types" in refused.err


def test_parts_that_differ_are_left_to_the_local_reader(inventory, tmp_path):
    inventory[:2].drop(columns="install_year").to_parquet(tmp_path / "part-0.parquet")
    assert _readable_parts(tmp_path)
    inventory[2:4].to_parquet(tmp_path / "part-1.parquet")
    assert not _readable_parts(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "scores.csv", "--engine", "spark"], "folder of Parquet"),
        (["-o", "theirs", "--engine", "spark"], "not an earlier output"),
        (["-o", ".", "--engine", "spark"], "holds the input"),
        (["-o", "out", "--engine", "spark", "--master", "locl"], "no Spark master"),
        (["-o", "scores.parquet", "--master", "local"], "Add --engine spark"),
    ],
)
def test_bad_usage_is_refused_before_spark_starts(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    sample_inventory(3).to_csv("inventory.csv", index=False)
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/_SUCCESS").touch()
    done = cli("score", "inventory.csv", *options)
    assert done.code == 2 and message in done.err


class WetGround(Evidence):
    """Defined in a file that no executor can import."""

    name = "wet ground"

    def changes(self, segments):
        return {"external_corrosion": Factor(np.where(segments["state"] == "LA", 3, 1), 0.9, 4)}


def test_a_users_predictor_goes_to_the_executors(spark, inventory, tmp_path):
    model = replace(load_model(), failure=WetGround(load_model().failure))
    expected, frame = (
        score(inventory, model),
        spark.createDataFrame(pa.Table.from_pandas(inventory)),
    )
    assert cells(collected(score_spark(frame, model))[0]) == cells(expected)
    by_hand = score_spark(frame, bow_tie=BowTie(model.failure, model.events))
    assert cells(collected(by_hand)[0]) == cells(expected)
    inventory.to_parquet(tmp_path / "in.parquet")
    summary = score_file(tmp_path / "in.parquet", tmp_path / "out", model, engine="spark")
    assert summary["scored_by"] == expected["scored_by"][0]
    assert summary["expected_loss_usd_yr"] == pytest.approx(expected["expected_loss_usd_yr"].sum())

    model.failure.lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to the executors"):
        score_spark(frame, model)


def test_a_learned_model_scores_as_it_does_locally(spark, cli, repository, tmp_path):
    stored = repository / "tests/fixtures/model_with_failures_5"
    shutil.copy(stored / "generated_inventory.csv", tmp_path)
    assert_engines_agree(cli, tmp_path / "generated_inventory.csv", "-m", stored / "model")
