"""What became of each listing in the inbox, so that none is handled twice."""

import datetime as dt
import hashlib
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from piperel.data.store.folder import Folder
from piperel.data.store.layout import Store

# `refused` is bad input, `ambiguous` a date that another listing claims too, and `failed` a fault that may pass.
# `recorded` is for a file of dig records, and `cancelled` for an assessment that a user stopped.
# `started` is written before any reading, so that a listing that kills its process is not tried for ever.
# `held_back` is for a listing that is published but not official, as a fragment or one that was withdrawn.
Outcome = Literal["assessed", "recorded", "held_back", "started", "cancelled", "refused", "ambiguous", "failed"]
Content = Literal["listing", "digs", "pressures", "decisions"]

_STRAYS = "strays"  # without .json, which earlier releases would read as a receipt


class Receipt(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str  # within the inbox
    line_name: str | None
    date: dt.date | None
    stated_date: dt.date | None  # differs from `date` when the line's settings have moved on to a later listing
    stamp: str  # while it stands, the file need not be read again
    source_sha256: str
    fingerprint: str  # of the content and the settings
    piperel_version: str
    outcome: Outcome
    message: str = ""
    unexplained_failures: int = 0
    earlier_inspections: tuple[str, ...] = ()
    digs: tuple[str, ...] = ()  # the filings of dig records that the assessment used
    assessed_date: dt.date | None = None  # these two outlive a later refusal
    assessed_sha256: str | None = None
    in_inbox: bool = True
    holds: Content = "listing"
    tool: str = "metal_loss"  # runs of different tools may share a date
    tried_at: dt.datetime | None = None


@dataclass(frozen=True)
class Receipts:
    store: Store

    @property
    def _folder(self) -> Folder:
        return self.store.root / "inbox"

    def read(self) -> dict[str, Receipt]:
        names = (name for name in self._folder.names() if name.endswith(".json"))
        receipts = (Receipt.model_validate(self._folder.read_json(name)) for name in names)
        return {receipt.name: receipt for receipt in receipts}

    def get(self, name: str) -> Receipt | None:
        file = _file_of(name)
        return Receipt.model_validate(self._folder.read_json(file)) if self._folder.has(file) else None

    def strays(self) -> tuple[str, ...]:
        """The files that the last sweep found in no line's folder."""
        return tuple(self._folder.read_json(_STRAYS)) if self._folder.has(_STRAYS) else ()

    def note_strays(self, names: tuple[str, ...]) -> None:
        if names != self.strays():
            self.store.create()
            self._folder.write_json(_STRAYS, names)

    def write(self, receipt: Receipt) -> None:
        self.store.create()
        self._folder.write_json(_file_of(receipt.name), receipt.model_dump(mode="json"))


def _file_of(name: str) -> str:
    return f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.json"
