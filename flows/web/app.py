"""The site's routes. A file is served only if the record of a published result names it."""

import datetime as dt
import hashlib
import os
import re

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from piperel.data.errors import InputError, OperationError
from piperel.data.files import filesystem
from piperel.data.store import Store
from piperel.data.store.layout import REPORT, WORKBOOK
from piperel.data.store.records import ResultRecord
from piperel.flows.web.network import network_page
from piperel.tasks.budget.publish import latest_page

_MEDIA_TYPES = {
    "html": "text/html; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "geojson": "application/geo+json",
    "kml": "application/vnd.google-earth.kml+xml",
    "csv": "text/csv; charset=utf-8",
    "png": "image/png",
    "pdf": "application/pdf",
}
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
_NOT_FOUND = "No published result has this file. It may have been pruned; the front page lists those that there are."


def site(store: Store) -> Starlette:
    def front_page(request: Request) -> Response:
        return _unless_cached(request, HTMLResponse(network_page(store, dt.date.today())))

    def budget_page(request: Request) -> Response:
        if (page := latest_page(store)) is None:
            return PlainTextResponse("No budget has been planned. Run piperel budget, or the deployment plan-budget.")
        return _unless_cached(request, HTMLResponse(page))

    def result_file(request: Request) -> Response:
        return _unless_cached(request, _published_file(store, **request.path_params))

    def store_fault(_: Request, error: Exception) -> Response:
        return PlainTextResponse(f"The store cannot be read: {error}", 503)

    routes = [
        Route("/", front_page),
        Route("/budget", budget_page),
        Route("/results/{key}/{result}/{name}", result_file),
        Route("/favicon.ico", lambda _: Response(status_code=204)),
    ]
    return Starlette(
        routes=routes,
        middleware=[Middleware(GZipMiddleware, compresslevel=5)],
        exception_handlers={OperationError: store_fault, InputError: store_fault},
    )


def _unless_cached(request: Request, response: Response) -> Response:
    """Starlette does this only for files on a disk. The tag is weak, since it stands for the gzipped form too."""
    tag = f'"{hashlib.sha256(response.body).hexdigest()[:32]}"'
    if tag in request.headers.get("if-none-match", ""):
        response = Response(status_code=304, headers={"Vary": "Accept-Encoding"})
    response.headers["ETag"] = f"W/{tag}"
    return response


def _published_file(store: Store, key: str, result: str, name: str) -> Response:
    if not all(map(_PLAIN_NAME.fullmatch, (key, result, name))):
        raise HTTPException(404, _NOT_FOUND)
    place = f"line={key}/result={result}"
    folder = store.root / "results" / place
    if not (folder.has("result.json") and folder.has(name)) or _is_link(store, f"{place}/{name}"):
        raise HTTPException(404, _NOT_FOUND)
    record = ResultRecord.model_validate(folder.read_json("result.json"))
    if name not in (REPORT, WORKBOOK, *record.files):
        raise HTTPException(404, _NOT_FOUND)
    suffix = name.rpartition(".")[2]
    # Every result has a summary.xlsx, so a download is named by its line and date too.
    shown = "inline" if suffix in ("html", "pdf") else "attachment"
    disposition = f'{shown}; filename="{key.partition("_")[0]}-{record.date}-{name}"'
    media_type = _MEDIA_TYPES.get(suffix, "application/octet-stream")
    return Response(folder.read(name), headers={"Content-Disposition": disposition}, media_type=media_type)


def _is_link(store: Store, within_results: str) -> bool:
    """Piperel makes no symbolic links, and one could lead anywhere."""
    fs, results = filesystem(store.root.locate("results"))
    if "file" not in fs.protocol:
        return False
    path = os.path.normpath(os.path.join(os.path.realpath(results), within_results))
    return os.path.normcase(os.path.realpath(path)) != os.path.normcase(path)
