"""A run's plan and changes among its results, so that a later step or the app can open them."""

from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.planning.plan import Plan
from pipeline_ml.project.listing import read_listing
from pipeline_ml.results.changes import Changes
from pipeline_ml.tables.writing import write_table


def _save(rows: pd.DataFrame, results: Path, name: str) -> None:
    """For the user, and again in a form that keeps the types."""
    write_table(rows, results / f"{name}.csv")
    write_table(rows, results / f".{name}.parquet")


def save_plan(plan: Plan, results: Path) -> dict[str, Any]:
    """Write its rows, and give the rest as the step's summary."""
    _save(plan.rows, results, "plan")
    return {"values": plan.values, "tables": plan.tables, "notes": plan.notes}


def stored_plan(results: Path, summary: dict[str, Any]) -> Plan:
    """The reverse of `save_plan`."""
    tables = {name: pd.DataFrame(rows) for name, rows in summary["tables"].items()}
    rows = read_listing(results / ".plan.parquet")
    return Plan(rows, summary["values"], tables, summary["notes"])


def save_changes(changes: Changes, results: Path) -> dict[str, Any]:
    """Write its rows, and give the rest as the step's summary."""
    _save(changes.rows, results, "changes")
    return {"values": changes.values, "notes": changes.notes}


def stored_changes(results: Path, summary: dict[str, Any]) -> Changes | None:
    """The reverse of `save_changes`. None if there was nothing to compare with."""
    if "values" not in summary:
        return None
    return Changes(read_listing(results / ".changes.parquet"), summary["values"], summary["notes"])
