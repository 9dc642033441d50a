"""Who may see the site, and what a browser may do with its pages."""

import base64
import hmac
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# A report is one file with its script inlined. It may run, but can fetch nothing, from here or elsewhere.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval' blob:; style-src 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src data:; connect-src data: blob:; worker-src blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "private, no-cache",
}


class Guard:
    """With a `password` (user:password), every request needs it. Without one, only a known host name is answered."""

    def __init__(self, app: ASGIApp, password: str | None, knows_host: Callable[[str], bool]) -> None:
        self._app, self._password, self._knows_host = app, password, knows_host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers) -> Response | None:
        if self._password:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            expected = base64.b64encode(self._password.encode())
            if scheme.lower() == "basic" and hmac.compare_digest(given.strip().encode(), expected):
                return None
            challenge = {"WWW-Authenticate": 'Basic realm="piperel", charset="UTF-8"'}
            return PlainTextResponse("Give the user and password of the Prefect UI.", 401, challenge)
        # Or any web page could read the site, by pointing a name of its own at this machine.
        if self._knows_host(_host_name(headers.get("host", ""))):
            return None
        return PlainTextResponse("Without a password, this site answers only as localhost or PIPEREL_LINK_BASE.", 403)


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""
