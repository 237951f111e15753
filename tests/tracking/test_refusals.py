from dataclasses import asdict, replace

import pytest

from pipeline_ml import RiskModel
from pipeline_ml.models.rates.fit import fit_rates
from pipeline_ml.models.rates.records import match_records
from pipeline_ml.store.connection import open_store
from pipeline_ml.store.registry import DEFAULT_NAME, Registry
from pipeline_ml.tracking import promotion
from pipeline_ml.tracking.comparison import OTHER_YEARS, SAME_YEARS, UNSEEN, LossComparison
from pipeline_ml.tracking.promotion import promote, roll_back

pytestmark = pytest.mark.slow


def loss(change, years="2017-2019", basis=UNSEEN, part="ignition"):
    bounds = change - 0.01, change + 0.01
    return LossComparison(part, "gas", basis, years, "", 1, 1 + change, change, *bounds)


BACKTESTS = [loss(-0.1, "2014-2016", SAME_YEARS, part) for part in ("failure rate", "consequence")]


@pytest.fixture
def judge(add_version, stand_in_model, monkeypatch):
    """Promote with these losses beside good backtests. Version 2 is the candidate."""
    add_version(replace(stand_in_model, version="m2"))

    def run(version, *losses, records=(), **options):
        monkeypatch.setattr(promotion, "compare", lambda *_: [*BACKTESTS, *losses])
        return promote(version, *records, **options)

    return run


def test_leaving_out_the_records_does_not_undo_a_refusal(
    cli, register, generated_model, generated_records, generated_files
):
    """Rates fitted to five times the miles, with the champion's backtest, which is no worse."""
    incidents, mileage = (records.table for records in generated_records)
    good, mileage = generated_model, mileage.assign(miles=mileage["miles"] * 5)
    rates = fit_rates(match_records(incidents, mileage, good.rates.years), 0).to_dict()
    register(RiskModel.from_parts(good.parts | {"rates": rates}, good.provenance, good.backtest))
    assert "clearly higher" in promote(2, *generated_files)["reason"]
    plain = cli("promote", "2")
    assert plain.code == 1 and "--force" in plain.err
    reason = promote(2, generated_files[0])["reason"]
    assert "gas failure rate on the unseen years 2017-2019" in reason
    assert "consequence" not in reason


def test_a_refusal_stands_until_the_model_passes_on_as_much(judge, add_version, stand_in_model):
    first = judge(2, loss(0.1))
    for weaker in ([], [loss(-0.1, "2018-2021")], [loss(-0.1, basis=SAME_YEARS)]):
        decision = judge(2, *weaker)
        assert (decision["action"], decision["upholds"]) == ("refused", first["time"])
        assert decision["reason"].endswith("gas ignition on the unseen years 2017-2019.")
    add_version(replace(stand_in_model, version="m2"))
    with open_store() as store:
        store.client.delete_model_version(DEFAULT_NAME, "2")
    assert "as version 2" in judge(3)["reason"]
    passed = judge(3, loss(-0.1, "2017-2020"))
    assert (passed["action"], passed["forced"]) == ("promoted", False)


def test_the_same_years_with_fewer_records_are_not_enough(judge, generated_records):
    incidents, mileage = records = [each.table for each in generated_records]
    judge(2, loss(0.1), records=records)
    gas = incidents["commodity"].isin(["natural_gas"]) & (incidents["year"] == 2018)
    fewer = incidents.drop(incidents.index[gas][:3])
    reason = judge(2, loss(-0.1), records=(fewer, mileage))["reason"]
    assert reason.endswith(f"{gas.sum()} gas incidents in 2018 (now {gas.sum() - 3}).")
    gap = mileage[mileage["year"] != 2018]
    assert "with miles in 2018 (now 0)" in judge(2, loss(-0.1), records=(incidents, gap))["reason"]
    assert judge(2, loss(-0.1), records=records)["action"] == "promoted"


def test_force_overrules_a_refusal_for_good_and_is_recorded(judge):
    judge(2, loss(0.1))
    forced = judge(2, force=True)
    assert (forced["action"], forced["forced"]) == ("promoted", True) and "upholds" in forced
    roll_back()
    assert judge(2)["action"] == "promoted"


@pytest.mark.parametrize(
    ("last_year", "named", "enough"),
    [(2017, "2018-2019", "2018-2019"), (2019, "after 2019", "2020")],
)
def test_a_new_champion_excuses_only_the_years_that_it_saw(
    judge, add_version, stand_in_model, last_year, named, enough
):
    judge(2, loss(0.1))
    add_version(replace(stand_in_model, version="m3"), last_year=last_year)
    assert judge(3)["action"] == "promoted"
    assert judge(2)["reason"].endswith(f"unseen years {named}.")
    assert judge(2, loss(-0.1, enough))["action"] == "promoted"


def test_a_refusal_on_backtests_yields_to_unseen_years_but_not_to_a_shorter_backtest(judge):
    judge(2, loss(0.1, "2014-2016", SAME_YEARS))
    assert judge(2, loss(-0.1, "2014-2016 and 2016", OTHER_YEARS))["action"] == "refused"
    assert judge(2, loss(-0.1, "2017"))["action"] == "promoted"


def test_an_earlier_releases_refusal_stands_even_without_a_champion(
    judge, add_version, stand_in_model
):
    with open_store() as store:
        registry = Registry(store, DEFAULT_NAME)
        registry.record("refused", 2, 1, "It is worse.", measures=[asdict(loss(0.1))])
        store.client.delete_registered_model_alias(DEFAULT_NAME, "champion")
    add_version(replace(stand_in_model, version="m2"))
    assert "as version 2" in judge(3)["reason"]


def test_a_refusal_that_no_loss_supports_binds_nothing(judge):
    with open_store() as store:
        registry = Registry(store, DEFAULT_NAME)
        registry.record("refused", 2, 1, "It lacks findings.", measures=[asdict(loss(-0.1))])
    assert judge(2)["action"] == "promoted"


def test_a_restored_champion_is_not_held_to_its_losses(judge, add_version, stand_in_model):
    judge(2)
    assert judge(1, loss(0.1))["action"] == "refused"
    roll_back()
    assert judge(add_version(stand_in_model))["action"] == "promoted"
