"""Scores for checked rows. Every engine (memory, stream, Spark, serving) runs this code."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline_ml.columns.results import FORMAT_VERSION
from pipeline_ml.core import corridors
from pipeline_ml.core.bow_tie import BowTie, ScenarioSource, add_up
from pipeline_ml.errors import CellError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.planning.inspection import choose_inspections
from pipeline_ml.planning.policy import Policy, read_policy
from pipeline_ml.scoring.flags import Flags, beside_input, joined, model_flags, refusals
from pipeline_ml.scoring.levels import BOUND_COLUMNS, cause_levels, level_columns
from pipeline_ml.vocabulary import ALARP_REGIONS, CAUSES, RELEASES, RISK_LEVELS

# Enough rows to hide the cost of calling pandas; their 96 scenarios take 12 MB.
_BLOCK_ROWS = 16384
_POSITION = "position in the chunk"
_RUPTURE = RELEASES.index("rupture")


def _blocks(segments: pd.DataFrame) -> Iterator[tuple[slice, pd.DataFrame]]:
    for start in range(0, max(len(segments), 1), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        yield rows, segments.iloc[rows].reset_index(drop=True)


def read_user_bow_tie(
    path: str | Path, model: RiskModel, text: str | None = None
) -> ScenarioSource:
    """A user's bow-tie file, bound to the model's predictors and the published methods."""
    from pipeline_ml.core.trees.bound import read_bow_tie
    from pipeline_ml.methods.predictors import PREDICTORS

    return read_bow_tie(
        path, failure=model.failure, events=model.events, predictors=PREDICTORS, text=text
    )


class Scorer:
    """A model, a policy and a bow-tie, ready to score. It may be shared between threads."""

    def __init__(
        self,
        model: RiskModel,
        policy: Policy = None,
        bow_tie: ScenarioSource | str | Path | None = None,
        *,
        keep_going: bool = False,
        source: str = "inventory",
    ) -> None:
        self.model, self.policy = model, read_policy(policy)
        self.year = self.policy.as_of_year or date.today().year
        self._is_standard = bow_tie is None and model.failure is model.rates
        if isinstance(bow_tie, (str, Path)):
            bow_tie = read_user_bow_tie(bow_tie, model)
        self.bow_tie = bow_tie or BowTie(model.failure, model.events)
        self._keep_going, self._source = keep_going, source

    def scorable(self, inventory: Inventory) -> tuple[pd.DataFrame, pd.Series]:
        """The segments that can be scored, and every row's reason if it cannot."""
        reasons = refusals(inventory, self.model, self._source, self._keep_going)
        if not self._is_standard:
            reasons = self._with_bad_cells(inventory, reasons)
        scored = (reasons == "").to_numpy(bool)
        segments = inventory.segments
        return (segments if scored.all() else segments[scored].reset_index(drop=True)), reasons

    def _with_bad_cells(self, inventory: Inventory, reasons: pd.Series) -> pd.Series:
        """Try the bow-tie first: it may read columns that the inventory's checks do not know."""
        reasons, segments = reasons.copy(), inventory.segments.assign(**{_POSITION: reasons.index})
        while True:
            try:
                for _, block in _blocks(segments[reasons == ""]):
                    self.bow_tie.expand(block)
            except CellError as error:
                positions = error.segments[_POSITION].to_numpy()
                if not self._keep_going:
                    place = f"{self._source}, row {inventory.rows[positions[0]]}"
                    raise error.within(place) from None
                reasons.iloc[positions] = error.reason
            else:
                return reasons

    def corridor_terms(self, segments: pd.DataFrame) -> NDArray:
        """`corridors.TERMS` of the segments that lie in a corridor, in their order."""
        terms = [np.empty(0, corridors.TERMS)]
        for _, block in _blocks(segments[segments["corridor_id"].notna()]):
            if len(block):
                scenarios = self.bow_tie.expand(block)
                outcomes = self.model.consequence.outcomes(block, scenarios.given_cause)
                terms.append(corridors.corridor_terms(block, scenarios, outcomes))
        return np.concatenate(terms)

    def score(self, inventory: Inventory, effects: NDArray | None = None) -> pd.DataFrame:
        """One row of scores for each row.

        The inventory must hold whole corridors, unless `effects` gives `corridors.EFFECTS` for
        each of its scorable rows that lies in one.
        """
        segments, reasons = self.scorable(inventory)
        if effects is None:
            terms = self.corridor_terms(segments)
            effects = corridors.neighbour_effects(terms, self.policy.escalation_probability)
        of_rows = np.zeros(len(segments), corridors.EFFECTS)
        of_rows["corridor_loss_usd_yr"] = np.nan
        of_rows[segments["corridor_id"].notna().to_numpy()] = effects
        constants = {"model_version": self.model.version, "format_version": FORMAT_VERSION}
        return beside_input(inventory, self._results(segments, of_rows), reasons, constants)

    def cause_risks(self, rates_per_mi_yr: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """The risk index of each cause. One that cannot happen has the least."""
        return np.where(
            rates_per_mi_yr > 0, self.model.fuzzy.risk_index(rates_per_mi_yr, levels), 1.0
        )

    def _expand(self, segments: pd.DataFrame, effects: NDArray) -> dict[str, np.ndarray]:
        """Everything that needs the scenarios; each array's last axis is the segment."""
        scenarios = self.bow_tie.expand(segments)
        outcomes = self.model.consequence.outcomes(segments, scenarios.given_cause)
        outcomes = corridors.raised_outcomes(scenarios, outcomes, effects)
        shares, given = scenarios.cause_shares, scenarios.given_cause
        rates = corridors.raised_rates(scenarios, effects)
        levels = cause_levels(outcomes.level_probabilities)
        risks = self.cause_risks(rates, levels)
        classes, intervals_yr = self.model.fuzzy.inspection(rates, levels)
        # A knock-on failure is charged to the pipe that starts it, so totals count it once.
        losses = scenarios.rates_per_mi_yr * outcomes.expected_cost_usd
        worst = risks.max(axis=0)
        main_cause = np.where(risks == worst, losses, -1).argmax(axis=0)
        return {
            "rates": rates,
            "losses_per_mi": losses,
            "risk_index": worst,
            "main_cause": main_cause,
            "inspection_class": np.where(rates > 0, classes, 0).max(axis=0),
            "interval_yr": intervals_yr.min(axis=0),
            "expected_cost_usd": add_up(shares * outcomes.expected_cost_usd),
            "p_rupture": add_up(shares * add_up(given[:, _RUPTURE].swapaxes(0, 1))),
            "p_ignition": (1 - add_up(shares * add_up(given[:, :, 0].swapaxes(0, 1)))).clip(0),
            **level_columns(add_up(shares[:, None] * outcomes.level_probabilities)),
        }

    def _results(self, segments: pd.DataFrame, effects: NDArray) -> pd.DataFrame:
        blocks = [self._expand(block, effects[rows]) for rows, block in _blocks(segments)]
        found = {name: np.concatenate([b[name] for b in blocks], axis=-1) for name in blocks[0]}
        length_mi = segments["length_mi"].to_numpy()
        rate, losses = add_up(found["rates"]), found["losses_per_mi"] * length_mi
        loss_per_mi = add_up(found["losses_per_mi"])
        bounds = np.full((2, len(rate)), np.nan)
        if self._is_standard:
            bounds = self.model.rates.rate_bounds(segments) * rate
        inspections = choose_inspections(
            segments,
            found["losses_per_mi"],
            found["inspection_class"],
            found["interval_yr"],
            self.policy.inspection,
            self.year,
        )
        named = pd.Categorical.from_codes
        columns = {
            "failure_rate_per_mi_yr": rate,
            **{f"rate_{cause}": row for cause, row in zip(CAUSES, found["rates"], strict=True)},
            "pof_annual": -np.expm1(-rate * length_mi),
            "main_cause": named(found["main_cause"], CAUSES),
            **{name: found[name] for name in ("consequence_level", *BOUND_COLUMNS)},
            "expected_loss_usd_yr": loss_per_mi * length_mi,
            "risk_index": found["risk_index"],
            "risk_level": named(self.model.fuzzy.risk_level(found["risk_index"]), RISK_LEVELS),
            "alarp_region": named(
                self.policy.alarp.regions(rate, found["expected_cost_usd"]), ALARP_REGIONS
            ),
            **{name: inspections[name].array for name in inspections.columns[:2]},
            "warnings": joined(self._flags(segments, found["rates"]), len(rate)),
            "model_version": np.nan,  # Holds its place; unscored rows get the value too.
            "failure_rate_low_per_mi_yr": bounds[0],
            "failure_rate_high_per_mi_yr": bounds[1],
            **{name: found[name] for name in ("expected_cost_usd", "p_rupture", "p_ignition")},
            **{f"loss_{cause}_usd_yr": row for cause, row in zip(CAUSES, losses, strict=True)},
            "corridor_expected_loss_usd_yr": np.ascontiguousarray(effects["corridor_loss_usd_yr"]),
            **{name: inspections[name].array for name in inspections.columns[2:]},
        }
        return pd.DataFrame(columns, copy=False).astype(BOUND_COLUMNS)

    def _flags(self, segments: pd.DataFrame, rates: np.ndarray) -> Flags:
        flags = model_flags(self.model, segments)
        if self.model.failure is self.model.rates:
            for phrase, mask in self.model.rates.warnings(segments).items():
                flags[phrase] = flags.get(phrase, False) | mask
        else:
            flags["rates are the thesis index, not fitted to miles"] = np.ones(len(segments), bool)
        if own_warnings := getattr(self.bow_tie, "warnings", None):
            flags |= own_warnings(segments)
        saturated = np.asarray(self.model.fuzzy.out_of_range(rates).any(axis=0))
        return flags | {"a rate is above the risk index's scale": saturated}
