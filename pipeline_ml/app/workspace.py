"""What the app holds between requests: the results, and the run that may be under way."""

import threading
import traceback
from functools import lru_cache
from pathlib import Path

from pipeline_ml.errors import PipelineError
from pipeline_ml.project.browsing import Results
from pipeline_ml.project.one_segment import OneSegment
from pipeline_ml.project.running import run_project
from pipeline_ml.project.settings import RESULTS
from pipeline_ml.project.steps import STATE_FILE, read_state
from pipeline_ml.report.checking import LOSS

_SEGMENTS_HELD = 32


class Workspace:
    """One project. Runs are made one at a time, on a thread of their own.

    Attributes:
        progress: The sentence and the share of the run under way, if there is one.
        error: Why the last run failed, or why its results cannot be opened.
        notes: What to check in a project file that the app wrote, until the first change.
        messages: What was done by each change, for the page that follows it.
        editing: Held while a request changes the project's files.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.progress: tuple[str, float] | None = None
        self.error = ""
        self.notes: list[str] = []
        self.editing = threading.Lock()
        self.messages: list[list[str]] = []
        self.segment = lru_cache(_SEGMENTS_HELD)(OneSegment)
        self._results: Results | None = None
        self._stamp: tuple[int, int] | None = None
        self._opening, self._starting = threading.Lock(), threading.Lock()
        self._wanted = False

    def _state_stamp(self) -> tuple[int, int] | None:
        try:
            status = (self.folder / RESULTS / STATE_FILE).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def _open(self) -> None:
        # A run in a terminal may replace the folder meanwhile, and then it is read again.
        with self._opening:
            while (stamp := self._state_stamp()) != self._stamp:
                self._stamp, state = stamp, read_state(self.folder)
                if self._results and self._results.state.entry == state.entry:
                    self._results.state = state
                    continue
                results = Results(self.folder, state) if state.entry else None
                self.segment.cache_clear()
                if results:
                    # The first map and the first explanation are slow, so no page waits for them.
                    _ = results.whole_map
                    _ = self.segment(results, int(results.segments[LOSS].idxmax())).explanation
                self._results, self.error = results, ""

    def results(self) -> Results | None:
        """The last whole results. While a run of the app's is under way, those before it."""
        if not self.progress:
            try:
                self._open()
            except (PipelineError, OSError) as error:
                self._results, self.error = None, f"The results cannot be opened. {error}"
        return self._results

    def start_run(self) -> None:
        """Bring the results up to date. If a run is under way, another follows it."""
        with self._starting:
            self._wanted = True
            if not self.progress:
                self.progress = "Looking for what changed.", 0.0
                threading.Thread(target=self._run_while_wanted, daemon=True).start()

    def _show(self, sentence: str, share: float) -> None:
        self.progress = sentence, share

    def _run_while_wanted(self) -> None:
        while True:
            with self._starting:
                if not self._wanted:
                    self.progress = None
                    return
                self._wanted, self.error = False, ""
            try:
                run_project(self.folder, progress=self._show)
                self._show("Opening the results.", 1.0)
                self._stamp = None
                self._open()
            except PipelineError as error:
                self.error = str(error)
            except Exception as error:  # A fault of ours must not leave the pages waiting.
                traceback.print_exc()
                self.error = f"The run stopped on a fault of pipeline-ml: {error!r}"
