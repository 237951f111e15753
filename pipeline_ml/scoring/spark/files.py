"""`score --engine spark`: a file to a folder of Parquet parts, in the input's order."""

from __future__ import annotations

import math
import re
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline_ml.columns.stored import is_stored
from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.inventory.reading import Columns, InventoryStream, iter_inventory
from pipeline_ml.scoring.spark import frames
from pipeline_ml.scoring.spark.frames import ROW, Checked
from pipeline_ml.scoring.spark.rows import Job, SplitSummary, pack
from pipeline_ml.scoring.spark.session import spark_errors, spark_session
from pipeline_ml.scoring.summary import Summary
from pipeline_ml.tables.atomic import atomic_folder

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

# Readers of Parquet folders skip a name that starts with an underscore.
MARKER = "_pipeline_ml_scores"
_PART_ROWS = 250_000
_PARTITION_TYPES = "spark.sql.sources.partitionColumnTypeInference.enabled"
_URI = re.compile(r"[a-z][a-z0-9+.\-]+://")
_PLAIN_TYPE = re.compile(
    r"(large_)?string|bool|double|float|int\d+|null|date32.*|decimal128.*|timestamp\[[um]s.*"
)


def _location(path: Path) -> str:
    return f"file:{path.resolve().as_posix()}"


def _read_parquet(session: SparkSession, *paths: Path) -> DataFrame:
    # Spark would take these characters for a pattern.
    return session.read.parquet(*(re.sub(r"([*?\[\]{}\\])", r"\\\1", _location(p)) for p in paths))


def _read_uri(session: SparkSession, uri: str) -> DataFrame:
    """Spark would take the columns of one part alone, and read a folder `line=007` as 7."""
    before = session.conf.get(_PARTITION_TYPES)
    session.conf.set(_PARTITION_TYPES, "false")
    try:
        with spark_errors():
            return session.read.parquet(uri, mergeSchema=True)
    except PipelineError as error:
        if "CANNOT_MERGE" not in f"{error} {error.__cause__}":
            raise
        raise InputError(
            f"{uri}: its parts give one column different types. Write them with one schema. {error}"
        ) from None
    finally:
        session.conf.set(_PARTITION_TYPES, before)


def _readable_parts(path: Path) -> list[Path]:
    """The input's Parquet files, if Spark will read them as the local engine does."""
    parts = sorted(path.glob("part*.parquet")) if path.is_dir() else [path]
    if not all(
        part.is_file() and part.name[0] not in "._" and ":" not in part.name for part in parts
    ):
        return []
    try:
        schema = pq.read_schema(parts[0])
        if not all(pq.read_schema(part).equals(schema) for part in parts[1:]):
            return []
    except pa.ArrowInvalid:
        return []
    kinds = (kind.value_type if pa.types.is_dictionary(kind) else kind for kind in schema.types)
    distinct = len({name.lower() for name in schema.names if name and name == name.strip()}) == len(
        schema
    )
    return parts if distinct and all(_PLAIN_TYPE.fullmatch(str(kind)) for kind in kinds) else []


def _check_parquet(frame: DataFrame, columns: Columns, job: Job) -> Checked:
    where = frame.metadataColumn("_metadata")
    rows = frames.row_numbers(frame, where["file_path"], where["row_index"])
    checked = frames.check_frame(frame.select("*", rows).drop("__index_level_0__"), columns, job)
    if not checked.count:
        why = " ".join([*checked.notes, f"{job.source}: has no rows to score."])
        raise InputError(why)
    return checked


def _stage(session: SparkSession, stream: InventoryStream, job: Job, folder: Path) -> Checked:
    """Check a file on the driver, a chunk at a time, into Parquet that executors can read."""
    folder.mkdir()
    scorer, count = job.scorer(), 0
    for at, chunk in enumerate(stream):
        scorer.scorable(chunk)
        pq.write_table(pack(chunk), folder / f"part-{at}.parquet")
        count += len(chunk)
    frame = _read_parquet(session, folder)
    notes = stream.notes + scorer.notes(stream)
    return Checked(frame, list(chunk.table), count, int(chunk.rows[-1]), notes)


def _write(session: SparkSession, checked: Checked, job: Job, location: str) -> None:
    scores = frames.score_checked(checked, job)
    parts = max(
        math.ceil(checked.count / _PART_ROWS),
        min(session.sparkContext.defaultParallelism, checked.count),
    )
    part = ((scores[ROW] - 1) / math.ceil(checked.last_row / parts)).cast("int")
    scores.repartitionById(parts, part).sortWithinPartitions(ROW).write.parquet(location)


def _summary(written: DataFrame, checked: Checked, job: Job) -> Summary:
    """Summarise what was written, and so confirm that it holds every row."""
    names = [name for name in written.columns if is_stored(name) or name == "data_source"]
    names = [name for name in names if name not in ("cause", "release", "ignition")]
    summary = SplitSummary(job.scorer())
    for part in frames.per_partition(
        written.select(names),
        lambda batches: SplitSummary(job.scorer()).part(batches, names),
    ):
        summary.merge(part)
    if (rows := summary.to_dict().get("rows", 0)) != checked.count:
        raise PipelineError(
            f"Spark wrote {rows:,} rows of {checked.count:,}. Check that every executor sees the "
            "same input and output folders, and that the input did not change."
        )
    summary.notes = checked.notes
    return summary


def score_files(job: Job, output: str, columns: Columns, master: str | None) -> Summary:
    """Score the job's file into a folder. Either may be a URI, such as s3a://bucket/key."""
    if Path(output).suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"{output}: Spark writes a folder of Parquet. Name it NAME.parquet.")
    inventory, stream, parts = job.source, None, []
    if not _URI.match(inventory):
        stream = iter_inventory(inventory, columns=columns, keep_going=job.keep_going)
        parts = _readable_parts(Path(inventory))
        if Path(inventory).resolve().is_relative_to(Path(output).resolve()):
            raise InputError(f"{output} is or holds the input. Give the output another name.")

    def check_natively(session: SparkSession) -> Checked:
        frame = _read_parquet(session, *parts) if parts else _read_uri(session, inventory)
        return _check_parquet(frame, columns, job)

    if _URI.match(output):
        if stream and not parts:
            raise InputError(f"{inventory}: to write to a URI, give Parquet of plain column types.")
        with spark_session(master) as session:
            checked = check_natively(session)
            _write(session, checked, job, output)
            return _summary(session.read.parquet(output), checked, job)

    with atomic_folder(output, MARKER) as scratch, spark_session(master) as session:
        staged, written = scratch / "checked", scratch / "scores"
        checked = (
            _stage(session, stream, job, staged)
            if stream and not parts
            else check_natively(session)
        )
        _write(session, checked, job, _location(written))
        summary = _summary(_read_parquet(session, written), checked, job)
        for file in [*written.glob("part*.parquet"), *written.glob("_SUCCESS")]:
            file.rename(scratch / file.name)
        for folder in filter(Path.exists, (staged, written)):
            shutil.rmtree(folder)
        (scratch / MARKER).touch()
    return summary
