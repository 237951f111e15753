"""Writes that either finish or leave the earlier output as it was."""

import glob
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline_ml.errors import InputError, PipelineError


def _scratch_name(target: Path, kind: str) -> Path:
    return target.with_name(f".{target.name[:80]}.{uuid.uuid4().hex[:8]}.{kind}")


def _make_parent(target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{target}: cannot create its folder ({error.strerror}). Choose another place."
        ) from None


@contextmanager
def _write_errors(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PipelineError(
            f"{target}: could not be written ({error.strerror or error}). "
            "Any earlier output is untouched."
        ) from None


@contextmanager
def atomic_file(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write; it takes the name `path` when the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a regular file. Give a file name for the output.")
    _make_parent(target)
    scratch = _scratch_name(target, "partial")
    with _write_errors(Path(path)):
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def check_replaceable(path: str | Path, marker: str) -> None:
    """Refuse a path that holds anything but an earlier output, known by its `marker` file."""
    target = Path(path)
    if target.exists() and not (
        target.is_dir() and ((target / marker).exists() or not any(target.iterdir()))
    ):
        raise InputError(
            f"{path} exists and is not an earlier output (it has no {marker}). "
            "Choose a new or empty folder."
        )


@contextmanager
def atomic_folder(path: str | Path, marker: str) -> Iterator[Path]:
    """Yield a scratch folder to fill; it replaces `path` when the block succeeds."""
    check_replaceable(path, marker)
    target = Path(path).resolve()
    _make_parent(target)
    scratch, earlier = _scratch_name(target, "partial"), _scratch_name(target, "earlier")
    with _write_errors(Path(path)):
        try:
            scratch.mkdir()
            yield scratch
            if target.exists():
                target.rename(earlier)
            scratch.rename(target)
        finally:
            if earlier.exists() and not target.exists():
                earlier.rename(target)
            shutil.rmtree(scratch, ignore_errors=True)
            shutil.rmtree(earlier, ignore_errors=True)


def recover_folder(path: Path) -> None:
    """Clear up after an `atomic_folder` that was killed. No other may be writing to `path`."""
    for left in path.parent.glob(f".{glob.escape(path.name[:80])}.{'[0-9a-f]' * 8}.*"):
        if left.suffix == ".earlier" and not path.exists():
            left.rename(path)
        elif left.suffix in (".earlier", ".partial"):
            shutil.rmtree(left, ignore_errors=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
