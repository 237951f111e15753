"""A model as an MLflow pyfunc that needs neither torch nor this package to be installed."""

import hashlib
import re
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.store.fetching import POLICY_FILE
from pipeline_ml.store.folder import BUNDLED, save_folder
from pipeline_ml.tables.shapes import can_read_shapes
from pipeline_ml.tracking.server_hooks import MARK
from pipeline_ml.tracking.signature import signature_of

_PACKAGE = Path(__file__).parents[1]
_NOT_SHIPPED = {
    BUNDLED,
    *(
        _PACKAGE / name
        for name in ("cli", "learning", "measures", "planning", "report", "routes", "studies")
    ),
}
_REQUIREMENTS = ("mlflow", "numpy", "pandas", "pyarrow", "pydantic", "PyYAML", "scipy")
_FOR_SHAPES = ("pyproj", "shapely")


def write_code(archive: Path) -> None:
    """Zip the package under a name made from its content, with its imports changed to match."""
    files = {
        path.relative_to(_PACKAGE).as_posix(): path.read_bytes()
        for path in sorted(_PACKAGE.rglob("*"))
        if path.is_file()
        and path.suffix != ".pyc"
        and _NOT_SHIPPED.isdisjoint((path, *path.parents))
    }
    digest = hashlib.sha256(repr(files).encode()).hexdigest()[:16]
    name = f"{_PACKAGE.name}_{digest}"
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as code:
        for path, content in files.items():
            if path.endswith(".py"):
                content = re.sub(rf"\b{_PACKAGE.name}\b".encode(), name.encode(), content)
            code.writestr(f"{name}/{path}", content)


def pyfunc_arguments(model: RiskModel, scratch: Path, policy: str = "") -> dict[str, Any]:
    """The arguments of `mlflow.pyfunc.log_model`, with their files written into `scratch`.

    `policy` is the JSON of the version's own policy, if it has one.
    """
    save_folder(model, scratch / "model")
    write_code(scratch / "code.zip")
    artifacts = {"model": str(scratch / "model"), "code": str(scratch / "code.zip")}
    if policy:
        (scratch / POLICY_FILE).write_text(policy, encoding="utf-8")
        artifacts["policy"] = str(scratch / POLICY_FILE)
    example = pd.DataFrame(
        {
            "segment_id": ["00123", "00124"],
            "commodity": [model.commodities[0], model.commodities[-1]],
            "length_mi": [2.5, 0.8],
            "diameter_in": [24, 12.75],
            "maop_psig": [900.0, 1200.0],
            "install_year": [1968.0, 2004.0],
            "offshore": [False, False],
        }
    )
    required = (*_REQUIREMENTS, *(_FOR_SHAPES if can_read_shapes() else ()))
    return {
        "python_model": str(Path(__file__).with_name("pyfunc_entry.py")),
        "artifacts": artifacts,
        "signature": signature_of(model),
        "input_example": example,
        "pip_requirements": [f"{name}=={version(name)}" for name in required],
        "metadata": {"model_version": model.version, MARK: True},
    }
