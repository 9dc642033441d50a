"""Who may use the site and Prefect's API, and what a browser may do with the site's pages."""

import base64
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from piperel.flows.plumbing.server import is_loopback
from piperel.tasks.publish.links import link_base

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
_UNKNOWN_HOST = "Without a password, this server answers only as localhost or PIPEREL_LINK_BASE."


def for_known_hosts(app: ASGIApp) -> ASGIApp:
    """Or any web page could use it: by pointing a name of its own at this machine, or by opening a websocket."""
    stated = _host_name(link_base())

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        answer = app
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            names = map(_host_name, (f"//{headers.get('host', '')}", *headers.getlist("origin")))
            if not all(name and (is_loopback(name) or name == stated) for name in names):
                answer = PlainTextResponse(_UNKNOWN_HOST, 403) if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)

    return guarded


class Guard:
    """With a `password` (user:password), every request needs it. Without one, only a known host name is answered."""

    def __init__(self, app: ASGIApp, password: str | None) -> None:
        self._app, self._password = app if password else for_known_hosts(app), password

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers) -> Response | None:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        expected = base64.b64encode((self._password or "").encode())
        if not expected or (scheme.lower() == "basic" and hmac.compare_digest(given.strip().encode(), expected)):
            return None
        challenge = {"WWW-Authenticate": 'Basic realm="piperel", charset="UTF-8"'}
        return PlainTextResponse("Give the user and password of the Prefect UI.", 401, challenge)


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
