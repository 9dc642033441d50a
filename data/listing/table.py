"""The data rows of a listing, with their columns known by what they hold."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.bands import Bands, split_bands
from piperel.data.listing.cells.totals import emptied, find_totals
from piperel.data.listing.findings import Findings
from piperel.data.listing.formats.text import unguarded
from piperel.data.listing.words.headers import Header, column_named, no_such_column
from piperel.data.listing.words.titles import DETAILS, DIMENSIONS, Match, any_unit
from piperel.data.listing.words.vocabulary import cell_words
from piperel.data.settings.listing import Listing
from piperel.data.tables.grid import Body, Cells, Grid, flags
from piperel.data.tables.numbers import Numbers, blanked, parse_numbers
from piperel.data.tables.reader import data_rows
from piperel.data.vocabulary.units import Unit, unit_named, unit_names
from piperel.data.wording import counted, quoted, some
from piperel.reliability.basics.arrays import Bools, Floats

_JOINED = ("event", "comment")
_DISPENSABLE = ("clock", "width", "depth_tolerance", "smys")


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
    lengths_mm: Floats | None = None  # of the cells that give a length, in a column of shares

    @property
    def name(self) -> str:
        return f"{self.match.field} ({quoted(self.match.title)})"


class Table:
    def __init__(self, grid: Grid, header: Header, options: Listing, findings: Findings) -> None:
        self.header, self.options, self.findings = header, options, findings
        self.blanks = frozenset(self.words("blank"))
        self.hides_percent_signs = grid.hides_percent_signs
        self._point_is_usual = grid.point_is_usual
        self.events_found_in: int | None = None  # a column that is read for its events, whatever its title
        self._parsed: dict[int, Numbers] = {}
        self._bands: dict[int, Bands | None] = {}
        self.body = self._data_rows(grid.body(header.last_row))
        findings.row_numbers = self.body.row_numbers
        totals = find_totals(self.body, header, self.words("total")) & (not header.is_features)
        findings.warn(totals, "taken as a total of other rows, whose numbers are not read")
        self.body = emptied(self.body, totals)
        findings.reject(
            self.body.overlong, "more cells than the header", "put quotes round a cell that has a separator"
        )

    def __len__(self) -> int:
        return len(self.body.row_numbers)

    def __contains__(self, name: str) -> bool:
        return name in self.header.matches

    def lacks(self, name: str) -> bool:
        """Whether no column holds a field, and the settings do not say that none does."""
        return name not in self and name not in self.options.columns

    def adopt(self, name: str, index: int) -> None:
        """Read a column as a field, going by its cells."""
        title = self.header.titles[index]
        self.header.matches[name] = [Match(name, 0, any_unit(title, name), "", title, index)]
        self.findings.warnings.append(
            f"column {quoted(title)} is taken as the {name}, going by its cells; say so under [listing.columns], "
            f'or put {name} = "" there if it is not'
        )

    def release(self, match: Match) -> None:
        """Stop reading a column as the field that its title suggested."""
        self.header.matches[match.field].remove(match)
        if not self.header.matches[match.field]:
            del self.header.matches[match.field]

    def words(self, name: str) -> list[str]:
        own = next((words for key, words in self.options.words.items() if key == name), ())
        return [*cell_words(name), *(word.strip().lower() for word in own)]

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

    def largest(self, name: str) -> tuple[Floats, Bools]:
        """Each row's largest number in the columns of this field, and the rows that hold anything else there."""
        largest, other = np.full(len(self), np.nan), self.none()
        for numbers in map(self._numbers, self.header.matches.get(name, [])):
            largest = np.fmax(largest, numbers.either)
            other |= numbers.filled & ~(numbers.either >= 0)
        return largest, other

    def none(self) -> Bools:
        return np.zeros(len(self), bool)

    def reject_cells(self, column: Column, bad: Bools, among: Bools, fault: str, mend: str) -> None:
        """A bad cell costs its row only if the row cannot be assessed without it. Otherwise it is left blank."""
        name, bad = column.match.field, bad & among
        is_most = bad.sum() > (among & column.filled).sum() / 2
        if name not in _DISPENSABLE or (is_most and self.options.bad_rows == "stop"):
            leave_out = f', or put {name} = "" under [listing.columns]' * (name in _DISPENSABLE)
            self.findings.reject(bad, f"{column.name} {fault}", mend + leave_out, column.text)
        elif name == "clock":  # a defect with no position interacts with all that lie beside it, which is cautious
            self.findings.warn(bad, f"{column.name} {fault}, and is left blank", column.text)
        else:
            subject = f"cells of the column {quoted(column.match.title)}"
            self.findings.doubt(subject, f"{column.name} {fault}, and is left blank", bad, column.text)

    def bands(self, match: Match) -> Bands | None:
        if match.field == "depth" and match.index not in self._bands:
            self._bands[match.index] = split_bands(self._cells(match))
        return self._bands.get(match.index)

    def column(self, match: Match, *, mark_is_decimal: bool = False) -> Column:
        """A band is given by its top. `mark_is_decimal` is for quantities that never reach the thousands."""
        numbers, text = self._numbers(match), self._cells(match).text
        values = numbers.as_decimals if mark_is_decimal else numbers.values(self._decimal_mark(match))
        stated = self._stated_unit(match.field)
        column = Column(
            match, text, values, numbers.filled, stated or match.unit, bool(stated), self.none(), numbers.below
        )
        return column if numbers.units is None else _with_own_units(column, numbers.units)

    def _cells(self, match: Match) -> Cells:
        return self.body.columns[match.index]

    def _numbers(self, match: Match) -> Numbers:
        if match.index not in self._parsed:
            bands = self.bands(match)
            self._parsed[match.index] = parse_numbers(bands.top if bands else self._cells(match), self.blanks)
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
        keep, repeats = data_rows(body, self.header.titles)
        self.findings.note(repeats, "the header is repeated, and passed over")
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


def _with_own_units(column: Column, written: pa.Array) -> Column:
    """A cell's own unit must be the column's, unless the title leaves the choice of a share or a length open."""
    own = {each: unit_named(each) for each in written.unique().to_pylist() if each}
    usable = {each for each in own.values() if each and each.dimension in DIMENSIONS[column.match.field]}
    either = column.match.share_or_length
    unit = column.unit or (next(iter(usable)) if len(usable) == 1 else either[0] if either else None)

    def cells_in(wanted: Unit | None) -> Bools:
        same = [each for each, found in own.items() if found and wanted and _is_same(found, wanted)]
        return flags(pc.is_in(written, pa.array(same, pa.string())))

    signed, lengths_mm, readable = flags(pc.not_equal(written, "")), None, cells_in(unit)
    if either and unit and unit.dimension == "share":
        lengths_mm = np.where(cells_in(either[1]), column.values * either[1].size, np.nan)
        readable |= cells_in(either[1])
    values = np.where(signed & ~readable, np.nan, column.values)
    return replace(column, values=values, unit=unit, signed=signed, lengths_mm=lengths_mm)


def _is_same(one: Unit, other: Unit) -> bool:
    return (one.dimension, one.size) == (other.dimension, other.size)
