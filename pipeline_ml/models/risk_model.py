"""One trained model: every fitted part, where it came from, and how it tested."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats
from pipeline_ml.core.bow_tie import Scenarios
from pipeline_ml.core.descriptions import describe, layers, small_leak_factors_of
from pipeline_ml.core.fingerprints import declared, fingerprint
from pipeline_ml.core.predictors import EventPredictor, FailurePredictor
from pipeline_ml.models.backtest_tables import Backtest
from pipeline_ml.models.consequence.model import ConsequenceModel
from pipeline_ml.models.events.model import EventProbabilities
from pipeline_ml.models.fuzzy.systems import FuzzySystems
from pipeline_ml.models.losses import CostAlone, CostAndPeople
from pipeline_ml.models.network import UNKNOWN_LOSSES, NationalLosses
from pipeline_ml.models.people.model import People
from pipeline_ml.models.rates.model import FailureRates
from pipeline_ml.models.small_leaks import SmallLeaks
from pipeline_ml.models.stored import check_known
from pipeline_ml.models.thesis.events import ThesisEvents
from pipeline_ml.models.thesis.index import ThesisIndex
from pipeline_ml.tables.display import summary_html
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import COMMODITIES

Parts = dict[str, dict[str, Any]]

_ROLES = ("failure", "events", "consequence", "fuzzy", "rates")
# Each part, the roles that it fills, and its reader. A folder may lack any whose roles others fill,
# and a later part takes a role from an earlier one.
_PARTS: dict[str, tuple[tuple[str, ...], Callable[[Any], Any]]] = {
    "rates": (("rates", "failure"), FailureRates.from_dict),
    "events": (("events",), EventProbabilities.from_dict),
    "consequence": (("consequence",), ConsequenceModel.from_dict),
    "fuzzy": (("fuzzy",), FuzzySystems.from_dict),
    "national_scale": (("fuzzy",), FuzzySystems.from_dict),
    "people": (("people",), People.from_dict),
    "network": (("network",), NationalLosses.from_dict),
    "small_leaks": (("small_leaks",), SmallLeaks.model_validate),
    "thesis_index": (("failure",), ThesisIndex.from_dict),
    "thesis_events": (("events",), ThesisEvents.from_dict),
}


@dataclass(frozen=True, repr=False)
class RiskModel:
    """The predictors and fuzzy systems that scoring needs. `load_model` and `train` make one.

    `dataclasses.replace(model, failure=...)` puts a predictor of your own in. Such a model
    scores like any other, but cannot be saved. One that `attach` gave evidence can be.

    Attributes:
        version: A hash of the fitted parameters.
        failure: Gives the rates: the fitted ones, unless training chose the thesis's index.
        events: Gives the releases and ignitions.
        consequence: Gives the cost of each scenario.
        fuzzy: Gives the risk index, and the class and interval of inspection.
        rates: The fitted rates, which also hold the training population.
        provenance: The settings and files that it was fitted with.
        backtest: How the stored predictors did on later years.
        parts: The stored parameters.
        people: Gives deaths and injuries. A model of format 1 has none, and counts no people.
        network: The losses on the miles that it was trained on. Format 1 has none.
        small_leaks: Gives the leaks that need not be reported. Formats 1 to 3 count none.

    Example:
        >>> from dataclasses import replace
        >>> from pipeline_ml import load_model
        >>> from pipeline_ml.core.predictors import ConstantRates
        >>> replace(load_model(), failure=ConstantRates({"other": 1e-4})).replaced
        {'failure': 'constant rates'}
    """

    version: str
    failure: FailurePredictor
    events: EventPredictor
    consequence: ConsequenceModel
    fuzzy: FuzzySystems
    rates: FailureRates
    provenance: dict[str, Any]
    backtest: dict[str, Any]
    parts: Parts
    people: People | None = None
    network: NationalLosses | None = None
    small_leaks: SmallLeaks | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "backtest", Backtest(self.backtest))

    def __repr__(self) -> str:
        failure, cost = (describe(each).name for each in (self.failure, self.consequence))
        return f"<RiskModel {self.version}: rates from {failure}; costs from {cost}>"

    def _repr_html_(self) -> str:
        values = {
            "version": self.version,
            "fitted up to": self.provenance.get("last_year"),
            "commodities": self.commodities,
            "rates from": describe(self.failure).name,
            "events from": describe(self.events).name,
            "costs from": describe(self.consequence).name,
        }
        made_up = ["It was fitted on generated records, and says nothing of real pipe."]
        notes = made_up if self.provenance.get("generated") else []
        evidence = [each for each in layers(self.failure)[1:] if hasattr(each, "_repr_html_")]
        inner = "".join(each._repr_html_() or "" for each in evidence)
        return f"<div>{summary_html('RiskModel', values, notes=notes)}{inner}</div>"

    @classmethod
    def from_parts(
        cls,
        parts: Parts,
        provenance: dict[str, Any],
        backtest: dict[str, Any],
        version: str | None = None,
    ) -> "RiskModel":
        """Build from stored parameters, so that a fresh model scores as its saved copy will."""
        check_known(parts, _PARTS, "part")
        roles: dict[str, Any] = {}
        for name, (filled, load) in _PARTS.items():
            if name in parts:
                roles |= dict.fromkeys(filled, load(parts[name]))
        filled_roles = {role: roles[role] for role in _ROLES}
        return cls(
            version or _version(parts),
            **filled_roles,
            provenance=provenance,
            backtest=backtest,
            parts=parts,
            people=roles.get("people"),
            network=roles.get("network"),
            small_leaks=roles.get("small_leaks"),
        )

    @cached_property
    def stored(self) -> "RiskModel":
        """The model as its fitted parts give it, with no evidence. This is what was backtested."""
        return self.from_parts(self.parts, self.provenance, self.backtest, self.version)

    @property
    def of_format_1(self) -> bool:
        """Whether it was fitted as the first release fitted, with no trend or effects of design."""
        return not self.rates.adjustments

    @property
    def national_version(self) -> str:
        """The version of the model that `learn` started from, or else its own."""
        return str(self.provenance.get("learned_from", self.version))

    @property
    def evidence(self) -> dict[str, Any]:
        """The evidence that it holds, by kind: `failures` from `learn`, and `anomalies`."""
        return {x.stored_as: x for x in layers(self.failure) if declared(x, "stored_as")}

    def small_leaks_per_mi_yr(
        self, segments: pd.DataFrame, scenarios: Scenarios, failure: Any = None
    ) -> Floats:
        """Shape (cause, n). NaN if the model counts none.

        `failure` is what gave the scenarios' rates, if the model's own predictor did not.
        """
        if self.small_leaks:
            factors = small_leak_factors_of(failure or self.failure, segments)
            return self.small_leaks.rates_per_mi_yr(segments, scenarios, factors)
        return np.full(scenarios.rates_per_mi_yr.shape, np.nan)

    @cached_property
    def losses(self) -> CostAndPeople | CostAlone:
        """How it turns the cost of a failure into its loss."""
        if self.people:
            return CostAndPeople(self.people, knock_on_at_mean_cost=self.of_format_1)
        return CostAlone(knock_on_at_mean_cost=self.of_format_1)

    @property
    def national_losses(self) -> NationalLosses:
        """`network`, or losses that are all unknown if it has none."""
        return self.network or UNKNOWN_LOSSES

    @property
    def replaced(self) -> dict[str, str]:
        """The name of each predictor that is not the stored one, by its role."""
        found = {role: describe(getattr(self, role)) for role in _ROLES}
        found |= {role: describe(getattr(self, role)) for role in ("people", "small_leaks")}
        return {
            role: ours.name
            for role, ours in found.items()
            if ours.fingerprint != describe(getattr(self.stored, role)).fingerprint
        }

    @property
    def fingerprint(self) -> str:
        """A hash of its version and of the predictors that it now has."""
        return fingerprint(
            self.version, [describe(getattr(self, role)).fingerprint for role in _ROLES]
        )

    @property
    def commodities(self) -> tuple[str, ...]:
        """What it can score."""
        priced = getattr(self.consequence, "commodities", COMMODITIES)
        return tuple(name for name in self.rates.commodities if name in priced)

    @property
    def last_year(self) -> int:
        """The last year that any part was fitted on."""
        return int(self.provenance["last_year"])

    @property
    def generated(self) -> bool:
        """Whether it was fitted on generated records, and so says nothing of real pipe."""
        return bool(self.provenance["generated"])


def _version(parts: Parts) -> str:
    digest = hashlib.sha256()
    for _, part in sorted(parts.items()):
        for key, value in sorted(part.items()):
            if isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            else:
                digest.update(json.dumps([key, to_plain(value)], sort_keys=True).encode())
    # The letter keeps a spreadsheet from reading it as a number.
    return f"m{digest.hexdigest()[:12]}"
