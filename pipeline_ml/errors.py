"""The errors that reach a user as one message, without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, Self

_EXTRA_MODULES = {
    "train": ("torch", "sklearn", "skfuzzy", "mlflow"),
    "spark": ("pyspark",),
    "app": ("starlette", "uvicorn", "python_multipart"),
}


class PipelineError(Exception):
    """A failure that is not the input's fault, such as a full disk. Exit code 1."""


class InputError(PipelineError, ValueError):
    """Bad input or usage. The message names the place and the remedy. Exit code 2."""

    def within(self, place: str) -> Self:
        """The same error, with `place` in front of its message."""
        self.args = (f"{place}: {self}",)
        return self


class CellError(InputError):
    """Raised by a predictor for cells that it cannot use, so that the other rows can go on.

    Args:
        message: The cell and the remedy.
        reason: A few words for the `warnings` of rows that are kept unscored.
        segments: Those rows of the predictor's own `segments`.
    """

    def __init__(self, message: str, reason: str = "", segments: Any = None) -> None:
        super().__init__(message)
        self.reason, self.segments = reason, segments


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put `place` in front of any InputError that does not begin with it."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith((f"{place}:", f"{place},"))
        raise (error if named else error.within(place)) from None


def require_extra(extra: str, purpose: str, modules: tuple[str, ...] | None = None) -> None:
    """Raise a one-line error unless the extra's modules (or just `modules`) are installed."""
    missing = [name for name in modules or _EXTRA_MODULES[extra] if find_spec(name) is None]
    if missing:
        raise PipelineError(
            f"{purpose} needs {', '.join(missing)}: "
            f"run pip install '.[{extra}]' in a checkout of pipeline-ml."
        )
