"""Short accounts of large objects: a line for the prompt, and HTML for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

_ROWS, _COLUMNS, _CELL_CHARACTERS = 10, 12, 160
_VALUES_IN_LINE, _LINE_CHARACTERS = 6, 400


def value_text(value: Any, missing: str = "") -> str:
    """A value on one line, with numbers rounded for reading."""
    import pandas as pd

    if isinstance(value, (list, tuple)):
        return ", ".join(value_text(item, missing) for item in value)
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {value_text(item)}" for key, item in value.items())
    if pd.isna(value) is True:
        return missing
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return " ".join(str(value).split())


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def _cells(tag: str, values: Iterable[Any], missing: str = "") -> str:
    texts = (escape(_cut(value_text(value, missing), _CELL_CHARACTERS)) for value in values)
    return "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts)


def _rows_html(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _table_html(title: str, table: pd.DataFrame) -> str:
    part = table.iloc[:_ROWS, :_COLUMNS]
    sizes = zip(part.shape, table.shape, ("rows", "columns"), strict=True)
    cuts = " and ".join(f"{some} of {total:,} {of}" for some, total, of in sizes if some < total)
    rows = [_cells("td", row) for row in part.itertuples(index=False)]
    heading = f"<p><b>{escape(str(title))}</b>{f' (the first {cuts})' if cuts else ''}</p>"
    return heading + _rows_html([_cells("th", part.columns), *rows])


def summary_html(
    title: str,
    values: Mapping[str, Any] | None = None,
    tables: Mapping[str, pd.DataFrame] | None = None,
    notes: Iterable[str] = (),
) -> str:
    """Named values, the first rows of each table that has any, and sentences. All text is escaped.

    A table's index is not shown.
    """
    parts = [f"<h4>{escape(title)}</h4>"]
    if values:
        pairs = (_cells("th", [name]) + _cells("td", [x], "unknown") for name, x in values.items())
        parts.append(_rows_html(pairs))
    parts += [_table_html(name, table) for name, table in (tables or {}).items() if len(table)]
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    # The classes keep a notebook from reading text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Overview(NamedTuple):
    """What to show of an object, as `summary_html` takes it. The chief values come first."""

    title: str
    values: Mapping[str, Any] = {}
    tables: Mapping[str, pd.DataFrame] = {}
    notes: Sequence[str] = ()

    def line(self) -> str:
        """The chief values, and in brackets the length of each table and of the notes."""
        chief = list(self.values.items())[:_VALUES_IN_LINE]
        parts = [f"{name} {value_text(value, 'unknown')}" for name, value in chief]
        parts += [f"{name} [{len(rows):,}]" for name, rows in self.tables.items() if len(rows)]
        text = _cut(f"{self.title}: {'; '.join(parts)}" if parts else self.title, _LINE_CHARACTERS)
        return f"<{text}; notes [{len(self.notes)}]>" if self.notes else f"<{text}>"


class Displayed:
    """Gives a class both displays from its `_overview`. A dataclass must say `repr=False`."""

    def _overview(self) -> Overview:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._overview().line()

    def _repr_html_(self) -> str:
        return summary_html(*self._overview())
