"""Parvizsedghy (2015): Tables 5-10 and 5-12."""

import math

import pytest

from pipeline_ml.studies.running import read_study


@pytest.fixture
def published(repository):
    return lambda name: read_study(repository / f"configs/studies/parvizsedghy_2015_{name}.yaml")


def test_the_search_lists_table_5_10(published):
    networks = published("network_search").networks
    assert [network.name for network in networks] == [str(number) for number in range(1, 41)]
    assert networks[25].sets == published("network_26").networks[0].sets
    assert math.prod(networks[25].sets.values()) == 72
    for row in (network.published for network in networks):
        average = 0.7 * row["training_rmse"] + 0.15 * (row["rmse"] + row["checking_rmse"])
        assert row["average_rmse"] == pytest.approx(average, abs=0.025)


def test_network_26_on_the_real_incidents(published, real_data):
    files = sorted((real_data / "phmsa/incidents").glob("gtgg*20[01][02]to*"))
    study = published("network_26").model_copy(update={"incidents": files, "splits": 5})
    searched = study.search()
    plain, shrunk = (fit.metrics for fit in searched.fits)
    assert searched.counts["incidents"] == pytest.approx(650, rel=0.1)
    assert plain["training_rmse"] == pytest.approx(1.52, abs=0.2)
    assert plain["average_rmse"] == pytest.approx(1.60, abs=0.15)
    # What the docs report: only the shrunk network passes the surface check and beats the mean.
    assert plain["surface_ok"] < 0.5 < shrunk["surface_ok"]
    assert shrunk["rmse"] < min(plain["rmse"], shrunk["mean_rmse"])
    errors = study.summary(searched).tables["test_errors"].set_index("network")
    assert errors["rmse"]["26, published"] == 1.5032
