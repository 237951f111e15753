"""`run`: every step from a project's files to its report, each done only if its inputs changed."""

import datetime
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml import __version__
from pipeline_ml.api import score_file
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.evidence.inline.assessing import assess
from pipeline_ml.evidence.inline.dig_list import dig_counts
from pipeline_ml.evidence.inline.runs import read_runs
from pipeline_ml.inventory.reading import TableLike, read_inventory
from pipeline_ml.learning.running import learn
from pipeline_ml.measures.running import what_if
from pipeline_ml.measures.schema import read_measures
from pipeline_ml.planning.budget import plan_inspections
from pipeline_ml.planning.programme import plan_programme
from pipeline_ml.policy.settings import read_policy
from pipeline_ml.project.comparing import ScoringInputs, changes_between, run_numbered
from pipeline_ml.project.history import History, digest, key_of
from pipeline_ml.project.listing import LISTING, inventory_in, read_listing, write_listing
from pipeline_ml.project.record import RECORD_FILE, Entry, adding, in_force, read_entries
from pipeline_ml.project.recording import KINDS, work_table
from pipeline_ml.project.settings import (
    PROJECT_FILE,
    RESULTS,
    is_within,
    project_folder,
    read_project,
    relative_name,
)
from pipeline_ml.project.steps import State, Steps, new_results, only_run, read_state
from pipeline_ml.project.stored import save_changes, save_plan, stored_changes, stored_plan
from pipeline_ml.report.page import build_report
from pipeline_ml.results.changes import COMPARED
from pipeline_ml.routes.config import read_layers
from pipeline_ml.routes.segmenting import segment
from pipeline_ml.store.folder import load_model, save_folder
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.tables.writing import write_table
from pipeline_ml.tables.years import this_year

STEPS = {
    "segment": "Cutting the lines into segments.",
    "learn": "Learning from the failures.",
    "assess": "Assessing the in-line runs.",
    "score": "Scoring.",
    "what_if": "Trying the measures.",
    "plan": "Planning.",
    "changes": "Finding what changed.",
    "report": "Writing the report.",
}
_TOTALS = (
    *("rows", "unscored", "miles", "expected_failures_per_yr", "expected_loss_usd_yr"),
    "total_loss_usd_yr",
)
Progress = Callable[[str, float], None]


@dataclass(frozen=True, repr=False)
class ProjectRun(Displayed):
    """A project's results, once they are current.

    Attributes:
        run: The number of the run that made them. It stays the same if nothing was redone.
        results: Their folder.
        redone: The steps that had to be done again.
        totals: The chief figures, as the record keeps them.
        summaries: What each step found, as plain data.
        notes: Each step's notes.
    """

    run: int
    results: Path
    redone: list[str]
    totals: dict[str, Any]
    summaries: dict[str, dict[str, Any]]
    notes: dict[str, list[str]]

    def _overview(self) -> Overview:
        notes = [note for own in self.notes.values() for note in own]
        return Overview("ProjectRun", {"run": self.run, **self.totals}, notes=notes)


def _work_count(entries: list[Entry]) -> int:
    return sum(entry.kind != "run" for entry in entries)


def _naming_entries(text: str, work: dict[str, pd.DataFrame]) -> str:
    """A message about rows of the record's tables, with the entries that those rows are."""
    kind = re.match(r"(dig|assessment)s[,:]", text)
    if not kind or kind[1] not in work:
        return text
    ids = work[kind[1]]["entry"]
    text = re.sub(r"\brow (\d+)", lambda row: f"entry {ids.iloc[int(row[1]) - 1]}", text, count=1)
    return f"{RECORD_FILE}, {text}"


