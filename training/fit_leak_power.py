"""Measure how an operator's small leaks foretell its incidents, for learning/fitting.py.

python -m training.fit_leak_power DATA_FOLDER

F is an onshore gas operator's leaks of any size in 2011 over the bundled model's, shrunk as `learn`
shrinks them. Its incidents of 2012 to 2019 are negative binomial, and go as F to a power. The
model's own factor for the operator is left out, since it was fitted on those incidents.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.stats import nbinom

from pipeline_ml import load_model, read_incidents, read_mileage
from pipeline_ml.arrays import Floats
from pipeline_ml.learning.fitting import LEAK_LEVEL_SD
from pipeline_ml.learning.levels import fit_levels
from pipeline_ml.models.rates.model import PIPE_AXES
from pipeline_ml.models.rates.records import match_records
from pipeline_ml.models.small_leaks import shipped_small_leaks
from pipeline_ml.tables.cells import blanked
from pipeline_ml.vocabulary import CAUSES, CORROSION_CAUSES
from training.annual_counts import LEAK_YEAR, gas_leaks, line_pipe

_YEARS = range(2012, 2020)
_PARTS = 10  # `learn` is given lines, so an operator's pipe is taken as this many equal ones.


def power_of(ratios: Floats, seen: Floats, expected: Floats) -> tuple[float, float]:
    """The power, and its standard error by the profile likelihood's curvature."""

    def loss(others: Floats, power: float) -> float:
        means, shape = expected * np.exp(others[0]) * ratios**power, np.exp(others[1])
        return -float(nbinom.logpmf(seen, shape, shape / (shape + means)).sum())

    powers = np.linspace(-0.2, 1, 13)
    losses = np.array([minimize(loss, np.zeros(2), args=(each,)).fun for each in powers])
    near = np.argsort(losses)[:5]
    curvature, slope, _ = np.polyfit(powers[near], losses[near], 2)
    return -slope / (2 * curvature), (2 * curvature) ** -0.5


def main(data: Path) -> None:
    folders = [data / "phmsa", data / "phmsa-later"]
    incidents, mileage = read_incidents(folders).table, read_mileage(folders).table
    records = match_records(incidents, mileage, {"gas": [LEAK_YEAR]})
    cells = records.exposure.as_inventory(PIPE_AXES).query("not offshore")
    per_yr = load_model().rates.rates_per_mi_yr(blanked(cells, ["operator_id"]))
    per_yr *= cells["length_mi"].to_numpy()
    leaks_per_yr = per_yr * shipped_small_leaks().per_incident(cells)
    codes, operators = cells["operator_id"].factorize()
    leaks = gas_leaks(data).reindex(operators, columns=CAUSES, fill_value=0).to_numpy().T
    later = line_pipe(incidents, "gas").query("year in @_YEARS")
    for name, causes in {"all causes": CAUSES, "corrosion": CORROSION_CAUSES}.items():
        ours = np.isin(CAUSES, causes)
        expected, small = (np.bincount(codes, x[ours].sum(axis=0)) for x in (per_yr, leaks_per_yr))
        pairs = zip(leaks[ours].sum(axis=0), small, strict=True)
        by_line = ([(np.full(_PARTS, a / _PARTS), np.full(_PARTS, b / _PARTS))] for a, b in pairs)
        factors = np.array([fit_levels(each, LEAK_LEVEL_SD)[0].factor for each in by_line])
        counts = later.loc[later["cause"].isin(causes), "operator_id"].value_counts()
        seen = counts.reindex(operators, fill_value=0).to_numpy()
        ratios = (expected + small * factors) / (expected + small)
        power, error = power_of(ratios, seen, expected.astype(float) * len(_YEARS))
        print(
            f"{name}: {power:.2f} ± {error:.2f}, on {seen.sum()} incidents of {len(seen)} operators"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
