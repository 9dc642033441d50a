"""An engineer's decisions and approvals, as the store keeps them. No file is ever changed or pruned."""

import datetime as dt
import hashlib
from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, ConfigDict

from piperel.data.schemas import FORMAT_VERSION
from piperel.data.store.folder import Folder, check_format
from piperel.data.store.layout import LineStore

Action = Literal["add", "defer", "advance", "dismiss", "withdraw"]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class Evidence(_Stored):
    """What is known of one joint."""

    sizes: dict[str, float]  # the worst of each, by column
    depths: tuple[float, ...] = ()  # the deepest reading of each defect, deepest first
    kinds: tuple[str, ...]
    rules: tuple[str, ...]
    field_records: tuple[str, ...]
    digs: tuple[dt.date, ...]
    reports: tuple[str, ...]  # the date and feature id of each, which find the joint should its id change


class _Signed(_Stored):
    by: str
    reason: str
    result: str  # the one that the engineer had before them
    recorded_at: dt.datetime
    row_digest: str = ""  # of the table's row that it came from, so that no row is recorded twice


class Decision(_Signed):
    action: Action
    dig_id: str
    joint: str
    date: dt.date | None
    evidence: Evidence


class Approval(_Signed):
    pass


def read_decisions(line: LineStore, names: Iterable[str] | None = None) -> list[Decision]:
    """Oldest first, from the named files or else from all."""
    return [Decision.model_validate(entry) for entry in _entries(line.decision_folder(), names)]


def read_approvals(line: LineStore) -> list[Approval]:
    return [Approval.model_validate(entry) for entry in _entries(line.approval_folder(), None)]


def append(folder: Folder, entries: Iterable[_Signed]) -> None:
    """Write one file. Two that are written at once share a number but not a name, so neither is lost."""
    if dumped := [entry.model_dump(mode="json") for entry in entries]:
        number = max((int(name[:6]) for name in folder.names() if name[:6].isdecimal()), default=0) + 1
        name = f"{number:06d}_{hashlib.sha256(repr(dumped).encode()).hexdigest()[:16]}.json"
        folder.write_json(name, {"format_version": FORMAT_VERSION, "entries": dumped})


def _entries(folder: Folder, names: Iterable[str] | None) -> list[object]:
    entries = []
    for name in sorted(name for name in (folder.names() if names is None else names) if name.endswith(".json")):
        stored = folder.read_json(name)
        check_format(stored["format_version"], folder.locate(name))
        entries += stored["entries"]
    return entries
