"""A line's sections, from its settings and from the CSV or Excel tables that these name."""

import re
from collections.abc import Sequence

from pydantic import ValidationError

from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.inputs.columns import Column
from piperel.data.settings import Settings
from piperel.data.settings.operation.sections import Section
from piperel.data.tables.reader import Layout, read_sheet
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
_IGNORED = ("", "comment", "comments", "note", "notes")


def sections_of(settings: Settings) -> list[Section]:
    """Every section, with each file replaced by its rows."""
    return [one for entry in settings.sections for one in (_read(entry.file, entry.sheet) if entry.file else [entry])]


def _read(location: str, sheet: str | None) -> list[Section]:
    layout = Layout("sections", _missing, "add a row such as: from [km], to [km], maop", "sheet under [[sections]]")
    found = read_sheet(read_input(location), location, layout, sheet)
    titles, body = found.titles, found.body
    keys = _keys(titles, location)
    sections, faults = [], []
    rows = zip(*(cells.text.to_pylist() for cells in body.columns), strict=True)
    for number, overlong, row in zip(body.row_numbers, body.overlong, rows, strict=True):
        try:
            if overlong or any(cell and (at >= len(titles) or not titles[at]) for at, cell in enumerate(row)):
                raise ValueError("a cell has no heading; check the header and the separators")
            if given := {key: _value(key, row[at], unit) for at, (key, unit) in keys.items() if row[at]}:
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


def _value(key: str, cell: str, unit: str) -> object:
    if key not in _QUANTITIES and key not in _NUMBERS:
        return cell.lower() if key == "safety_class" else cell
    if re.search(r"[1-9]\d*,\d{3}(?!\d)", cell):
        raise ValueError(f"{key}: the comma in {quoted(cell)} could mark decimals or thousands; use a point or nothing")
    cell = cell.replace(",", ".")
    try:
        number = float(cell)
    except ValueError:
        return cell  # with a unit of its own, or for the settings' checks to refuse
    if key in _NUMBERS:
        return int(number) if number.is_integer() else number
    if not unit:
        raise ValueError(f"{key}: {cell} has no unit; give one in the cell, or in brackets in the heading")
    return f"{cell} {unit}"
