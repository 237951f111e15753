"""`pipeline-ml run`."""

from pipeline_ml.cli.options import By, Json, Project


def run(folder: Project, by: By = None, as_json: Json = False) -> None:
    """Bring a project's anomalies, scores, plan and report up to date."""
    from pipeline_ml.cli.progress import step_bar
    from pipeline_ml.cli.project_summary import print_run
    from pipeline_ml.cli.terminal import note, print_json, solver_silenced
    from pipeline_ml.project.running import STEPS, run_project

    started: set[str] = set()
    with step_bar("Running", len(STEPS)) as show, solver_silenced():

        def progress(sentence: str, _share: float) -> None:
            if sentence not in started:
                started.add(sentence)
                show(sentence)

        result = run_project(folder, by=by, progress=progress)
    for step, messages in result.notes.items():
        for message in messages if step in ("project", *result.redone) else ():
            note(message)
    if as_json:
        print_json(vars(result))
    else:
        print_run(result)
