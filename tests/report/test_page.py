import re

import numpy as np
import pandas as pd
import pytest

from pipeline_ml import InputError, Policy, explain, load_model, sample_inventory, score
from pipeline_ml.columns.inventory import ATTRIBUTES
from pipeline_ml.report.basis import AtHand, Basis, basis_of
from pipeline_ml.report.page import build_report
from pipeline_ml.report.segments import top_segments
from pipeline_ml.vocabulary import CAUSES

REPORTED, LOSS = "expected_loss_usd_yr", "total_loss_usd_yr"
BARE = pd.DataFrame({"segment_id": ["A", "B"], "commodity": ["hvl", "co2"], "length_mi": [2, 9]})


@pytest.fixture
def top_of(gather):
    def top(scores, model):
        found, basis = gather(scores), Basis([], [])
        if model:
            basis = basis_of(found.origin, True, AtHand.of(model, None, []))
        return top_segments(found.top, basis, Policy().safety)

    return top


def readable(html):
    return re.sub("(?s)<script.*?</script>", "", html)


def boxes(svg):
    pairs = re.findall(r'>([^<]+)</text><text [^>]*text-anchor="end">([^<]+)</text>', svg)
    return {label: float(value) for label, value in pairs}


def test_it_leads_with_actions_and_has_every_part(report, read_page):
    page = read_page(report.html)
    assert page.sections[1:] == [
        *("actions", "stakes", "lines", "causes", "concentration", "alarp", "matrix", "map"),
        *("segments", "calendar", "totals", "data", "model"),
    ]
    assert "This inventory is generated" in page["top"]
    links = {attributes["href"][1:] for tag, attributes in page.tags if tag == "a"}
    assert links <= set(page.sections)


def test_headline_figures_are_those_of_the_scores(report, scores):
    summary, loss = report.summary, scores[LOSS].sum()
    assert summary["totals"]["total_loss_usd"]["expected"] == pytest.approx(loss)
    for table in ("causes", "alarp_regions", "risk_levels", "calendar"):
        for key, column in (("loss_usd_yr", REPORTED), (LOSS, LOSS)):
            assert sum(row[key] for row in summary[table]) == pytest.approx(scores[column].sum())
    intolerable = scores[scores["alarp_region"] == "intolerable"]
    first, second = summary["actions"][:2]
    assert f" {len(intolerable)} segments above" in first["title"]
    assert first["start_with"] == intolerable.nlargest(3, LOSS)["segment_id"].tolist()
    assert f" {scores['inspection_overdue'].sum()} overdue" in second["title"]
    warned = scores["warnings"].str.split("; ").explode().value_counts().drop("")
    assert {row["message"]: row["segments"] for row in summary["warnings"]} == warned.to_dict()


def test_concentration_ranks_by_loss_per_mile_not_by_loss(uncounted, gather):
    rows = uncounted.iloc[:2].assign(**{"length_mi": [95.0, 5.0], REPORTED: [95.0, 45.0]})
    curve = gather(rows).breakdowns.concentration()
    assert curve.loss_on(0.1) == pytest.approx(50 / 140)
    assert curve.miles_for(0.5) == pytest.approx(0.3)


def test_the_matrix_puts_a_segment_in_its_cell(uncounted, gather):
    rows = uncounted.iloc[:2].assign(
        failure_rate_per_mi_yr=[5e-3, 1e-4], expected_cost_usd=[2e5, 4e6]
    )
    cells = gather(rows).breakdowns.matrix().query("segments > 0")
    assert cells[["rate", "cost", "miles"]].to_numpy().tolist() == [
        ["3 or more", "under $300k", rows["length_mi"][0]],
        ["0.1 to 0.3", "$3M to $10M", rows["length_mi"][1]],
    ]


