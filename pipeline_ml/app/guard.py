"""Who may ask: this machine's browser, with the token, from the app's own pages."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pipeline_ml.project.uploads import MOST_BYTES

TOO_LARGE = f"An upload may be at most {MOST_BYTES // 10**6} MB. Put a larger file in the folder."
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
        "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Answers for the app, before any body is read, unless a request passes every check."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}
        # Cookies do not tell ports apart, so two apps would otherwise replace each other's.
        self._cookie = f"pipeline-ml-{port}"

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(), self._token.encode())

    def _refusal(self, request: HTTPConnection, in_address: bool) -> tuple[int, str] | None:
        headers = request.headers
        # Another name that leads here is a web page that has taken over its own DNS entry.
        if (host := headers.get("host")) not in self._hosts:
            return 403, "This app answers only at 127.0.0.1."
        followed_link = in_address and request.scope["method"] == "GET"
        elsewhere = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        own = f"http://{host}"
        if headers.get("origin", own) != own or (elsewhere and not followed_link):
            return 403, "This app answers only its own pages."
        if not (in_address or self._is_token(request.cookies.get(self._cookie))):
            return 403, "Open the whole address that `pipeline-ml app` printed, with its token."
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > MOST_BYTES:
            return 413, TOO_LARGE
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        in_address = self._is_token(request.query_params.get("token"))
        refusal = self._refusal(request, in_address)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if in_address and not refusal:
                    cookie = f"{self._cookie}={self._token}; HttpOnly; SameSite=Strict; Path=/"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        answer = PlainTextResponse(refusal[1], refusal[0]) if refusal else self._app
        await answer(scope, receive, with_headers)
