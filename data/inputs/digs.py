"""Reading a file of dig records: what was dug, measured and repaired. docs/field/digs.md describes the columns."""

import datetime as dt
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from piperel.data.errors import InputError
from piperel.data.inputs.dig_headers import DigHeader, find_header, holds_dig_records
from piperel.data.listing.cells.numbers import parse_numbers
from piperel.data.listing.findings import counted, quoted, some
from piperel.data.listing.formats.grid import Body
from piperel.data.vocabulary.spelling import squash
from piperel.data.vocabulary.units import unit_named

__all__ = ["REPAIRS", "WITHDRAW", "DigFile", "DigRow", "Faults", "holds_dig_records", "parse_date", "read_dig_file"]

REPAIRS = ("sleeve", "wrap", "cut_out", "recoat", "none")
WITHDRAW = "withdraw"
_SPELLINGS = {
    "sleeve": ("sleeved", "steel sleeve", "type a sleeve", "type b sleeve"),
    "wrap": ("wrapped", "composite wrap", "composite sleeve"),
    "cut_out": ("replaced", "pipe replacement"),
    "recoat": ("recoated", "recoating"),
    "none": ("no repair",),
    WITHDRAW: ("withdrawn",),
}
_REPAIR_NAMED = {squash(word): repair for repair, words in _SPELLINGS.items() for word in (repair, *words)}
_FOR_THE_FIELD = ("date", "repair", "field_depth", "field_length", "repair_from", "repair_to")
_DATE_FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"]
_DATE_FORMS += ["%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%B %d, %Y"]
_EARLIEST = dt.date(1900, 1, 1)
_BLANKS = frozenset({"-", "n/a", "na"})


@dataclass
class Faults:
    """Collects what is wrong with each row, so that one message can name it all."""

    place: str
    rows: dict[str, list[int]] = field(default_factory=dict)

    def add(self, fault: str, *rows: int) -> None:
        self.rows.setdefault(fault, []).extend(rows)

    def refuse(self) -> None:
        if not self.rows:
            return
        lines = [f"row{'s' * (len(rows) > 1)} {some(map(str, rows))}: {fault}" for fault, rows in self.rows.items()]
        more = [f"and {counted(len(lines) - 30, 'more fault')}"] * (len(lines) > 30)
        raise InputError(
            f"{self.place}: nothing was recorded, as rows need mending:\n  " + "\n  ".join(lines[:30] + more)
        )


@dataclass(frozen=True)
class DigRow:
    """An empty cell is "" or None. The repair's ends are measured from the joint's upstream weld."""

    number: int
    joint: str
    date: dt.date | None
    repair: str
    feature_id: str
    inspection: str
    line: str
    comment: str
    distance_m: float | None
    repair_from_m: float | None
    repair_to_m: float | None
    depth_pct: float | None
    depth_mm: float | None
    length_mm: float | None


@dataclass(frozen=True)
class DigFile:
    rows: tuple[DigRow, ...]
    has_depth_column: bool
    notes: tuple[str, ...]


def read_dig_file(content: bytes, name: str, today: dt.date, sheet: str = "") -> DigFile:
    """The rows that somebody filled in. One bad row refuses the file, so that no dig is quietly left out."""
    header = find_header(content, name, sheet)
    body, faults = header.grid.body(header.row + 1), Faults(name)
    text = {column: body.columns[heading.place].text.to_pylist() for column, heading in header.columns.items()}
    numbers = _numbers(header, body, faults)
    depth = header.columns.get("field_depth")
    depth_is_share = bool(depth and depth.unit and depth.unit.dimension == "share")

    rows, untouched = [], 0
    for at, number in enumerate(body.row_numbers.tolist()):
        cells = {column: values[at] for column, values in text.items()}
        if not any(cells.get(column) for column in _FOR_THE_FIELD):
            untouched += bool(cells["joint"])
            continue
        if body.overlong[at]:
            faults.add("more cells than the header has; check the separators", number)
        value = {column: values[at] for column, values in numbers.items() if not math.isnan(values[at])}
        metres = {column: size / 1000 for column, size in value.items()}
        row = DigRow(
            number=number,
            joint=cells["joint"],
            date=_date(cells["date"], today, faults, number),
            repair=_repair(cells["repair"], faults, number),
            feature_id=cells.get("feature_id", ""),
            inspection=cells.get("inspection", ""),
            line=cells.get("line", ""),
            comment=cells.get("comment", "")[:1000],
            distance_m=metres.get("distance"),
            repair_from_m=metres.get("repair_from"),
            repair_to_m=metres.get("repair_to"),
            depth_pct=value.get("field_depth") if depth_is_share else None,
            depth_mm=None if depth_is_share else value.get("field_depth"),
            length_mm=value.get("field_length"),
        )
        _check(row, faults)
        rows.append(row)
    faults.refuse()
    if not rows:
        raise InputError(f"{name}: no row is filled in; give the date and the repair of each joint that was dug")
    notes = [f"Rows with nothing filled in are not records: {untouched:,}."] * bool(untouched)
    notes += [f"These columns were not read: {some(map(quoted, header.unread))}."] * bool(header.unread)
    return DigFile(tuple(rows), depth is not None, tuple(notes))


