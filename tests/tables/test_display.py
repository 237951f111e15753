import json
import pickle
from dataclasses import replace

import pandas as pd
import pytest
import yaml

import pipeline_ml as ml
from pipeline_ml.core.fingerprints import fingerprint
from pipeline_ml.phmsa.records import RecordQuality
from pipeline_ml.tables.display import summary_html

MARKUP = "<script>&"
PARTS = ["failure", "events", "consequence", "fuzzy", "rates", "people", "network", "small_leaks"]


class Marked(ml.Evidence):
    name = MARKUP

    def changes(self, segments):
        return {}


@pytest.fixture(scope="module")
def model():
    return ml.load_model()


def check_short_and_escaped(thing):
    html = thing._repr_html_()
    assert len(repr(thing)) < 500 and len(str(thing)) < 500 and len(html) < 60_000
    assert html.startswith("<div") and "<script" not in html


def test_every_text_is_escaped():
    table = pd.DataFrame({MARKUP: [MARKUP]})
    html = summary_html(MARKUP, {MARKUP: MARKUP}, {MARKUP: table}, [MARKUP])
    assert html.count("&lt;script&gt;&amp;") == 7 and "<script" not in html


def test_a_long_table_is_cut_and_says_so():
    html = summary_html("", tables={"t": pd.DataFrame({"n": range(2000)}), "e": pd.DataFrame()})
    assert html.count("<tr>") == 1 + 10 and "the first 10 of 2,000 rows" in html


@pytest.mark.parametrize("part", [*PARTS, "backtest"])
def test_a_models_parts_are_short(model, part):
    check_short_and_escaped(getattr(model, part))


def test_a_backtest_is_still_a_dictionary(model):
    plain = dict(model.backtest)
    assert isinstance(model.backtest, dict) and model.backtest == plain
    assert pickle.loads(pickle.dumps(model.backtest)) == plain
    for written in (json.dumps, yaml.safe_dump, yaml.dump, fingerprint):
        assert written(model.backtest) == written(plain)
    check_short_and_escaped(replace(model, backtest={}).backtest)


def test_a_model_shows_each_layer_of_evidence(model):
    class Drawn(Marked):
        def _repr_html_(self):
            return "<i>my own</i>"

    model = replace(model, failure=Drawn(Marked(model.failure)))
    check_short_and_escaped(model)
    check_short_and_escaped(model.failure.wraps)
    assert "<i>my own</i>" in model._repr_html_()


def test_results_are_short(model):
    pipes = ml.sample_inventory(3).assign(segment_id=[MARKUP, "B", "C"])
    scores = ml.score(pipes, model)
    many = pipes.sample(500, replace=True, random_state=0).assign(line_id="L")
    notes = [MARKUP] * 50
    for result in (
        ml.explain(pipes, MARKUP, model),
        ml.plan_inspections(scores, 1e5),
        ml.what_if(pipes, {"measures": {MARKUP: {"new_pipe": True}}}, model),
        ml.build_report(scores, model),
        ml.WhatIf(None, {}, {}, notes),
        ml.Records(many, RecordQuality("Incidents", notes=notes), []),
        ml.Segmentation(many, pd.DataFrame({"finding": ["gap"]}), notes),
        ml.StudyResult(MARKUP, {"long": list(range(999))}, {"rows": many}, notes),
    ):
        check_short_and_escaped(result)
