"""Copies of what each run was scored from, each named by its content and so kept only once."""

import glob
import hashlib
import json
import shutil
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import pandas as pd

from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.runs import Runs
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.store.folder import MANIFEST, to_files
from pipeline_ml.tables.atomic import atomic_file, atomic_folder, write_text
from pipeline_ml.tables.json_text import to_json
from pipeline_ml.tables.writing import write_table

HISTORY = ".history"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NAME_DIGITS = 24


def key_of(*things: object) -> str:
    """A hash of plain values, long enough that two never agree by chance."""
    return hashlib.sha256(to_json(things).encode()).hexdigest()[:_NAME_DIGITS]


def parts_of(path: Path) -> list[Path]:
    """The files that one input is made of. A shapefile and a geodatabase have several."""
    if path.is_dir():
        return sorted(each for each in path.rglob("*") if each.is_file())
    if path.suffix.lower() == ".shp" and path.exists():
        beside = path.parent.glob(f"{glob.escape(path.stem)}.*")
        return sorted(each for each in beside if each.suffix.lower() in SHAPEFILE_PARTS)
    return [path]


@lru_cache(4096)
def _sha256(path: Path, _stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(path: Path) -> str:
    """An input's SHA-256. Within one process, a file is read again only once it is touched."""
    try:
        found = []
        for part in parts_of(path):
            status = part.stat()
            if not part.is_file():
                raise InputError(f"{part}: is not a regular file. Check the path.")
            stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            found.append(_sha256(part, stamp))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    return found[0] if len(found) == 1 else hashlib.sha256("".join(found).encode()).hexdigest()


class History:
    """Each method keeps one thing, and gives its name within `folder`."""

    def __init__(self, project: Path) -> None:
        self.folder = project / HISTORY

    def file(self, path: Path) -> str:
        """It keeps its own name too, from which a tally may take that of its line."""
        name = f"{digest(path)[:_NAME_DIGITS]}/{path.name}"
        for part in parts_of(path):
            if not (copy := (self.folder / name).parent / part.relative_to(path.parent)).exists():
                with atomic_file(copy) as scratch:
                    shutil.copyfile(part, scratch)
        return name

    def table(self, key: str, make: Callable[[], pd.DataFrame]) -> str:
        """`key` stands for its content."""
        if not (path := self.folder / f"{key}.parquet").exists():
            write_table(make(), path)
        return path.name

    def runs(self, config: Runs) -> str:
        """A runs file that names the copies of its tallies."""
        content = config.model_dump(mode="json", exclude_unset=True)
        for stated, run in zip(content["runs"], config.runs, strict=True):
            stated["file"] = self.file(run.file)
        if not (path := self.folder / f"{key_of(content)}.yaml").exists():
            write_text(path, json.dumps(content, indent=1, ensure_ascii=False))
        return path.name

    def model(self, model: RiskModel) -> str:
        """A model folder, since an alias in a registry may move."""
        files = to_files(model)
        path = self.folder / key_of(files[MANIFEST].decode())
        if not path.exists():
            with atomic_folder(path, MANIFEST) as scratch:
                for name, content in files.items():
                    (scratch / name).write_bytes(content)
        return path.name
