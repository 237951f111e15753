from itertools import product

import numpy as np
import pandas as pd
import pytest

from pipeline_ml.errors import InputError
from pipeline_ml.models.fuzzy.systems import INSPECTION_CLASSES as FUZZY_CLASSES
from pipeline_ml.planning.catalogue import INSPECTION_CLASSES, InspectionPolicy
from pipeline_ml.planning.inspection import choose_inspections
from pipeline_ml.tables.config import check_config
from pipeline_ml.vocabulary import CAUSES, COMMODITIES

YEAR = 2030


@pytest.fixture
def choose(scores):
    def one(threats=("external_corrosion",), grade=1, interval_yr=8.7, policy=None, **facts):
        loss = np.zeros((len(CAUSES), 1))
        for rank, cause in enumerate(threats):
            loss[CAUSES.index(cause)] = 10 - rank
        policy = InspectionPolicy(**policy or {})
        given = np.array([grade]), np.array([interval_yr])
        return choose_inspections(scores(facts), loss, *given, policy, YEAR).iloc[0]

    return one


@pytest.fixture(scope="module")
def every_kind():
    flag = (True, False, None)
    segments = pd.DataFrame(
        list(product(COMMODITIES, flag, flag, flag, (1, 3, np.nan), (2015, 2028, np.nan))) * 6,
        columns=["commodity", "hca", "piggable", "offshore", "class_location", "last"],
    ).rename(columns={"last": "last_inspection_year"})
    segments = segments.astype(dict.fromkeys(("hca", "piggable", "offshore"), "boolean"))
    random, n = np.random.default_rng(1), len(segments)
    inputs = random.lognormal(0, 2, (8, n)), random.integers(0, 3, n), random.uniform(3, 14, n)
    return segments, inputs, choose_inspections(segments, *inputs, InspectionPolicy(), YEAR)


def test_classes_are_in_the_fuzzy_systems_order():
    assert tuple(f"{name}_resolution" for name in INSPECTION_CLASSES) == FUZZY_CLASSES


def test_no_tool_goes_where_it_cannot_run(every_kind):
    segments, _, chosen = every_kind
    tool = chosen["inspection_tool"].astype(str)
    assert set(tool) == set(InspectionPolicy().tools)
    assert set(segments["commodity"][tool.str.match("ultra")]) == {"crude_oil", "refined_product"}
    assert segments["piggable"][tool.str.match("ultra|mfl|geometry")].fillna(False).all()
    assert not segments["offshore"][tool.str.match("external")].any()
    assert not segments["hca"][tool == "patrol"].fillna(True).any()


def test_no_interval_passes_the_limit_for_a_high_consequence_area(every_kind):
    segments, (_, _, wanted_yr), chosen = every_kind
    limit_yr = np.where(segments["commodity"] == "natural_gas", 7, 5)
    maybe = segments["hca"].fillna(True).to_numpy(bool)
    expected = np.minimum(np.floor(wanted_yr), limit_yr)
    assert (chosen["inspection_interval_yr"] == expected)[maybe].all()
    assert (chosen["inspection_cap"].notna() == (wanted_yr > limit_yr))[maybe].all()


def test_a_row_does_not_depend_on_its_chunk(every_kind):
    segments, (loss, grade, interval_yr), whole = every_kind
    for rows in (np.arange(len(segments))[::-7], np.array([5]), np.array([], dtype=int)):
        part = (segments.iloc[rows], loss[:, rows], grade[rows], interval_yr[rows])
        chunk = choose_inspections(*part, InspectionPolicy(), YEAR)
        pd.testing.assert_frame_equal(chunk, whole.iloc[rows])


def test_the_tool_is_for_the_largest_loss_that_any_usable_tool_covers(every_kind):
    segments, (loss, _, _), chosen = every_kind
    pigged = segments["piggable"].fillna(False).to_numpy(bool)
    covered = [c for c in CAUSES if c not in ("incorrect_operation", "equipment", "other")]
    leading = loss[[CAUSES.index(cause) for cause in covered]].argmax(axis=0)
    expected = [f"for {covered[at].replace('_', ' ')}" for at in leading[pigged]]
    assert chosen["inspection_reason"][pigged].str.split(";").str[0].tolist() == expected


