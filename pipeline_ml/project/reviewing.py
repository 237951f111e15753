"""Which file a page of the app means."""

from pathlib import Path

from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.project.finding import identify
from pipeline_ml.project.inventory_source import InventorySource
from pipeline_ml.project.settings import read_project
from pipeline_ml.project.sources import Source
from pipeline_ml.project.tally_source import TallySource, run_name
from pipeline_ml.project.uploads import uploaded_file


def open_source(folder: Path, name: str, role: str = "") -> Source:
    """`name` is `inventory`, a `run_name` or an upload's id, and never a path.

    An upload has the `role` given, or else the one that its headings suggest.
    """
    project = read_project(folder)
    if name == "inventory" and project.inventory:
        return InventorySource(folder, project.inventory)
    if name.startswith("run-"):
        for position, run in enumerate(read_runs(project.runs)[0].runs if project.runs else ()):
            if run_name(run) == name:
                return TallySource(folder, run.file, position)
        raise InputError("That run has been changed or removed since. Open it again under Data.")
    file = uploaded_file(folder, name)
    if (role or identify(file).role) == TallySource.role:
        return TallySource(folder, file)
    return InventorySource(folder, file)
