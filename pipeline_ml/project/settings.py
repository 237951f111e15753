"""`project.yaml`: which of a folder's files is what. docs/projects.md explains the keys."""

import datetime
import os
import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.runs import Day
from pipeline_ml.inventory.column_map import Texts, with_commodity
from pipeline_ml.inventory.reading import Columns
from pipeline_ml.planning.plan import check_budget
from pipeline_ml.planning.programme import MOST_YEARS
from pipeline_ml.store.folder import MODEL_URI
from pipeline_ml.tables.cells import cell_text, shown
from pipeline_ml.tables.config import Config, RelativePath, check_config
from pipeline_ml.tables.numbers import read_number
from pipeline_ml.tables.yaml_text import read_yaml

PROJECT_FILE = "project.yaml"
RESULTS = "results"
UPLOADS = "uploads"


def read_budget(given: Any) -> float:
    """One year's budget, as it was typed.

    >>> read_budget("$1,500,000"), read_budget("2e6")
    (1500000.0, 2000000.0)
    """
    text = cell_text(given)
    try:
        if re.fullmatch(r"\$?\d{1,3}\.\d{3}", text):  # It may be one and a half, or thousands.
            raise ValueError(text)
        budget_usd = read_number(text)
    except ValueError:
        raise InputError(f"{shown(text)} is no budget. Give dollars, such as 1500000.") from None
    check_budget(budget_usd)
    return budget_usd


def _budgets(given: Any) -> list[float] | None:
    if given is None:
        return None
    amounts = given if isinstance(given, list) else [given]
    # In a YAML list, a comma that marks thousands starts a new year.
    if any(re.fullmatch(r"\d{3}(\.\d*)?", cell_text(each)) for each in amounts[1:]):
        raise ValueError("give one amount for each year, without thousands marks")
    if len(amounts) > MOST_YEARS:
        raise ValueError(f"give at most {MOST_YEARS} years")
    return list(map(read_budget, amounts)) or None


class FailureLog(Config):
    """What `learn` is given."""

    file: RelativePath
    from_year: int = Field(alias="from")
    until: int
    features: Texts = Field(default_factory=list)
    columns: RelativePath | None = None


class ProjectFile(Config):
    """The keys of a project file."""

    inventory: RelativePath | None = None
    layers: RelativePath | None = None
    columns: RelativePath | None = None
    commodity: str | None = None
    keep_going: bool = False
    runs: RelativePath | None = None
    failures: FailureLog | None = None
    model: str | None = None
    policy: RelativePath | None = None
    bow_tie: RelativePath | None = None
    measures: RelativePath | None = None
    budgets_usd: Annotated[list[float] | None, BeforeValidator(_budgets)] = None
    as_of: Day | None = None
    changes_since: int | None = Field(None, ge=1)

    @model_validator(mode="after")
    def _one_source_of_pipe(self) -> Self:
        if self.inventory and self.layers:
            raise ValueError("give `inventory` or `layers`, and not both")
        if self.columns and self.layers:
            raise ValueError("`columns` is for an inventory. Each layer has its own map")
        return self

    @property
    def column_map(self) -> Columns:
        """The inventory's map, with any commodity."""
        return with_commodity(self.columns, self.commodity) if self.commodity else self.columns

    @property
    def day(self) -> datetime.date:
        """The date of the forecast."""
        return self.as_of or datetime.date.today()

    def model_in(self, folder: Path) -> str | Path | None:
        """The model's address, or its folder."""
        if self.model is None or MODEL_URI.match(self.model):
            return self.model
        return folder / Path(self.model).expanduser()


def relative_name(path: Path, folder: Path) -> str:
    """A path as a file in `folder` names it."""
    return Path(os.path.relpath(path, folder)).as_posix()


def is_within(path: Path, folder: Path) -> bool:
    """Whether a path lies in a folder, once links are followed."""
    return path.resolve().is_relative_to(folder.resolve())


def project_folder(project: str | Path) -> Path:
    """The folder of a project, which may be named by its project file."""
    path = Path(project)
    folder = path.parent if path.name == PROJECT_FILE else path
    if not (folder / PROJECT_FILE).is_file():
        raise InputError(
            f"{folder} is no project: it has no {PROJECT_FILE}. Make one with `pipeline-ml init`."
        )
    return folder


def read_project(folder: Path) -> ProjectFile:
    """The checked project file, with its paths taken from its folder."""
    path = folder / PROJECT_FILE
    return check_config(read_yaml(path, as_text=True), ProjectFile, path)
