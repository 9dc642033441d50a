"""A store's files on a local or mounted disk, with what Windows needs."""

import ntpath
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TypeVar

_PATIENCE_SECONDS = 30.0

T = TypeVar("T")


def unlimited(path: str, windows: bool = os.name == "nt") -> str:
    r"""An absolute path in the form that Windows does not limit to 260 characters.

    >>> print(unlimited("C:/store/current", windows=True), unlimited("//host/share/store", windows=True))
    \\?\C:\store\current \\?\UNC\host\share\store
    """
    if not windows:
        return path
    path = ntpath.normpath(path)
    if path.startswith("\\\\?\\"):
        return path
    return f"\\\\?\\UNC{path[1:]}" if path.startswith("\\\\") else f"\\\\?\\{path}"


def patiently(act: Callable[[], T]) -> T:
    """Windows refuses to replace or delete a file while a reader or a virus scanner has it open, so wait a while."""
    deadline, pause = time.monotonic() + _PATIENCE_SECONDS, 0.01
    while True:
        try:
            return act()
        except PermissionError as error:
            if time.monotonic() > deadline:
                raise PermissionError(error.errno, f"{error.strerror}; close any program that has it open") from None
        time.sleep(pause)
        pause = min(2 * pause, 1.0)


def open_file(path: str) -> BinaryIO:
    def opened() -> BinaryIO:
        return open(path, "rb")

    return patiently(opened) if os.name == "nt" else opened()  # Windows also refuses a file that is being replaced


def create_file(path: str, content: bytes) -> None:
    """Raises FileExistsError if there is one."""
    with _draft(path) as draft:
        with open(draft, "wb") as file:
            file.write(content)
        try:
            os.link(draft, path)
        except OSError:  # some shares have no hard links; there the file is empty for a moment
            with open(path, "xb") as file:
                file.write(content)


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """The path of a draft, which takes the file's place when the block ends well."""
    with _draft(path) as draft:
        yield draft
        patiently(lambda: os.replace(draft, path))


@contextmanager
def _draft(path: str) -> Iterator[str]:
    folder = os.path.dirname(path)
    os.makedirs(folder, exist_ok=True)
    draft = os.path.join(folder, f".{uuid.uuid4().hex[:12]}.tmp")  # Parquet readers pass over such names
    try:
        yield draft
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
