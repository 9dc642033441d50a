"""Small tables of numbers, in CSV or Excel, whose headers name the columns and may give their units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from piperel.data.errors import InputError
from piperel.data.files import read_input
from piperel.data.listing.findings import Findings
from piperel.data.tables.reader import Layout, read_sheet
from piperel.data.vocabulary.units import conversion_factor
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Column:
    """A heading of one letter must match in case, as d and D differ. `unit` is assumed where the header gives none."""

    headings: tuple[str, ...]
    unit: str = ""

    def unit_in(self, header: str) -> str | None:
        """None if the header is not this column's."""
        for heading in self.headings:
            name = re.escape(heading).replace(r"\ ", "[ _]?")
            pattern = rf"(?{'i' * (len(heading) > 1)}:{name})(?:[ _]*[\[(]\s*([^\])]*?)\s*[\])]|[ _]+([^\s_]+))?"
            if match := re.fullmatch(pattern, header):
                return match[1] or match[2] or self.unit
        return None


@dataclass(frozen=True)
class NumberTable:
    place: str
    row_numbers: Ints
    values: dict[str, Floats]

    def refuse(self, faults: Mapping[str, Bools]) -> None:
        """Raise an InputError that names the rows with each fault, if there are any."""
        names = Findings(self.place, self.row_numbers)
        if lines := [
            f"{names.name_rows(np.flatnonzero(rows))}: {fault}" for fault, rows in faults.items() if rows.any()
        ]:
            raise InputError(f"{self.place}: some rows need mending:\n  " + "\n  ".join(lines))


def read_columns(
    location: str, columns: Mapping[str, Column], sheet: str = "", share_of_mm: float = 0.0
) -> NumberTable:
    """Every row must have a number in every column. With `share_of_mm`, a depth may be in % of that."""
    advice = "add a header row that has them, minding the case of single letters"
    layout = Layout("these columns", partial(_missing, columns), advice)
    found = read_sheet(read_input(location), location, layout, sheet)
    header, body = found.titles, found.body
    if not len(body.row_numbers):
        raise InputError(f"{location}: there are no rows under the header; add them")

    places = {name: _place(header, column, location) for name, column in columns.items()}
    numbers = {name: found.numbers(index) for name, index in places.items()}
    mark = found.decimal_mark(numbers.values())
    table = NumberTable(location, body.row_numbers, {})
    faults = {"more cells than the header has; check the separators": body.overlong}
    for name, index in places.items():
        values = numbers[name].values(mark)
        unusable = ~np.isfinite(values) | numbers[name].below
        if (units := numbers[name].units) is not None:
            unusable |= np.array(units.to_pylist()) != ""
        faults[f"{quoted(header[index])} is empty or not a plain number; fill it in, or remove the row"] = unusable
        table.values[name] = values * _factor(
            header[index], columns[name], location, share_of_mm * (name == "depth_mm")
        )
    table.refuse(faults)
    return table


def _missing(columns: Mapping[str, Column], header: Sequence[str]) -> list[str]:
    lacking = (column for column in columns.values() if all(column.unit_in(cell) is None for cell in header))
    return [f"{column.headings[0]} (or {column.headings[1]})" for column in lacking]


def _place(header: Sequence[str], column: Column, location: str) -> int:
    found = [index for index, cell in enumerate(header) if column.unit_in(cell) is not None]
    if len(found) > 1:
        names = some(quoted(header[index]) for index in found)
        raise InputError(f"{location}: {names} could each be {column.headings[0]}; remove or rename all but one")
    return found[0]


def _factor(header: str, column: Column, location: str, share_of_mm: float) -> float:
    unit = column.unit_in(header) or ""
    if unit == column.unit or not column.unit:
        return 1.0
    if share_of_mm and unit in ("%", "pct"):
        return share_of_mm / 100
    try:
        return conversion_factor(unit, column.unit)
    except ValueError:
        mend = f"write it as {column.headings[0]} [{column.unit}], or with another such unit"
        raise InputError(f"{location}: the header {quoted(header)} has no usable unit; {mend}") from None
