"""The YAML file that says how to read somebody else's table."""

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, field_validator

from pipeline_ml.tables.cells import cell_text
from pipeline_ml.tables.config import Config, check_config
from pipeline_ml.tables.yaml_text import read_yaml


def _as_text(value: Any) -> Any:
    return cell_text(value) if value is None or isinstance(value, (int, float)) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(lambda v: v if isinstance(v, (list, tuple)) else [v])]


class RowTest(Config):
    """True of a cell that meets every part that is given."""

    one_of: Texts | None = None
    above: float | None = None
    below: float | None = None
    at_least: float | None = None
    at_most: float | None = None


Test = Annotated[
    RowTest, BeforeValidator(lambda v: v if isinstance(v, (dict, RowTest)) else {"one_of": v})
]


def _known_encoding(name: str | None) -> str | None:
    try:
        b"a".decode(name or "utf-8", "ignore")
        codecs.getincrementaldecoder(name or "utf-8")
    except (LookupError, UnicodeError):
        raise ValueError("give an encoding's name, such as utf-8 or cp1250") from None
    return name


Encoding = Annotated[str | None, AfterValidator(_known_encoding)]


class ColumnMap(Config):
    """Names, units, values, constants and row filters. See docs/inventories.md."""

    format_version: int = 1
    sheet: Text | None = None
    layer: Text | None = None
    crs: Text | None = None
    encoding: Encoding = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    units: dict[Text, str] = Field(default_factory=dict)
    values: dict[Text, dict[Text, Text]] = Field(default_factory=dict)
    constants: dict[str, Text] = Field(default_factory=dict)
    keep: dict[Text, Test] = Field(default_factory=dict)
    drop: dict[Text, Test] = Field(default_factory=dict)
    ignore: Texts = Field(default_factory=list)
    _source: str = PrivateAttr("the column map")

    @property
    def source(self) -> str:
        """How messages name this map."""
        return self._source

    @field_validator("crs")
    @classmethod
    def _with_authority(cls, crs: str | None) -> str | None:
        return f"EPSG:{crs}" if crs and crs.isdigit() else crs or None

    @field_validator("separator")
    @classmethod
    def _one_character(cls, mark: str | None) -> str | None:
        mark = "\t" if mark in ("tab", r"\t") else mark
        if mark is not None and (len(mark) != 1 or mark not in "\t,;|:~^!#"):
            raise ValueError('give "tab" or one of , ; | : ~ ^ ! # in quotes')
        return mark


def read_column_map(columns: str | Path | Mapping[str, Any] | ColumnMap) -> ColumnMap:
    """A column map from its file, or from a dictionary of the same shape."""
    if isinstance(columns, ColumnMap):
        return columns
    if isinstance(columns, Mapping):
        return check_config(dict(columns), ColumnMap, "the column map")
    column_map = check_config(read_yaml(columns, as_text=True), ColumnMap, columns)
    column_map._source = str(columns)
    return column_map


def with_commodity(
    columns: str | Path | Mapping[str, Any] | ColumnMap | None, commodity: str
) -> ColumnMap:
    """A map, or none, that also gives the commodity of the rows that name no other."""
    column_map = ColumnMap() if columns is None else read_column_map(columns)
    constants = column_map.constants | {"commodity": commodity}
    column_map = column_map.model_copy(update={"constants": constants})
    if columns is None:
        column_map._source = "--commodity"
    return column_map
