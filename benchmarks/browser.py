"""Chromium, and the app on a project, for the scripts that time or photograph pages."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright


@contextmanager
def chromium_page(width: int = 1280, height: int = 900, scale: float = 1) -> Iterator[Page]:
    """A blank page in a browser of its own."""
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH.")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium,
            chromium_sandbox=not (hasattr(os, "geteuid") and os.geteuid() == 0),
            args=["--disable-gpu", "--disable-quic", "--disable-lcd-text"],
        )
        yield browser.new_page(
            viewport={"width": width, "height": height}, device_scale_factor=scale
        )


@contextmanager
def in_app(page: Page, project: Path) -> Iterator[str]:
    """Start the app, open it with its token, and yield its address without that."""
    command = [sys.executable, "-m", "pipeline_ml", "app", str(project)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            page.goto(address := server.stdout.readline().split()[-1])
            yield address.partition("/?")[0]
        finally:
            server.terminate()
