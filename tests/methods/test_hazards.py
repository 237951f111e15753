import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from pipeline_ml.errors import InputError
from pipeline_ml.methods import hazards
from pipeline_ml.methods.hazard_events import Explosion, HazardEvent, JetFire, PoolFire
from pipeline_ml.methods.risk_to_people import LineRisk, distance_to, expected_deaths
from pipeline_ml.studies.running import STUDIES
from pipeline_ml.tables.config import check_config

RUPTURE = JetFire(hole_diameter_in=30, pressure_psig=1000, full_bore=True, probability=0.1)


class Disc(HazardEvent):
    """Kills everyone within 100 m and no one beyond."""

    def size(self):
        return {}

    def effect(self, distance_m):
        return 1.0 * (np.asarray(distance_m) <= 100)

    lethality = effect


def test_choked_flow_follows_the_sonic_formula():
    k, pressure_pa = 1.306, 1000 * 6894.757 + 101_325
    sound_m_s = np.sqrt(k * 8314.46 * 288 / 16.04)
    flow_factor = k * (2 / (k + 1)) ** ((k + 1) / (2 * (k - 1)))
    expected = 0.62 * np.pi / 4 * 0.0508**2 * pressure_pa * flow_factor / sound_m_s
    assert hazards.gas_release_kg_s(2, 1000) == pytest.approx(expected)


def test_gas_at_low_pressure_flows_like_a_liquid():
    density = 101_325 * 16.04 / (8314.46 * 288)
    as_liquid = hazards.liquid_release_kg_s(1, 0.01, density)
    assert hazards.gas_release_kg_s(1, 0.01) == pytest.approx(as_liquid, rel=1e-3)


def test_a_liquid_follows_torricelli():
    head_psig = 1000 * 9.81 * 20 / 6894.757
    expected = 1000 * np.pi / 4 * 0.0254**2 * np.sqrt(2 * 9.81 * 20)
    assert hazards.liquid_release_kg_s(1, head_psig, 1000, 1.0) == pytest.approx(expected)


def test_a_pool_burns_what_it_is_fed_and_radiates_its_share():
    pool = PoolFire(release_kg_s=0.055 * np.pi * 20**2)
    assert pool.size() == pytest.approx(PoolFire(pool_diameter_m=40).size())
    assert pool.effect(200) == pytest.approx(0.2 * 0.055 * 43_700 * 20**2 / (4 * 200**2))
    assert PoolFire(pool_diameter_m=40, radiative_fraction=0.01).lethality(19) == 1


def test_the_probits_have_their_published_medians():
    assert hazards.burn_lethality(np.exp(43.48 / 2.56 * 0.75) / 1e3, 1) == pytest.approx(0.5)
    median = np.exp(41.38 / 2.56 * 0.75) / 1e3
    assert hazards.burn_lethality(median, 1, "tsao_perry") == pytest.approx(0.5)
    assert hazards.blast_lethality(100 * np.exp(-0.13 / 1.37)) == pytest.approx(0.5)


def test_the_blast_is_that_of_twice_the_charge_in_free_air():
    # Kinney and Graham's curve has 5 kPa at 17.8 m from 1 kg.
    assert hazards.overpressure_kpa(500, 178) == pytest.approx(5, rel=0.01)
    assert Explosion(fuel_kg=936).size() == pytest.approx({"tnt_kg": 1000})


@given(st.floats(0.1, 60), st.floats(1, 3000), st.floats(0, 2000), st.floats(1, 500))
def test_harm_never_rises_with_distance(size, pressure, distance, step):
    for event in (
        JetFire(hole_diameter_in=size, pressure_psig=pressure, full_bore=False),
        PoolFire(hole_diameter_in=size, pressure_psig=pressure),
        Explosion(fuel_kg=size * pressure),
    ):
        near, far = event.lethality([distance, distance + step])
        assert 1 >= near >= far >= 0


