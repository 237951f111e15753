"""The tables in the files, folders and zips that a user names."""

import hashlib
import io
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from pipeline_ml.errors import InputError
from pipeline_ml.tables.archives import open_zip
from pipeline_ml.tables.limits import MAX_UNPACKED_BYTES

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

MAX_ZIP_DEPTH = 3
MAX_FILES = 10_000

_TABLE_ENDINGS = {"", ".csv", ".tsv", ".txt", ".tab", ".dat", ".parquet", ".pq", ".zip"}
_WORKBOOK_ENDINGS = {".xlsx", ".xlsm", ".xls"}
# Folder settings, resource forks, and the lock file of an open workbook.
_CLUTTER = re.compile(r"\..*|__MACOSX|~\$.*|Thumbs\.db|desktop\.ini")


@dataclass(frozen=True)
class File:
    """A file's bytes. `named` is true if the user gave this very file, not its folder or zip."""

    name: str
    content: bytes
    named: bool
    problem: str = ""
    """Why it has no content."""

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def as_paths(paths: Paths) -> list[Path]:
    """One path or several, as a list."""
    listed = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if wrong := [path for path in listed if not isinstance(path, (str, os.PathLike))]:
        raise InputError(f"Expected a file, a folder or a zip, not {type(wrong[0]).__name__}.")
    if not listed:
        raise InputError("No path was given. Name a file, a folder or a zip.")
    return [Path(path).expanduser() for path in listed]


def iter_files(paths: Paths) -> Iterator[File]:
    """Each file in turn, in order of name. Zips are unpacked in memory, a file at a time."""
    for path in as_paths(paths):
        if not path.is_dir():
            yield from _Unpacker().files(_read(path, str(path), named=True))
            continue
        for inner in _walk(path):
            if _may_be_table(inner.name) and inner.is_file():
                yield from _Unpacker().files(_read(inner, str(inner), named=False))
            else:
                yield File(str(inner), b"", False, "is no table")


def _walk(folder: Path) -> list[Path]:
    found: list[Path] = []
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _CLUTTER.fullmatch(name))
        found += [Path(parent, name) for name in sorted(names) if not _CLUTTER.fullmatch(name)]
        if len(found) > MAX_FILES:
            raise InputError(
                f"{folder}: holds more than {MAX_FILES:,} files. Name the folder of PHMSA's files."
            )
    return found


def _may_be_table(name: str) -> bool:
    return PurePosixPath(name).suffix.lower() in _TABLE_ENDINGS | _WORKBOOK_ENDINGS


def _read(path: Path, name: str, named: bool) -> File:
    try:
        if path.stat().st_size > MAX_UNPACKED_BYTES:
            problem = f"is larger than the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB"
        else:
            return File(name, b"" if path.is_char_device() else path.read_bytes(), named)
    except OSError as error:
        problem = f"{error.strerror}. Check the path"
    return File(name, b"", named, problem)


def _is_archive(file: File) -> bool:
    if not file.content.startswith(b"PK"):
        return False
    try:
        names = zipfile.ZipFile(io.BytesIO(file.content)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False
    return "[Content_Types].xml" not in names and "xl/workbook.xml" not in names


class _Unpacker:
    """Opens zips inside zips, within one allowance of bytes and files for them all."""

    def __init__(self) -> None:
        self._bytes, self._files = 0, 0

    def files(self, file: File, depth: int = 0) -> Iterator[File]:
        if not _is_archive(file):
            yield file
            return
        with open_zip(file.content, file.name) as zipped:
            members = sorted(zipped.infolist(), key=lambda member: member.filename)
            self._bytes += sum(member.file_size for member in members)
            self._files += len(members)
            if (
                depth >= MAX_ZIP_DEPTH
                or self._bytes > MAX_UNPACKED_BYTES
                or self._files > MAX_FILES
            ):
                raise InputError(
                    f"{file.name}: zips may nest {MAX_ZIP_DEPTH} deep and hold {MAX_FILES:,} files "
                    f"and {MAX_UNPACKED_BYTES // 2**20:,} MB in all. Unpack the files you need."
                )
            for member in members:
                name, parts = f"{file.name}/{member.filename}", PurePosixPath(member.filename).parts
                if member.is_dir() or any(map(_CLUTTER.fullmatch, parts)):
                    continue
                if _may_be_table(name):
                    yield from self.files(File(name, zipped.read(member), False), depth + 1)
                else:
                    yield File(name, b"", False, "is no table")
