"""The columns of a file of dig records, and telling such a file from a listing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from piperel.data.errors import InputError
from piperel.data.tables.reader import Layout, Sheet, find_sheets, read_sheet
from piperel.data.vocabulary.spelling import squash
from piperel.data.vocabulary.units import Unit, unit_named
from piperel.data.wording import quoted

REQUIRED = ("joint", "date", "repair")
_PLAIN = {
    "joint": ("joint", "joint no", "joint number", "joint id"),
    "date": ("date", "dig date", "date dug", "repair date", "date of dig"),
    "repair": ("repair", "repair type", "repair method"),
    "feature_id": ("feature id", "feature", "feature no", "defect", "defect id", "anomaly id"),
    "outcome": ("outcome", "finding", "field outcome"),
    "found_kind": ("found kind", "kind found", "field kind"),
    "found_clock": ("found clock",),
    "found_surface": ("found surface",),
    "inspection": ("inspection", "inspection date", "run", "run date"),
    "line": ("line", "line name"),
}
_REQUIRED_HEADINGS = {column: set(map(squash, _PLAIN[column])) for column in REQUIRED}
# A unit follows each of these.
_MEASURED = {
    "field_depth": ("field depth", "measured depth", "actual depth"),
    "field_length": ("field length", "measured length", "actual length"),
    "field_dent_depth": ("field dent depth", "measured dent depth", "actual dent depth"),
    "found_offset": ("found offset",),
    "repair_from": ("repair from", "repair start"),
    "repair_to": ("repair to", "repair end"),
    "distance": ("distance",),
}
# These stand for the distance only in a file with no joint, since beside one they may be a surveyor's.
_OTHER_DISTANCES = ("log distance", "absolute distance", "abs distance", "odometer", "chainage", "dist", "kp")
_ANY_DISTANCE = re.compile(f"(?:dig)?(?:{'|'.join(map(squash, ('distance', *_OTHER_DISTANCES)))})(.*)")
# The workbook's columns that only inform the crew.
_FOR_READING = ("reported", "dig", "sheet")


@dataclass(frozen=True)
class Heading:
    place: int
    title: str
    unit: Unit | None = None


@dataclass(frozen=True)
class DigHeader:
    sheet: Sheet
    columns: dict[str, Heading]
    comments: tuple[int, ...]
    unread: tuple[str, ...]


def find_header(content: bytes, name: str, sheet: str = "") -> DigHeader:
    found = read_sheet(content, name, _LAYOUT, sheet)
    columns: dict[str, Heading] = {}
    comments, unread = [], []
    is_placed = any(_meaning(title)[0] in ("joint", "distance") for title in found.titles)
    for place, title in enumerate(found.titles):
        column, unit = _meaning(title)
        if not is_placed and (distance := _distance_unit(title)) is not None:
            column, unit = "distance", unit_named(distance)
        if column in columns:
            raise InputError(f"{name}: {quoted(columns[column].title)} and {quoted(title)} are both {column}; keep one")
        if column in _MEASURED and not _suits(column, unit):
            example = f"{column}_pct or {column}_mm" if column.endswith("depth") else f"{column} [m], [mm] or [ft]"
            raise InputError(f"{name}: the header {quoted(title)} has no usable unit; write it as {example}")
        if column == "comment":
            comments.append(place)
        elif column:
            columns[column] = Heading(place, title, unit)
        elif title and not squash(title).startswith(_FOR_READING):
            unread.append(title)
    return DigHeader(found, columns, tuple(comments), tuple(unread))


def holds_dig_records(content: bytes, name: str) -> bool:
    """Whether a file in the inbox is dig records, sound or not, and so no listing.

    A listing may have a joint, a date and a repair too, but it also has the tool's own distances and depths.
    """
    try:
        sheets = find_sheets(content, name, _LAYOUT)
    except InputError:
        return False
    named_so = re.search(r"(?<![a-z])digs?(?![a-z])", name.rpartition("/")[2].lower()) is not None
    for sheet in sheets:
        titles = [squash(title) for title in sheet.titles if _meaning(title)[0] in ("", "distance")]
        titles = [title for title in titles if not title.startswith(_FOR_READING)]
        sized = all(any(re.search(word, title) for title in titles) for word in ("depth|peak", "dist|odo|chain|stat"))
        # A distance is no sign of dig records, as every listing has one.
        lacks = {*sheet.lacks} | ({"joint"} - {_meaning(title)[0] for title in sheet.titles})
        if (not sheet.lacks and (named_so or not sized)) or (len(lacks) == 1 and named_so and not sized):
            return True
    return False


def _missing(row: Sequence[str]) -> list[str]:
    titles = {squash(title) for title in row}
    missing = [column for column, headings in _REQUIRED_HEADINGS.items() if titles.isdisjoint(headings)]
    has_distance = "joint" in missing and any(_distance_unit(title) is not None for title in row)
    return [column for column in missing if column != "joint" or not has_distance]


def _distance_unit(title: str) -> str | None:
    """Return what follows the name in a heading of the distance along the line, or None for any other heading."""
    found = _ANY_DISTANCE.fullmatch(squash(title))
    return found[1] if found and (not found[1] or unit_named(found[1])) else None


_LAYOUT = Layout("dig records", _missing, "dig records need a header row with joint (or distance [m]), date and repair")


def _meaning(title: str) -> tuple[str, Unit | None]:
    squashed = squash(title)
    for column, headings in _PLAIN.items():
        if squashed in map(squash, headings):
            return column, None
    if re.fullmatch(r"(?:comments?|notes?|remarks?)\d*", squashed):
        return "comment", None
    for column, headings in _MEASURED.items():
        for heading in map(squash, headings):
            if squashed.startswith(heading):
                unit = unit_named(squashed.removeprefix(heading))
                # "Distance to weld" is some other column, whereas a field depth must never be passed over.
                return ("", None) if column == "distance" and unit is None else (column, unit)
    return "", None


def _suits(column: str, unit: Unit | None) -> bool:
    return unit is not None and (unit.dimension == "length" or (column.endswith("depth") and unit.dimension == "share"))
