"""Users' files, local or at an fsspec URL."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import fsspec

from piperel.data.errors import InputError, OperationError, UnreadableError

MAX_BYTES = 2_000_000_000


class Location(str):
    """A file's location, which messages name. Where it has a `copy` in the store, that is read in its place."""

    copy: str | None = None


def check_limit(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: {size:,} {what} is past the limit of {limit:,}; "
            "remove what is not the listing, or split it by section of the line"
        )


def absolute(location: str | os.PathLike[str]) -> str:
    """A location that means the same in another process. Its parts are divided by "/", on Windows too."""
    text = os.fspath(location)
    return text if "://" in text else os.path.abspath(os.path.expanduser(text)).replace(os.sep, "/")


def filesystem(location: str) -> tuple[Any, str]:
    """The fsspec filesystem of a location, and the path within it. Listings are never cached."""
    if "://" not in location:
        return fsspec.filesystem("file"), absolute(location)
    with outage(f"cannot reach {location}"):  # some filesystems connect at once
        try:
            fs, path = fsspec.core.url_to_fs(location, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(f"{location}: cannot open this kind of URL: {error}") from None
    return fs, path


def read_input(location: str) -> bytes:
    """A fault that may pass is an OperationError. One that only the user can mend is no more than an InputError."""
    fs, path = filesystem(location.copy if isinstance(location, Location) and location.copy else location)
    with outage(f"cannot read {location}"):
        try:
            check_limit(location, fs.size(path) or 0, MAX_BYTES, "bytes")
            return bytes(fs.cat_file(path))
        except FileNotFoundError:
            raise InputError(f"{location}: no such file; check the path") from None
        except PermissionError as error:
            if "://" not in location and os.path.isdir(path):  # as Windows reports a folder
                raise InputError(f"{location}: cannot be read as a file: it is a folder") from None
            mend = "close any program that has it open, or check the permissions and credentials"
            raise UnreadableError(f"{location}: cannot be read as a file: {error.strerror or error}; {mend}") from None
        except (IsADirectoryError, NotADirectoryError) as error:
            raise InputError(f"{location}: cannot be read as a file: {error.strerror or error}") from None


@contextmanager
def outage(failure: str, reassurance: str = "") -> Iterator[None]:
    """Turn a filesystem's errors into one that says what could not be done, and why."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each remote filesystem has exceptions of its own
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise OperationError(f"{failure}: {cause}{reassurance}") from error
