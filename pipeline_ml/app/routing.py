"""The app's addresses."""

from collections.abc import Callable
from contextlib import nullcontext

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from pipeline_ml.app import data_pages, risk_pages, work_pages
from pipeline_ml.app.visits import ASSETS, NoResultsError, Visit
from pipeline_ml.app.workspace import Workspace
from pipeline_ml.errors import InputError, PipelineError
from pipeline_ml.project.uploads import MOST_BYTES
from pipeline_ml.report import rendering
from pipeline_ml.tables.limits import MAX_COLUMNS

Page = Callable[[Visit], Response]
_MOST_FILES = 20
_KEPT = {"Cache-Control": "private, max-age=600"}
_STATIC = {
    **{name: rendering.ASSETS / name for name in ("style.css", "map.js")},
    **{name: ASSETS / name for name in ("app.css", "app.js")},
}
_SHOWN: dict[str, Page] = {
    "": risk_pages.overview,
    "segments": risk_pages.segments,
    "segment": risk_pages.segment,
    "reasons": risk_pages.reasons,
    "lines": risk_pages.lines,
    "line": risk_pages.line,
    "map": risk_pages.network_map,
    "digs": work_pages.digs,
    "download": work_pages.download,
    "report": work_pages.report,
}
_WITH_FORMS: dict[str, Page] = {
    "dig": work_pages.dig,
    "record": work_pages.record,
    "plan": work_pages.plan,
    "changes": work_pages.changes,
    "data": data_pages.data,
    "review": data_pages.review,
}


def _run(visit: Visit) -> Response:
    back = visit.form.get("back", "")
    return visit.done(back if back in (*_SHOWN, *_WITH_FORMS) else "")


def _status(visit: Visit) -> Response:
    sentence, share = visit.workspace.progress or ("", 1.0)
    return JSONResponse({"sentence": sentence, "share": share})


def _answer(page: Page, visit: Visit, changes_files: bool) -> Response:
    try:
        with visit.workspace.editing if changes_files else nullcontext():
            return page(visit)
    except NoResultsError:
        return visit.show("empty.html")
    except PipelineError as error:
        status = 404 if isinstance(error, InputError) else 500
        return visit.show("problem.html", status, message=str(error))


def _route(workspace: Workspace, name: str, page: Page, methods: list[str]) -> Route:
    async def endpoint(request: Request) -> Response:
        async with request.form(max_files=_MOST_FILES, max_fields=MAX_COLUMNS + 100) as form:
            parts = form.multi_items() if request.method == "POST" else []
            texts = {key: x for key, x in parts if isinstance(x, str)}
            files = [
                (x.filename, x.file) for _, x in parts if not isinstance(x, str) and x.filename
            ]
            visit = Visit(workspace, name, dict(request.query_params), texts, files)
            return await run_in_threadpool(_answer, page, visit, bool(parts))

    return Route(f"/{name}", endpoint, methods=methods)


def build_app(workspace: Workspace) -> Starlette:
    """It trusts every request, so it is served only behind the `Guard`."""
    routes = [_route(workspace, name, page, ["GET"]) for name, page in _SHOWN.items()]
    routes += [_route(workspace, name, x, ["GET", "POST"]) for name, x in _WITH_FORMS.items()]
    routes += [_route(workspace, "run", _run, ["POST"])]
    routes += [_route(workspace, "status", _status, ["GET"])]
    routes += [
        Route(f"/static/{name}", lambda _, path=path: FileResponse(path, headers=_KEPT))
        for name, path in _STATIC.items()
    ]
    return Starlette(routes=routes, max_body_size=MOST_BYTES)
