"""The effects of a user's own columns on a failure rate that is otherwise known."""

from typing import TYPE_CHECKING, Any

from pipeline_ml.errors import require_extra

if TYPE_CHECKING:
    from pipeline_ml.models.effects.estimator import RateRegressor

__all__ = ["RateRegressor"]


def __getattr__(name: str) -> Any:
    # Scoring reads the tables from this package and must not pay for scikit-learn.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("train", name, ("torch", "sklearn"))
    from pipeline_ml.models.effects import estimator

    return getattr(estimator, name)
