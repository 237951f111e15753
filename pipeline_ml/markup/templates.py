"""Jinja templates that escape every value, with the shared macros and the wording of numbers."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pipeline_ml.markup import wording

_FILTERS = (
    *("chance", "clipped", "counted", "figure", "methods", "miles", "name", "percent", "ratio"),
    *("signed_usd", "usd"),
)


@cache
def _environment(folders: tuple[Path, ...]) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {name: getattr(wording, name) for name in _FILTERS}
    environment.tests["missing"] = pd.isna
    return environment


def render_template(
    path: Path,
    content: Mapping[str, Any],
    filters: Mapping[str, Callable[..., Any]] | None = None,
    also: tuple[Path, ...] = (),
) -> str:
    """Fill in a template. It may use `macros.html`, and those beside it or in `also`."""
    environment = _environment((path.parent, *also))
    environment.filters |= filters or {}
    return environment.get_template(path.name).render(content)
