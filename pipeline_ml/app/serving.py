"""`app`: a project served to a browser on this machine."""

import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pipeline_ml.errors import InputError, PipelineError, require_extra

_HOST = "127.0.0.1"


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {port} cannot be used ({error}). Give another, or leave out --port."
        ) from None


def serve_project(
    project: str | Path, *, port: int = 0, ready: Callable[[str], None] = print
) -> None:
    """Serve a project to a browser on this machine, until the process is stopped.

    It listens on 127.0.0.1 alone, and answers only those who have the token in its address.

    Args:
        project: The project's folder. One that has no project file is given one, as by `init`.
        port: With 0, any that is free.
        ready: Called with the address, once it can be opened.

    Example:
        >>> def stop_at_once(address):
        ...     print(address.rpartition(":")[0])
        ...     raise KeyboardInterrupt
        >>> serve_project(".", ready=stop_at_once)
        http://127.0.0.1
    """
    require_extra("app", "The app")
    import uvicorn

    from pipeline_ml.app.guard import Guard
    from pipeline_ml.app.routing import build_app
    from pipeline_ml.app.workspace import Workspace
    from pipeline_ml.project.settings import PROJECT_FILE, project_folder, read_project
    from pipeline_ml.project.starting import init_project

    with _listen(port) as listener:
        notes = []
        if Path(project).is_dir() and not Path(project, PROJECT_FILE).exists():
            notes = init_project(project).notes
        workspace = Workspace(project_folder(project))
        workspace.notes = notes
        if not workspace.results():
            try:
                settings = read_project(workspace.folder)
                if settings.inventory or settings.layers:
                    workspace.start_run()
            except PipelineError as error:
                workspace.error = str(error)
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        config = uvicorn.Config(
            Guard(build_app(workspace), port, token),
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            access_log=False,  # It would hold the token.
            log_config=None,
            log_level="warning",
            timeout_graceful_shutdown=2,
        )
        with suppress(KeyboardInterrupt):
            ready(f"http://{_HOST}:{port}/?token={token}")
            uvicorn.Server(config).run([listener])
