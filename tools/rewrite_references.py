"""Rewrite docs/reference from the code: the columns, the commands and the public names.

python -m tools.rewrite_references
"""

import inspect
import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

import pipeline_ml
from pipeline_ml.cli.main import app
from pipeline_ml.columns.anomalies import ANOMALY_FIELDS
from pipeline_ml.columns.failure_log import LOG_FIELDS
from pipeline_ml.columns.field import Field
from pipeline_ml.columns.incidents import INCIDENT_FIELDS
from pipeline_ml.columns.inventory import FAILURE_FIELDS, FIELDS, PIPE_FIELDS
from pipeline_ml.columns.measures import MEASURE_FIELDS
from pipeline_ml.columns.results import PREDICTION_FIELDS, SCORE_FIELDS
from pipeline_ml.columns.tallies import ASSESSMENT_FIELDS, DIG_FIELDS, TALLY_FIELDS
from pipeline_ml.tables.atomic import write_text

FOLDER = Path(__file__).parents[1] / "docs/reference"
_NOTICE = "<!-- Written by `python -m tools.rewrite_references`. Edit the code instead. -->"
_MOST_WORDS, _MOST_NAMES, _HEADINGS_SHOWN = 12, 3, 3
# The estimators' docstrings follow scikit-learn's.
_OPTIONS = dict.fromkeys(
    ("AnfisRegressor", "RateRegressor"), "\n    options: {docstring_style: numpy}"
)
_TABLES = {
    "Inventory": ("What you give in an [inventory](../inventories.md).", FIELDS),
    "Scenario": ("What `predict` needs beside the pipe's attributes.", FAILURE_FIELDS),
    "Scores": ("What [`score`](../scores.md) adds to the inventory's columns.", SCORE_FIELDS),
    "Predictions": ("What `predict` adds.", PREDICTION_FIELDS),
    "Tally": ("What `assess` reads from a [tally](../tallies.md), beside the pipe.", TALLY_FIELDS),
    "Digs": ("The [record of digs](../repairs.md#the-record-of-digs).", DIG_FIELDS),
    "Assessments": ("[Assessments done](../projects.md#the-record).", ASSESSMENT_FIELDS),
    "Failure log": ("What [`learn`](../own-failures.md) reads.", LOG_FIELDS),
    "Anomalies": ("What [`assess`](../inline.md) writes.", ANOMALY_FIELDS),
    "Measures": ("What [`what-if`](../what-if.md) writes.", MEASURE_FIELDS),
    "Incidents": (
        "What [`ingest`](../phmsa.md) writes, beside the pipe's attributes and the scenario.",
        tuple(field for field in INCIDENT_FIELDS if field not in (*PIPE_FIELDS, *FAILURE_FIELDS)),
    ),
}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line[: len(header)])} |" for line in lines)


def _meaning(field: Field) -> str:
    (low, high), text = field.possible, field.meaning
    if math.isfinite(high):
        text += f" From {low:,g} to {high:,g}."
    if field.dtype == "category" and field.labels and len(field.labels.words) <= _MOST_WORDS:
        text += f" One of {', '.join(f'`{word}`' for word in field.labels.words)}."
    return text


def _column_table(fields: Sequence[Field]) -> str:
    """Neighbours with one meaning, such as the rates of the causes, share a row."""
    rows = []
    for meaning, (first, *others) in groupby(fields, _meaning):
        names = [f"`{field.name}`" for field in (first, *others)]
        shown = ", ".join(names) if len(names) <= _MOST_NAMES else f"{names[0]} … {names[-1]}"
        rows.append([shown, meaning, ", ".join(first.aliases.split(", ")[:_HEADINGS_SHOWN])])
    headings = ["Other headings, for example"] if any(row[2] for row in rows) else []
    return _table(["Column", "Meaning", *headings], rows)


def _columns() -> list[str]:
    sections = (
        f"## {title}\n\n{lead}\n\n{_column_table(fields)}"
        for title, (lead, fields) in _TABLES.items()
    )
    return ["# Columns", *sections]


def _parameter(parameter: Any) -> list[str]:
    """Its spelling and its meaning."""
    meaning = parameter.help or ""
    if parameter.param_type_name == "argument":
        spelling = f"`{parameter.name.upper()}`"
    else:
        value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
        flags = (*parameter.opts, *parameter.secondary_opts)
        spelling = f"`{', '.join(flags)}{value}`"
    if parameter.required:
        meaning += " **Required.**"
    elif parameter.default is not None and not isinstance(parameter.default, bool):
        meaning += f" Default: `{parameter.default}`."
    return [spelling.replace("|", " or "), meaning.strip()]


def _commands() -> list[str]:
    group: Any = typer.main.get_command(app)
    parts = [
        "# Commands",
        "Results go to standard output or to `-o`, and notes to standard error. The exit code is 0 "
        "for success, 2 for bad input or usage, and 1 otherwise.",
    ]
    for name, command in sorted(group.commands.items()):
        arguments = (
            each.name.upper() if each.required else f"[{each.name.upper()}]"
            for each in command.params
            if each.param_type_name == "argument"
        )
        parts += [
            f"## {name}",
            inspect.cleandoc(command.help),
            "    " + " ".join(["pipeline-ml", name, *arguments, "[OPTIONS]"]),
            _table(["Argument or option", "Meaning"], map(_parameter, command.params)),
        ]
    return parts


def _api() -> list[str]:
    homes = vars(pipeline_ml)["_HOMES"]
    functions_first = sorted(homes, key=lambda name: (name[0].isupper(), name))
    return [
        "# Python API",
        "Import each of these from `pipeline_ml`. `make docs` fills this page from the docstrings, "
        "which `help` shows too. [From Python](../python.md) is the guide.",
        *(
            f"::: pipeline_ml{homes[name]}.{name}{_OPTIONS.get(name, '')}"
            for name in functions_first
        ),
    ]


def references() -> dict[str, str]:
    """The text of each page, by its file's name."""
    pages = {"columns.md": _columns(), "commands.md": _commands(), "api.md": _api()}
    return {name: "\n\n".join([*parts, _NOTICE]) + "\n" for name, parts in pages.items()}


if __name__ == "__main__":
    for page, text in references().items():
        write_text(FOLDER / page, text)
