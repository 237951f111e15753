"""The editable assumptions behind inspections: a tool catalogue and a table of legal limits."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from pipeline_ml.planning.money import DollarYear, Usd
from pipeline_ml.tables.config import DEFAULTS, Config, one_of
from pipeline_ml.tables.yaml_text import read_yaml
from pipeline_ml.vocabulary import CAUSES, COMMODITIES, DOLLAR_YEAR, RISK_LEVELS

INSPECTION_CLASSES = ("low", "standard", "high")
NO_TOOL = "none"


Cause = Annotated[str, one_of(CAUSES)]
Commodity = Annotated[str, one_of(COMMODITIES)]
InspectionClass = Annotated[str, one_of(INSPECTION_CLASSES)]
RiskLevel = Annotated[str, one_of(RISK_LEVELS)]
Share = Annotated[float, Field(ge=0, le=1)]


@cache
def _shipped(name: str) -> dict[str, Any]:
    return read_yaml(DEFAULTS / name)


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: _merged(base.get(key), value) for key, value in changes.items()}}


class ShippedConfig(Config):
    """A schema whose defaults are a shipped file. Mappings merge key by key; lists replace."""

    defaults_file: ClassVar[str]
    given_whole: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, changes: Any) -> Any:
        if not isinstance(changes, Mapping):
            return changes
        whole = {key: changes[key] for key in cls.given_whole if key in changes}
        return _merged(_shipped(cls.defaults_file), changes) | whole


class Tool(Config):
    """One way to inspect. `removes` is the share of each cause's expected loss it takes away."""

    kind: Literal["in_line", "direct_assessment", "pressure_test", "patrol"]
    removes: dict[Cause, Share]
    cost_usd_per_km: Usd
    mobilisation_usd: Usd = 0.0
    dollar_year: DollarYear = DOLLAR_YEAR
    classes: tuple[InspectionClass, ...] = INSPECTION_CLASSES
    commodities: tuple[Commodity, ...] = COMMODITIES
    offshore: bool = True
    enabled: bool = True


class Limit(Config):
    """The longest interval that a rule allows on the segments that meet all its conditions."""

    rule: str = Field(min_length=1)
    interval_yr: int = Field(ge=1, le=100)
    commodities: tuple[Commodity, ...] = COMMODITIES
    hca: bool | None = None
    piggable: bool | None = None
    offshore: bool | None = None
    min_class_location: int | None = Field(None, ge=1, le=4)
    assumed: bool = False
    enabled: bool = True


class InspectionPolicy(ShippedConfig):
    """Tools and limits. Whatever is not given keeps its shipped value.

    >>> InspectionPolicy(limits={"gas_hca": {"interval_yr": 5}}).limits["gas_hca"].rule
    '49 CFR 192.939'
    """

    defaults_file: ClassVar[str] = "inspection.yaml"

    apply_limits: bool = True
    limits: dict[str, Limit] = Field(default_factory=dict, max_length=100)
    tools: dict[str, Tool] = Field(default_factory=dict, max_length=100)

    @model_validator(mode="after")
    def _has_a_tool(self) -> "InspectionPolicy":
        if not self.enabled_tools():
            raise ValueError("every tool is switched off; enable at least one")
        if NO_TOOL in self.tools:
            raise ValueError(f"{NO_TOOL!r} marks segments that no tool fits; rename that tool")
        return self

    def enabled_tools(self) -> dict[str, Tool]:
        return {name: tool for name, tool in self.tools.items() if tool.enabled}

    def enabled_limits(self) -> list[Limit]:
        return [limit for limit in self.limits.values() if limit.enabled and self.apply_limits]


class BudgetPolicy(Config):
    """What an inspection is credited with, and what must be funded first."""

    benefit_horizon_yr: float = Field(5.0, gt=0, le=50)
    require_unverified: bool = False
