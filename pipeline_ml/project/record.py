"""The record: a SQLite file to which entries are added, and in which none is ever changed."""

import datetime
import getpass
import json
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline_ml.errors import InputError, PipelineError

RECORD_FILE = "record.sqlite"
FORMAT_VERSION = 1
WITHDRAWAL = "withdrawal"
ENTRY_ID = r"e-[0-9a-f]{10}"
_APPLICATION_ID = int.from_bytes(b"PLML")
_WAIT_S = 120
_REFUSE = "BEGIN SELECT RAISE(ABORT, 'entries are added, and never changed'); END"
_SCHEMA = (
    """CREATE TABLE entries (
        number INTEGER PRIMARY KEY,
        id TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        recorded_at TEXT NOT NULL,
        recorded_by TEXT NOT NULL,
        corrects TEXT UNIQUE REFERENCES entries (id),
        content TEXT NOT NULL
    )""",
    f"CREATE TRIGGER no_update BEFORE UPDATE ON entries {_REFUSE}",
    f"CREATE TRIGGER no_delete BEFORE DELETE ON entries {_REFUSE}",
    # REPLACE deletes a row without firing the trigger above.
    f"""CREATE TRIGGER no_replace BEFORE INSERT ON entries WHEN EXISTS (
        SELECT 1 FROM entries WHERE number = NEW.number OR id = NEW.id OR corrects = NEW.corrects
    ) {_REFUSE}""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
_COLUMNS = "id, kind, recorded_at, recorded_by, corrects, content"


def user_name() -> str:
    """Who is logged in to this machine."""
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


@dataclass(frozen=True)
class Entry:
    """A dig, an assessment, a run or a withdrawal. `corrects` is the entry whose place it takes."""

    id: str
    kind: str
    recorded_at: str
    recorded_by: str
    corrects: str | None
    content: dict[str, Any]

    @classmethod
    def new(
        cls, kind: str, content: dict[str, Any], by: str | None, corrects: str | None = None
    ) -> "Entry":
        """Its id is random, so that a table from another project corrects nothing here."""
        now = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        return cls(f"e-{secrets.token_hex(5)}", kind, now, by or user_name(), corrects, content)


def in_force(entries: list[Entry], kind: str) -> list[Entry]:
    """The entries of one kind that no later one has corrected or withdrawn."""
    replaced = {entry.corrects for entry in entries}
    return [entry for entry in entries if entry.kind == kind and entry.id not in replaced]


@contextmanager
def _transaction(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, _WAIT_S, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = FULL")
            database.execute(f"BEGIN {mode}")
            yield database
            database.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise PipelineError(f"{path}: {error}. The record is as it was. Try again.") from None
    except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
        raise InputError(f"{path}: is damaged ({error}). Restore it from a copy.") from None


def _read(database: sqlite3.Connection, path: Path) -> list[Entry] | None:
    """None if the file is new."""
    application, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not tables:
        return None
    if application != _APPLICATION_ID:
        raise InputError(f"{path}: is another program's database. Move it out of the project.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}; this release reads up to {FORMAT_VERSION}. "
            "Upgrade pipeline-ml."
        )
    rows = database.execute(f"SELECT {_COLUMNS} FROM entries ORDER BY number")
    return [Entry(*row[:-1], json.loads(row[-1])) for row in rows]  # type: ignore[call-arg]


def read_entries(folder: Path) -> list[Entry]:
    """Every entry, the oldest first."""
    if not (path := folder / RECORD_FILE).exists():
        return []
    with _transaction(path, "DEFERRED") as database:
        return _read(database, path) or []


@contextmanager
def adding(folder: Path) -> Iterator[list[Entry]]:
    """Yield every entry, while other writers wait. Those appended are stored, all or none."""
    path = folder / RECORD_FILE
    with _transaction(path, "IMMEDIATE") as database:
        stored = _read(database, path)
        for statement in _SCHEMA if stored is None else ():
            database.execute(statement)
        entries = list(stored or ())
        yield entries
        database.executemany(
            f"INSERT INTO entries ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)",
            (
                tuple((vars(entry) | {"content": json.dumps(entry.content)}).values())
                for entry in entries[len(stored or ()) :]
            ),
        )
