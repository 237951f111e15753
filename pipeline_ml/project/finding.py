"""What a file is to a project, judged by its keys or its headings and never by its name."""

from dataclasses import dataclass, field
from pathlib import Path

from pipeline_ml.columns.failure_log import FAILURE_LOG
from pipeline_ml.columns.field import Kind
from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.columns.tallies import ASSESSMENTS, DIGS, TALLY
from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.inventory.column_map import ColumnMap
from pipeline_ml.inventory.headings import possible_readings
from pipeline_ml.policy.settings import Policy
from pipeline_ml.routes.config import read_layers
from pipeline_ml.store.folder import MANIFEST
from pipeline_ml.tables.opening import open_tables
from pipeline_ml.tables.shapes import shape_column
from pipeline_ml.tables.table import Table
from pipeline_ml.tables.yaml_text import read_yaml

TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"),
    *(".geoparquet", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".zip", ".shp", ".gdb"),
)
YAML_SUFFIXES = (".yaml", ".yml")
ROLES = {
    "inventory": "the inventory",
    "layers": "the layers to cut into segments",
    "columns": "a column map",
    "runs": "the list of in-line runs",
    "tally": "the tally of an in-line run",
    "failures": "the log of failures",
    "digs": "a table of digs",
    "assessments": "a table of assessments done",
    "model": "a model",
    "policy": "the policy",
    "bow_tie": "a bow-tie",
    "measures": "the measures to try",
    "result": "an earlier result",
    "unknown": "nothing that a project uses",
}
_KINDS = (INVENTORY, TALLY, DIGS, ASSESSMENTS, FAILURE_LOG)
_OF_RESULTS = {"model_version", "scored_by", "p_leak_yr", "loss_removed_usd", "change_usd_yr"}


@dataclass(frozen=True)
class Found:
    """A file, and which of `ROLES` it has."""

    path: Path
    role: str
    fault: str = ""
    names: list[Path] = field(default_factory=list)
    """The files that it lists."""
    weight: tuple[int, ...] = ()
    """Of several files with one role, the one with the most is taken."""


def _of_yaml(path: Path) -> Found:
    keys = set(read_yaml(path)) - {"format_version"}
    roles = {
        "runs": "runs" in keys,
        "layers": bool(keys & {"centreline", "ranges"}),
        "measures": "measures" in keys,
        "bow_tie": {"top", "causes"} <= keys,
        "policy": bool(keys & set(Policy.model_fields)),
        "columns": bool(keys & set(ColumnMap.model_fields)),
    }
    role = next((role for role, holds in roles.items() if holds), "unknown")
    try:
        if role == "runs":
            return Found(path, role, names=[run.file for run in read_runs(path)[0].runs])
        if role == "layers":
            return Found(path, role, names=[layer.file for layer in read_layers(path)[0].files])
    except InputError as error:
        return Found(path, role, str(error))
    return Found(path, role)


def _stems(table: Table, kind: Kind) -> set[str]:
    return {each.field.stem for x in table.columns for each in possible_readings(x, kind)}


def _role_of(table: Table) -> str:
    pipe, tally, dig, done, log = (_stems(table, kind) for kind in _KINDS)
    has_shapes = table.shape_kind == "lines" or (
        table.shape_kind is None and shape_column(table.columns) is not None
    )
    sized = bool(tally & {"depth", "dent", "remaining_wall"})
    is_pipe = {"segment_id", "length"} <= pipe and len(pipe) > 2
    roles = {
        "result": bool(_OF_RESULTS & set(table.columns)),
        "digs": {"action", "from", "to", "date"} <= dig,
        "tally": "distance" in tally and (sized or "event" in tally) and not is_pipe,
        "assessments": {"method", "date"} <= done and not is_pipe,
        "failures": "date" in log and bool(log & {"segment_id", "along"}) and not is_pipe,
        "inventory": has_shapes or ("length" in pipe and len(pipe) > 1) or len(pipe) > 4,
    }
    return next((role for role, holds in roles.items() if holds), "unknown")


def any_tables(path: Path, encoding: str | None = None) -> list[Table]:
    """A file's sheets or layers, with the header found by the headings of any kind of table."""
    return open_tables(
        path, expected=lambda x: any(possible_readings(x, k) for k in _KINDS), encoding=encoding
    )


def _of_table(path: Path) -> Found:
    tables = any_tables(path)
    known = [table for table in tables if _role_of(table) != "unknown"]
    table = max(known or tables, key=lambda each: (not each.hidden, each.known_columns))
    pipe = _stems(table, INVENTORY)
    weight = len(pipe & {"segment_id", "commodity", "length"}), len(pipe), table.estimated_rows
    return Found(path, _role_of(table), weight=weight)


def identify(path: Path) -> Found:
    """What one file or folder is. One that cannot be read has the reason as its `fault`."""
    try:
        if (path / MANIFEST).is_file():
            return Found(path, "model")
        if path.suffix.lower() in YAML_SUFFIXES:
            return _of_yaml(path)
        if path.suffix.lower() in TABLE_SUFFIXES:
            return _of_table(path)
    except PipelineError as error:
        return Found(path, "unknown", str(error))
    return Found(path, "unknown")
