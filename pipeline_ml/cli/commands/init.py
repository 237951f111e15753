"""`pipeline-ml init`."""

from pipeline_ml.cli.options import Json, Project


def init(folder: Project, as_json: Json = False) -> None:
    """Make a folder a project: write a project.yaml that says what each file is."""
    from pipeline_ml.cli.terminal import note, print_json, print_values, say
    from pipeline_ml.project.starting import init_project

    made = init_project(folder)
    if as_json:
        print_json({"output": made.path, "files": made.files, "notes": made.notes})
    else:
        print_values(made.files)
        say(f"Wrote {made.path}. Read it, give it budgets, and then use `run` or `app`.")
    for message in made.notes:
        note(f"CHECK: {message}")
