"""Putting a user's fitted regressor into a model."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Literal

from pipeline_ml.core.descriptions import layers, over, rewrapped
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.regressors.costs import RegressedCost
from pipeline_ml.evidence.regressors.rates import RegressedRates
from pipeline_ml.evidence.regressors.regression import Regression, listed
from pipeline_ml.models.consequence.records import SCENARIO
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.store.folder import ModelLike, load_model
from pipeline_ml.vocabulary import CAUSES


def _check_choices(argument: str, given: Sequence[str], choices: Sequence[str]) -> None:
    if not given or not set(given) <= set(choices):
        raise InputError(f"{argument}: {list(given)} will not do. Use {', '.join(choices)}.")


def with_rate_regressor(
    regressor: Any,
    model: ModelLike = None,
    *,
    predicts: Literal["factor", "failures_per_mi_yr"] = "factor",
    causes: Sequence[str] = CAUSES,
    features: Sequence[str] | None = None,
    text_columns: Sequence[str] = (),
    allow_blanks: bool = False,
) -> RiskModel:
    """Let a fitted regressor change a model's failure rates.

    Args:
        regressor: Any object with `predict`, such as a scikit-learn `Pipeline`. It is copied.
        model: Any form that `load_model` takes.
        predicts: A `factor` on the model's rates, or the `failures_per_mi_yr` of `causes` together.
            Those are shared among the causes as the model's rates are.
        causes: The causes that it acts on. By default, all.
        features: The inventory's columns that it takes, in its order. By default, its
            `feature_names_in_`.
        text_columns: Your own columns that are labels, if no scikit-learn encoder in it says so.
        allow_blanks: Pass it blank cells as NaN. Otherwise they are refused.

    Returns:
        A model that scores like any other, but cannot be saved.

    Example:
        >>> from sklearn.tree import DecisionTreeRegressor
        >>> from pipeline_ml import sample_inventory, score
        >>> pipes = sample_inventory(2).assign(soil_ph=[4.5, 7.0])
        >>> tree = DecisionTreeRegressor().fit(pipes[["soil_ph"]], [3, 1])
        >>> model = with_rate_regressor(tree, causes=["external_corrosion"])
        >>> score(pipes, model)["rates_from"][0]
        'the fitted model, with your DecisionTreeRegressor'
    """
    _check_choices("predicts", [predicts], ("factor", "failures_per_mi_yr"))
    _check_choices("causes", listed(causes), CAUSES)
    chosen = [cause for cause in CAUSES if cause in listed(causes)]
    regression = Regression(regressor, features, text_columns, allow_blanks, cases={})
    model = load_model(model)
    evidence = RegressedRates(model.failure, regression, chosen, predicts != "factor")
    # It goes under evidence of single defects, whose failures are no part of the national rate.
    for layer in layers(model.failure)[1:]:
        if hasattr(layer, "additions"):
            under = over(layer, over(evidence, layer.wraps))
            return replace(model, failure=rewrapped(model.failure, layer, under))
    return replace(model, failure=evidence)


def with_cost_regressor(
    regressor: Any,
    model: ModelLike = None,
    *,
    predicts: Literal["usd", "log_usd"] = "usd",
    log_sd: float = 1.4,
    features: Sequence[str] | None = None,
    text_columns: Sequence[str] = (),
    allow_blanks: bool = False,
) -> RiskModel:
    """Let a fitted regressor give the reported cost of one failure, in 2023 dollars.

    Args:
        regressor: Any object with `predict`, such as a scikit-learn `Pipeline`. It is copied.
        model: Any form that `load_model` takes.
        predicts: The mean cost in `usd`, or the mean of its natural log, `log_usd`. The mean cost
            is then exp(prediction + log_sd² / 2).
        log_sd: The standard deviation of the natural log of a cost, about the prediction. The
            default is about that of the bundled model. Give that of your own residuals.
        features: As for `with_rate_regressor`. They may include `cause`, `release` and `ignition`.
        text_columns: As for `with_rate_regressor`.
        allow_blanks: As for `with_rate_regressor`.

    Returns:
        A model that scores like any other, but cannot be saved.

    Example:
        >>> from sklearn.linear_model import LinearRegression
        >>> from pipeline_ml import sample_inventory, score
        >>> pipes = sample_inventory(2).assign(access_score=[3, 9])
        >>> line = LinearRegression().fit(pipes[["access_score"]], [1e5, 4e5])
        >>> score(pipes, with_cost_regressor(line))["expected_cost_usd"].round().tolist()
        [100000.0, 400000.0]
    """
    _check_choices("predicts", [predicts], ("usd", "log_usd"))
    if not isinstance(log_sd, Real) or not 0 < log_sd <= 5:
        raise InputError(f"log_sd: {log_sd!r} will not do. Give a number above 0, up to 5.")
    regression = Regression(regressor, features, text_columns, allow_blanks, SCENARIO)
    cost: Any = RegressedCost(regression, predicts == "log_usd", float(log_sd))
    return replace(load_model(model), consequence=cost)
