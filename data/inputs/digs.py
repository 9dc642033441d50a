"""Reading a file of dig records: what was dug, measured and repaired. docs/field/digs.md describes the columns."""

import datetime as dt
import math
import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from piperel.data.errors import InputError
from piperel.data.inputs.dig_headers import DigHeader, find_header, holds_dig_records
from piperel.data.tables.dates import parse_date, parse_dates
from piperel.data.tables.grid import Body, flags
from piperel.data.vocabulary.spelling import squash
from piperel.data.vocabulary.units import unit_named
from piperel.data.wording import counted, quoted, some

__all__ = [
    "FOUND_KINDS",
    "OUTCOMES",
    "REPAIRS",
    "WITHDRAW",
    "DigFile",
    "DigRow",
    "Faults",
    "holds_dig_records",
    "parse_date",
    "read_dig_file",
]

REPAIRS = ("sleeve", "wrap", "cut_out", "recoat", "none")
OUTCOMES = ("not_found", "ground_out")  # of one defect
FOUND_KINDS = ("metal_loss", "crack", "gouge", "dent")
WITHDRAW = "withdraw"
_SPELLINGS = {
    "sleeve": ("sleeved", "steel sleeve", "type a sleeve", "type b sleeve"),
    "wrap": ("wrapped", "composite wrap", "composite sleeve"),
    "cut_out": ("replaced", "pipe replacement"),
    "recoat": ("recoated", "recoating"),
    "none": ("no repair",),
    "not_found": ("nothing found", "no defect found", "false call"),
    "ground_out": ("ground", "grind", "grind out", "grinding", "buffed", "buffed out"),
    WITHDRAW: ("withdrawn",),
}
_REPAIR_NAMED = {squash(word): repair for repair, words in _SPELLINGS.items() for word in (repair, *words)}
_OUTCOME_NAMED = {word: name for word, name in _REPAIR_NAMED.items() if name in OUTCOMES} | {"found": ""}
_FOUND = {"metal_loss": ("corrosion",), "crack:axial": ("crack",), "crack:field": ("crack field", "scc")}
_FOUND |= {"crack:seam": ("seam crack",), "crack:circumferential": ("circumferential crack",), "gouge": (), "dent": ()}
_FOUND_NAMED = {squash(word): kind for kind, words in _FOUND.items() for word in (kind, *words)}
_SURFACES = {"external": "external", "ext": "external", "internal": "internal", "int": "internal"}
_FOR_THE_FIELD = {"date", "repair", "field_depth", "field_length", "repair_from", "repair_to"}
_FOR_THE_FIELD |= {"field_dent_depth", "outcome", "found_kind"}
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
    """An empty cell is "" or None. A row has a joint or a distance. A repair's ends are from the upstream weld."""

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
    dent_depth_pct: float | None = None
    dent_depth_mm: float | None = None
    outcome: str = ""
    reinforces_only: bool = False  # a type A sleeve
    found_kind: str = ""  # of a defect that no tool reported; a crack has its type after a colon
    found_offset_m: float | None = None
    found_clock_deg: float | None = None
    found_surface: str = ""

    @property
    def is_finding(self) -> bool:
        sizes = (self.depth_pct, self.depth_mm, self.length_mm, self.dent_depth_pct, self.dent_depth_mm)
        return bool(self.outcome or self.found_kind) or any(size is not None for size in sizes)


@dataclass(frozen=True)
class DigFile:
    rows: tuple[DigRow, ...]
    has_depth_column: bool
    notes: tuple[str, ...]


