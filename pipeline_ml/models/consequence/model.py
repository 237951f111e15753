"""The fitted consequence model. It needs numpy alone."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.columns.warnings import Flags, RowWarning, merged, outside_range
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.core.predictors import Outcomes
from pipeline_ml.errors import InputError
from pipeline_ml.models.consequence import wording
from pipeline_ml.models.consequence.distribution import (
    TOP_EDGE_USD,
    Exposed,
    exceedance,
    expected_cost_usd,
    level_probabilities,
    widened,
)
from pipeline_ml.models.consequence.features import Pipes, departures
from pipeline_ml.models.consequence.parameters import (
    FORMAT_VERSION,
    ConsequenceParameters,
    FluidModel,
    is_unknown,
    unknown_variance,
)
from pipeline_ml.models.consequence.records import Codes, scenario_codes
from pipeline_ml.tables.cells import numbers
from pipeline_ml.tables.config import check_config
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.vocabulary import CAUSES, COMMODITIES, COST_LEVELS, IGNITIONS, RELEASES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_INCIDENTS = 50
_WEAKEST_RULE_SHOWN = 0.01
_PREDICT_ROWS = 8192


class _Laws(NamedTuple):
    """The distribution of every scenario on n pipes."""

    unignited: Floats  # (cause, release, n)
    ignition: Floats  # (ignition, n)
    thresholds: Floats  # (edge, n)
    scale: Floats  # (n,)
    level_costs_usd: Floats  # (level, n)
    tail_index: Floats  # (n,)
    tail_factor: Floats  # (n,): the top level's mean over that of its Pareto law


_SHAPES = (len(CAUSES), len(RELEASES)), (len(IGNITIONS),), (COST_LEVELS - 1,), (), (COST_LEVELS,)
_NO_LAWS = _Laws(*(np.empty((*shape, 0)) for shape in (*_SHAPES, (), ())))


def _few(kind: str, column: str) -> RowWarning:
    return RowWarning(f"cost rests on few {kind} incidents", "few_records", column)


class ConsequenceModel(Displayed):
    """Probabilities of the 11 cost levels, and an expected cost, for a failure of a pipe."""

    name, columns = "the fitted model", ()

    def __init__(self, parameters: ConsequenceParameters) -> None:
        self.parameters = parameters

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what is stored, without the defaults that a later release may add."""
        return fingerprint(self.parameters.model_dump(mode="json", exclude_unset=True))

    @classmethod
    def from_dict(cls, content: Any, source: str = "consequence model") -> ConsequenceModel:
        """Check and load what `to_dict` gave. Errors name `source`."""
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{source}: format_version {version} is newer than this release reads "
                f"({FORMAT_VERSION}). Upgrade pipeline-ml."
            )
        return cls(check_config(content, ConsequenceParameters, source))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return self.parameters.model_dump(mode="json")

    @property
    def commodities(self) -> tuple[str, ...]:
        """The commodities that the model can score."""
        seen = {c for fluid in self.parameters.fluids.values() for c in fluid.evidence.commodities}
        return tuple(commodity for commodity in COMMODITIES if commodity in seen)

    @property
    def years(self) -> tuple[int, int]:
        """The first and last year of the training incidents."""
        return self.parameters.years

    @property
    def records(self) -> dict[str, Any]:
        """How many incidents were `used`, and how many were `left_out` for each reason."""
        used = sum(sum(f.evidence.commodities.values()) for f in self.parameters.fluids.values())
        return {"used": used, "left_out": dict(self.parameters.left_out)}

    def outcomes(self, segments: pd.DataFrame, given_cause: Floats) -> Outcomes:
        """Mix over `given_cause`, P(release, ignition | cause): (cause, release, ignition, n)."""
        laws = self._laws(Pipes.of(segments))
        weights = np.broadcast_to(given_cause, (*given_cause.shape[:3], len(segments)))
        above = exceedance(laws.unignited, laws.ignition, laws.thresholds, laws.scale, weights)
        return Outcomes(level_probabilities(above), expected_cost_usd(above, laws.level_costs_usd))

    def predict(self, scenarios: pd.DataFrame) -> tuple[Floats, Floats]:
        """Level probabilities (level, n) and expected cost in dollars (n,) of given failures.

        `scenarios` is a checked inventory with `cause`, `release` and `ignition`.
        """
        pipes, codes, n = Pipes.of(scenarios), scenario_codes(scenarios), len(scenarios)
        probabilities, cost_usd = np.empty((COST_LEVELS, n)), np.empty(n)
        for start in range(0, n, _PREDICT_ROWS):
            rows = np.arange(start, min(start + _PREDICT_ROWS, n))
            laws, each = self._laws(pipes.take(rows)), np.arange(len(rows))
            cause, release, ignition = (code[rows] for code in codes)
            above = exceedance(
                laws.unignited[cause, release, each][None, None],
                laws.ignition[ignition, each][None],
                laws.thresholds,
                laws.scale,
                np.ones((1, 1, 1, len(rows))),
            )
            probabilities[:, rows] = level_probabilities(above)[0]
            cost_usd[rows] = expected_cost_usd(above, laws.level_costs_usd)[0]
        return probabilities, cost_usd

    def warnings(self, segments: pd.DataFrame) -> dict[str, Mask]:
        """For each phrase that applies to some segment, the segments that it applies to."""
        found = merged(self._flags(segments))
        return {phrase: found[phrase] for phrase in sorted(found) if found[phrase].any()}

    def _flags(self, segments: pd.DataFrame) -> Iterator[Flags]:
        codes, names = pd.factorize(segments["commodity"])
        carried = {name: codes == code for code, name in enumerate(names)}
        nothing = np.zeros(len(segments), dtype=bool)
        for name, fluid in self.parameters.fluids.items():
            ours = nothing.copy()
            for commodity, count in fluid.evidence.commodities.items():
                ours |= carried.get(commodity, nothing)
                if count < _FEW_INCIDENTS:
                    yield {_few(commodity, "commodity"): carried.get(commodity, nothing)}
            if fluid.evidence.offshore < _FEW_INCIDENTS:
                offshore = numbers(segments, "offshore") == 1
                yield {_few(f"offshore {name}", "offshore"): ours & offshore}
            for column, (low, high) in fluid.evidence.ranges.items():
                values = numbers(segments, column)
                yield {outside_range(column): ours & ((values < low) | (values > high))}

    def fired_rules(self, segment: pd.DataFrame) -> list[dict[str, Any]]:
        """The `rule` and `strength` of what fires on the frame's first row, strongest first."""
        name, fluid, _, pipe = next(self._by_fluid(Pipes.of(segment.iloc[:1])))
        base = fluid.rule_base
        strengths = base.strengths(pipe, departures(base.features, pipe))[:, 0]
        sentences = wording.sentences(name, fluid)
        return [
            {"rule": sentences[rule], "strength": float(strengths[rule])}
            for rule in np.argsort(-strengths, kind="stable")
            if strengths[rule] >= _WEAKEST_RULE_SHOWN
        ]

    def rules(self) -> str:
        """Every rule as a sentence, with its numbers."""
        return "\n\n".join(wording.listing(*item) for item in self.parameters.fluids.items()) + "\n"

    def figures(self) -> dict[str, Figure]:
        """The learned memberships and the response surfaces."""
        from pipeline_ml.models.consequence import plots

        return {
            "consequence_memberships": plots.membership_figure(self.parameters),
            "consequence_surfaces": plots.surface_figure(self.parameters),
        }

    def level_costs_usd(self, segments: pd.DataFrame) -> Floats:
        """The mean cost within each level, (level, n). Only the top one depends on the pipe."""
        return self._laws(Pipes.of(segments)).level_costs_usd

    def draw_costs_usd(
        self, segments: pd.DataFrame, levels: Codes, generator: np.random.Generator
    ) -> Floats:
        """Random costs for failures in given `levels` (..., n), from 1 to 11.

        A level below the top gives its mean cost; the top level gives a draw from its tail.
        """
        laws, top = self._laws(Pipes.of(segments)), levels == COST_LEVELS
        costs = laws.level_costs_usd[levels - 1, np.arange(len(segments))]
        index, factor = (
            np.broadcast_to(each, top.shape)[top] for each in (laws.tail_index, laws.tail_factor)
        )
        costs[top] = factor * self.parameters.tail.quantile_usd(index, generator.random(len(index)))
        return costs

    def tail(self, diameters_in: tuple[float, ...] = (4, 12, 24, 42)) -> dict[str, Any]:
        """The top level: where it starts and ends, its evidence, and its mean in open country."""
        tail = self.parameters.tail
        means = tail.mean_usd(Exposed(np.log2(diameters_in), np.zeros(1), np.zeros(1))).tolist()
        return {
            "from_usd": TOP_EDGE_USD,
            "largest_cost_usd": tail.largest_cost_usd,
            "incidents": tail.incidents,
            "mean_usd_by_diameter_in": {
                f"{d:g}": m for d, m in zip(diameters_in, means, strict=True)
            },
        }

    def _by_fluid(self, pipes: Pipes) -> Iterator[tuple[str, FluidModel, Codes, Pipes]]:
        codes, names = pipes.labels["commodity"]
        if (codes < 0).any() or not set(names) <= set(self.commodities):
            raise InputError(
                f"This model has costs only for {', '.join(self.commodities)}. "
                "Leave out other commodities, or train on their incidents too."
            )
        for name, fluid in self.parameters.fluids.items():
            rows = np.flatnonzero(pipes.look_up("commodity", fluid.evidence.commodities) > 0)
            if len(rows):
                yield name, fluid, rows, pipes.take(rows)

    def _laws(self, pipes: Pipes) -> _Laws:
        found = [(rows, self._laws_of(fluid, own)) for _, fluid, rows, own in self._by_fluid(pipes)]
        if len(found) < 2:
            return found[0][1] if found else _NO_LAWS
        # Gathering columns is several times faster than scattering them.
        order = np.argsort(np.concatenate([rows for rows, _ in found]), kind="stable")
        arrays = zip(*(laws for _, laws in found), strict=True)
        return _Laws(*(np.concatenate(parts, axis=-1).take(order, axis=-1) for parts in arrays))

    def _laws_of(self, fluid: FluidModel, pipes: Pipes) -> _Laws:
        scores, link, tail = fluid.rule_base.scores(pipes), fluid.link, self.parameters.tail
        scale = (
            pipes.look_up("commodity", link.scales) * link.offshore_scale**scores.exposed.offshore
        )
        law_usd = top_usd = tail.mean_usd(scores.exposed)
        onshore = scores.exposed.offshore == 0
        for name, factor in link.unknown_top_factor.items():
            top_usd = top_usd * np.where(
                is_unknown(fluid.rule_base, name, pipes) & onshore, factor, 1
            )
        level_costs_usd = np.empty((COST_LEVELS, len(scale)))
        level_costs_usd[:-1] = np.array(link.level_costs_usd)[:, None]
        level_costs_usd[-1] = np.maximum(top_usd, TOP_EDGE_USD)
        return _Laws(
            scores.unignited,
            scores.ignition,
            np.broadcast_to(np.array(link.thresholds)[:, None], (COST_LEVELS - 1, len(scale))),
            widened(scale, unknown_variance(fluid.rule_base, link.unknown_variance, pipes)),
            level_costs_usd,
            tail.index_at(scores.exposed),
            level_costs_usd[-1] / law_usd,
        )

    def _overview(self) -> Overview:
        values = {
            "incidents": self.records["used"],
            "years": "{}-{}".format(*self.years),
            "commodities": self.commodities,
            "fingerprint": self.fingerprint,
        }
        return Overview("Fitted cost of a failure", values)
