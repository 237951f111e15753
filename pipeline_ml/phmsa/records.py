"""What a reader returns: a table, the files behind it, and an account of every change."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from pipeline_ml.tables.display import Displayed, Overview

Change = Literal["left_out", "repaired", "set_to_unknown", "unknown_labels"]

_HEADINGS: dict[Change, str] = {
    "left_out": "Left out",
    "repaired": "Repaired",
    "set_to_unknown": "Set to unknown",
    "unknown_labels": "Labels not understood (read as unknown)",
}
_EXAMPLES = 3
_LINES_PRINTED = 25
_LABELS_PRINTED = 5


@dataclass
class RecordQuality:
    """The data-quality summary. `str()` is for people and `to_dict()` for JSON."""

    subject: str
    rows_read: int = 0
    kept: int = 0
    skipped_files: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    changes: dict[Change, list[dict[str, Any]]] = field(
        default_factory=lambda: {change: [] for change in _HEADINGS}
    )

    def count(
        self, change: Change, file: str, column: str, reason: str, rows: Iterable[int]
    ) -> None:
        """Record one kind of change to these rows of a file."""
        if found := [int(row) for row in rows]:
            entry = {"file": file, "column": column, "reason": reason, "count": len(found)}
            self.changes[change].append({**entry, "first_rows": found[:_EXAMPLES]})

    def to_dict(self) -> dict[str, Any]:
        """Built-in types only."""
        return {
            "rows_read": self.rows_read,
            "kept": self.kept,
            **{str(change): entries for change, entries in self.changes.items()},
            "skipped_files": self.skipped_files,
            "notes": self.notes,
        }

    def __str__(self) -> str:
        lines = [f"{self.subject}: read {self.rows_read:,} rows, kept {self.kept:,}."]
        for change, heading in _HEADINGS.items():
            entries = self.changes[change]
            shown = _label_lines(entries) if change == "unknown_labels" else _reason_lines(entries)
            lines += [f"{heading}:", *shown] if shown else []
        if self.skipped_files:
            lines += ["Skipped:", *(f"  {s['file']}: {s['reason']}" for s in self.skipped_files)]
        lines += ["Notes:", *(f"  {note}" for note in self.notes)] if self.notes else []
        return "\n".join(lines)


def _reason_lines(entries: list[dict[str, Any]]) -> list[str]:
    totals: Counter[str] = Counter()
    for entry in entries:
        totals[f"{entry['column']}: {entry['reason']}".lstrip(": ")] += entry["count"]
    lines = [f"{count:>7,}  {what}" for what, count in totals.most_common(_LINES_PRINTED)]
    rest = len(totals) - len(lines)
    return [*lines, f"{'':>7}  and {rest:,} more kinds"] if rest else lines


def _label_lines(entries: list[dict[str, Any]]) -> list[str]:
    """A line for each column, so that free text in one cannot hide a new label in another."""
    columns: dict[str, Counter[str]] = {}
    for entry in entries:
        columns.setdefault(entry["column"], Counter())[entry["reason"]] += entry["count"]
    lines = []
    for column, labels in columns.items():
        common = [f"{label} ({count:,})" for label, count in labels.most_common(_LABELS_PRINTED)]
        more = ", and others" * (len(labels) > len(common))
        lines.append(f"{labels.total():>7,}  {column}: {', '.join(common)}{more}")
    return lines


@dataclass(frozen=True, repr=False)
class Records(Displayed):
    """An incident or mileage table, and where it came from.

    Attributes:
        table: The rows.
        quality: A count of what was kept, left out, repaired and made unknown.
        files: The `name` and `sha256` of each file that was read.
    """

    table: pd.DataFrame
    quality: RecordQuality
    files: list[dict[str, str]]

    @property
    def generated(self) -> bool:
        """Whether any row is made up, so that no accuracy may be claimed from it."""
        return bool(self.table["generated"].any())

    def _overview(self) -> Overview:
        values = {"rows read": self.quality.rows_read, "files": len(self.files)}
        notes = str(self.quality).splitlines()
        return Overview("Records", values, {"table": self.table}, notes)
