"""A user's last word on whether a listing stands for its line."""

import datetime as dt
import re

from piperel.data.errors import InputError
from piperel.data.store import LineStore, Store
from piperel.data.store.log import Listing
from piperel.data.store.records import InspectionRecord
from piperel.tasks.publish.ranking import publish_ranking
from piperel.tasks.upkeep.catalogue import lines_named


def accept(store: Store, which: str, line_name: str = "") -> tuple[LineStore, InspectionRecord]:
    """Make official a listing that was held back or withdrawn. `which` is its date, its id or its result's."""
    line, named = _find(store, which, line_name)
    barred = line.log.barred()
    waiting = [inspection for inspection in named if Listing.of(inspection) in barred]
    if len(waiting) > 1:
        choices = ", ".join(f"{one.id} ({one.source_name})" for one in waiting)
        raise InputError(f"{len(waiting)} listings of {which} are not official; name one of {choices}")
    if not waiting:
        raise InputError(f"{which} is neither held back nor withdrawn; to return to a listing, assess it again")
    ruling = line.log.rulings()[Listing.of(waiting[0])]
    inspection = line.inspection(ruling.inspection) or waiting[0]
    # The ruling is written last: until then the log's new entries are barred, and the command can be repeated.
    line.accept_inspection(inspection)
    if record := line.result(ruling.result) if ruling.result else None:
        line.make_official(record)
    line.log.rule("accepted", inspection, ruling.result, ruling.reasons)
    _settle(line)
    return line, inspection


def withdraw(store: Store, which: str, line_name: str = "") -> tuple[LineStore, list[InspectionRecord]]:
    """Take a listing, or all of one date, out of the line's history. Nothing is deleted, and `accept` undoes it."""
    line, named = _find(store, which, line_name)
    results = {entry.listing: entry.id for entry in line.log.entries("results")}
    rulings, reason = line.log.rulings(), f"It was withdrawn on {dt.date.today()}."
    for inspection in named:
        ruling = rulings.get(Listing.of(inspection))
        result = ruling.result if ruling and ruling.state != "accepted" else results.get(Listing.of(inspection))
        line.log.rule("withdrawn", inspection, result, (reason,))
    _settle(line)
    return line, named


def _settle(line: LineStore) -> None:
    line.store.create()
    line.settle_current()
    publish_ranking(line.store, dt.date.today())


def _find(store: Store, which: str, line_name: str) -> tuple[LineStore, list[InspectionRecord]]:
    found = [(line, named) for line in lines_named(store, line_name) if (named := _named(line, which))]
    if not found:
        raise InputError(f"{store.root.location} has no inspection {which!r}; `piperel store list` gives dates and ids")
    if len(found) > 1:
        names = ", ".join(line.name for line, _ in found)
        raise InputError(f"several lines were inspected on {which}; choose one of {names} with --line")
    return found[0]


def _named(line: LineStore, which: str) -> list[InspectionRecord]:
    """One inspection for each listing that `which` names."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", which):
        ids = [entry.id for entry in line.log.entries("inspections") if entry.listing.date == which]
        ids += [ruling.inspection for ruling in line.log.rulings().values() if ruling.listing.date == which]
    elif re.fullmatch(r"[\w-]+", which):
        record = line.record(which)
        ids = [record.inspection if record and not record.what_if else which]
    else:
        ids = []
    return list({Listing.of(record): record for record in filter(None, map(line.inspection, ids))}.values())
