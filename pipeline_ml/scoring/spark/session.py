"""Starting Spark, and turning its failures into one message."""

from __future__ import annotations

import os
import re
import shutil
import socket
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from pipeline_ml.errors import InputError, PipelineError, require_extra

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SETTINGS = {
    "spark.app.name": "pipeline-ml",
    "spark.sql.caseSensitive": "true",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.execution.arrow.maxRecordsPerBatch": "32768",
}
_QUIET = {"spark.log.level": "OFF", "spark.ui.showConsoleProgress": "false"}
_LOCAL = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
_PANDAS_WARNING = "PySpark does not yet fully support pandas"
_MASTER = re.compile(r"local(-cluster)?(\[[\d*, ]+\])?|yarn|\w+://.+")
_CONNECT_TIMEOUT_S = 10
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _reason(error: Exception) -> str:
    text = str(error)
    causes = re.findall(r"^(?:Caused by: |: )?[\w.$]+(?:Error|Exception): (.+)", text, re.MULTILINE)
    return (causes[-1] if causes else text.strip().partition("\n")[0])[:400].rstrip(". ")


@contextmanager
def spark_errors() -> Iterator[None]:
    """Raise an executor's InputError as itself, and any other failure as a PipelineError."""
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        yield
    except (PySparkException, Py4JError) as error:
        ours = rf"{re.escape(InputError.__module__)}\.InputError: (.+?)(?:\n\n|\n\tat |\Z)"
        if found := re.search(ours, str(error), re.DOTALL):
            raise InputError(found[1].strip()) from None
        raise PipelineError(f"Spark failed: {_reason(error)}.") from error


def _is_users(module: ModuleType) -> bool:
    """Whether a module is a loose file beside the user's script, which executors will lack."""
    file = getattr(module, "__dict__", {}).get("__file__") or ""
    ours = module.__name__.partition(".")[0] == __name__.partition(".")[0]
    return file.endswith(".py") and not (ours or file.startswith(_INSTALLED) or "-packages" in file)


@contextmanager
def users_code_sent() -> Iterator[None]:
    """Have Spark send the classes and functions of loose modules whole, and not by name."""
    from pyspark import cloudpickle

    loose = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and name == getattr(module, "__name__", None)
        if not name.startswith(("pyspark", "py4j")) and _is_users(module)
        if name not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in loose:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    except Exception as error:
        if "Could not serialize" not in str(error):
            raise
        raise InputError(
            f"A predictor cannot be sent to the executors ({error}). Have it open connections, "
            "locks and files when it is called, and not keep them."
        ) from None
    finally:
        for module in loose:
            cloudpickle.unregister_pickle_by_value(module)


def _check_master(master: str) -> None:
    """Spark would print a Java stack for a misspelt master, and wait a minute for a dead one."""
    if not _MASTER.fullmatch(master):
        raise InputError(
            f"{master!r} is no Spark master. Give local[*], spark://HOST:PORT or yarn."
        )
    if address := re.fullmatch(r"spark://([^,:]+):(\d{1,5})/?", master):
        try:
            socket.create_connection((address[1], int(address[2])), _CONNECT_TIMEOUT_S).close()
        except (OSError, OverflowError) as error:
            raise PipelineError(f"{master} cannot be reached ({error}). Check --master.") from None


def _prepare_local() -> None:
    """Executors on this machine use this Python, and listen on loopback only."""
    from pyspark.find_spark_home import _find_spark_home

    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ.setdefault("PYTHONWARNINGS", f"ignore:{_PANDAS_WARNING}")
    # The executors of a `local-cluster` master start only if this is set.
    os.environ.setdefault("SPARK_HOME", _find_spark_home())


@contextmanager
def spark_session(master: str | None = None) -> Iterator[SparkSession]:
    """The running session, or else a new one that ends with the block.

    Without `master`, it is spark-submit's, or else every core of this machine.
    """
    require_extra("spark", "The Spark engine")
    with warnings.catch_warnings(), spark_errors():
        warnings.filterwarnings("ignore", _PANDAS_WARNING)
        from pyspark.sql import SparkSession

        if master is not None:
            _check_master(master)
        if running := SparkSession.getActiveSession():
            if master not in (None, in_use := running.conf.get("spark.master", None)):
                raise InputError(f"Spark is already running on {in_use}. Stop it, or use it.")
            yield running
            return
        settings = dict(_SETTINGS)
        if "PYSPARK_GATEWAY_PORT" not in os.environ:  # spark-submit sets it.
            home = os.environ.get("JAVA_HOME")
            if not shutil.which("java", path=Path(home, "bin") if home else None):
                raise PipelineError("Spark needs Java 17 or later. Install it, or set JAVA_HOME.")
            master, settings = master or "local[*]", settings | _QUIET
        if master:
            settings["spark.master"] = master
            if master.startswith("local"):
                _prepare_local()
                settings |= _LOCAL
        session = SparkSession.builder.config(map=settings).getOrCreate()
        try:
            yield session
        finally:
            session.stop()
