"""Predictions for later years of a log, beside the national model and two plain baselines."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import nbinom

from pipeline_ml.arrays import Floats, Ints
from pipeline_ml.evidence.failures.summary import MODEL, RIVALS
from pipeline_ml.learning.linking import OwnRecords
from pipeline_ml.learning.pipes import Pipes
from pipeline_ml.models.rates.backtest import poisson_deviance
from pipeline_ml.models.resampling import estimate, resampled_sums
from pipeline_ml.tables.json_text import to_plain

_TOP_SHARE = 0.1
_LIFT_POINTS = np.linspace(0, 1, 51)
_CALIBRATION_GROUPS = 5
_FEWEST_LINES, _MOST_GROUPS = 20, 400
LEAST_EXPECTED = 1e-12  # A failure where none was expected would make the deviance infinite.


def resampling_groups(pipes: Pipes) -> Ints:
    """A bootstrap draws one year of a group: of a line, or of a segment if lines are few."""
    lines = pipes.lines()
    return (lines if lines.max() >= _FEWEST_LINES else np.arange(len(pipes))) % _MOST_GROUPS


def baselines_per_yr(past: OwnRecords) -> dict[str, Floats]:
    """The national rates, the operator's mean rate, and that blended equally with past counts."""
    length_mi, duration_yr = past.pipes.table["length_mi"].to_numpy(), past.service.duration_yr()
    national = past.logged_per_yr(past.pipes)
    if not duration_yr.any():
        flat = length_mi * national.sum() / length_mi.sum()
        return {"national": national, "flat": flat, "past_count": flat}
    flat = length_mi * max(len(past.failures), 0.5) / (length_mi @ duration_yr)
    counted = past.counts() / duration_yr.clip(1)
    return {"national": national, "flat": flat, "past_count": (counted + flat) / 2}


def _ranked(per_yr: Floats, length_mi: Floats) -> Ints:
    """Each segment's rank by its rate per mile, the riskiest first. Rounding breaks no tie."""
    logs = np.log(per_yr.clip(LEAST_EXPECTED) / length_mi).round(6)
    return np.unique(-logs, return_inverse=True)[1]


class OwnBacktest:
    """Gathers one year at a time."""

    def __init__(self, pipes: Pipes) -> None:
        self._groups = resampling_groups(pipes)
        self._length_mi = pipes.table["length_mi"].to_numpy()
        self._years: list[dict[str, Any]] = []
        self._sums: list[pd.DataFrame] = []
        self._lift: dict[str, Any] = defaultdict(float)
        self._calibration = np.zeros((2, _CALIBRATION_GROUPS))

    def add(
        self,
        later: OwnRecords,
        per_yr: dict[str, Floats],
        incidents_per_yr: Floats,
        year_variance: float,
    ) -> None:
        """Count in one year. `per_yr` has each of `RIVALS`; the rest is the model's."""
        seen, duration_yr = later.counts(), later.service.duration_yr()
        if not duration_yr.any():
            return
        row = {"year": later.service.years[0], "observed": len(later.failures)}
        sums = {"failures": seen}
        for name in RIVALS:
            expected = per_yr[name] * duration_yr
            ranks = _ranked(per_yr[name], self._length_mi)
            miles = np.bincount(ranks, self._length_mi * duration_yr)
            reached = np.cumsum(miles) / miles.sum()
            width = (miles / miles.sum()).clip(LEAST_EXPECTED)
            inside_top = ((_TOP_SHARE - reached) / width + 1).clip(0, 1)  # A tie is shared.
            found = np.cumsum(np.bincount(ranks, seen))
            self._lift[name] += np.interp(_LIFT_POINTS, np.r_[0, reached], np.r_[0, found])
            sums[f"top {name}"] = seen * inside_top[ranks]
            sums[f"rank {name}"] = seen * (1 - reached + width / 2)[ranks]
            sums[f"deviance {name}"] = poisson_deviance(seen, expected.clip(LEAST_EXPECTED))
            row[name] = expected.sum()
            if name == MODEL:
                self._add_calibration(ranks, expected, seen)
        self._sums.append(pd.DataFrame({x: np.bincount(self._groups, sums[x]) for x in sums}))
        shape = 1 / max(year_variance, 1e-6)
        low, high = map(int, nbinom.interval(0.9, shape, shape / (shape + row[MODEL])))
        row |= {"low": low, "high": high, "inside": low <= row["observed"] <= high}
        row["incidents"] = later.failures["reportable"].sum()
        self._years.append(row | {"predicted_incidents": incidents_per_yr @ duration_yr})

    def _add_calibration(self, ranks: Ints, expected: Floats, seen: Floats) -> None:
        of_ranks = np.bincount(ranks, expected)
        safer = 1 - (np.cumsum(of_ranks) - of_ranks / 2) / of_ranks.sum()
        groups = (safer * _CALIBRATION_GROUPS).astype(int).clip(0, _CALIBRATION_GROUPS - 1)[ranks]
        self._calibration += [np.bincount(groups, x, _CALIBRATION_GROUPS) for x in (expected, seen)]

    def result(self) -> dict[str, Any]:
        """The figures as plain data, with 95% intervals. Empty if no year was added."""
        if not self._years:
            return {}
        table = pd.concat(self._sums, ignore_index=True)
        both = pd.concat([table.sum().to_frame().T, resampled_sums(table, seed=0)])
        failures = int(table["failures"].sum())

        def ratio(top: pd.Series, bottom: pd.Series) -> dict[str, float]:
            values = (top / bottom).to_numpy()
            return estimate(values[0], values[1:][np.isfinite(values[1:])])

        rivals = [name for name in RIVALS if name != MODEL]
        deviance = {name: both[f"deviance {name}"].clip(LEAST_EXPECTED) for name in RIVALS}
        result = {
            "years": self._years,
            "failures": failures,
            "deviance": {name: values.iloc[0] for name, values in deviance.items()},
            "deviance_cut": {x: ratio(deviance[x] - deviance[MODEL], deviance[x]) for x in rivals},
            "lift": {name: found / max(failures, 1) for name, found in self._lift.items()},
            "calibration": pd.DataFrame(self._calibration.T, columns=["predicted", "observed"]),
        }
        for key, name in {"top": "on_riskiest_tenth", "rank": "mean_rank"}.items():
            sums = {x: both[f"{key} {x}"] for x in RIVALS if failures}
            result[name] = {x: ratio(sums[x], both["failures"]) for x in sums}
            gains = {x: sums[MODEL] - sums[x] for x in sums if x != MODEL}
            result[f"{name}_gain"] = {x: ratio(gains[x], both["failures"]) for x in gains}
        return to_plain(result)
