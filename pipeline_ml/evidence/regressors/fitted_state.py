"""What a fitted regressor holds, read without importing its library."""

from collections.abc import Iterator, Mapping, Sequence, Set
from inspect import getclosurevars
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.core.fingerprints import code_of, declared

_HASHED_WHOLE = (str, bytes, int, float, type, ModuleType, Set)
_TABLES = (pd.DataFrame, pd.Series, pd.Index)
# Timings, threads, and a search tree that counts its calls. None changes a prediction.
_INCIDENTAL = {"cv_results_", "refit_time_", "n_threads", "n_jobs", "_tree", "_sklearn_version"}


def fitted_state(thing: Any, within: tuple[int, ...] = ()) -> Any:
    """All that pickling would keep, at any depth, in a form that any process hashes alike."""
    if thing is None or isinstance(thing, _HASHED_WHOLE + _TABLES):
        return thing
    if id(thing) in within:
        return None
    within = (*within, id(thing))
    if isinstance(thing, np.ndarray):
        if thing.dtype.names:  # The bytes between the fields of a tree's nodes are arbitrary.
            return [thing[name] for name in thing.dtype.names]
        return fitted_state(thing.tolist(), within) if thing.dtype.hasobject else thing
    if isinstance(thing, (list, tuple)):
        return [fitted_state(each, within) for each in thing]
    if isinstance(thing, Mapping):
        return {key: fitted_state(each, within) for key, each in thing.items()}
    if isinstance(thing, FunctionType):  # It may call a fitted regressor that it does not hold.
        read = getclosurevars(thing)
        named = {**read.globals, **read.nonlocals}
        fitted = {name: each for name, each in named.items() if hasattr(each, "predict")}
        return thing, fitted_state(fitted, within)
    if (own := declared(thing, "fingerprint")) is not None:
        return own
    if hasattr(thing, "detach"):  # A tensor's pickle holds its address.
        return thing.detach().cpu().numpy()
    try:
        reduced = thing.__reduce_ex__(4)
    except TypeError:
        return thing
    parts = [reduced] if isinstance(reduced, str) else list(reduced[1:3])
    if type(thing).__module__.startswith("sklearn") and isinstance(parts[-1], dict):
        parts[-1] = {key: each for key, each in parts[-1].items() if key not in _INCIDENTAL}
    return type(thing).__name__, fitted_state([code_of(type(thing)), parts], within)


def encoded_labels(step: Any, names: Sequence[str] = ()) -> Iterator[tuple[str, np.ndarray]]:
    """Each column that an encoder inside the regressor reads, with the labels that it saw."""
    if isinstance(step, (list, tuple)):
        inner = step
    elif hasattr(step, "get_params") and not isinstance(step, type):
        # An encoder that follows an imputer has no names, and takes those of its pipeline.
        names = getattr(step, "feature_names_in_", names)
        if len(labels := getattr(step, "categories_", ())) == len(names):
            yield from zip(names, labels, strict=True)
        inner = list(vars(step).values())
    else:
        return
    for each in inner:
        yield from encoded_labels(each, names)
