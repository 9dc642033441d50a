"""Which files an inbox holds, and whether they are still changing."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from piperel.data.errors import InputError, OperationError, UnreadableError
from piperel.data.files import absolute, filesystem, outage

Stamps = dict[str, str]  # by file name; a stamp changes whenever its file does
NO_FILE = "no file"  # the stamp of a link that leads nowhere, or of a pipe or device, which reading would wait on

# A copy may keep the size and the modification time, but not the inode's change time ("created") or the ETag.
_STAMP_KEYS = ("size", "mtime", "created", "LastModified", "last_modified", "updated", "ETag", "etag", "modify")


@dataclass(frozen=True)
class Scan:
    inbox: str
    folders: dict[str, Stamps]
    unlisted: dict[str, str]  # folders that could not be listed, and why
    strays: tuple[str, ...]  # files in no line's folder
    unchanged_since: float

    def locate(self, folder: str) -> str:
        return f"{self.inbox.rstrip('/')}/{folder}"

    def seconds_to_settle(self, settle_seconds: float) -> float:
        """How long to wait before `is_steady`. A file's own times are no guide, as their clock may not be ours."""
        return max(0.0, self.unchanged_since + settle_seconds - time.monotonic())

    def is_steady(self, folder: str, files: Iterable[str]) -> bool:
        """Whether these files, and all of the folder's settings, are still as the scan found them."""
        before, now = self.folders[folder], list_folder(self.locate(folder))
        settings = (name for name in before.keys() | now.keys() if name.lower().endswith(".toml"))
        return all(before.get(name) == now.get(name) for name in (*files, *settings))


_last_scans: dict[str, Scan] = {}


def scan_inbox(inbox: str) -> Scan:
    """If this process last found the inbox just the same, the time since then counts towards settling."""
    inbox = absolute(inbox)
    if (entries := _entries(inbox)) is None:
        raise InputError(f"{inbox}: no such folder; create it, with a folder in it for each line")
    folders, unlisted, strays = {}, {}, []
    for name, entry in entries.items():
        location = f"{inbox.rstrip('/')}/{name}"
        if entry["type"] == "directory":
            try:
                folders[name] = list_folder(location)
            except OperationError as error:
                unlisted[name] = str(error)
        elif entry["type"] == "broken link":  # perhaps to a line's folder on a share that is down
            unlisted[name] = f"{location}: this link leads nowhere; mend or remove it"
        else:
            strays.append(name.encode(errors="backslashreplace").decode())
    last = _last_scans.get(inbox)
    since = last.unchanged_since if last and last.folders == folders else time.monotonic()
    _last_scans[inbox] = Scan(inbox, folders, unlisted, tuple(strays), since)
    return _last_scans[inbox]


def list_folder(location: str) -> Stamps:
    entries = _entries(location) or {}
    return {name: _stamp(entry) for name, entry in entries.items() if entry["type"] != "directory"}


def stamp_of(location: str) -> str:
    """Of a file anywhere."""
    fs, path = filesystem(location)
    with outage(f"cannot read {location}"):
        try:
            return _stamp(fs.info(path))
        except (FileNotFoundError, NotADirectoryError):
            return NO_FILE


def _stamp(entry: dict[str, Any]) -> str:
    return " ".join(str(entry[key]) for key in _STAMP_KEYS if key in entry) if entry["type"] == "file" else NO_FILE


def _entries(location: str) -> dict[str, dict[str, Any]] | None:
    """None for what is not a folder. Hidden files and Excel's lock files are left out."""
    fs, path = filesystem(location)
    with outage(f"cannot list {location}"):
        try:
            listed = fs.ls(path, detail=True)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except PermissionError:
            raise UnreadableError(f"{location}: cannot be listed; give piperel permission to read it") from None
    inside = [entry for entry in listed if entry["name"].rstrip("/") != path.rstrip("/")]
    if listed and not inside and not listed[0]["name"].endswith("/"):
        return None  # a file lists as itself
    named = {entry["name"].rstrip("/").rpartition("/")[2]: entry for entry in inside}
    return {name: _followed(fs, named[name]) for name in sorted(named) if not name.startswith((".", "~"))}


def _followed(fs: Any, entry: dict[str, Any]) -> dict[str, Any]:
    """A symbolic link stands for what it leads to, so its stamp changes when that file does or when it is moved on."""
    if not entry.get("islink"):
        return entry
    try:
        target: dict[str, Any] = fs.info(entry["name"])
    except OSError:
        return {"type": "broken link"}
    return target
