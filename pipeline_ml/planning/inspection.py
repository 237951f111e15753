"""From a fuzzy class and interval to a real tool, a capped interval and a due year."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from pipeline_ml.columns.results import RESULTS
from pipeline_ml.core.predictors import Floats, Ints, Mask
from pipeline_ml.errors import InputError
from pipeline_ml.planning.catalogue import (
    INSPECTION_CLASSES,
    NO_TOOL,
    InspectionPolicy,
    Limit,
    Tool,
)
from pipeline_ml.tables.cells import numbers
from pipeline_ml.vocabulary import CAUSES, COMMODITIES

INSPECTION_COLUMNS = tuple(name for name in RESULTS if name.startswith("inspection_"))
_NO_CAUSE = len(CAUSES)
# What decides which tools may be used: commodity, piggable, offshore, under a legal limit.
_SETTINGS = (len(COMMODITIES), 2, 2, 2)
_PIGGING = ("", "; not piggable", "; not known to be piggable")


@dataclass(frozen=True)
class Caps:
    """The shortest legal interval of each segment; infinite where no limit applies."""

    possible_yr: Floats  # an unknown value meets any condition
    certain_yr: Floats  # only limits that known values establish
    rule: pd.Categorical  # the rule behind `possible_yr`


def _commodity_codes(segments: pd.DataFrame) -> Ints:
    return segments["commodity"].astype("category").cat.set_categories(COMMODITIES).array.codes


def _applies(limit: Limit, commodity: Ints, facts: dict[str, Floats]) -> tuple[Mask, Mask]:
    possibly = np.array([*(name in limit.commodities for name in COMMODITIES), False])[commodity]
    certainly = possibly & (not limit.assumed)
    met = {
        column: facts[column] == wanted
        for column in ("hca", "piggable", "offshore")
        if (wanted := getattr(limit, column)) is not None
    }
    if limit.min_class_location is not None:
        met["class_location"] = facts["class_location"] >= limit.min_class_location
    for column, holds in met.items():
        possibly &= holds | np.isnan(facts[column])
        certainly &= holds
    return possibly, certainly


def interval_caps(segments: pd.DataFrame, policy: InspectionPolicy) -> Caps:
    """Apply the table of limits."""
    commodity = _commodity_codes(segments)
    facts = {c: numbers(segments, c) for c in ("hca", "piggable", "offshore", "class_location")}
    possible_yr, certain_yr = np.full((2, len(segments)), np.inf)
    codes = np.full(len(segments), -1, dtype=np.int16)
    labels: dict[str, int] = {}
    # The shortest limit is written last, and so stays.
    for limit in sorted(policy.enabled_limits(), key=lambda limit: -limit.interval_yr):
        possibly, certainly = _applies(limit, commodity, facts)
        assumed = possibly & (certain_yr > limit.interval_yr)
        np.putmask(codes, assumed, labels.setdefault(f"{limit.rule} (assumed)", len(labels)))
        np.putmask(codes, certainly, labels.setdefault(limit.rule, len(labels)))
        np.putmask(possible_yr, possibly, limit.interval_yr)
        np.putmask(certain_yr, certainly, limit.interval_yr)
    return Caps(possible_yr, certain_yr, _text(codes, list(labels)))


def clock_start(segments: pd.DataFrame) -> tuple[Floats, Mask]:
    """The year from which an interval runs, and whether an inspection is on record.

    New pipe is pressure-tested before service, so the clock starts no earlier than installation.
    """
    last = numbers(segments, "last_inspection_year")
    return np.fmax(last, numbers(segments, "install_year")), ~np.isnan(last)


def removal_shares(tools: list[Tool]) -> Floats:
    """Shape (tool, cause)."""
    return np.array([[tool.removes.get(cause, 0.0) for cause in CAUSES] for tool in tools])


def _usable(tools: list[Tool]) -> Mask:
    """Shape (setting, tool)."""
    return np.array(
        [
            [
                commodity in tool.commodities
                and (piggable or tool.kind != "in_line")
                and (tool.offshore or not offshore)
                and not (limited and tool.kind == "patrol")
                for tool in tools
            ]
            for commodity, piggable, offshore, limited in product(COMMODITIES, *[(False, True)] * 3)
        ]
    )


def _best_tools(tools: list[Tool], usable: Mask) -> Ints:
    """Shape (setting, class, first threat, second threat); `len(tools)` where nothing fits."""
    removes = np.pad(removal_shares(tools), ((0, 0), (0, 1))).T
    in_class = np.array([[name in tool.classes for tool in tools] for name in INSPECTION_CLASSES])
    cost = np.array([tool.cost_usd_per_km for tool in tools])
    keys = (cost, -removes[None, None], -removes[None, :, None], ~in_class[:, None, None])
    preference = np.argsort(np.lexsort(np.broadcast_arrays(*keys)), axis=-1).astype(np.int8)
    fits = usable[:, None, None, None] & (removes > 0)[:, None]
    best = np.where(fits, preference, np.int8(len(tools))).argmin(axis=-1)
    return np.where(fits.any(axis=-1), best, len(tools))


def _two_largest(loss: Floats, allowed: Mask | None = None) -> tuple[Ints, Ints]:
    """The allowed causes with the largest loss and the next largest above zero.

    Floats of one sign sort as their bits do. With the cause in the lowest four bits, max and min
    carry it along, several times faster than masked writes. Ties go to the earlier cause.
    """
    most, next_most = np.zeros((2, loss.shape[1]), dtype=np.int64)
    for cause, values in enumerate(loss):
        key = np.abs(values, dtype=np.float64).view(np.int64) & ~15 | (_NO_CAUSE - cause)
        if allowed is not None:
            key *= allowed[cause]
        np.maximum(next_most, np.minimum(most, key), out=next_most)
        np.maximum(most, key, out=most)
    return _NO_CAUSE - (most & 15), _NO_CAUSE - (next_most & 15) * (next_most > 15)


def _text(codes: Ints, labels: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(labels, dtype=str))


def _reasons(threat: Ints, grade: Ints, pigging: Ints, missed: Ints, known: Mask) -> pd.Categorical:
    names = [cause.replace("_", " ") for cause in CAUSES]
    parts = (
        [*(f"for {name}" for name in names), "no tool in the catalogue fits"],
        [f"; {name} class" for name in INSPECTION_CLASSES],
        _PIGGING,
        [*(f"; does not cover {name}" for name in names), ""],
    )
    codes = np.ravel_multi_index((threat, grade, pigging, missed), [len(part) for part in parts])
    return _text(np.where(known, codes, -1), ["".join(words) for words in product(*parts)])


def choose_inspections(
    segments: pd.DataFrame,
    loss_by_cause: Floats,
    inspection_class: Ints,
    interval_yr: Floats,
    policy: InspectionPolicy,
    as_of_year: int,
) -> pd.DataFrame:
    """Each segment's tool, interval, reason and due year: the `INSPECTION_COLUMNS`.

    `loss_by_cause` has shape (cause, n); only its order within a segment matters.
    `inspection_class` holds positions in `INSPECTION_CLASSES`. A row with a negative class or a
    NaN gets empty results. The categories depend on the policy alone, so chunks share them.
    """
    inspection_class = np.asarray(inspection_class)
    if np.any(inspection_class >= len(INSPECTION_CLASSES)):
        raise InputError(f"An inspection class must be a position in {INSPECTION_CLASSES}.")
    commodity = _commodity_codes(segments)
    known = (commodity >= 0) & (inspection_class >= 0) & np.isfinite(interval_yr)
    known &= np.isfinite(loss_by_cause).all(axis=0)
    grade = np.where(known, inspection_class, 0).astype(np.intp)

    caps = interval_caps(segments, policy)
    piggable = numbers(segments, "piggable")
    offshore = numbers(segments, "offshore") == 1
    setting = np.ravel_multi_index(
        (np.maximum(commodity, 0), piggable == 1, offshore, np.isfinite(caps.possible_yr)),
        _SETTINGS,
    )
    catalogue = policy.enabled_tools()
    tools = list(catalogue.values())
    usable, covers = _usable(tools), removal_shares(tools) > 0
    threat, next_threat = _two_largest(loss_by_cause, (usable @ covers).T.take(setting, axis=1))
    tool = _best_tools(tools, usable)[setting, grade, threat, next_threat]

    misses = np.pad(~covers, ((0, 1), (0, 1)))
    first, second = _two_largest(loss_by_cause)
    missed = np.select([misses[tool, first], misses[tool, second]], [first, second], _NO_CAUSE)
    pigging = (piggable == 0) + 2 * np.isnan(piggable)

    # Whole years, rounded down; the margin keeps 6.999999999999 from losing a year.
    wanted_yr = np.maximum(np.floor(interval_yr + 1e-9), 1.0)
    patrolled = np.array([*(tool.kind == "patrol" for tool in tools), False])[tool]
    years = np.where(patrolled, 1.0, np.minimum(wanted_yr, caps.possible_yr))
    capped = known & (caps.possible_yr < interval_yr - 1e-9)

    start, on_record = clock_start(segments)
    # The recorded year is that of an assessment, which says nothing about patrols.
    due = np.where(patrolled, np.nan, start + years)
    decided = known & ~patrolled & (on_record | (due >= as_of_year))
    due = np.where(decided, due, as_of_year)

    columns = {
        "inspection_tool": _text(np.where(known, tool, -1), [*catalogue, NO_TOOL]),
        "inspection_interval_yr": np.where(known, years, np.nan),
        "inspection_reason": _reasons(threat, grade, pigging, missed, known),
        "inspection_cap": pd.Categorical.from_codes(
            np.where(capped, caps.rule.codes, -1), dtype=caps.rule.dtype
        ),
        "inspection_due_year": pd.arrays.IntegerArray(due.astype(np.int64), ~known),
        "inspection_overdue": pd.arrays.BooleanArray(due < as_of_year, ~decided),
    }
    return pd.DataFrame(columns, index=segments.index)
