"""Files that were dropped into the app. Each lot gets a folder of our naming in the project."""

import re
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.project.finding import TABLE_SUFFIXES
from pipeline_ml.project.history import SHAPEFILE_PARTS
from pipeline_ml.project.settings import UPLOADS
from pipeline_ml.tables.atomic import atomic_folder
from pipeline_ml.tables.cells import shown

MOST_BYTES = 500 * 10**6
UPLOAD_ID = r"[0-9a-f]{12}"
_LONGEST_STEM = 50
_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"  # On Windows these are no files, whatever follows them.


def _safe_name(name: str) -> str:
    """Only a label is taken from the name that a browser sent, and never a place.

    >>> _safe_name("../../.ssh/Line 7 (old).CSV"), _safe_name("C:\\\\a\\\\nul.csv")
    ('Line 7 (old).csv', '_nul.csv')
    """
    stem, _, suffix = re.split(r"[/\\]", name)[-1].rpartition(".")
    if f".{suffix.lower()}" not in (*TABLE_SUFFIXES, *SHAPEFILE_PARTS):
        raise InputError(
            f"{shown(name)} is no spreadsheet or GIS layer. Give a file that ends in one of "
            f"{', '.join(TABLE_SUFFIXES[:-1])}."
        )
    stem = re.sub(r"[^\w ()&+,-]", "_", stem).strip()[:_LONGEST_STEM] or "upload"
    return f"{'_' * bool(re.fullmatch(_DEVICES, stem, re.IGNORECASE))}{stem}.{suffix.lower()}"


def save_upload(folder: Path, files: Sequence[tuple[str, BinaryIO]]) -> str:
    """Keep one file, or the parts of one shapefile. Returns the upload's id."""
    names = [_safe_name(name) for name, _ in files]
    if sum(Path(name).suffix in TABLE_SUFFIXES for name in names) != 1:
        raise InputError("Give one file at a time. For a shapefile, give all its parts, or a zip.")
    upload_id = secrets.token_hex(6)
    with atomic_folder(folder / UPLOADS / upload_id, names[0]) as scratch:
        for name, (_, content) in zip(names, files, strict=True):
            with (scratch / name).open("wb") as copy:
                shutil.copyfileobj(content, copy)
    return upload_id


def uploaded_file(folder: Path, upload_id: str) -> Path:
    """The file of an upload."""
    if re.fullmatch(UPLOAD_ID, upload_id):
        for path in sorted((folder / UPLOADS / upload_id).glob("*")):
            if path.suffix in TABLE_SUFFIXES:
                return path
    raise InputError(f"There is no upload {shown(upload_id)}. Drop the file in again.")


def discard_upload(folder: Path, upload_id: str) -> None:
    """Remove a copy that the project has never used."""
    try:
        shutil.rmtree(uploaded_file(folder, upload_id).parent)
    except OSError as error:
        raise PipelineError(f"{error.filename}: {error.strerror}.") from None
