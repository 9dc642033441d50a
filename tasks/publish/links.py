"""The web address of a published file."""

import os
from urllib.parse import quote, urlsplit

from piperel.data.errors import InputError
from piperel.data.store import LineStore
from piperel.data.store.layout import line_key

LINK_BASE = "PIPEREL_LINK_BASE"  # `serve` sets it for its runs, unless the user has


def link_base() -> str:
    """Where browsers reach the store's web pages, or nothing if that is not known."""
    base = os.environ.get(LINK_BASE, "").strip().rstrip("/")
    try:
        parts = urlsplit(base)
        usable = parts.scheme in ("http", "https") and parts.hostname and not (parts.query or parts.fragment)
    except ValueError:
        usable = False
    if base and (not usable or "@" in parts.netloc):
        raise InputError(f"{LINK_BASE} must be an address such as https://piperel.example.com, with no password in it")
    return quote(base, safe=":/[]%")


def file_path(line_name: str, result: str, name: str) -> str:
    """Under the base. A result's files lie side by side there, so a report can link to its dig sheets by name.

    >>> file_path("north", "r20250601-0a", "report.html")
    'results/north/r20250601-0a/report.html'
    """
    return f"results/{line_key(line_name)}/{result}/{quote(name)}"


def file_link(line: LineStore, result: str, name: str) -> str | None:
    """None when nothing is known to serve the store. It needs no escaping in Markdown."""
    return f"{base}/{file_path(line.name, result, name)}" if (base := link_base()) else None
