"""The effects of features on a failure rate, as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import d2_tweedie_score
from sklearn.utils import check_array, check_X_y
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline_ml.arrays import Floats
from pipeline_ml.errors import InputError
from pipeline_ml.models.anfis.inputs import column_position
from pipeline_ml.models.effects.features import Feature, read_direction
from pipeline_ml.models.effects.joint import fit_joint, joint_features
from pipeline_ml.models.effects.poisson import fit_poisson
from pipeline_ml.models.effects.sample import Sample
from pipeline_ml.tables.cells import shown
from pipeline_ml.tables.config import Config, check_config


class _Settings(Config):
    kind: Literal["poisson", "anfis", "trees"]
    penalty: PositiveFloat
    directions: Any


class RateRegressor(RegressorMixin, BaseEstimator):
    """The model of features that `learn` fits: a Poisson rate, with curves that may bend.

    As for scikit-learn's `PoissonRegressor`, y is the failures over the exposure, and
    `sample_weight` is the exposure. If that is what the national model expects, as `failure_table`
    gives it, the national rate is the offset and the prediction is a factor on it. Columns may
    hold numbers or labels. A blank, or a label that was not seen, takes the mean factor.

    Parameters
    ----------
    kind : "poisson" adds up a curve for each feature. "anfis" and "trees" let up to three of
        them act together.
    penalty : divides the variance of the curves' prior. A higher one gives flatter curves.
    directions : for some columns, by name or position: "up", "down", or "label" for numbers that
        are codes.

    Attributes
    ----------
    level_ : the prediction for a row of blanks.
    effects_ : the fitted tables, as plain numbers.
    support_ : for each column, whether it has an effect.

    Examples
    --------
    >>> soil = pd.DataFrame({"soil": ["wet", "dry"]})
    >>> model = RateRegressor().fit(soil, [3.0, 1.0], sample_weight=[500, 500])
    >>> print(model.predict(soil).round(1))
    [3. 1.]
    """

    def __init__(
        self,
        kind: Literal["poisson", "anfis", "trees"] = "poisson",
        *,
        penalty: float = 1.0,
        directions: Mapping[str | int, str] | None = None,
    ) -> None:
        self.kind = kind
        self.penalty = penalty
        self.directions = directions

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.positive_only = True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> RateRegressor:
        """Learn from X (n, feature) and y (n,).

        `groups` names each row's line. With it, failures that gather on a few lines are not taken
        for the effect of a feature.
        """
        settings = check_config(self.get_params(), _Settings, type(self).__name__)
        columns = self._columns(X, reset=True)
        rates = check_X_y(np.zeros((len(columns[0]), 1)), y, estimator=self)[1].astype(float)
        weights = np.ones(len(rates)) if sample_weight is None else sample_weight
        weights = check_array(weights, ensure_2d=False, dtype=float, input_name="sample_weight")
        if weights.shape != rates.shape:
            raise InputError("Give one sample_weight for each row of X.")
        if (weights < 0).any() or (rates < 0).any() or not weights.any():
            raise InputError("No y or sample_weight may be negative, nor every weight zero.")
        features = self._features(columns, weights)
        sample = Sample(
            features,
            [each.slots(_read(each, cells)) for each, cells in zip(features, columns, strict=True)],
            rates * weights,
            weights,
            None if groups is None else pd.factorize(np.asarray(groups), use_na_sentinel=False)[0],
        )
        effects = fit_poisson(sample, settings.penalty)
        if settings.kind != "poisson" and sample.failures.any():
            chosen = joint_features(sample, effects)
            effects = fit_joint(settings.kind, sample, effects, chosen) if chosen else effects
        self.effects_ = effects
        self.support_ = np.isin(range(len(features)), effects.used)
        # With no failure at all, half of one keeps the rate above zero.
        self.level_ = (sample.failures.sum() or 0.5) / (weights @ self._factors(columns))
        return self

    def predict(self, X: Any) -> Floats:
        """Failures for each unit of exposure, (n,)."""
        check_is_fitted(self, "effects_")
        return self.level_ * self._factors(self._columns(X, reset=False))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """D², the share of Poisson deviance that is explained."""
        return float(d2_tweedie_score(y, self.predict(X), sample_weight=sample_weight, power=1))

    def _columns(self, X: Any, reset: bool) -> list[pd.Series]:
        is_frame = isinstance(X, pd.DataFrame) and X.size > 0
        checks = {"skip_check_array": True} if is_frame else {"ensure_all_finite": "allow-nan"}
        table = pd.DataFrame(validate_data(self, X, reset=reset, **checks))
        return [cells for _, cells in table.items()]

    def _features(self, columns: list[pd.Series], weights: Floats) -> list[Feature]:
        names = list(getattr(self, "feature_names_in_", [f"x{at}" for at in range(len(columns))]))
        given = (self.directions or {}).items()
        words = {column_position(key, names, len(names)): word for key, word in given}
        return [
            Feature.of_labels(name, cells, weights)
            if words.get(at) == "label" or isinstance(cells.dtype, pd.CategoricalDtype)
            else Feature.of(name, cells, weights, read_direction(name, words.get(at)))
            for at, (name, cells) in enumerate(zip(names, columns, strict=True))
        ]

    def _factors(self, columns: list[pd.Series]) -> Floats:
        pairs = zip(self.effects_.features, columns, strict=True)
        logs = self.effects_.log_factors([x.positions(_read(x, cells)) for x, cells in pairs])
        return np.exp(sum(logs, np.zeros(len(columns[0]))))


def _read(feature: Feature, cells: pd.Series) -> Floats:
    values, unread = feature.read(cells)
    if unread.any() and not feature.labels:
        at = int(unread.argmax())
        raise InputError(
            f"Row {at + 1}, column {feature.name!r}: {shown(cells.iloc[at])} is not a number. "
            "Correct it or leave it empty."
        )
    return values
