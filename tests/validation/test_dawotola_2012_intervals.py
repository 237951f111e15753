"""Dawotola (2012), Table 8.1, uniform corrosion. Its middle column fixes the failure cost."""

import pytest

from pipeline_ml.studies.running import read_study


@pytest.mark.parametrize(
    ("preventive_usd", "interval_yr", "relative_cost"),
    [(2.5e6, 0.75, 0.15), (6.25e6, 1.0, 0.28), (25e6, 1.5, 0.70), (40e6, 2.0, 0.90)],
)
def test_table_8_1(repository, preventive_usd, interval_yr, relative_cost):
    middle = read_study(repository / "configs/studies/dawotola_2012_maintenance_interval.yaml")
    values = middle.model_copy(update={"preventive_cost_usd": preventive_usd}).run().values
    # The printed intervals lie on a grid of quarter years.
    assert values["interval_yr"] == pytest.approx(interval_yr, abs=0.15)
    ratio = values["cost_rate_usd_yr"] / middle.run().values["cost_rate_usd_yr"]
    assert 0.45 * ratio == pytest.approx(relative_cost, abs=0.02)