@pytest.mark.parametrize("with_model", [True, False])
def test_each_bow_tie_agrees_with_its_scores(scores, top_of, with_model):
    top = top_of(scores, load_model() if with_model else None)
    listed = {segment.scores["segment_id"] for segment in top}
    for column in ("risk_index", LOSS):
        assert listed >= set(scores.nlargest(90, column)["segment_id"])
    assert any(segment.in_corridor for segment in top)
    for segment in top:
        drawn, own = boxes(segment.bow_tie), segment.scores
        rates = sorted((own[f"rate_{cause}"] for cause in CAUSES), reverse=True)
        assert list(drawn.values())[:8] == pytest.approx(rates, rel=0.005)
        assert drawn["Natural forces"] == pytest.approx(own["rate_natural_forces"], rel=0.005)
        for word, column in (("Rupture", "p_rupture"), ("gnit", "p_ignition")):
            total = sum(value for label, value in drawn.items() if word in label)
            assert total == pytest.approx(own[column], rel=0.005)
        assert (segment.effects is not None) == with_model


def test_attribute_effects_are_those_of_scoring_without_the_attribute(scores, top_of):
    segment = next(s for s in top_of(scores, load_model()) if not s.in_corridor)
    inventory = sample_inventory(600).query(f"segment_id == '{segment.scores['segment_id']}'")
    explained = explain(inventory, segment.scores["segment_id"]).attributes.set_index("attribute")
    assert segment.effects
    for effect in segment.effects:
        without = score(inventory.drop(columns=effect.attribute)).iloc[0]
        failures = without["failure_rate_per_mi_yr"] * without["length_mi"]
        failures_usd = without[LOSS] - without["small_leak_loss_usd_yr"]
        cost = segment.scores["total_cost_usd"] / (failures_usd / failures)
        assert effect.cost == pytest.approx(cost, rel=1e-5)
        rate = explained["all_causes"].get(effect.attribute, 1)
        assert effect.rate == pytest.approx(rate, rel=0.005)


def test_every_attribute_that_moves_a_score_can_be_named_as_a_reason():
    inventory = sample_inventory(200).drop(columns="corridor_id")
    named = inventory[["segment_id", "commodity", "length_mi"]].join(
        inventory.filter([*ATTRIBUTES, "latitude", "longitude"])  # as "landslides in the region"
    )
    assert score(named)[LOSS].tolist() == score(inventory)[LOSS].tolist()


def test_scores_from_a_users_bow_tie_get_no_standard_reasons(repository, read_page):
    gas = sample_inventory(30).query("commodity == 'natural_gas'")
    scores = score(gas, bow_tie=repository / "configs/bow_ties/gas.yaml")
    page = read_page(build_report(scores).html)
    assert page["segments"].count("What made these scores is not at hand") == len(gas)
    assert "range unknown" in page["stakes"]


def test_only_the_model_that_scored_shows_its_backtest(stand_in_model, read_page):
    inventory = BARE.assign(commodity="natural_gas")
    scores = score(inventory, stand_in_model)
    right, wrong = build_report(scores, stand_in_model), build_report(scores)
    observed = sum(year["observed"] for year in stand_in_model.backtest["rates"]["gas"]["years"])
    assert f"against predicted {observed} against" in read_page(right.html)["model"]
    assert "RMSE" in read_page(right.html)["model"]
    assert "In the backtest , failures came to" in read_page(right.html)["stakes"]

    page = read_page(wrong.html)
    assert f"made by model {stand_in_model.version}, but" in page["top"]
    assert "backtest" not in page["stakes"]
    assert "RMSE" not in page["model"] and load_model().version not in page["model"]
    assert wrong.summary["totals"]["loss_usd"]["year"] is None
    for found in (right, wrong):
        assert "fitted on generated records: nothing here is true" in read_page(found.html)["top"]
        assert found.summary["generated"] == {"inventory": False, "model": True}

    mixed = build_report(pd.concat([scores, score(inventory)]))
    assert "more than one model" in mixed.notes[-1] and not mixed.summary["model_matches"]