def read_dig_file(content: bytes, name: str, today: dt.date, sheet: str = "") -> DigFile:
    """The rows that somebody filled in. One bad row refuses the file, so that no dig is quietly left out."""
    header = find_header(content, name, sheet)
    body, faults = header.sheet.body, Faults(name)
    text = {column: body.columns[heading.place].text.to_pylist() for column, heading in header.columns.items()}
    numbers = _numbers(header, body, faults)
    shares = {name for name, heading in header.columns.items() if heading.unit and heading.unit.dimension == "share"}

    comments = [body.columns[place].text.to_pylist() for place in header.comments]
    remarks = [f"Warning: {name}: {warning}." for warning in header.sheet.grid.warnings]
    dates = _dates(header, "date", remarks)
    if "inspection" in text:  # a run's id is no date, and stays as it is
        runs = zip(_dates(header, "inspection", remarks), text["inspection"], strict=True)
        text["inspection"] = [str(date or cell) for date, cell in runs]

    rows, untouched = [], 0
    for at, number in enumerate(body.row_numbers.tolist()):
        cells = {column: values[at] for column, values in text.items()}
        if not any(cells.get(column) for column in _FOR_THE_FIELD):
            untouched += bool(cells.get("joint") or cells.get("distance"))
            continue
        if body.overlong[at]:
            faults.add("more cells than the header has; check the separators", number)
        value = {column: values[at] for column, values in numbers.items() if not math.isnan(values[at])}
        metres = {column: size / 1000 for column, size in value.items()}
        repair = _repair(cells["repair"], faults, number)
        outcome = _word(cells.get("outcome", ""), _OUTCOME_NAMED, "an outcome", OUTCOMES, faults, number)
        if repair in OUTCOMES:
            if outcome not in ("", repair):
                faults.add("the repair and the outcome disagree; keep one", number)
            repair, outcome = "", repair
        row = DigRow(
            number=number,
            joint=cells.get("joint", ""),
            date=_checked(dates[at], cells["date"], today, faults, number),
            repair=repair,
            feature_id=cells.get("feature_id", ""),
            inspection=cells.get("inspection", ""),
            line=cells.get("line", ""),
            comment="; ".join(dict.fromkeys(column[at] for column in comments if column[at]))[:1000],
            distance_m=metres.get("distance"),
            repair_from_m=metres.get("repair_from"),
            repair_to_m=metres.get("repair_to"),
            depth_pct=value.get("field_depth") if "field_depth" in shares else None,
            depth_mm=None if "field_depth" in shares else value.get("field_depth"),
            length_mm=value.get("field_length"),
            dent_depth_pct=value.get("field_dent_depth") if "field_dent_depth" in shares else None,
            dent_depth_mm=None if "field_dent_depth" in shares else value.get("field_dent_depth"),
            outcome=outcome,
            reinforces_only=squash(cells["repair"]) == squash("type a sleeve"),
            found_kind=_word(
                cells.get("found_kind", ""), _FOUND_NAMED, "a kind of defect", FOUND_KINDS, faults, number
            ),
            found_offset_m=metres.get("found_offset"),
            found_clock_deg=_clock(cells.get("found_clock", ""), faults, number),
            found_surface=_word(
                cells.get("found_surface", ""), _SURFACES, "a surface", ("external", "internal"), faults, number
            ),
        )
        _check(row, faults)
        rows.append(row)
    faults.refuse()
    if not rows:
        raise InputError(f"{name}: no row is filled in; give the date and the repair of each joint that was dug")
    notes = [f"Rows with nothing filled in are not records: {untouched:,}."] * bool(untouched)
    notes += [f"These columns were not read: {some(map(quoted, header.unread))}."] * bool(header.unread)
    return DigFile(tuple(rows), "field_depth" in header.columns, (*notes, *remarks))


def _dates(header: DigHeader, column: str, remarks: list[str]) -> list[dt.date | None]:
    heading = header.columns[column]
    parsed = parse_dates(header.sheet.body.columns[heading.place].text)
    dates, inferred = parsed.calendar()
    if inferred.any():
        at = int(inferred.argmax())
        remarks.append(
            f"The other dates in {quoted(heading.title)} show the order of day and month, so "
            f"{quoted(parsed.text[at])} is read as {dates[at]}."
        )
    if parsed.half_converted:
        remarks.append(
            f"Warning: {quoted(heading.title)} mixes two kinds of date, as when a spreadsheet swaps day and month up "
            "to the 12th. Check the dates that were recorded."
        )
    return dates


