"""Rewrite the docs' tables of columns from the declarations in pipeline_ml/columns.

python training/rewrite_column_tables.py
"""

import math
import re
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from pipeline_ml.columns.field import Field
from pipeline_ml.columns.incidents import INCIDENT_FIELDS
from pipeline_ml.columns.inventory import FAILURE_FIELDS, FIELDS, PIPE_FIELDS
from pipeline_ml.columns.results import SCORE_FIELDS
from pipeline_ml.tables.atomic import write_text

ROOT = Path(__file__).parents[1]
_WRITTEN = re.compile(r"(?<=<!-- columns -->\n).*(?=<!-- end of columns -->)", re.DOTALL)
_MOST_WORDS, _MOST_NAMES, _HEADINGS_SHOWN = 12, 3, 3


def _meaning(field: Field) -> str:
    (low, high), text = field.possible, field.meaning
    if math.isfinite(high):
        text += f" From {low:,g} to {high:,g}."
    if field.dtype == "category" and field.labels and len(field.labels.words) <= _MOST_WORDS:
        text += f" One of {', '.join(f'`{word}`' for word in field.labels.words)}."
    return text


def _table(fields: Iterable[Field], headings: bool = False) -> str:
    """Neighbours with one meaning, such as the rates of the causes, share a row."""
    rows = [["Column", "Meaning", "Other headings, for example"], ["---"] * 3]
    for meaning, (first, *others) in groupby(fields, _meaning):
        names = [f"`{field.name}`" for field in (first, *others)]
        shown = ", ".join(names) if len(names) <= _MOST_NAMES else f"{names[0]} … {names[-1]}"
        rows.append([shown, meaning, ", ".join(first.aliases.split(", ")[:_HEADINGS_SHOWN])])
    return "".join(f"| {' | '.join(row[: 2 + headings])} |\n" for row in rows)


TABLES = {
    "docs/inventories.md": _table((*FIELDS, *FAILURE_FIELDS), headings=True),
    "docs/scores.md": _table(SCORE_FIELDS),
    "docs/phmsa.md": _table(f for f in INCIDENT_FIELDS if f not in (*PIPE_FIELDS, *FAILURE_FIELDS)),
}


def rewritten(page: str) -> str:
    """The page with its table up to date."""
    return _WRITTEN.sub(lambda _: f"\n{TABLES[page]}\n", (ROOT / page).read_text(encoding="utf-8"))


if __name__ == "__main__":
    for name in TABLES:
        write_text(ROOT / name, rewritten(name))