def parse_date(text: str) -> dt.date | None:
    """None if it is no date, or could be either of two, as 03/04/2026 could."""
    day = re.sub(r"[ T]\d\d?:\d\d.*", "", text)
    dates = set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            if form != "%Y%m%d" or len(day) == 8:
                dates.add(dt.datetime.strptime(day, form).date())
    return dates.pop() if len(dates) == 1 and min(dates) > _EARLIEST else None


def _date(text: str, today: dt.date, faults: Faults, number: int) -> dt.date | None:
    date = parse_date(text) if text else None
    if text and date is None:
        faults.add(f"{quoted(text)} is no date, or could be two; write it as 2026-03-04", number)
    elif date and date > today:
        faults.add(f"{date} is in the future; record a dig once it has been made", number)
    return date


def _repair(text: str, faults: Faults, number: int) -> str:
    repair = _REPAIR_NAMED.get(squash(text), "") if "?" not in text else ""
    if text and not repair:
        faults.add(
            f"{quoted(text)} is not a repair; use {', '.join(REPAIRS)}, or {WITHDRAW} to take a dig back", number
        )
    return repair


def _numbers(header: DigHeader, body: Body, faults: Faults) -> dict[str, list[float]]:
    """In mm or percent, with NaN for an empty cell."""
    headings = {column: (heading, heading.unit) for column, heading in header.columns.items() if heading.unit}
    parsed = {column: parse_numbers(body.columns[heading.place], _BLANKS) for column, (heading, _) in headings.items()}
    marks = set().union(*(numbers.marks for numbers in parsed.values())) or {*["."] * header.grid.point_is_usual}
    mark = marks.pop() if len(marks) == 1 else None
    found = {}
    for column, (heading, unit) in headings.items():
        numbers = parsed[column]
        values = numbers.values(mark) * unit.size
        unusable = numbers.filled & (~np.isfinite(values) | numbers.below)
        if numbers.units is not None:
            unusable |= [bool(own) and unit_named(own) != unit for own in numbers.units.to_pylist()]
        if unusable.any():
            fault = f"{quoted(heading.title)} is not a plain number in {unit.name}; correct it, or leave it empty"
            faults.add(fault, *body.row_numbers[unusable].tolist())
        found[column] = np.where(unusable, np.nan, values).tolist()
    return found


def _check(row: DigRow, faults: Faults) -> None:
    start, end = row.repair_from_m, row.repair_to_m
    checks = {
        "the joint is empty; fill it in": not row.joint,
        "the field depth is not from 0 to 100% of the wall; correct it": not 0 <= (row.depth_pct or 0) <= 100,
        "the field depth is under 1%, and looks like a fraction; write 45 for 45%": 0 < (row.depth_pct or 0) < 1,
        "a field depth or length is negative; correct it": min(row.depth_mm or 0, row.length_mm or 0) < 0,
        "the repair has only one end; give repair_from and repair_to, or neither": (start is None) != (end is None),
        "repair_to is not past repair_from; correct them": start is not None and end is not None and end <= start,
        "the repair's ends are given, but not the repair; fill it in": start is not None and not row.repair,
    }
    for fault in (fault for fault, found in checks.items() if found):
        faults.add(fault, row.number)
