"""The base class and the result that all studies share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pipeline_ml.tables.config import Config
from pipeline_ml.tables.display import Displayed, Overview

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class StudyResult(Displayed):
    """What a study found.

    Attributes:
        title: Its heading.
        values: Its headline figures.
        tables: Its tables, by name.
        notes: Its limits.
        draw: Makes its plot, if it has one.
    """

    title: str
    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    draw: Callable[[], Figure] | None = None

    def _overview(self) -> Overview:
        return Overview(self.title, self.values, self.tables, self.notes)


class Study(Config):
    """Base of each method's schema; the file's `method` key picks the subclass."""

    format_version: Literal[1] = 1
    method: str
    title: str = ""

    @abstractmethod
    def run(self) -> StudyResult:
        """Carry out the analysis."""
