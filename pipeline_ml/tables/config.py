"""YAML files, read safely and checked against a schema."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
)

from pipeline_ml.errors import InputError
from pipeline_ml.tables.headers import nearest_name
from pipeline_ml.tables.yaml_text import line_of, read_yaml

FORMAT_VERSION = 1
DEFAULTS = Path(__file__).parents[1] / "defaults"
_LISTED_PROBLEMS = 8

Settings: TypeAlias = Mapping[str, Any] | str | Path
"""A YAML file, or a dictionary of the same shape."""


class Config(BaseModel):
    """Base of every schema: a misspelt key or a NaN is an error, not a default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        coerce_numbers_to_str=True,
    )


ConfigT = TypeVar("ConfigT", bound=BaseModel)


def one_of(names: tuple[str, ...]) -> BeforeValidator:
    """For `Annotated[str, ...]`: the value must be one of `names`."""

    def check(value: Any) -> Any:
        if value not in names:
            raise ValueError(f"{value!r} is not one of: {', '.join(names)}")
        return value

    return BeforeValidator(check)


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


RelativePath = Annotated[Path, AfterValidator(_beside_config)]
"""A path in a config file, taken from the folder of that file."""


def check_config(content: Any, schema: type[ConfigT], source: str | Path) -> ConfigT:
    """Check parsed content against a schema; errors name `source`, the line and the key."""
    if isinstance(content, dict) and "format_version" in content:
        _check_version(content["format_version"], source)
        versioned = "format_version" in schema.model_fields
        content = content | {"format_version": FORMAT_VERSION}
        content = {key: v for key, v in content.items() if versioned or key != "format_version"}
    try:
        return schema.model_validate(content, context={"folder": Path(source).parent})
    except ValidationError as error:
        errors = error.errors(include_url=False)
        problems = [_describe(each, schema, source) for each in errors[:_LISTED_PROBLEMS]]
        if rest := len(errors) - len(problems):
            problems.append(f"and {rest:,} more")
        raise InputError(f"{source}: " + "; ".join(dict.fromkeys(problems))) from None


def _check_version(version: Any, source: str | Path) -> None:
    if str(version).removesuffix(".0") != str(FORMAT_VERSION):
        raise InputError(
            f"{source}: has format_version {str(version)[:20]}; this release reads version "
            f"{FORMAT_VERSION}. Upgrade pipeline-ml to read a newer file."
        )


def _describe(error: Any, schema: type[BaseModel], source: str | Path) -> str:
    keys, message, given = error["loc"], error["msg"].removeprefix("Value error, "), error["input"]
    if error["type"] == "extra_forbidden":
        close = nearest_name(str(keys[-1]), _keys(schema, set()) - {keys[-1]})
        message = "unknown key" + (f" (did you mean {close}?)" if close else "")
    elif error["type"] == "missing":
        message = "this key is required"
    elif message.startswith("Input should") and not isinstance(given, (dict, list)):
        message += ", not empty" if given is None else f", not {repr(given)[:60]}"
    line = line_of(source, keys)
    place = ".".join(str(key)[:60] for key in keys) + (f" (line {line})" if line else "")
    return f"{place}: {message}" if keys else message


def _keys(annotation: Any, seen: set[type]) -> set[str]:
    """Every key that a schema has, at any depth."""
    parts, names = list(get_args(annotation)), set()
    if (
        not parts
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
        and annotation not in seen
    ):
        seen.add(annotation)
        parts = [field.annotation for field in annotation.model_fields.values()]
        names = {field.alias or name for name, field in annotation.model_fields.items()}
    return names.union(*(_keys(part, seen) for part in parts))


def settings_content(given: Settings, name: str) -> tuple[dict[str, Any], str]:
    """What a YAML file or a dictionary holds, and what messages call it."""
    if isinstance(given, Mapping):
        return dict(given), name
    if not isinstance(given, (str, PathLike)):
        raise InputError(
            f"{name}: expected a YAML file or a dictionary, not {type(given).__name__}."
        )
    return read_yaml(given), str(given)


def read_config(
    given: ConfigT | Settings | None, schema: type[ConfigT], name: str = "config"
) -> ConfigT:
    """Settings checked against a schema, whatever their form. None gives the defaults."""
    if isinstance(given, schema):
        return given
    content, source = settings_content(cast(Settings, {} if given is None else given), name)
    return check_config(content, schema, source)