def test_lines_that_contradict_the_scores_are_not_drawn(report, scores, read_page):
    wrong = build_report(scores, policy={"as_of_year": 2026})
    assert "not those behind the scores" in wrong.notes[-1]
    assert wrong.summary["alarp_regions"] == report.summary["alarp_regions"]
    line = 'fill="none" stroke-width="1.5"'
    drawn = [r.html.split('id="alarp"')[1].split("</figure>")[0] for r in (report, wrong)]
    assert [svg.count(line) for svg in drawn] == [2, 0]
    assert "$100 and $1,000 per mile-year" in read_page(report.html)["alarp"]


@pytest.mark.parametrize(
    "inventory",
    [BARE, BARE.iloc[:1].assign(latitude=57.0, longitude=2.0)],
    ids=["three columns", "one row"],
)
def test_a_slight_inventory_gets_a_whole_page(inventory, read_page):
    found = build_report(score(inventory))
    page = read_page(found.html)
    assert ("map" in page.sections) == ("latitude" in inventory)
    assert "Install year 100%" in page["data"]
    assert "Fill in the install year and diameter" in page["actions"]
    assert "One failure costs" in page["stakes"] and "hundred" not in page["stakes"]
    assert not re.search(r"\b(nan|inf|None)\b|<NA>", readable(found.html))
    assert found.notes == []


def test_scores_with_no_risk_at_all_get_a_page(scores):
    zeros = scores.filter(regex="^(failure_)?rate_|loss_|pof_|fatalities|injuries").columns
    harmless = scores.iloc[:3].assign(**dict.fromkeys(zeros, 0.0), alarp_region="negligible")
    found = build_report(harmless, policy={"as_of_year": 2026})
    assert found.summary["totals"]["loss_usd"]["average"]["high"] == 0
    assert not re.search(r"\b(nan|inf)\b", readable(found.html))


def test_an_edited_row_keeps_its_own_figures_and_gets_no_effects(scores, top_of):
    edited = scores.iloc[:2].assign(p_rupture=[0.9, scores["p_rupture"][1]])
    top = {s.scores["segment_id"]: s for s in top_of(edited, load_model())}
    changed, kept = (top[name] for name in edited["segment_id"])
    assert boxes(changed.bow_tie)["Rupture"] == 0.9
    assert changed.effects is None and kept.effects is not None


@pytest.mark.slow
def test_size_is_bounded_whatever_the_rows_and_their_text(scores, policy):
    many = pd.concat([scores] * 40, ignore_index=True)
    random, number = np.random.default_rng(0), many.index.astype(str)
    for column in ("failure_rate_per_mi_yr", "expected_cost_usd", REPORTED):
        many[column] *= random.lognormal(0, 2, len(many))
    texts = ("segment_id", "line_id", "corridor_id", "warnings", "inspection_reason")
    many = many.assign(
        **dict.fromkeys(texts, number + '"' * 500),
        latitude=random.uniform(-80, 80, len(many)),
        longitude=random.uniform(-180, 180, len(many)),
    )
    assert len(build_report(many, policy=policy).html.encode()) < 5e6


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        (REPORTED, -1.0, "expected_loss_usd_yr is '-1.0'"),
        ("risk_index", np.nan, "risk_index is empty"),
        ("length_mi", 1e300, "check its unit"),
        ("alarp_region", "fine", "Use one of: negligible"),
        ("inspection_overdue", "perhaps", "inspection_overdue"),
        ("inspection_due_year", "soon", "inspection_due_year"),
        ("inspection_due_year", 1e14, "inspection_due_year"),
        ("format_version", 2, "Upgrade"),
    ],
)
def test_damaged_scores_are_refused_by_name(scores, column, value, message):
    damaged = scores.iloc[:3].astype({column: object})
    damaged.loc[1, column] = value
    with pytest.raises(InputError, match=f"^mine.csv.*{message}"):
        build_report(damaged, source="mine.csv")


def test_what_is_not_scores_is_refused(scores):
    for wrong, message in (
        (BARE, "no column"),
        (scores.iloc[:0], "no row has a score"),
        (score(BARE.assign(length_mi=-1), keep_going=True), "no row has a score. The first says"),
        ("absent.csv", "absent.csv: No such file"),
        ([1], "expected a data frame or a file"),
    ):
        with pytest.raises(InputError, match=message):
            build_report(wrong)
