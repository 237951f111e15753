"""Oil and gas pipeline risk, learned from PHMSA records."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that the command starts at once and scoring never loads torch.
_HOMES = {
    "AnfisRegressor": "models.anfis",
    "BowTie": "core.bow_tie",
    "InputError": "errors",
    "RiskModel": "models.risk_model",
    "TrainingConfig": "models.config",
    "build_report": "report.page",
    "evaluate": "models.evaluation",
    "explain": "api",
    "list_versions": "tracking.promotion",
    "load_model": "models.folder",
    "log_training": "tracking.runs",
    "plan_inspections": "planning.budget",
    "plan_rehabilitation": "planning.rehabilitation",
    "predict": "api",
    "promote": "tracking.promotion",
    "read_incidents": "phmsa.reading",
    "read_mileage": "phmsa.reading",
    "read_scores": "results.reading",
    "roll_back": "tracking.promotion",
    "sample_inventory": "inventory.sample",
    "save_folder": "models.folder",
    "score": "api",
    "score_spark": "scoring.spark",
    "train": "models.training",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
