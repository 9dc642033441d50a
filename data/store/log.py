"""Which of a line's listings and results stand, as worked out from its log and the rulings on its listings."""

import datetime as dt
import re
import time
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from piperel.data.store.folder import Folder
from piperel.data.store.records import InspectionRecord

Kind = Literal["inspections", "results"]
State = Literal["held_back", "accepted", "withdrawn"]


class Listing(NamedTuple):
    """One listing under one date, whatever the settings and the code that it was read with."""

    date: str
    rows: str

    @classmethod
    def of(cls, inspection: InspectionRecord) -> "Listing":
        return cls(str(inspection.date), inspection.rows_sha256[:16])


class Entry(NamedTuple):
    """That an inspection or a result became official. It is the name of an empty file."""

    moment: int
    listing: Listing
    id: str
    tool: str = ""  # of an inspection that is no metal-loss run

    @property
    def name(self) -> str:
        return f"{self.moment:020d}_{self.listing.date}_{self.listing.rows}_{self.id}.{self.tool}".rstrip(".")


class Ruling(BaseModel):
    """Piperel holds a listing back; a user accepts or withdraws it. Most listings have no ruling."""

    model_config = ConfigDict(frozen=True)

    state: State
    date: dt.date
    rows: str
    tool: str
    source_name: str
    inspection: str
    result: str | None  # its latest; None for a listing that was only ingested
    reasons: tuple[str, ...]
    moment: int  # when it came into this state, in the log's time

    @property
    def listing(self) -> Listing:
        return Listing(str(self.date), self.rows)


@dataclass(frozen=True)
class Log:
    folder: Folder

    def add(self, kind: Kind, listing: Listing, id: str, tool: str = "") -> None:
        entries = self.entries(kind)
        if not entries or entries[-1].id != id:
            (self.folder / kind).write(Entry(_after(entries), listing, id, tool).name, b"")

    def entries(self, kind: Kind) -> list[Entry]:
        names = (self.folder / kind).names()
        found = (re.fullmatch(r"(\d{20})_([\d-]{10})_([0-9a-f]{16})_([\w-]+)\.?(\w*)", name) for name in names)
        return [Entry(int(entry[1]), Listing(entry[2], entry[3]), entry[4], entry[5]) for entry in found if entry]

    def standing(self, kind: Kind) -> list[Entry]:
        """Oldest date first. An entry ends the earlier ones of its date and tool, and of its listing under other dates.

        One that is held back or withdrawn does not stand, and gives its date back to the listing that it replaced.
        """
        barred = self.barred()
        standing: list[Entry] = []
        for entry in self.entries(kind):
            standing = [old for old in standing if old.listing.rows != entry.listing.rows]
            if entry.listing not in barred:
                place = (entry.listing.date, entry.tool)
                standing = [*(old for old in standing if (old.listing.date, old.tool) != place), entry]
        return sorted(standing, key=lambda entry: entry.listing.date)

    def rulings(self) -> dict[Listing, Ruling]:
        folder = self.folder / "rulings"
        rulings = (Ruling.model_validate(folder.read_json(name)) for name in folder.names() if name.endswith(".json"))
        return {ruling.listing: ruling for ruling in rulings}

    def barred(self) -> set[Listing]:
        return {listing for listing, ruling in self.rulings().items() if ruling.state != "accepted"}

    def rule(self, state: State, inspection: InspectionRecord, result: str | None, reasons: tuple[str, ...]) -> None:
        listing = Listing.of(inspection)
        last = self.rulings().get(listing)
        ruling = Ruling(
            state=state,
            date=inspection.date,
            rows=listing.rows,
            tool=inspection.tool,
            source_name=inspection.source_name,
            inspection=inspection.id,
            result=result or (last.result if last else None),
            reasons=reasons,
            moment=last.moment if last and last.state == state else _after(self.entries("inspections")),
        )
        if ruling != last:
            (self.folder / "rulings").write_json(_file_name(listing), ruling.model_dump(mode="json"))

    def lift(self, listing: Listing) -> None:
        (self.folder / "rulings").delete_file(_file_name(listing))

    def awaiting(self) -> list[Ruling]:
        """Listings held back that still need a decision: no like run of their date or later has come in since."""
        held = [ruling for ruling in self.rulings().values() if ruling.state == "held_back"]
        if not held:
            return []
        arrived = {entry.listing: entry.moment for entry in reversed(self.entries("inspections"))}
        standing = self.standing("inspections")

        def overtaken(ruling: Ruling) -> bool:
            alike = (entry.listing for entry in standing if (entry.tool or "metal_loss") == ruling.tool)
            since = (listing for listing in alike if arrived.get(listing, 0) > ruling.moment)
            return any(listing.date >= ruling.listing.date or listing.rows == ruling.rows for listing in since)

        return [ruling for ruling in held if not overtaken(ruling)]


def _after(entries: list[Entry]) -> int:
    """Now, in nanoseconds. One machine's slow clock must not put its entry before those that it has seen."""
    return max(time.time_ns(), entries[-1].moment + 1 if entries else 0)


def _file_name(listing: Listing) -> str:
    return f"{listing.date}_{listing.rows}.json"
