"""The pages of the work: digs, the record, the plan, and what changed."""

import datetime
from itertools import count, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from starlette.responses import FileResponse, Response

from pipeline_ml.app.visits import Visit, beside_field
from pipeline_ml.columns.tallies import ASSESSMENT_METHODS, ASSESSMENTS, DIGS
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.runs import read_day
from pipeline_ml.planning.programme import MOST_YEARS
from pipeline_ml.project.comparing import run_numbered
from pipeline_ml.project.record import in_force, read_entries, user_name
from pipeline_ml.project.recording import (
    KINDS,
    DoubtError,
    add_to_record,
    read_record,
    withdraw_entry,
)
from pipeline_ml.project.settings import PROJECT_FILE, RESULTS, read_budget, read_project
from pipeline_ml.project.uploads import MOST_BYTES, discard_upload, save_upload, uploaded_file
from pipeline_ml.tables.writing import write_table
from pipeline_ml.tables.yaml_editing import set_keys

_RESULTS = ("report.html", "plan.csv", "scores.csv", "anomalies.csv", "changes.csv")
_EXPORTS: dict[str, Any] = {f"{x}.xlsx": x for x in ("digs", "assessments", "runs", "all")}


def _form_defaults() -> dict[str, str]:
    return {"date": str(datetime.date.today()), "by": user_name()}


def _record_form(visit: Visit, names: list[str], back_to: str) -> Response:
    """Record the one row that a form gives."""
    row = {name: visit.form.get(name, "").strip() for name in (*names, "comment")}
    if depth := row.get("measured_depth_pct"):  # The label says so, and a file's heading may not.
        row["measured_depth_pct"] = depth.removesuffix("%") + "%"
    by, ask = visit.form.get("by", "").strip(), "confirmed" not in visit.form
    recorded = add_to_record(visit.folder, pd.DataFrame([row]), by=by, again=True, ask=ask)
    return visit.done(back_to, recorded.in_words, *recorded.notes)


def digs(visit: Visit) -> Response:
    listed = visit.results.digs
    lines = sorted({each.lead.line_id for each in listed or ()})
    if listed and (line_id := visit.query.get("line_id")):
        listed = [each for each in listed if each.lead.line_id == line_id]
    return visit.show("dig_list.html", digs=listed, lines=lines, pager=visit.pager(listed or ()))


def dig(visit: Visit) -> Response:
    wanted, errors = (visit.query.get("line_id"), visit.query.get("at")), {}
    names = [field.name for field in DIGS.fields]
    doubted = False
    if visit.form:
        try:
            return _record_form(visit, names, "digs")
        except InputError as error:
            errors, doubted = beside_field(error, names[2:]), isinstance(error, DoubtError)
    found = next((x for x in visit.results.digs or () if (x.lead.line_id, x.key) == wanted), None)
    if found is None:
        raise InputError(" ".join(["That dig is no longer on the list.", *errors.values()]))
    from_ft, to_ft = found.span_ft
    done = read_record(visit.folder)
    here = (done["line_id"] == wanted[0]) & (done["to_ft"] >= from_ft) & (done["from_ft"] <= to_ft)
    return visit.show(
        "dig.html",
        dig=found,
        done=done[here & (done["run_date"] == f"{found.lead.run_date:%Y-%m-%d}")],
        values=_form_defaults() | {"from_ft": from_ft, "to_ft": to_ft} | dict(visit.form),
        doubted=doubted,
        errors=errors,
    )


def _import_table(visit: Visit) -> Response:
    upload_id = save_upload(visit.folder, visit.files)
    try:
        recorded = add_to_record(visit.folder, uploaded_file(visit.folder, upload_id))
    except InputError:
        discard_upload(visit.folder, upload_id)
        raise
    return visit.done("record", recorded.in_words, *recorded.notes)