def _checked(date: dt.date | None, text: str, today: dt.date, faults: Faults, number: int) -> dt.date | None:
    if text and date is None:
        faults.add(f"{quoted(text)} is no date, or could be two; write it as 2026-03-04", number)
    elif date and date > today:
        faults.add(f"{date} is in the future; record a dig once it has been made", number)
    return date


def _repair(text: str, faults: Faults, number: int) -> str:
    repair = _REPAIR_NAMED.get(squash(text), "") if "?" not in text else ""
    if text and not repair:
        faults.add(
            f"{quoted(text)} is not a repair; use {', '.join(REPAIRS + OUTCOMES)}, or {WITHDRAW} to take a dig back",
            number,
        )
    return repair


def _word(text: str, named: dict[str, str], what: str, choices: tuple[str, ...], faults: Faults, number: int) -> str:
    if text and (squash(text) not in named or "?" in text):
        faults.add(f"{quoted(text)} is not {what}; use {' or '.join(choices)}, or leave it empty", number)
    return named.get(squash(text), "")


def _clock(text: str, faults: Faults, number: int) -> float | None:
    """In degrees."""
    if time := re.fullmatch(r"(?:.* )?(0?\d|1[0-2]):([0-5]\d)(?::00)?", text):
        return 30.0 * (int(time[1]) % 12) + int(time[2]) / 2
    if text:
        faults.add(f"{quoted(text)} is not a clock position; write it as 4:30", number)
    return None


def _numbers(header: DigHeader, body: Body, faults: Faults) -> dict[str, list[float]]:
    """In mm or percent, with NaN for an empty cell."""
    headings = {column: (heading, heading.unit) for column, heading in header.columns.items() if heading.unit}
    parsed = {column: header.sheet.numbers(heading.place, _BLANKS) for column, (heading, _) in headings.items()}
    mark = header.sheet.decimal_mark(parsed.values())
    found = {}
    for column, (heading, unit) in headings.items():
        numbers = parsed[column]
        values = numbers.values(mark) * unit.size
        unusable = numbers.filled & (~np.isfinite(values) | numbers.below)
        if column == "distance" and "joint" not in header.columns and not any(one.marks for one in parsed.values()):
            # No joint is there to show whether 4,500 is four and a half.
            unusable |= numbers.ambiguous & flags(pc.match_substring(body.columns[heading.place].text, ","))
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
        "the joint is empty; fill it in, or give the distance": not row.joint and row.distance_m is None,
        "the field depth is not from 0 to 100% of the wall; correct it": not 0 <= (row.depth_pct or 0) <= 100,
        "the field depth is under 1%, and looks like a fraction; write 45 for 45%": 0 < (row.depth_pct or 0) < 1,
        "a field depth or length is negative; correct it": min(row.depth_mm or 0, row.length_mm or 0) < 0,
        "the dent's depth is not from 0 to 50% of the diameter; correct it": not 0 <= (row.dent_depth_pct or 0) <= 50
        or (row.dent_depth_mm or 0) < 0,
        "a defect that was not found has a size or a found_kind; remove one of them": row.outcome == "not_found"
        and any((row.depth_pct, row.depth_mm, row.length_mm, row.dent_depth_pct, row.dent_depth_mm, row.found_kind)),
        "the repair has only one end; give repair_from and repair_to, or neither": (start is None) != (end is None),
        "repair_to is not past repair_from; correct them": start is not None and end is not None and end <= start,
        "the repair's ends are given, but not the repair; fill it in": start is not None and not row.repair,
    }
    for fault in (fault for fault, found in checks.items() if found):
        faults.add(fault, row.number)
