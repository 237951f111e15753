"""What changed between two runs, found by scoring again with one source changed at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pipeline_ml import __version__
from pipeline_ml.api import score_file
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.assessing import assess
from pipeline_ml.policy.settings import Policy, read_policy
from pipeline_ml.project.history import HISTORY
from pipeline_ml.project.listing import read_listing
from pipeline_ml.project.record import Entry, in_force, read_entries
from pipeline_ml.project.settings import project_folder
from pipeline_ml.results.changes import COMPARED, Changes, changes_through
from pipeline_ml.results.reading import StoredScores

_SOURCES = (
    ("calendar", ("as_of", "year")),
    ("pipe", ("inventory",)),
    ("findings", ("runs", "digs")),
    ("model", ("model", "bow_tie")),
    ("policy", ("policy",)),
)


@dataclass(frozen=True)
class ScoringInputs:
    """All that a run's scores rest on. Files are named as the history keeps them."""

    release: str
    as_of: str
    year: int
    inventory: str
    runs: str | None
    digs: str | None
    model: str
    bow_tie: str | None
    policy: str | None

    @property
    def effective(self) -> "ScoringInputs":
        """Without what only findings depend on, if there are none."""
        return self if self.runs else replace(self, as_of="", digs=None)

    @property
    def of_findings(self) -> tuple[str | None, ...]:
        """What `assess` depends on."""
        return self.release, self.as_of, self.inventory, self.runs, self.digs

    def policy_in(self, history: Path) -> Policy:
        """The policy, with the year that was scored."""
        policy = read_policy(history / self.policy if self.policy else None)
        return policy.model_copy(update={"as_of_year": self.year})


class _Rescorer:
    """`anomalies` holds the findings already assessed, by `ScoringInputs.of_findings`."""

    def __init__(self, history: Path, anomalies: Mapping[tuple[str | None, ...], Any]) -> None:
        self._history, self._anomalies = history, dict(anomalies)

    def _path(self, name: str | None) -> Any:
        return name and self._history / name

    def __call__(self, inputs: ScoringInputs) -> pd.DataFrame:
        inventory = self._path(inputs.inventory)
        if inputs.runs and inputs.of_findings not in self._anomalies:
            self._anomalies[inputs.of_findings] = assess(
                self._path(inputs.runs), inventory, as_of=inputs.as_of, digs=self._path(inputs.digs)
            ).anomalies
        with TemporaryDirectory() as scratch:
            score_file(
                inventory,
                output := Path(scratch, "scores.parquet"),
                self._path(inputs.model),
                policy=inputs.policy_in(self._history),
                bow_tie=self._path(inputs.bow_tie),
                anomalies=self._anomalies[inputs.of_findings] if inputs.runs else None,
                keep_going=True,
            )
            return pd.concat(StoredScores(output, ()).chunks(COMPARED), ignore_index=True)


def _stages(old: ScoringInputs, new: ScoringInputs) -> list[tuple[str, ScoringInputs]]:
    """Only this release can score, so a step to it or from it is a change of the model."""
    steps = [
        ("model", {"release": __version__}),
        *((source, {name: getattr(new, name) for name in names}) for source, names in _SOURCES),
        ("model", {"release": new.release}),
    ]
    stages, state = [], old
    for source, changed in steps:
        earlier, state = state, replace(state, **changed)
        if state.effective != earlier.effective:
            stages.append((source, state))
    return stages


def changes_between(
    folder: Path, before: Mapping[str, Any], after: Mapping[str, Any], anomalies: Path | None = None
) -> Changes:
    """From the contents of two runs' entries. `anomalies` are the later one's, if at hand."""
    history = folder / HISTORY
    for run in (before, after):
        if not (history / run["scores"]).exists():
            raise InputError(f"{history} no longer holds run {run['run']}, so it is not compared.")
    old, new = (ScoringInputs(**run["scored_from"]) for run in (before, after))
    rescored = _Rescorer(history, {new.of_findings: anomalies} if anomalies else {})
    *halfway, (last_source, _) = _stages(old, new) or [("unexplained", new)]
    stages, notes = [], []
    try:
        for source, inputs in halfway:
            stages.append((source, rescored(inputs)))
    except InputError as error:
        last_source = "unexplained"
        notes.append(f"Some sources are not told apart, as scoring halfway failed. {error}")
    first, last = (read_listing(history / run["scores"]) for run in (before, after))
    found = changes_through(first, [*stages, (last_source, last)])
    runs = {"from_run": before["run"], "from_as_of": old.as_of}
    runs |= {"to_run": after["run"], "to_as_of": new.as_of}
    return Changes(found.rows, runs | found.values, found.notes + notes)


def run_numbered(entries: list[Entry], number: int) -> dict[str, Any]:
    """The content of one run's entry."""
    runs = [entry.content for entry in in_force(entries, "run")]
    if not 1 <= number <= len(runs):
        held = f"runs 1 to {len(runs)}" if runs else "none yet"
        raise InputError(f"There is no run {number}. The record has {held}.")
    return runs[number - 1]


def compare_runs(
    project: str | Path, from_run: int | None = None, to_run: int | None = None
) -> Changes:
    """Find which segments moved between two runs of a project, and what moved them.

    Args:
        project: The project's folder.
        from_run: The number of the earlier run. By default, the one before `to_run`.
        to_run: That of the later. By default, the last.

    Returns:
        The change in each segment's total loss, parted among the calendar, the pipe's data, the
        findings, the model and the policy.

    Example:
        >>> from pipeline_ml import run_project
        >>> _ = Path("project.yaml").write_text("inventory: pipes.csv")
        >>> for miles in (1, 2):
        ...     _ = Path("pipes.csv").write_text(f"segment_id,commodity,length_mi\\nA,hvl,{miles}")
        ...     _ = run_project(".")
        >>> list(compare_runs(".").by_source)
        ['pipe_usd_yr']
    """
    folder = project_folder(project)
    entries = read_entries(folder)
    if (count := len(in_force(entries, "run"))) < 2:
        raise InputError(f"{folder}: a comparison needs two runs, and the record has {count}.")
    after = run_numbered(entries, count if to_run is None else to_run)
    before = run_numbered(entries, after["run"] - 1 if from_run is None else from_run)
    return changes_between(folder, before, after)