class _Run:
    """One run's steps. Each gives `Steps.do` its inputs, and the way to make its files."""

    def __init__(self, folder: Path, steps: Steps, progress: Progress) -> None:
        self._folder, self._steps, self._progress = folder, steps, progress
        self._out, self._history = steps.scratch, History(folder)
        self._inputs: dict[str, str] = {}
        self._read(folder / PROJECT_FILE)
        self._settings = settings = read_project(folder)
        if not (settings.inventory or settings.layers):
            raise InputError(
                f"{folder / PROJECT_FILE}: give `inventory`, or `layers` in its place."
            )
        self._day = settings.day
        self._entries = read_entries(folder)
        tables = {kind: work_table(self._entries, kind) for kind in KINDS}
        self._later = sum((table["date"] > str(self._day)).sum() for table in tables.values())
        tables = {kind: table[table["date"] <= str(self._day)] for kind, table in tables.items()}
        self._work = {kind: table for kind, table in tables.items() if len(table)}
        self._inventory: Path = settings.inventory or self._out / "inventory.csv"
        self._anomalies = self._out / "anomalies.csv" if settings.runs else None
        self._scores = self._out / "scores.csv"
        self._options = self._read(settings.policy), self._read(settings.bow_tie)
        policy = read_policy(settings.policy)
        self._year = policy.as_of_year or self._day.year
        self._policy = policy.model_copy(update={"as_of_year": self._year})
        # Faults in these would otherwise show only after the long steps.
        if settings.measures:
            read_measures(settings.measures)
        if settings.changes_since:
            with errors_at(f"{folder / PROJECT_FILE}, changes_since"):
                run_numbered(self._entries, settings.changes_since)
        self._model = load_model(settings.model_in(folder))
        self._model_name = self._history.model(self._model)
        self._pipe = ""

    def _read(self, path: Path | None) -> str | None:
        """An input's hash, which the record will keep."""
        if path is None:
            return None
        if is_within(path, self._folder / RESULTS):
            raise InputError(f"{path}: `run` writes over {RESULTS}. Move this input out of it.")
        found = self._inputs[relative_name(path, self._folder)] = digest(path)
        return found

    def _report_progress(self, step: str, done: int = 0, rows: int = 1) -> None:
        share = list(STEPS).index(step) + min(done / max(rows, 1), 1)
        self._progress(STEPS[step], share / len(STEPS))

    def _do(self, step: str, inputs: object, make: Callable[[], dict[str, Any]]) -> str:
        def announced() -> dict[str, Any]:
            self._report_progress(step)
            try:
                summary = make()
            except InputError as error:
                raise InputError(_naming_entries(str(error), self._work)) from None
            return summary | {"notes": [_naming_entries(x, self._work) for x in summary["notes"]]}

        return self._steps.do(step, inputs, announced)

    def _done(self, kind: str) -> pd.DataFrame | None:
        """The record's digs or assessments that count, in our columns."""
        columns = [field.name for field in KINDS[kind].fields]
        return self._work[kind][columns] if kind in self._work else None

    def _segment(self) -> str:
        """Cut any layers into the inventory. Returns the key of the inventory."""
        settings = self._settings
        if layers := settings.layers:
            self._read(layers)
            files = [self._read(layer.file) for layer in read_layers(layers)[0].files]
            findings = self._out / "segment_findings.csv"
            cut = partial(segment, layers, self._inventory, findings=findings)
            self._do("segment", [digest(layers), files, this_year()], lambda: cut().to_dict())
        source = self._steps.made("segment") or self._read(settings.inventory)
        reading = self._read(settings.columns), settings.commodity, settings.keep_going
        return key_of(source, reading, this_year())  # An age is counted back from this year.

    def _learn(self) -> None:
        if not (log := self._settings.failures):
            return

        def make() -> dict[str, Any]:
            learned = learn(
                self._inventory,
                log.file,
                log.from_year,
                log.until,
                features=",".join(log.features),
                model=self._model,
                columns=self._settings.column_map,
                failure_columns=log.columns,
                keep_going=self._settings.keep_going,
            )
            save_folder(learned, self._out / "model")
            own = learned.evidence["failures"]
            return {"model_version": learned.version, "notes": own.learned.notes}

        files = self._read(log.file), self._read(log.columns)
        # Of a year that is not over, only the days so far count.
        today = str(datetime.date.today()) if log.until >= this_year() else None
        stated = log.from_year, log.until, log.features, today
        self._do("learn", [self._pipe, self._model_name, files, stated], make)
        self._model = load_model(self._out / "model")
        self._model_name = self._history.model(self._model)

    def _assess(self) -> str | None:
        """Returns the name of the runs in the history."""
        settings = self._settings
        if not (runs := settings.runs):
            return None
        digs = self._done("dig")

        def make() -> dict[str, Any]:
            inventory: TableLike = self._inventory
            columns = settings.column_map
            if settings.keep_going:
                checked = read_inventory(self._inventory, columns=columns, keep_going=True)
                inventory, columns = checked.table[checked.valid], None
            found = assess(runs, inventory, as_of=self._day, columns=columns, digs=digs)
            write_table(found.anomalies, self._out / "anomalies.csv")
            return {**dig_counts(found.digs), "runs": found.runs, "notes": found.notes}

        config, _ = read_runs(runs)
        for path in (runs, *(run.file for run in config.runs)):
            self._read(path)
        name = self._history.runs(config)
        self._do("assess", [self._pipe, name, str(self._day), digs], make)
        return name

    def _scoring_options(self) -> dict[str, Any]:
        """What `score` and `what-if` are both given."""
        return {
            "columns": self._settings.column_map,
            "policy": self._policy,
            "bow_tie": self._settings.bow_tie,
            "anomalies": self._anomalies,
            "keep_going": self._settings.keep_going,
        }

    def _cautions(self) -> list[str]:
        notes = []
        if self._settings.as_of and self._year != self._day.year:
            notes.append(
                f"CHECK: findings are as of {self._day}, but the policy's as_of_year, from which "
                f"inspections are due, is {self._year}. Leave it out of the policy."
            )
        if self._later:
            notes.append(
                f"CHECK: the project is as of {self._day}, so it leaves out {self._later:,} later "
                "dig(s) or assessment(s) in the record. Give a later as_of, or none for today."
            )
        if "dig" in self._work and not self._anomalies:
            notes.append(f"The record's digs are not used, as {PROJECT_FILE} names no `runs`.")
        return notes

    def _score(self) -> str:
        assessments = self._done("assessment")

        def make() -> dict[str, Any]:
            summary = score_file(
                self._inventory,
                self._scores,
                self._model,
                **self._scoring_options(),
                assessments=assessments,
                progress=partial(self._report_progress, "score"),
            )
            write_listing(self._scores, self._out / LISTING)
            return summary | {"output": self._folder / RESULTS / self._scores.name}

        findings = self._steps.made("assess")
        inputs = [self._pipe, assessments, findings, self._model_name, self._options, self._year]
        return self._do("score", inputs, make)

    def _what_if(self, scores_key: str) -> None:
        def make() -> dict[str, Any]:
            found = what_if(
                self._inventory,
                self._settings.measures,
                self._model,
                output=self._out / "measures.csv",
                **self._scoring_options(),
                progress=partial(self._report_progress, "what_if"),
            )
            return {**found.values, **found.tables, "notes": found.notes}

        if measures := self._read(self._settings.measures):
            self._do("what_if", [scores_key, measures], make)

    def _plan(self, scores_key: str) -> str:
        budgets_usd, measures = self._settings.budgets_usd, self._steps.made("what_if")

        def make() -> dict[str, Any]:
            if budgets_usd:
                plan = plan_programme(
                    self._scores,
                    budgets_usd,
                    anomalies=self._anomalies,
                    measures=self._out / "measures.csv" if measures else None,
                    policy=self._policy,
                    model=self._model,
                )
                return save_plan(plan, self._out)
            has_digs = bool(self._anomalies) or "anomalies" in self._model.evidence
            plan = plan_inspections(self._scores, policy=self._policy, assessments_only=has_digs)
            plan.notes.insert(
                0,
                "No budgets are given, so this plan lists the assessments that are due. Give "
                "budgets_usd for a programme that holds digs and measures too.",
            )
            return save_plan(plan, self._out)

        return self._do("plan", [scores_key, budgets_usd, measures], make)

    def _kept(self, scores_key: str, runs: str | None) -> dict[str, Any]:
        """Put into the history what a later run needs to tell what changed."""
        listing = cache(partial(read_listing, self._out / LISTING))
        history, settings = self._history, self._settings
        scores = history.table(scores_key, lambda: listing().reindex(columns=COMPARED))
        # Which rows can be scored depends on the model's fluids.
        pipe = key_of(self._pipe, self._done("assessment"), self._model.commodities)
        digs = self._done("dig")
        inputs = ScoringInputs(
            release=__version__,
            as_of=str(self._day),
            year=self._year,
            inventory=history.table(pipe, lambda: inventory_in(listing())),
            runs=runs,
            digs=None if digs is None else history.table(key_of(digs), digs.copy),
            model=self._model_name,
            bow_tie=history.file(settings.bow_tie) if settings.bow_tie else None,
            policy=history.file(settings.policy) if settings.policy else None,
        )
        return {"scores": scores, "scored_from": asdict(inputs)}

    def _changes(self, run: dict[str, Any]) -> str | None:
        """Against the run that the project names, or else the last that had other scores."""
        earlier = [entry.content for entry in in_force(self._entries, "run")]
        if since := self._settings.changes_since:
            earlier = [earlier[since - 1]]
        else:
            earlier = [each for each in earlier if each["scores"] != run["scores"]]
        if not earlier:
            return None

        def make() -> dict[str, Any]:
            try:
                found = changes_between(self._folder, earlier[-1], run, self._anomalies)
            except InputError as error:
                return {"notes": [str(error)]}
            return save_changes(found, self._out)

        return self._do("changes", [earlier[-1]["run"], run["scores"]], make)

    def _report(self, keys: list[str | None]) -> None:
        def make() -> dict[str, Any]:
            report = build_report(
                self._scores,
                self._model,
                policy=self._policy,
                bow_tie=self._settings.bow_tie,
                anomalies=self._anomalies,
                progress=partial(self._report_progress, "report"),
                plan=stored_plan(self._out, self._steps.state.summary("plan")),
                changes=stored_changes(self._out, self._steps.state.summary("changes")),
            )
            report.save(self._out / "report.html")
            return report.summary | {"notes": report.notes}

        self._do("report", keys, make)

    def do_all(self, by: str | None) -> None:
        """Do the steps, and fill in the state."""
        state = self._steps.state
        self._pipe = self._segment()
        self._learn()
        runs = self._assess()
        scores_key = self._score()
        self._what_if(scores_key)
        plan_key = self._plan(scores_key)
        number = len(in_force(self._entries, "run")) + 1
        run = {"run": number, "as_of": str(self._day), "release": __version__}
        run |= self._kept(scores_key, runs)
        self._report([scores_key, plan_key, self._changes(run)])
        scored = state.summary("score")
        run["inputs"] = self._inputs
        run["fingerprints"] = {name: scored[name] for name in ("model_version", "scored_by")} | {
            name: step["key"] for name, step in state.steps.items()
        }
        run["totals"] = {name: scored[name] for name in _TOTALS} | {
            "dig_list_digs": state.summary("assess").get("dig_list_digs"),
            "spend_usd": state.summary("plan")["values"]["spend_usd"],
        }
        if self._steps.changed:
            state.entry = asdict(Entry.new("run", run, by))
        state.checked = {
            "inputs": self._inputs,
            "work": _work_count(self._entries),
            "day": None if self._settings.as_of else str(self._day),
            "cautions": self._cautions(),
        }


