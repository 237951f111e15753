import subprocess
import sys
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def started():
    """Start `pipeline-ml app` on a folder, and yield the address that it prints."""

    @contextmanager
    def start(folder):
        command = [sys.executable, "-m", "pipeline_ml", "app", folder]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as server:
            try:
                yield server.stdout.readline().removeprefix("Open ").strip()
            finally:
                server.terminate()
                assert "Traceback" not in server.communicate()[1]

    return start
