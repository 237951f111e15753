"""From checked segments to a regressor's checked predictions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.columns.warnings import Flags, RowWarning
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.trees.columns import Column, either_mark
from pipeline_ml.core.trees.values import segment_words
from pipeline_ml.errors import CellError, InputError
from pipeline_ml.evidence.regressors.fitted_state import encoded_labels, fitted_state
from pipeline_ml.tables.cells import as_text, shown
from pipeline_ml.tables.numbers import parse_numbers

_OUR_TEXT = {field.name for field in FIELDS if not field.numeric and field.dtype != "boolean"}
# Fewer spellings than our own columns take, so that a stray "x" among numbers is refused.
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_REFUSALS = (ValueError, TypeError, LookupError, AttributeError)


def listed(names: str | Sequence[str]) -> list[str]:
    """One name or several."""
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _features(regressor: Any, given: Sequence[str] | None) -> dict[str, str]:
    """Each column to read, and the regressor's own name for it, in the regressor's order."""
    fitted = listed(getattr(regressor, "feature_names_in_", ()))
    names = fitted if given is None or set(listed(given)) == set(fitted) else listed(given)
    if not names:
        raise InputError("regressor: it names no features. Fit it first, or give `features`.")
    count = len(fitted) or getattr(regressor, "n_features_in_", len(names))
    if not len(set(names)) == len(names) == count:
        raise InputError(f"features: the regressor takes {count}. Name each once, in its order.")
    return dict(zip(names, fitted or names, strict=True))


class Regression:
    """A copy of a fitted regressor, and how to read its columns.

    It predicts for each combination of `cases`, which are features that no inventory holds.
    """

    def __init__(
        self,
        regressor: Any,
        features: Sequence[str] | None,
        text_columns: Sequence[str],
        allow_blanks: bool,
        cases: Mapping[str, Sequence[str]],
    ) -> None:
        if not callable(getattr(regressor, "predict", None)):
            raise InputError(f"regressor: a {type(regressor).__name__} has no method `predict`.")
        with suppress(TypeError):  # Fitting it again must not change scores under one fingerprint.
            regressor = deepcopy(regressor)
        self.name = f"your {type(regressor).__name__}"
        self._regressor, self._allow_blanks = regressor, allow_blanks
        self._features = _features(regressor, features)
        self.cases = {name: cases[name] for name in cases if name in self._features}
        self.columns = tuple(name for name in self._features if name not in cases)
        seen = dict(encoded_labels(regressor))
        self._labels = {name: seen[own] for name, own in self._features.items() if own in seen}
        worded = {name for name, x in self._labels.items() if any(isinstance(y, str) for y in x)}
        self._text = (_OUR_TEXT - self._labels.keys()) | worded | set(listed(text_columns))
        text = self._text & self._features.keys()
        self.fingerprint = fingerprint(fitted_state(regressor), list(self._features), text)

    def refuse(self, segments: pd.DataFrame, rows: Mask, fault: str, remedy: str) -> None:
        """Raise a `CellError` if there are such rows."""
        if rows.any():
            where = segment_words(segments, int(rows.argmax()))
            message = f"{self.name}: {fault}{where}. {remedy}"
            raise CellError(message, f"{self.name}: {fault}", segments[rows])

    def _column(self, segments: pd.DataFrame, name: str) -> np.ndarray:
        """Its type never depends on the cells, so a file and a chunk read as the whole frame."""
        cells = Column(name).cells(segments)
        if cells is None:
            raise InputError(
                f"{self.name}: the inventory has no column {name!r}. Add it. A column that we "
                "know goes by our name and unit, such as diameter_in: give those in `features`."
            )
        if name in self._text:
            return as_text(cells).to_numpy(object, na_value=np.nan)
        values, bad = parse_numbers(cells, read=either_mark)
        if bad.any():
            truths = as_text(cells).str.lower().map(_TRUTHS).to_numpy(float, na_value=np.nan)
            values = np.where(bad, truths, values)
            bad = bad & np.isnan(values)
            remedy = f"Correct {shown(cells.iloc[bad.argmax()])}, or name it in `text_columns`."
            self.refuse(segments, bad, f"{name} is not a number", remedy)
        # An encoder that saw true, false and blanks holds objects, and takes nothing else.
        as_objects = name in self._labels and self._labels[name].dtype == object
        return values.astype(object) if as_objects else values

    def _table(self, segments: pd.DataFrame) -> pd.DataFrame:
        columns = {name: self._column(segments, name) for name in self.columns}
        typed = {name: pd.Series(cells, dtype=cells.dtype) for name, cells in columns.items()}
        return pd.DataFrame(typed, pd.RangeIndex(len(segments)))

    def _doubts(self, table: pd.DataFrame) -> dict[RowWarning, Mask]:
        """The blanks, and the labels that it was not fitted on."""
        found = {}
        for name in self.columns:
            blank = table[name].isna().to_numpy()
            found[RowWarning(f"{name} is blank", "assumed", name)] = blank
            if name in self._labels:
                unseen = ~blank & ~table[name].astype(object).isin(self._labels[name].tolist())
                found[_new_label(name)] = unseen.to_numpy()
        for name, labels in self.cases.items():
            if not set(labels) <= set(self._labels.get(name, labels)):
                found[_new_label(name)] = np.ones(len(table), bool)
        return found

    def warnings(self, segments: pd.DataFrame, gives: str) -> Flags:
        """That no backtest covers what it `gives`, and where it had to guess."""
        untested = f"{gives} rest on {self.name}, which no backtest of ours covers"
        found: dict[str, Mask] = {
            RowWarning(untested, "not_backtested"): np.ones(len(segments), bool)
        }
        for doubt, rows in self._doubts(self._table(segments)).items():
            found[RowWarning(f"{self.name}: {doubt}", doubt.code, doubt.column)] = rows
        return found

    def _predict(self, table: pd.DataFrame) -> Any:
        cases = np.array(list(product(*self.cases.values())), object)
        rows = table.iloc[np.tile(np.arange(len(table)), len(cases))].reset_index(drop=True)
        for name, labels in zip(self.cases, cases.T, strict=True):
            rows[name] = pd.Series(labels.repeat(len(table)), dtype=object)
        rows = rows[list(self._features)].rename(columns=self._features)
        fitted = self._regressor
        on_array = hasattr(fitted, "n_features_in_") and not hasattr(fitted, "feature_names_in_")
        found = np.asarray(fitted.predict(rows.to_numpy() if on_array else rows), dtype=float)
        if found.shape not in ((len(rows),), (len(rows), 1)):
            raise ValueError(f"it gave the shape {found.shape}, and not one number for each row")
        return found.reshape(len(cases), len(table))

    def _blame_cells(self, segments: pd.DataFrame, table: pd.DataFrame) -> None:
        """Refuse the rows of the first mix of doubts that it cannot predict for."""
        doubts = pd.DataFrame(self._doubts(table))
        for _, alike in doubts[doubts.any(axis=1)].groupby(list(doubts)) if doubts.size else ():
            try:
                self._predict(table.loc[alike.index[:1]])
            except _REFUSALS as error:
                fault = " and ".join(doubts.columns[alike.iloc[0]])
                remedy = f"Correct it, or fit a regressor that takes it: {_first_line(error)}"
                self.refuse(segments, table.index.isin(alike.index), fault, remedy)

    def predictions(self, segments: pd.DataFrame) -> Floats:
        """Finite numbers, with a row for each combination of the cases: (cases, n)."""
        table = self._table(segments)
        if not len(table):
            return np.empty((len(list(product(*self.cases.values()))), 0))
        for name in () if self._allow_blanks else self.columns:
            remedy = "Fill it in, or pass allow_blanks=True if the regressor takes blanks."
            self.refuse(segments, table[name].isna().to_numpy(), f"{name} is missing", remedy)
        try:
            found = self._predict(table)
        except _REFUSALS as error:
            self._blame_cells(segments, table)
            raise InputError(
                f"{self.name} cannot predict from {', '.join(self._features)}. Check that it is "
                f"fitted on these: {_first_line(error)}"
            ) from error
        wrong = np.asarray(~np.isfinite(found).all(axis=0))
        self.refuse(segments, wrong, "its prediction is not finite", "Check its inputs there.")
        return found

    def amounts(self, segments: pd.DataFrame) -> Floats:
        """`predictions` of something that cannot be negative."""
        found = self.predictions(segments)
        remedy = "Use a regressor that cannot go below zero, such as one with a Poisson loss."
        self.refuse(segments, found.min(axis=0) < 0, "its prediction is negative", remedy)
        return found


def _new_label(column: str) -> RowWarning:
    return RowWarning(f"{column} has a label that it was not fitted on", "unseen", column)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0][:300]