@pytest.mark.parametrize(
    ("threats", "grade", "commodity", "piggable", "tool"),
    [
        (["external_corrosion"], 0, "natural_gas", True, "mfl_low_resolution"),
        (["external_corrosion"], 1, "natural_gas", True, "mfl_standard_resolution"),
        (["external_corrosion"], 2, "natural_gas", True, "mfl_high_resolution"),
        (["external_corrosion", "material_weld"], 1, "crude_oil", True, "ultrasonic_wall"),
        (["material_weld"], 2, "crude_oil", True, "ultrasonic_crack"),
        (["material_weld"], 2, "natural_gas", True, "mfl_transverse"),
        (["material_weld"], 0, "natural_gas", False, "hydrostatic_test"),
        (["mechanical_damage"], 1, "hvl", True, "geometry"),
        (["mechanical_damage"], 1, "hvl", False, "patrol"),
        (["internal_corrosion"], 1, "co2", False, "internal_direct_assessment"),
        (["external_corrosion"], 2, "natural_gas", None, "external_direct_assessment_close"),
    ],
)
def test_the_tool_fits_the_threat(choose, threats, grade, commodity, piggable, tool):
    assert choose(threats, grade, commodity=commodity, piggable=piggable).inspection_tool == tool


def test_the_reason_names_a_leading_threat_that_is_left_uncovered(choose):
    row = choose(["incorrect_operation", "external_corrosion"], piggable=None)
    assert row.inspection_reason == (
        "for external corrosion; standard class; not known to be piggable; "
        "does not cover incorrect operation"
    )


@pytest.mark.parametrize(
    ("facts", "years", "cap"),
    [
        ({"hca": True}, 7, "49 CFR 192.939"),
        ({"hca": None}, 7, "49 CFR 192.939 (assumed)"),
        ({"class_location": 3, "piggable": True}, 10, "49 CFR 192.710"),
        ({"piggable": True}, 10, "49 CFR 192.710 (assumed)"),
        ({"commodity": "hvl", "hca": True}, 5, "49 CFR 195.452"),
        ({"commodity": "crude_oil", "piggable": True}, 10, "49 CFR 195.416"),
        ({"commodity": "crude_oil", "piggable": True, "offshore": True}, 12, None),
        ({}, 12, None),
        ({"hca": True, "policy": {"apply_limits": False}}, 12, None),
        ({"hca": True, "policy": {"limits": {"gas_hca": {"interval_yr": 4}}}}, 4, "49 CFR 192.939"),
    ],
)
def test_limits(choose, facts, years, cap):
    row = choose(interval_yr=12.5, **facts)
    assert row.inspection_interval_yr == years
    assert (None if pd.isna(row.inspection_cap) else row.inspection_cap) == cap


@pytest.mark.parametrize(
    ("last", "installed", "due", "overdue"),
    [
        (2021, 1990, 2029, True),
        (2022, 1990, 2030, False),
        (np.nan, 1990, YEAR, pd.NA),
        (np.nan, np.nan, YEAR, pd.NA),
        (np.nan, 2027, 2035, False),
        (2000, 2027, 2035, False),
    ],
)
def test_due_year(choose, last, installed, due, overdue):
    row = choose(last_inspection_year=last, install_year=installed)
    assert (row.inspection_due_year, str(row.inspection_overdue)) == (due, str(overdue))


def test_an_unscored_row_is_empty(choose):
    assert choose(grade=-1, interval_yr=np.nan, hca=True).isna().all()


def test_a_catalogue_with_nothing_usable_says_so(choose):
    off = {n: {"enabled": t.kind == "in_line"} for n, t in InspectionPolicy().tools.items()}
    row = choose(policy={"tools": off})
    assert row.inspection_tool == "none"
    assert row.inspection_reason.startswith("no tool in the catalogue fits")


def test_a_users_tool_joins_the_catalogue(choose):
    robot = {"kind": "direct_assessment", "cost_usd_per_km": 1, "removes": {CAUSES[0]: 0.9}}
    assert choose(policy={"tools": {"robot": robot}}).inspection_tool == "robot"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tools": {"patrol": {"removes": {"rust": 0.5}}}}, "rust"),
        ({"tools": {"patrol": {"removes": {"other": 50}}}}, "tools.patrol.removes.other"),
        ({"tools": {"patrl": {"enabled": False}}}, "tools.patrl"),
        ({"limits": {"gas_hca": {"interval_yr": 0}}}, "limits.gas_hca.interval_yr"),
    ],
)
def test_a_bad_policy_names_its_key(changes, words):
    with pytest.raises(InputError, match=words):
        check_config(changes, InspectionPolicy, "policy.yaml")