def record(visit: Visit) -> Response:
    errors, names = {}, [field.name for field in ASSESSMENTS.fields]
    doubted = False
    try:
        if entry := visit.form.get("withdraw"):
            withdraw_entry(visit.folder, entry)
            return visit.done("record", f"Withdrew {entry}.")
        if "method" in visit.form:
            return _record_form(visit, names, "record")
        if visit.form or visit.files:
            return _import_table(visit)
    except InputError as error:
        errors = beside_field(error, names) if "method" in visit.form else {"file": str(error)}
        doubted = isinstance(error, DoubtError)
    entries = read_entries(visit.folder)
    work = [entry for entry in reversed(entries) if entry.kind != "run"]
    return visit.show(
        "record.html",
        work=work,
        standing={entry.id for kind in KINDS for entry in in_force(entries, kind)},
        pager=visit.pager(work),
        runs=in_force(entries, "run")[::-1],
        values=_form_defaults() | dict(visit.form),
        doubted=doubted,
        methods=ASSESSMENT_METHODS,
        most_bytes=MOST_BYTES,
        errors=errors,
    )


def _change_plan(visit: Visit, typed: list[str]) -> dict[str, str]:
    """Write the form's budgets and date into the project, unless any has an error."""
    errors, budgets_usd, as_of = {}, [], None
    for year, text in enumerate(typed):
        try:
            usd = read_budget(text)
            budgets_usd.append(int(usd) if usd.is_integer() else usd)
        except InputError as error:
            errors[f"budget-{year}"] = str(error)
    try:
        as_of = read_day(text) if (text := visit.form.get("as_of", "").strip()) else None
    except ValueError as error:
        errors["as_of"] = f"{error}."
    runs = visit.results.state.summary("assess").get("runs", [])
    if as_of and (last := max((run["date"] for run in runs), default="")) > str(as_of):
        errors["as_of"] = f"An in-line run was made on {last}. Give that day, or a later one."
    if not errors:
        set_keys(visit.folder / PROJECT_FILE, {"budgets_usd": budgets_usd or None, "as_of": as_of})
    return errors


def plan(visit: Visit) -> Response:
    results, settings, errors = visit.results, read_project(visit.folder), {}
    typed = [f"{usd:,.0f}" for usd in settings.budgets_usd or ()]
    if visit.form:
        names = takewhile(visit.form.__contains__, (f"budget-{year}" for year in count()))
        typed = [visit.form[name].strip() for name in names][:MOST_YEARS]
        while typed and not typed[-1]:
            typed.pop()
        if not (errors := _change_plan(visit, typed)):
            return visit.done("plan", "The budgets are saved.")
    work = results.plan.work
    if visit.query.get("year"):
        work = work[work["year"].fillna(0) == visit.number("year", 0)]
    return visit.show(
        "plan_page.html",
        budgets=[*typed, "", ""][: min(max(len(typed) + 1, 3), MOST_YEARS)],
        as_of=visit.form.get("as_of", settings.as_of or ""),
        work=work,
        pager=visit.pager(work),
        errors=errors,
    )


def changes(visit: Visit) -> Response:
    entries = read_entries(visit.folder)
    if visit.form:
        since = int(text) if (text := visit.form.get("since", "")[:9]).isdecimal() else None
        if since is not None:
            run_numbered(entries, since)
        set_keys(visit.folder / PROJECT_FILE, {"changes_since": since})
        return visit.done("changes")
    found = visit.results.changes
    return visit.show(
        "changes_page.html",
        runs=in_force(entries, "run")[::-1],
        since=read_project(visit.folder).changes_since,
        pager=visit.pager(found.rows if found else ()),
    )


def download(visit: Visit) -> Response:
    name = visit.query.get("name", "")
    if name in _EXPORTS:
        with TemporaryDirectory() as scratch:
            write_table(read_record(visit.folder, _EXPORTS[name]), path := Path(scratch, name))
            headers = {"Content-Disposition": f'attachment; filename="{name}"'}
            return Response(path.read_bytes(), 200, headers, "application/octet-stream")
    if name not in _RESULTS or not (path := visit.folder / RESULTS / name).is_file():
        raise InputError("The results hold no such file.")
    return FileResponse(path, filename=name)


def report(visit: Visit) -> Response:
    _ = visit.results
    # The report carries its own policy, which lets in only its own style and script.
    headers = {"Content-Security-Policy": "frame-ancestors 'none'"}
    return FileResponse(visit.folder / RESULTS / "report.html", headers=headers)
