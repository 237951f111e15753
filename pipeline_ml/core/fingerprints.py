"""A short hash of parameters, or of an object and its code, that any process computes alike."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Set
from functools import cached_property, partial
from logging import Logger
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

# Objects further in than this, such as a client's sockets, count by their type alone.
_DEEPEST_OBJECT = 5


def declared(thing: object, name: str) -> Any:
    """An attribute of the object or of its very class, or else None.

    A subclass, or a wrapper that forwards attributes, must not pass for what it changes.
    """
    own = name in getattr(thing, "__dict__", ()) or name in vars(type(thing))
    return getattr(thing, name) if own else None


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _state(thing: Any) -> Any:
    """What tells one object from another of its type. A library's code counts by its name."""
    if isinstance(thing, (type, ModuleType, Logger)) or (
        isinstance(thing, FunctionType) and "-packages" in thing.__code__.co_filename
    ):
        return getattr(thing, "__name__", "")
    if isinstance(thing, FunctionType):
        names = _names_in(thing.__code__) & thing.__globals__.keys()
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, cells, {n: thing.__globals__[n] for n in names}
    if isinstance(thing, MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if not hasattr(thing, "__dict__"):
        return re.sub(r" at 0x\w+", "", repr(thing))
    cached = (n for n in vars(thing) if isinstance(getattr(type(thing), n, 0), cached_property))
    return {name: vars(thing)[name] for name in vars(thing).keys() - cached}


def _pieces(thing: Any, depth: int, within: tuple[int, ...] = ()) -> Iterator[str]:
    if thing is None or isinstance(thing, (str, bytes, int, float)):
        yield repr(thing)
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif id(thing) not in within:
        if isinstance(thing, Mapping):
            inner = [each for key in sorted(thing, key=repr) for each in (key, thing[key])]
        elif isinstance(thing, (list, tuple, np.ndarray, Set)):
            inner = sorted(thing, key=repr) if isinstance(thing, Set) else list(thing)
        elif isinstance(thing, (pd.DataFrame, pd.Series, pd.Index)):
            table = pd.DataFrame(thing)
            texts = table.astype({name: str for name in table if table[name].dtype == object})
            inner = [list(table), pd.util.hash_pandas_object(texts).to_numpy()]
        elif isinstance(thing, CodeType):
            inner = [thing.co_code, thing.co_consts, thing.co_names]
        elif (own := declared(thing, "fingerprint")) is not None:
            inner = [own]
        else:
            depth += 1
            inner = [type(thing).__name__, _state(thing) if depth <= _DEEPEST_OBJECT else None]
        yield f"[{len(inner)}"
        for each in inner:
            yield from _pieces(each, depth, (*within, id(thing)))


def fingerprint(*things: object) -> str:
    """Eight hex digits. The order of a mapping's keys does not matter.

    >>> fingerprint({"a": 1, "b": 2}) == fingerprint({"b": 2, "a": 1}) != fingerprint({"a": 1})
    True
    """
    return hashlib.sha256(" ".join(_pieces(things, 0)).encode()).hexdigest()[:8]


def code_of(thing: object) -> list[dict[str, Any]]:
    """The methods and constants of an object's classes."""
    return [
        {
            name: getattr(member, "fget", None) or getattr(member, "__func__", member)
            for name, member in vars(base).items()
            if not name.startswith(("__", "_abc_"))
        }
        for base in type(thing).__mro__
        if not base.__module__.startswith(("pipeline_ml.", "builtins", "abc", "typing"))
    ]
