import numpy as np
import pandas as pd
import pytest

import pipeline_ml


@pytest.fixture(scope="session")
def network():
    """Makes lines L0, L1… of like crude oil pipe, each of ten segments of two miles."""

    def make(lines=10, **columns):
        line, place = np.divmod(np.arange(10 * lines), 10)
        ids = {
            "segment_id": [f"L{a}-{b}" for a, b in zip(line, place, strict=True)],
            "line_id": [f"L{each}" for each in line],
        }
        pipe = {"commodity": "crude_oil", "diameter_in": 12.75, "install_year": 1960}
        spans = {"from_mi": 2.0 * place, "to_mi": 2.0 * place + 2, "length_mi": 2.0}
        return pd.DataFrame(ids | spans | pipe | columns)

    return make


@pytest.fixture(scope="session")
def spread_log():
    """Makes failures that are dealt evenly over some segments and over 2015 to 2024."""

    def make(pipes, count, **columns):
        at = np.arange(count)
        ids = pipes["segment_id"].to_numpy()[at * 37 % len(pipes)]
        years = 2015 + (at + at // len(pipes)) * 3 % 10
        return pd.DataFrame({"segment_id": ids, "date": years} | columns)

    return make


@pytest.fixture(scope="session")
def factors():
    """Gives each segment's column of scores over the national model's."""

    def of(pipes, model, column="failure_rate_per_mi_yr"):
        own, national = (pipeline_ml.score(pipes, each)[column] for each in (model, None))
        return (own / national).set_axis(pipes["segment_id"])

    return of


@pytest.fixture(scope="session")
def leaky(network, spread_log):
    """Ten lines. L0 had twenty corrosion incidents near mile 5, and the rest a few small leaks."""
    pipes = network()
    at_mile_5 = {"line_id": "L0", "along_mi": np.linspace(4.8, 5.2, 20), "reportable": "yes"}
    hot = pd.DataFrame(at_mile_5 | {"date": 2015 + np.arange(20) % 10})
    others = spread_log(pipes[10:], 6, reportable="no")
    log = pd.concat([hot, others], ignore_index=True).assign(cause="external corrosion")
    return pipes, log, pipeline_ml.learn(pipes, log, 2015, 2024)