def _record_last_run(folder: Path) -> State:
    """A run is recorded once its results stand. After a kill between the two, the next does it."""
    state = read_state(folder)
    if state.entry and state.entry["id"] not in {entry.id for entry in read_entries(folder)}:
        with adding(folder) as entries:
            # Another record may have been put in the place of the one that numbered it.
            number = {"run": len(in_force(entries, "run")) + 1}
            entries.append(Entry(**state.entry | {"content": state.entry["content"] | number}))
    return state


def outdated_by(folder: Path, state: State) -> list[str]:
    """What has changed since the results were last found to be current."""
    reasons = []
    for name, stated in state.checked["inputs"].items():
        if not (folder / name).exists() or digest(folder / name) != stated:
            reasons.append(name)
    if _work_count(read_entries(folder)) != state.checked["work"]:
        reasons.append("the record")
    if state.checked["day"] not in (None, str(datetime.date.today())):
        reasons.append("the date")
    return reasons


def run_project(
    project: str | Path,
    *,
    by: str | None = None,
    progress: Progress = lambda sentence, share: None,
) -> ProjectRun:
    """Bring a project's `results` folder up to date, redoing only what changed.

    A run that fails or is killed leaves the last results whole.

    Args:
        project: The project's folder.
        by: Who is recorded as making the run. By default, the user who is logged in.
        progress: Called with a sentence on the step under way, and about the share that is done.

    Returns:
        What was redone, the totals and the notes.

    Example:
        >>> _ = Path("pipes.csv").write_text("segment_id,commodity,length_mi\\nA,hvl,2")
        >>> _ = Path("project.yaml").write_text("inventory: pipes.csv")
        >>> [run_project(".").redone for attempt in range(2)]
        [['score', 'plan', 'report'], []]
    """
    folder = project_folder(project)
    with only_run(folder):
        _record_last_run(folder)
        with new_results(folder) as steps:
            _Run(folder, steps, progress).do_all(by)
        state = _record_last_run(folder)
    content, summaries = state.entry["content"], {x: state.summary(x) for x in state.steps}
    return ProjectRun(
        content["run"], folder / RESULTS, steps.redone, content["totals"], summaries, state.notes
    )
