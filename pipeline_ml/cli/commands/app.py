"""`pipeline-ml app`."""

import sys
from contextlib import ExitStack
from typing import Annotated

import typer

from pipeline_ml.cli.options import Project


def app(
    folder: Project,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any that is free.")
    ] = 0,
) -> None:
    """Serve a project to a browser on this machine, and print its address."""
    from pipeline_ml.app.serving import serve_project
    from pipeline_ml.cli.terminal import note, say, solver_silenced

    def announce(address: str) -> None:
        say(f"Open {address}")
        sys.stdout.flush()
        note("It serves this machine alone, to whoever has that address. Ctrl+C stops it.")
        silenced.enter_context(solver_silenced())

    with ExitStack() as silenced:
        serve_project(folder, port=port, ready=announce)
