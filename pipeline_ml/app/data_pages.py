"""The pages of the inputs: dropping in a file, and correcting how it is read."""

from collections.abc import Mapping

from starlette.responses import RedirectResponse, Response

from pipeline_ml.app.visits import Visit, beside_field, link
from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.evidence.inline.runs import EVENTS, read_runs
from pipeline_ml.project.finding import ROLES, identify
from pipeline_ml.project.readings import SHAPES, Reading, options, sheets_of
from pipeline_ml.project.reviewing import open_source
from pipeline_ml.project.settings import read_project
from pipeline_ml.project.sources import Source
from pipeline_ml.project.tally_source import TallySource, run_name
from pipeline_ml.project.uploads import MOST_BYTES, discard_upload, save_upload, uploaded_file
from pipeline_ml.vocabulary import COMMODITIES

_COLUMN = "column:"
_MOST_SUGGESTED = 500
_ELSEWHERE = {
    "digs": "Add it on the Record page.",
    "assessments": "Add it on the Record page.",
    "failures": "Name it under `failures` in project.yaml, with the years that it covers.",
}


def _upload(visit: Visit) -> Response:
    upload_id = save_upload(visit.folder, visit.files)
    found = identify(uploaded_file(visit.folder, upload_id))
    if found.fault or found.role in _ELSEWHERE:
        discard_upload(visit.folder, upload_id)
        raise InputError(
            found.fault.replace(str(found.path), found.path.name)
            or f"{found.path.name} seems to be {ROLES[found.role]}. {_ELSEWHERE[found.role]}"
        )
    role = found.role if found.role == TallySource.role else "inventory"
    return RedirectResponse(link("review", source=upload_id, role=role), 303)


def data(visit: Visit) -> Response:
    errors, settings, runs = {}, None, []
    if visit.form or visit.files:
        try:
            return _upload(visit)
        except PipelineError as error:
            errors["file"] = str(error)
    try:
        settings = read_project(visit.folder)
        runs = read_runs(settings.runs)[0].runs if settings.runs else []
    except InputError as error:
        errors[""] = str(error)
    return visit.show(
        "data.html",
        settings=settings,
        runs=runs,
        run_name=run_name,
        pager=visit.pager(runs),
        most_bytes=MOST_BYTES,
        errors=errors,
    )


def _placed(error: InputError, source: Source, reading: Reading | None) -> dict[str, str]:
    """Beside the column or the field that it names. A missing column has neither."""
    message = str(error)
    if "has no column for" in message or "The headings are" in message:
        return {"constants.commodity" if "for commodity" in message else "": message}
    headings = [x for x in reading.choices if repr(x) in message] if reading else []
    if headings:
        return {_COLUMN + min(headings, key=lambda x: message.index(repr(x))): message}
    return beside_field(error, source.stated)


def _under(prefix: str, form: Mapping[str, str]) -> dict[str, str]:
    return {key.removeprefix(prefix): x for key, x in form.items() if key.startswith(prefix)}


def _has_new_labels(source: Source, form: Mapping[str, str]) -> bool:
    """Whether the check met labels that the user has not yet been asked about."""
    labels = source.labels if isinstance(source, TallySource) else {}
    return any(not kind and f"label:{label}" not in form for label, kind in labels.items())


def review(visit: Visit) -> Response:
    form = visit.form
    source = open_source(visit.folder, visit.query.get("source", ""), visit.query.get("role", ""))
    if form.get("do") == "remove" and isinstance(source, TallySource):
        source.remove()
        return visit.done("data", f"{source.file.name} is no longer used. The file is still there.")
    asked = _under(_COLUMN, form)
    if isinstance(source, TallySource):
        source.name_labels(_under("label:", form))
    results, reading, found, errors = visit.workspace.results(), None, [], {}
    try:
        reading = source.correct(form, asked) if form else source.reading()
        asked = {}
        if reading.fault:
            raise InputError(reading.fault)
        if form:
            found = source.check()
        if form.get("do") == "use" and not _has_new_labels(source, form):
            source.use()
            return visit.done("data", f"{source.file.name} is now in use. {found[0]}")
    except InputError as error:
        try:
            reading = reading or source.reading()
        except InputError:
            reading = None
        errors = _placed(error, source, reading)
    return visit.show(
        "review.html",
        source=source,
        reading=reading,
        asked=asked,
        options=options(source.kind),
        shapes=SHAPES,
        sheets=sheets_of(source.file),
        events=EVENTS,
        commodities=COMMODITIES,
        lines=results.lines["line_id"].head(_MOST_SUGGESTED).tolist() if results else [],
        found=found,
        errors=errors,
    )
