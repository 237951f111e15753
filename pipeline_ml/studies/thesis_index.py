"""The failure index on one pipe: rates with their spread, scenarios, and sensitivity."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, StrictBool

from pipeline_ml.columns.inventory import INVENTORY
from pipeline_ml.core.bow_tie import BowTie
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.layout import recognise
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.models.thesis.categories import CATEGORIES, OWN_COLUMNS, categorise, is_gas
from pipeline_ml.models.thesis.events import ThesisEvents
from pipeline_ml.models.thesis.index import ThesisConfig, ThesisIndex
from pipeline_ml.models.thesis.published import FAMILIES, THESIS_CAUSES, published_tables
from pipeline_ml.studies.study import Study, StudyResult
from pipeline_ml.tables.figures import PALETTE, new_figure
from pipeline_ml.tables.headers import name_key
from pipeline_ml.vocabulary import CAUSES, IGNITIONS, RELEASES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = [CAUSES.index(cause) for cause in THESIS_CAUSES]


class ThesisIndexStudy(Study):
    """One pipe, given by inventory columns and the thesis's own."""

    pipe: dict[str, StrictBool | float | str]
    simulation: ThesisConfig = ThesisConfig()
    published_per_mi_yr: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)

    def run(self) -> StudyResult:
        if unknown := sorted(set(self.published_per_mi_yr) - set(THESIS_CAUSES)):
            raise InputError(
                f"published_per_mi_yr: unknown cause {unknown[0]!r}. "
                f"Use one of: {', '.join(THESIS_CAUSES)}."
            )
        segment, notes = _checked(self.pipe)
        index = ThesisIndex(self.simulation)
        draws = index.simulate(segment)
        rates = _rates(index, segment, draws)
        low, high = np.quantile(draws.sum(axis=0), [0.05, 0.95])
        total = rates["rate_per_mi_yr"].sum()
        values: dict[str, Any] = {
            "failure_rate_per_mi_yr": total,
            "failure_rate_p05_per_mi_yr": low,
            "failure_rate_p95_per_mi_yr": high,
            "failures_per_yr": total * segment["length_mi"].iloc[0],
        }
        if self.published_per_mi_yr:
            rates["published"] = rates["cause"].map(self.published_per_mi_yr)
            rates["ratio"] = rates["rate_per_mi_yr"] / rates["published"]
            values["published_per_mi_yr"] = rates["published"].sum(skipna=False)
        swings = sensitivity(index, segment)
        notes += [
            "The index counts each category's share of failures, not failures per mile of it, so "
            "a common category looks dangerous. It is a published reference, not a forecast.",
            "An input that is not given is an even mix of its categories; best_case and "
            "worst_case put every such input in its lowest or highest one.",
            "External corrosion takes the greater of its soil and protection branches, so the "
            "inputs of the lesser branch have no effect.",
        ]
        return StudyResult(
            self.title or "Failure index of Parvizsedghy (2015)",
            values,
            {"rates": rates, "scenarios": _scenarios(index, segment), "sensitivity": swings},
            notes,
            partial(_draw, rates, swings),
        )


def _checked(pipe: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    for key in pipe:
        if name_key(key) not in OWN_COLUMNS and not recognise(key, INVENTORY):
            raise InputError(
                f"pipe: unknown key {key!r}. Use an inventory column, or one of: "
                f"{', '.join(OWN_COLUMNS)}."
            )
    inventory = check_inventory(pd.DataFrame([{"segment_id": "pipe"} | pipe]), source="pipe")
    return inventory.segments, list(inventory.notes)


def _rates(index: ThesisIndex, segment: pd.DataFrame, draws: np.ndarray) -> pd.DataFrame:
    by_mix = partial(index.rates_of, categorise(segment), is_gas(segment))
    columns = {
        "rate_per_mi_yr": by_mix(np.mean)[:, 0],
        "p05": np.quantile(draws, 0.05, axis=1),
        "p95": np.quantile(draws, 0.95, axis=1),
        "best_case": by_mix(min)[:, 0],
        "worst_case": by_mix(max)[:, 0],
    }
    return pd.DataFrame({"cause": THESIS_CAUSES, **{k: v[_ROWS] for k, v in columns.items()}})


def _scenarios(index: ThesisIndex, segment: pd.DataFrame) -> pd.DataFrame:
    """Eq. 3.7: scenarios per mile-year, with a column for each ignition."""
    scenarios = BowTie(index, ThesisEvents()).expand(segment)
    rates = scenarios.rates_per_mi_yr[:, :, None] * scenarios.given_cause[..., 0]
    rows = pd.MultiIndex.from_product([CAUSES, RELEASES], names=["cause", "release"])
    table = pd.DataFrame(rates.reshape(len(rows), -1), rows, [f"ignition_{i}" for i in IGNITIONS])
    return table[table.sum(axis=1) > 0].reset_index()


def sensitivity(index: ThesisIndex, segment: pd.DataFrame) -> pd.DataFrame:
    """Section 5.2.2: each cause's rate with one input at a time in each of its categories."""
    bits, gas = categorise(segment), is_gas(segment)
    base = index.rates_of(bits, gas)[:, 0]
    rows = []
    for cause, tables in published_tables()[FAMILIES[int(gas[0])]].items():
        at = CAUSES.index(cause)
        inputs = [name for branch in tables.branches for name in branch if name != "product"]
        for name in (*inputs, "diameter", "era"):
            for position, label in enumerate(CATEGORIES[name]):
                changed = bits | {name: np.array([1 << position], dtype=np.uint8)}
                rate = index.rates_of(changed, gas)[at, 0]
                rows.append((cause, name, label, rate, rate / base[at]))
    return pd.DataFrame(rows, columns=["cause", "input", "category", "rate_per_mi_yr", "ratio"])


def _draw(rates: pd.DataFrame, swings: pd.DataFrame) -> Figure:
    figure = new_figure(12, 7)
    left, right = figure.subplots(1, 2)
    causes = rates["cause"].str.replace("_", " ")
    left.hlines(causes, rates["best_case"], rates["worst_case"], label="Best to worst case")
    left.plot(rates["rate_per_mi_yr"], causes, "o", label="Mean")
    if "published" in rates:
        left.plot(rates["published"], causes, "D", label="Published")
    left.set(xscale="log", xlabel="Failures per mile-year", title="Rates")
    left.legend()

    spans = swings.groupby(["cause", "input"], sort=False)["ratio"].agg(["min", "max"])
    labels = [f"{cause}: {name}".replace("_", " ") for cause, name in spans.index]
    colours = [PALETTE[THESIS_CAUSES.index(cause)] for cause, _ in spans.index]
    right.barh(labels, spans["max"] - spans["min"], left=spans["min"], color=colours)
    right.use_sticky_edges = False
    right.axvline(1, color="black", linewidth=0.8)
    right.set(xscale="log", xlabel="The cause's rate, as a multiple", title="One input at a time")
    right.tick_params(axis="y", labelsize=8)
    left.invert_yaxis()
    right.invert_yaxis()
    return figure