def test_unknown_stays_unknown_and_negative_is_refused():
    assert np.isnan(hazards.potential_impact_radius_ft([np.nan, 12], [900, np.nan])).all()
    with pytest.raises(InputError, match="maop_psig cannot be negative"):
        hazards.potential_impact_radius_ft(12, -1)


def test_a_lethal_disc_gives_the_chord_and_the_circular_segments():
    risk = LineRisk(1.609344e-3, [Disc(probability=0.5)]).individual_risk_per_yr([0, 60, 101])
    assert risk == pytest.approx([1e-6 * 100, 1e-6 * 80, 0], rel=2e-3)
    assert expected_deaths(Disc(), 1000) == pytest.approx(np.pi * 10, rel=3e-3)
    segments_m2 = 2 * (100**2 * np.arccos(0.6) - 60 * 80)
    assert expected_deaths(Disc(), 1000, 60) == pytest.approx(segments_m2 / 1e3, rel=3e-3)


def test_expected_deaths_are_individual_risk_summed_over_the_people():
    line = LineRisk(1e-4, [RUPTURE])
    per_m, _ = integrate.quad(line.individual_risk_per_yr, 30, 1500)
    frequencies = line.frequency_per_mi_yr(np.arange(1, 400), 400, 30)
    assert frequencies.sum() == pytest.approx(2 * per_m * 1609.344 * 400e-6, rel=1e-4)


def test_the_fn_curve_matches_people_placed_at_random():
    rng, side_m, trials = np.random.default_rng(0), 800, 20_000
    trial = np.repeat(range(trials), rng.poisson(40 * (side_m / 1e3) ** 2, trials))
    x, y = rng.uniform(-side_m / 2, side_m / 2, (2, len(trial)))
    dies = (np.abs(y) > 30) & (rng.random(len(x)) < RUPTURE.lethality(np.hypot(x, y)))
    deaths = np.bincount(trial, dies, trials)
    found = LineRisk(10, [RUPTURE]).frequency_per_mi_yr([1, 2, 4], 40, 30)
    assert found == pytest.approx([(deaths >= n).mean() for n in (1, 2, 4)], abs=0.01)


def test_distance_to_inverts_and_knows_its_ends():
    assert distance_to(stats.expon(scale=50).sf, 0.01) == pytest.approx(50 * np.log(100))
    assert (distance_to(lambda _: 0, 1), distance_to(lambda _: 2, 1)) == (0, np.inf)


def study(**changes):
    content = {"method": "hazards", "rate_per_yr": 1e-3, "per_length": "mi"}
    content |= {"population_per_km2": 400, "events": {"fire": RUPTURE.model_dump()}} | changes
    return check_config(content, STUDIES["hazards"], "s.yaml").run()


def test_the_unit_of_the_rate_changes_no_verdict():
    by_mile, by_km = study().values, study(rate_per_yr=1e-3 / 1.609344, per_length="km").values
    assert by_mile.pop("deaths_per_mi_yr") == pytest.approx(
        by_km.pop("deaths_per_km_yr") * 1.609344
    )
    assert by_mile == pytest.approx(by_km)


def test_the_societal_verdict_is_that_of_the_worst_point():
    result = study(population_per_km2=10_000)
    regions = result.tables["societal_risk"]["region"].tolist()
    assert (regions[0], regions[-1]) == ("alarp", "negligible")
    assert result.values["societal_region"] == "intolerable"
    assert "intolerable" in regions
    assert "not a dispersion study" in result.notes[0]


def test_an_empty_landscape_has_no_societal_risk():
    result = study(population_per_km2=0)
    assert (result.values["deaths_per_mi_yr"], result.values["societal_region"]) == (
        0,
        "negligible",
    )
    assert len(result.draw().axes) == 3


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ({name: {"kind": "explosion", "fuel_kg": 1} for name in "ab"}, "sum to 2"),
        ({"a": {"kind": "pool_fire", "hole_diameter_in": 1}}, "give one of"),
        ({"a": {"kind": "fireball"}}, "jet_fire"),
    ],
)
def test_faults_are_named(events, words):
    with pytest.raises(InputError, match=words):
        study(events=events)
