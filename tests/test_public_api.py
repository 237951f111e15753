import inspect
import re
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
import typer

import pipeline_ml
from pipeline_ml.cli.main import app
from pipeline_ml.policy.catalogue import BudgetPolicy, InspectionPolicy
from pipeline_ml.policy.rehabilitation import RehabilitationPolicy

PUBLIC = {name: getattr(pipeline_ml, name) for name in pipeline_ml.__all__}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
OF_COMMAND = {
    "app": "serve_project",
    "changes": "compare_runs",
    "init": "init_project",
    "record": "add_to_record",
    "run": "run_project",
    "cycles": "count_cycles",
    "what-if": "what_if",
    "evaluate-failures": "evaluate_failures",
    "experts": "pool_experts",
    "models": "list_versions",
    "plan": "plan_inspections",
    "report": "build_report",
    "sample": "sample_inventory",
    "score": "score_file",
    "study": "run_study",
    "tree": "solve_tree",
}


def test_each_command_has_a_function():
    assert {OF_COMMAND.get(name, name) for name in typer.main.get_command(app).commands} <= set(
        FUNCTIONS
    )


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_every_parameter_the_result_and_an_example(name):
    signature, text = inspect.signature(FUNCTIONS[name]), inspect.getdoc(FUNCTIONS[name])
    arguments = text.partition("Args:\n")[2].partition("\n\n")[0]
    assert re.findall(r"^    (\w+): ", arguments, re.MULTILINE) == list(signature.parameters)
    assert ("Returns:" in text) == (signature.return_annotation not in (None, "None"))
    assert f"{name}(" in text.partition(">>>")[2]


def test_importing_the_package_imports_nothing_heavy():
    code = "import sys, pipeline_ml; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "pipeline_ml" in loaded and not {"numpy", "pandas", "pydantic"} & set(loaded)


@pytest.mark.slow
def test_a_type_checker_sees_every_name_and_no_other(repository, tmp_path):
    lines = [f"reveal_type(pipeline_ml.{name})" for name in PUBLIC]
    wrong = ["pipeline_ml.scroe", "pipeline_ml.score('a.csv', keep_going='no')"]
    (program := tmp_path / "program.py").write_text(
        "\n".join(["import pipeline_ml", *lines, *wrong])
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", program], cwd=repository, capture_output=True, text=True
    )
    types = re.findall(r'Revealed type is "(.*)"', done.stdout)
    assert len(types) == len(PUBLIC) and "Any" not in types
    assert re.findall(r"error: .*\[(.*)\]", done.stdout) == ["attr-defined", "arg-type"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    (folder / "policy.yaml").write_text("as_of_year: 2031\nbudget: {benefit_horizon_yr: 2}")
    pipeline_ml.save_folder(None, folder / "model")
    pipeline_ml.sample_inventory(30).to_csv(folder / "inventory.csv", index=False)
    pipeline_ml.score_file(
        folder / "inventory.csv", folder / "scores.csv", policy=folder / "policy.yaml"
    )
    return folder


USES = {
    "score": ("inventory", lambda t, m, p: pipeline_ml.score(t, m, policy=p)["scored_by"][0]),
    "explain": (
        "inventory",
        lambda t, m, p: pipeline_ml.explain(t, "GEN-0000002", m, policy=p).scores[
            "inspection_due_year"
        ],
    ),
    "plan": ("scores", lambda t, m, p: pipeline_ml.plan_inspections(t, 1e6, policy=p).values),
    "rehabilitate": ("scores", lambda t, m, p: pipeline_ml.plan_rehabilitation(t, policy=p).values),
    "report": ("scores", lambda t, m, p: pipeline_ml.build_report(t, m, policy=p).summary),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.slow
def test_every_form_of_table_model_and_policy_gives_one_result(saved, use):
    kind, call = USES[use]
    paths = saved / f"{kind}.csv", saved / "model", saved / "policy.yaml"
    policy = {"as_of_year": 2031, "budget": {"benefit_horizon_yr": 2}}
    frame = pd.read_csv(paths[0])
    expected = call(*paths)
    assert call(*map(str, paths)) == expected
    assert call(frame, pipeline_ml.load_model(), policy) == expected
    assert call(frame, None, pipeline_ml.Policy(**policy)) == expected
    with pytest.raises(pipeline_ml.InputError, match="policy: expected a YAML file"):
        call(frame, None, 2031)


def test_a_policys_sections_are_still_taken_alone(saved):
    scores, plan = saved / "scores.csv", pipeline_ml.plan_inspections
    whole = {"budget": {"benefit_horizon_yr": 2}, "inspection": {"apply_limits": False}}
    parts = {
        "policy": BudgetPolicy(**whole["budget"]),
        "inspection": InspectionPolicy(**whole["inspection"]),
    }
    assert (
        plan(scores, 1e6, **parts).values
        == plan(scores, 1e6, policy=whole).values
        != plan(scores, 1e6).values
    )
    short = RehabilitationPolicy(horizon_yr=7)
    assert pipeline_ml.plan_rehabilitation(scores, policy=short).values["horizon_yr"] == 7


@pytest.mark.slow
def test_evaluate_takes_paths_and_plain_frames(
    stand_in_model, generated_records, untuned_baselines, tmp_path
):
    pipeline_ml.save_folder(stand_in_model, tmp_path / "model")
    incidents = generated_records[0].table.query("year >= 2014")
    incidents.to_csv(tmp_path / "incidents.csv", index=False)
    frame = pd.read_csv(tmp_path / "incidents.csv")
    with untuned_baselines():
        by_path = pipeline_ml.evaluate(tmp_path / "incidents.csv", model=tmp_path / "model")
        assert by_path == pipeline_ml.evaluate(frame, model=stand_in_model)
    assert by_path["consequence"]["groups"].keys() == {"gas", "liquid"}
    assert (by_path["method"], by_path["model_version"]) == ("fixed model", stand_in_model.version)


def test_a_backtest_of_evidence_refits_the_rates_under_it(
    generated_model, generated_records, untuned_baselines
):
    class Doubled(pipeline_ml.Evidence):
        def changes(self, segments):
            return dict.fromkeys(pipeline_ml.CAUSES, pipeline_ml.Factor(2))

    records = [each.table.query("year <= 2016") for each in generated_records]
    model = replace(generated_model, failure=Doubled(generated_model.failure))
    with untuned_baselines():
        result = pipeline_ml.evaluate(*records, model, from_year=2016)
    (ours,), (plain,) = (
        each["rates"]["gas"]["years"] for each in (result, generated_model.backtest)
    )
    assert ours["predicted"] == pytest.approx(2 * plain["predicted"])
    assert "Doubled" in result["rates_from"] and "flatter" in result["notes"][0]


def test_tree_experts_and_study_give_what_their_commands_print(cli, repository):
    tree, panel = (
        repository / "configs/bow_ties/gas.yaml",
        repository / "configs/studies/example_cooke_panel.csv",
    )
    assert (
        pipeline_ml.solve_tree(tree)["top_events"] == cli("tree", tree, "--json").json["top_events"]
    )
    printed = cli("experts", panel, "--json").json["experts"]
    for given in (panel, pd.read_csv(panel)):
        assert pipeline_ml.pool_experts(given).tables["experts"].to_dict("records") == printed
    study = panel.with_name("example_cooke.yaml")
    assert pipeline_ml.run_study(study).notes == cli("study", study, "--json").json["notes"]
