"""The results of a store, and what became of each."""

import re
from dataclasses import dataclass
from typing import Literal

from piperel.data.errors import InputError
from piperel.data.store import LineStore, Store
from piperel.data.store.layout import line_key
from piperel.data.store.records import ResultRecord

# `earlier` is the official result of an older inspection. `unfinished` was published by a run that has yet to make it
# official, or was killed before it could.
State = Literal["current", "earlier", "held_back", "withdrawn", "superseded", "what_if", "unfinished"]


@dataclass(frozen=True)
class Catalogued:
    line: LineStore
    record: ResultRecord
    state: State
    reasons: tuple[str, ...] = ()  # for holding it back or withdrawing it


def results_of(line: LineStore) -> list[Catalogued]:
    """Newest inspection first, and the results of one inspection newest first."""
    current = line.official_result()
    standing = {entry.id for entry in line.log.standing("results")}
    logged = {entry.id for entry in line.log.entries("results")}
    barred = {ruling.result: ruling for ruling in line.log.rulings().values() if ruling.state != "accepted"}

    def catalogued(record: ResultRecord) -> Catalogued:
        if record.id == current:
            return Catalogued(line, record, "current")
        if record.id in standing:
            return Catalogued(line, record, "earlier")
        if ruling := barred.get(record.id):
            return Catalogued(line, record, "withdrawn" if ruling.state == "withdrawn" else "held_back", ruling.reasons)
        if record.what_if:
            return Catalogued(line, record, "what_if")
        # A result that is held back never enters the log, so only a later one of its listing tells that it is over.
        later = (other for other in records if other.created_at > record.created_at and not other.what_if)
        redone = any((other.date, other.source_sha256) == (record.date, record.source_sha256) for other in later)
        return Catalogued(line, record, "superseded" if record.id in logged or redone else "unfinished")

    records = list(filter(None, map(line.record, line.result_ids())))
    return [catalogued(one) for one in sorted(records, key=lambda one: (one.date, one.created_at), reverse=True)]


def lines_named(store: Store, name: str = "") -> list[LineStore]:
    """The line of this name or key, or all of them."""
    lines = store.lines()
    found = [line for line in lines if name in ("", line.name, line_key(line.name))]
    if name and not found:
        known = ", ".join(line.name for line in lines) or "none"
        raise InputError(f"{store.root.location} has no line {name!r}; its lines are: {known}")
    return found


def find_result(store: Store, result: str) -> tuple[LineStore, ResultRecord]:
    if re.fullmatch(r"[\w-]+", result):
        for line in store.lines():
            if record := line.record(result):
                return line, record
    raise InputError(f"{store.root.location} has no result {result!r}; `piperel store list` gives their ids")
