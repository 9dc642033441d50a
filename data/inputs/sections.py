"""A line's sections, from its settings and from the CSV or Excel tables that these name."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc
from pydantic import ValidationError

from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.inputs.columns import Column
from piperel.data.settings import Settings
from piperel.data.settings.operation.sections import Section
from piperel.data.tables.grid import Cells, flags
from piperel.data.tables.numbers import parse_numbers
from piperel.data.tables.reader import Layout, Sheet, read_sheet
from piperel.data.wording import quoted, some

# By key of [[sections]]. A heading that begins with another comes before it.
_QUANTITIES = {
    "from": ("from", "start"),
    "to": ("to", "end"),
    "maop_elevation": ("maop elevation",),
    "maop": ("maop", "mop"),
    "outside_diameter": ("outside diameter", "diameter", "od"),
    "wall_thickness": ("wall thickness", "wall"),
    "smys": ("smys",),
    "smts": ("smts",),
}
_NUMBERS = ("design_factor", "location_class", "people_per_hectare", "target_pf", "leak_target_pf")
_PLAIN = {key: key for key in (*_NUMBERS, "name", "grade", "hca", "safety_class")}
_PLAIN |= {"section": "name", "class_location": "location_class", "class": "location_class"}
_OWN_UNIT = r"^(?P<number>.*?\d[.,]?(?:[eE][-+]?\d+)?)\s*(?P<unit>(?:\pL[^\d]*2?|\")?)$"
_IGNORED = ("", "comment", "comments", "note", "notes", "remark", "remarks")


def sections_of(settings: Settings) -> list[Section]:
    """Every section, with each file replaced by its rows."""
    return [one for entry in settings.sections for one in (_read(entry.file, entry.sheet) if entry.file else [entry])]


def _read(location: str, sheet: str | None) -> list[Section]:
    layout = Layout("sections", _missing, "add a row such as: from [km], to [km], maop", "sheet under [[sections]]")
    found = read_sheet(read_input(location), location, layout, sheet)
    titles, body = found.titles, found.body
    keys = _keys(titles, location)
    numbers = _numbers(found, [at for at, (key, _) in keys.items() if key in _QUANTITIES or key in _NUMBERS])
    sections, faults = [], []
    rows = zip(*(cells.text.to_pylist() for cells in body.columns), strict=True)
    for index, (number, overlong, row) in enumerate(zip(body.row_numbers, body.overlong, rows, strict=True)):
        try:
            if overlong or any(cell and (at >= len(titles) or not titles[at]) for at, cell in enumerate(row)):
                raise ValueError("a cell has no heading; check the header and the separators")
            if given := {
                key: _value(key, row[at], unit, *numbers[at][index]) if at in numbers else _word(key, row[at])
                for at, (key, unit) in keys.items()
                if row[at]
            }:
                sections.append(Section.model_validate(given))
        except ValidationError as error:
            for problem in error.errors():
                words = [*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, ")]
                faults.append(f"row {number}: {': '.join(words)}")
        except ValueError as error:
            faults.append(f"row {number}: {error}")
    if faults:
        raise InputError(f"{location}: the sections need mending:\n  " + "\n  ".join(faults[:20]))
    if not sections:
        raise InputError(f"{location}: there are no rows under the header; add them")
    return sections


def _missing(titles: Sequence[str]) -> list[str]:
    return sorted({"from", "to"} - {_key(title)[0] for title in titles})


def _key(title: str) -> tuple[str, str]:
    """The key that a heading names, or nothing, and its unit."""
    if (plain := "_".join(title.lower().split())) in _PLAIN:
        return _PLAIN[plain], ""
    for key, headings in _QUANTITIES.items():
        if (unit := Column(headings).unit_in(title)) is not None:
            return key, unit
    return "", ""


def _keys(titles: list[str], location: str) -> dict[int, tuple[str, str]]:
    """By column. One that is not understood is refused, since it might be a misspelt pressure."""
    keys = {at: _key(title) for at, title in enumerate(titles) if title.lower() not in _IGNORED}
    names = [key for key, _ in keys.values()]
    if unusable := [quoted(titles[at]) for at, (key, _) in keys.items() if not key or names.count(key) > 1]:
        known = ", ".join([*_QUANTITIES, *dict.fromkeys(_PLAIN.values()), "comment"])
        raise InputError(f"{location}: the headings {some(unusable)} are unknown or repeated; use once each: {known}")
    return keys


def _numbers(sheet: Sheet, places: list[int]) -> dict[int, list[tuple[float, str, bool]]]:
    """Return by column each cell's number, its own unit, and whether its mark could be for decimals or thousands."""
    parsed, units = {}, {}
    for at in places:
        cells = sheet.body.columns[at]
        # Sheet.numbers takes no unit with a digit in it, and steel is often given in N/mm2.
        number, unit = pc.extract_regex(cells.text, _OWN_UNIT).flatten()
        parsed[at] = parse_numbers(Cells(pc.coalesce(number, cells.text), cells.typed), frozenset())
        units[at] = unit.fill_null("").to_pylist()
    mark, found = sheet.decimal_mark(parsed.values()), {}
    for at, column in parsed.items():
        # These tables are typed by hand, so 1,5 km does not prove that 1,025 psi is about one.
        has_comma = flags(pc.match_substring(sheet.body.columns[at].text, ","))
        doubted = column.ambiguous & (mark not in column.marks) & (has_comma | (mark != "."))
        values = np.where(column.below | (column.units is not None), np.nan, column.values(mark))
        found[at] = list(zip(values.tolist(), units[at], doubted.tolist(), strict=True))
    return found


def _word(key: str, cell: str) -> str:
    return cell.lower() if key == "safety_class" else cell


def _value(key: str, cell: str, unit: str, number: float, own_unit: str, doubted: bool) -> object:
    if doubted:
        raise ValueError(
            f"{key}: the mark in {quoted(cell)} could be for decimals or thousands; write no mark for thousands, or "
            "add a 0 to the decimals"
        )
    if np.isnan(number) or (own_unit and key in _NUMBERS):
        return cell  # for the settings' checks to refuse
    if key in _NUMBERS:
        return int(number) if number.is_integer() else number
    if not (own_unit or unit):
        raise ValueError(f"{key}: {cell} has no unit; give one in the cell, or in brackets in the heading")
    return f"{number!r} {own_unit or unit}"
