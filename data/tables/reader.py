"""Opening a file of any format, and finding in it the table that an input's layout describes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pyarrow.compute as pc

from piperel.data.errors import InputError
from piperel.data.tables.delimited import delimited_grid
from piperel.data.tables.grid import HEADER_SEARCH_ROWS, Body, FileOptions, Grid, Rows, flags
from piperel.data.tables.numbers import Numbers, parse_numbers
from piperel.data.wording import quoted, some
from piperel.reliability.basics.arrays import Bools

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_MARKS = {
    b"%pdf": "a PDF document",
    b"\x1f\x8b": "compressed with gzip",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!doctype": "a web page",
    b"<table": "a web page",
}


def open_grids(content: bytes, name: str, options: FileOptions, sense: Callable[[Rows], int]) -> list[Grid]:
    """Return each sheet of a file. Its content tells the format, as its name often does not.

    `sense` scores a text file's first rows. The encoding and the separator that score highest are used.
    """
    if not content or content.isspace():
        raise InputError(f"{name}: the file is empty; copy or export it again")
    if content.startswith(b"PAR1"):
        from piperel.data.tables.parquet import parquet_grid

        return [parquet_grid(content, name)]
    if content.startswith(_WORKBOOK_MARKS):
        from piperel.data.tables.workbook import workbook_grids

        if grids := workbook_grids(content, name, options.sheet, options.top_rows):
            return grids
        raise InputError(f"{name}: the workbook has no sheet of cells; export it again")
    for mark, what in _OTHER_MARKS.items():
        if content[:100].lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(mark):
            raise InputError(f"{name}: this file is {what}; save it as xlsx or CSV")
    grid = delimited_grid(content, name, options, sense)
    if options.sheet is not None:
        grid.notes.append(f"sheet {quoted(options.sheet)} was asked for, but a text file has no sheets")
    return [grid]


def data_rows(body: Body, titles: Sequence[str]) -> tuple[Bools, Bools]:
    """Return which rows hold data, and which only repeat the header. The rest are empty."""
    filled = reduce(np.logical_or, (cells.filled for cells in body.columns), body.overlong)
    titled = [(cells, title) for cells, title in zip(body.columns, titles, strict=False) if title]
    repeats = reduce(np.logical_and, (flags(pc.equal(cells.text, title)) for cells, title in titled[:3]), filled)
    return filled & ~repeats, repeats


@dataclass(frozen=True)
class Layout:
    """What tells one kind of input from any other table."""

    holds: str  # such as "dig records"
    lacks: Callable[[Sequence[str]], list[str]]  # the required columns that a row of titles does not have
    advice: str  # how to write the header
    choose_sheet: str = "--sheet"


@dataclass(frozen=True)
class Sheet:
    """A table under a header of one row. `lacks` is empty if that header has all that the layout requires."""

    grid: Grid
    header_row: int  # counted from 0
    lacks: list[str]

    @property
    def titles(self) -> list[str]:
        return self.grid.top[self.header_row]

    @cached_property
    def body(self) -> Body:
        """The rows that hold data."""
        body = self.grid.body(self.header_row + 1)
        return body.keep(data_rows(body, self.titles)[0])

    def numbers(self, place: int, blanks: frozenset[str] = frozenset()) -> Numbers:
        return parse_numbers(self.body.columns[place], blanks)

    def decimal_mark(self, columns: Iterable[Numbers]) -> str | None:
        """Return the mark that these columns prove, or else the file's usual one. With None, 1,234 is unreadable."""
        marks = frozenset[str]().union(*(column.marks for column in columns))
        if not marks:
            return "." if self.grid.point_is_usual else None
        return next(iter(marks)) if len(marks) == 1 else None


def find_sheets(content: bytes, name: str, layout: Layout, sheet: str | None = None) -> list[Sheet]:
    """Return every sheet that has any rows, each with the first of its rows that lacks the fewest columns."""

    def sense(top: Rows) -> int:
        return -min((len(layout.lacks(row)) for row in top), default=HEADER_SEARCH_ROWS)

    found = []
    for grid in open_grids(content, name, FileOptions(sheet=sheet or None), sense):
        if lacking := [layout.lacks(row) for row in grid.top]:
            least = min(lacking, key=len)
            found.append(Sheet(grid, lacking.index(least), least))
    return found


def read_sheets(content: bytes, name: str, layout: Layout, sheet: str | None = None) -> list[Sheet]:
    """Return the sheets that fit the layout, or refuse a file that has none."""
    found = find_sheets(content, name, layout, sheet)
    if fitting := [one for one in found if not one.lacks]:
        return fitting
    lacks = min((one.lacks for one in found), key=len, default=layout.lacks([]))
    raise InputError(f"{name}: no column is headed {', '.join(lacks)}; {layout.advice}")


def read_sheet(content: bytes, name: str, layout: Layout, sheet: str | None = None) -> Sheet:
    """Return the one sheet that fits the layout."""
    first, *others = fitting = read_sheets(content, name, layout, sheet)
    if others:
        names = some(quoted(one.grid.sheet) for one in fitting)
        raise InputError(f"{name}: the sheets {names} all hold {layout.holds}; choose one with {layout.choose_sheet}")
    return first
