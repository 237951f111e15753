"""The user's choices that scoring and planning follow: the keys of a `--policy` file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from pipeline_ml.core.acceptance import AlarpPolicy
from pipeline_ml.planning.catalogue import BudgetPolicy, InspectionPolicy
from pipeline_ml.planning.life_cycle import RehabilitationPolicy
from pipeline_ml.tables.config import Config, check_config, read_config


class ScoringPolicy(Config):
    """Whatever is not given keeps its default."""

    as_of_year: int | None = Field(None, ge=1900, le=2200)
    escalation_probability: float = Field(0.2, ge=0, le=1)
    alarp: AlarpPolicy = Field(default_factory=AlarpPolicy)
    inspection: InspectionPolicy = Field(default_factory=InspectionPolicy)
    budget: BudgetPolicy = Field(default_factory=BudgetPolicy)
    rehabilitation: RehabilitationPolicy | None = None


Policy = ScoringPolicy | Mapping[str, Any] | str | Path | None


def read_policy(policy: Policy) -> ScoringPolicy:
    """A policy from a YAML file or a dictionary; the default one from None."""
    if isinstance(policy, ScoringPolicy):
        return policy
    if isinstance(policy, (str, Path)):
        return read_config(policy, ScoringPolicy)
    return check_config(dict(policy or {}), ScoringPolicy, "policy")
