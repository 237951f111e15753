"""One request, as a page's function sees it, and the ways to answer it."""

import re
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlencode

from starlette.responses import HTMLResponse, RedirectResponse, Response

from pipeline_ml import __version__
from pipeline_ml.app.workspace import Workspace
from pipeline_ml.errors import PipelineError
from pipeline_ml.evidence.inline import report_section
from pipeline_ml.markup.templates import render_template
from pipeline_ml.project.browsing import Results
from pipeline_ml.project.running import outdated_by
from pipeline_ml.report import rendering

ASSETS = Path(__file__).with_name("assets")
_SHARED_TEMPLATES = rendering.ASSETS, Path(report_section.__file__).parent
_PAGE_ROWS = 50


class NoResultsError(Exception):
    """The page needs results, and the project has none yet."""


def link(page: str, /, **query: object) -> str:
    """The address of one of our pages."""
    given = urlencode({key: value for key, value in query.items() if value not in (None, "")})
    return f"/{page}{'?' * bool(given)}{given}"


def beside_field(error: Exception, fields: Iterable[str]) -> dict[str, str]:
    """An error under the field that it names first, or else under empty text."""
    message = str(error)
    named = {
        found.start(): field
        for field in fields
        if (found := re.search(rf"\b{re.escape(field.rpartition('.')[2])}\b", message))
    }
    return {named[min(named)] if named else "": message}


@dataclass(frozen=True)
class Pager:
    """One page of a long list."""

    count: int
    number: int

    @property
    def last(self) -> int:
        return max(-(-self.count // _PAGE_ROWS), 1)

    @property
    def rows(self) -> slice:
        start = (min(self.number, self.last) - 1) * _PAGE_ROWS
        return slice(start, min(start + _PAGE_ROWS, self.count))


@dataclass(frozen=True)
class Visit:
    """`form` and `files` are empty unless the request is a POST."""

    workspace: Workspace
    page: str
    query: Mapping[str, str]
    form: Mapping[str, str]
    files: list[tuple[str, BinaryIO]]

    @property
    def folder(self) -> Path:
        return self.workspace.folder

    @property
    def results(self) -> Results:
        if not (results := self.workspace.results()):
            raise NoResultsError
        return results

    def number(self, name: str, default: int) -> int:
        """A whole number from the address."""
        text = self.query.get(name, "")
        return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else default

    def pager(self, rows: Sized) -> Pager:
        return Pager(len(rows), max(self.number("page", 1), 1))

    def _same_page(self, /, **changes: object) -> str:
        kept = {key: x for key, x in self.query.items() if key not in ("token", "said", "page")}
        return link(self.page, **kept | changes)

    def show(self, template: str, status: int = 200, **content: Any) -> Response:
        """A page. `errors` puts messages beside their fields, and makes it a refusal."""
        workspace = self.workspace
        # Read first, so that a run which ends meanwhile makes the page reload.
        progress = workspace.progress
        results = workspace.results()
        try:
            outdated = outdated_by(self.folder, results.state) if results and not progress else []
        except PipelineError as error:
            outdated = [str(error)]
        said = workspace.messages[self.number("said", 10**9) :][:1]
        frame: dict[str, Any] = {
            "project": self.folder.resolve().name,
            "version": __version__,
            "page": self.page,
            "query": self.query,
            "form": self.form,
            "posted": bool(self.form or self.files),
            "errors": {},
            "link": link,
            "same_page": self._same_page,
            "results": results,
            "outdated": outdated,
            "notes_on_init": [] if workspace.messages else workspace.notes,
            "progress": progress,
            "failure": workspace.error,
            "said": said[0] if said else [],
        }
        html = render_template(
            ASSETS / template, frame | content, report_section.FILTERS, _SHARED_TEMPLATES
        )
        status = 422 if content.get("errors") else status
        return HTMLResponse(html.encode(errors="replace"), status)

    def done(self, page: str, *messages: str) -> Response:
        """After a change: start a run, and go to a page that says what was done."""
        workspace = self.workspace
        workspace.start_run()
        workspace.messages.append(list(messages))
        return RedirectResponse(link(page, said=len(workspace.messages) - 1), 303)
