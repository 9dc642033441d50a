"""The data rows of a listing, with their columns known by what they hold."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.numbers import Numbers, blanked, parse_numbers
from piperel.data.listing.findings import Findings, counted, quoted, some
from piperel.data.listing.formats.grid import Body, Cells, Grid, flags
from piperel.data.listing.formats.text import unguarded
from piperel.data.listing.words.headers import DETAILS, DIMENSIONS, Header, Match, column_named, no_such_column
from piperel.data.listing.words.vocabulary import vocabulary
from piperel.data.settings.listing import Listing
from piperel.data.vocabulary.units import Unit, unit_named, unit_names
from piperel.reliability.basics.arrays import Bools, Floats

_JOINED = ("event", "comment")


@dataclass(frozen=True)
class Column:
    """A column of numbers as written, before its unit is applied."""

    match: Match
    text: pa.Array
    values: Floats
    filled: Bools
    unit: Unit | None
    unit_is_set: bool  # by the settings, so nothing is inferred about it
    signed: Bools  # cells that carry their own unit
    below: Bools

    @property
    def name(self) -> str:
        return f"{self.match.field} ({quoted(self.match.title)})"


class Table:
    def __init__(self, grid: Grid, header: Header, options: Listing, findings: Findings) -> None:
        self.header, self.options, self.findings = header, options, findings
        self.blanks = frozenset(self.words("blank"))
        self._point_is_usual = grid.point_is_usual
        self._parsed: dict[int, Numbers] = {}
        self.body = self._data_rows(grid.body(header.last_row))
        findings.row_numbers = self.body.row_numbers
        findings.reject(
            self.body.overlong, "more cells than the header", "put quotes round a cell that has a separator"
        )

    def __len__(self) -> int:
        return len(self.body.row_numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.header.matches

    def words(self, name: str) -> list[str]:
        own = next((words for key, words in self.options.words.items() if key == name), ())
        return [*vocabulary("events")["cells"].get(name, ()), *(word.strip().lower() for word in own)]

    def text(self, name: str, *, keep_blank_words: bool = False) -> pa.Array:
        """A column of text, null where it is blank. Several columns of events or comments are joined."""
        matches = self.header.matches.get(name, []) if name in _JOINED else self.best(name)[:1]
        columns = []
        for match in matches:
            text = self.body.columns[match.index].text
            text = unguarded(text) if self.header.is_own_output else text
            columns.append(blanked(text, () if keep_blank_words else self.blanks))
            self.findings.notes.append(f"{name} is column {quoted(match.title)}")
        return reduce(joined, columns) if columns else pa.nulls(len(self), pa.string())

    def best(self, name: str) -> list[Match]:
        """The columns that match a field and hold anything, best first. Two equals that disagree are a fault."""
        matches = self.header.matches.get(name, [])
        if len(matches) < 2:
            return matches
        matches = [match for match in matches if self._cells(match).filled.any()] or matches[:1]
        first = matches[0]
        for other in matches[1:]:
            rival = (other.rank, other.unit) == (first.rank, first.unit)
            if rival and name in ("distance", "depth", "length", "wall_thickness"):
                one, two = self._cells(first), self._cells(other)
                fault = (
                    f"the columns {quoted(first.title)} and {quoted(other.title)} could both be the {name}; "
                    f'rename one, or choose with {name} = "TITLE" under [listing.columns]'
                )
                differ = one.filled & two.filled & flags(pc.not_equal(one.text, two.text))
                if differ.any() and fault not in self.findings.faults:
                    self.findings.faults.append(fault)
        return matches

    def holds(self, name: str) -> tuple[Bools, Bools]:
        """The rows with a number above zero in a column of this field, and those with anything else but zero."""
        positive, other = self.none(), self.none()
        for numbers in map(self._numbers, self.header.matches.get(name, [])):
            values = numbers.either
            positive |= values > 0
            other |= numbers.filled & ~(values >= 0)
        return positive, other

    def none(self) -> Bools:
        return np.zeros(len(self), bool)

    def column(self, match: Match, *, mark_is_decimal: bool = False) -> Column:
        numbers, text = self._numbers(match), self._cells(match).text
        values = numbers.as_decimals if mark_is_decimal else numbers.values(self._decimal_mark(match))
        stated = self._stated_unit(match.field)
        unit, signed = stated or match.unit, self.none()
        if numbers.units is not None:
            own = {each: unit_named(each) for each in numbers.units.unique().to_pylist() if each}
            usable = {each for each in own.values() if each and each.dimension in DIMENSIONS[match.field]}
            unit = unit or (usable.pop() if len(usable) == 1 else None)
            same = [each for each, found in own.items() if found and unit and _is_same(found, unit)]
            signed = flags(pc.not_equal(numbers.units, ""))
            values = np.where(signed & ~flags(pc.is_in(numbers.units, pa.array(same, pa.string()))), np.nan, values)
        return Column(match, text, values, numbers.filled, unit, stated is not None, signed, numbers.below)

    def _cells(self, match: Match) -> Cells:
        return self.body.columns[match.index]

    def _numbers(self, match: Match) -> Numbers:
        if match.index not in self._parsed:
            self._parsed[match.index] = parse_numbers(self._cells(match), self.blanks)
        return self._parsed[match.index]

    def _stated_unit(self, name: str) -> Unit | None:
        text = next((text for key, text in self.options.units.items() if key == name), None)
        if text is None:
            return None
        unit = unit_named(text)
        if unit is None or unit.dimension not in DIMENSIONS[name]:
            raise self.findings.error(
                [f"listing.units.{name} = {quoted(text)} is no unit of it; use {unit_names(*DIMENSIONS[name])}"]
            )
        return unit

    @cached_property
    def _marks_in_file(self) -> frozenset[str]:
        names = [name for name in DIMENSIONS if name != "clock" and name not in DETAILS]
        matches = [match for name in names for match in self.header.matches.get(name, [])]
        marks = frozenset[str]().union(*(self._numbers(match).marks for match in matches))
        if "," in marks:
            self.findings.notes.append("a comma is read as the decimal mark")
        return marks

    def _decimal_mark(self, match: Match) -> str | None:
        """The mark that settles cells such as 1,234: the settings', the column's or the file's."""
        numbers, text, in_file = self._numbers(match), self._cells(match).text, self._marks_in_file
        if self.options.decimal or not numbers.ambiguous.any():
            return self.options.decimal
        marks = numbers.marks or in_file
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and self._point_is_usual and not flags(pc.match_substring(text, ",")).any():
            return "."
        if match.field in DETAILS:
            return None  # such cells are left blank, with a warning
        rows = self.findings.name_rows(np.flatnonzero(numbers.ambiguous), text)
        self.findings.faults.append(
            f"{rows}: the mark in {quoted(match.title)} could be for decimals or for thousands; "
            'put decimal = "." or decimal = "," under [listing]'
        )
        return "."

    def _data_rows(self, body: Body) -> Body:
        keep = reduce(np.logical_or, (cells.filled for cells in body.columns), body.overlong)
        titled = [(cells, title) for cells, title in zip(body.columns, self.header.titles, strict=False) if title]
        repeats = reduce(np.logical_and, (flags(pc.equal(cells.text, title)) for cells, title in titled[:3]), keep)
        self.findings.note(repeats, "the header is repeated, and passed over")
        keep = keep & ~repeats
        for title, wanted in self.options.where.items():
            found = column_named(self.header.titles, title)
            if not found:
                raise self.findings.error([no_such_column(self.header.titles, "listing.where", title)])
            cells, before = body.columns[found[0]], keep
            keep = keep & flags(pc.equal(pc.utf8_lower(cells.text), str(wanted).strip().lower()))
            if not isinstance(wanted, str):
                keep |= before & (parse_numbers(cells, self.blanks).values(self.options.decimal) == wanted)
            if not keep.any():
                values = some(map(quoted, cells.text.filter(before).unique().to_pylist()))
                raise self.findings.error(
                    [f"listing.where: no row has {quoted(title)} = {wanted!r}; use one of {values}"]
                )
            left_out = counted(int(before.sum() - keep.sum()))
            self.findings.notes.append(f"only rows where {quoted(title)} is {wanted!r} are read; left out: {left_out}")
        return body.keep(keep)


def joined(first: pa.Array, second: pa.Array) -> pa.Array:
    return pc.coalesce(pc.binary_join_element_wise(first, second, " / "), first, second)


def _is_same(one: Unit, other: Unit) -> bool:
    return (one.dimension, one.size) == (other.dimension, other.size)
