"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

import datetime as dt
import io
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers import expat

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from piperel.data.errors import InputError
from piperel.data.files import check_limit
from piperel.data.tables.grid import (
    MAX_COLUMNS,
    MAX_SHEET_CELLS,
    Body,
    Cells,
    Extent,
    Grid,
    trimmed,
)
from piperel.data.tables.survey import survey_workbook
from piperel.data.wording import quoted, some

_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    OSError,
    RuntimeError,
    OverflowError,
    ValueError,
    IndexError,
    struct.error,
    ParseError,
)


def workbook_grids(content: bytes, name: str, sheet: str | None, top_rows: int) -> list[Grid]:
    """The named sheet, or all of them."""
    with _reading(name):
        extents = survey_workbook(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        extent_of = dict(zip(book.sheet_names, extents, strict=False))
        names = [entry.name for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            alike = [other for other in names if other.strip().casefold() == sheet.strip().casefold()]
            if not alike:
                raise InputError(f"{name}: there is no sheet {quoted(sheet)}; choose from {some(map(quoted, names))}")
            names = [sheet] if sheet in alike else alike[:1]
        return [_grid(book.get_sheet_by_name(each), extent_of.get(each, Extent()), name, top_rows) for each in names]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":  # Rust's, not importable
            raise
        raise InputError(
            f"{name}: cannot be opened as a workbook ({quoted(error)}); if it is cut short, zipped or has a password, "
            "save it again as a plain xlsx or CSV file"
        ) from None


def _grid(sheet: CalamineSheet, extent: Extent, name: str, top_rows: int) -> Grid:
    last_row, last_column = sheet.end or (0, 0)
    check_limit(name, last_column + 1, MAX_COLUMNS, f"columns in sheet {quoted(sheet.name)}")
    check_limit(name, (last_row + 1) * (last_column + 1), MAX_SHEET_CELLS, f"cells in sheet {quoted(sheet.name)}")
    top = [[_text(cell).strip() for cell in row] for row in sheet.to_python(skip_empty_area=False, nrows=top_rows)]
    return Grid(top, partial(_body, sheet, extent, name), sheet.name, hides_percent_signs=extent.percents is None)


def _body(sheet: CalamineSheet, extent: Extent, name: str, skip: int) -> Body:
    with _reading(name):
        everything = sheet.to_python(skip_empty_area=False)
    for rows, places, error in extent.errors:
        everything += [[""] * len(everything[0]) for _ in range(len(everything), rows.stop)] if everything else []
        for row in everything[rows.start : rows.stop]:
            row[places.start : places.stop] = [error] * len(row[places.start : places.stop])
    merged = [(range(first[0], last[0] + 1), first[1]) for first, last in sheet.merged_cell_ranges or ()]
    _fill_merged(everything, merged or extent.merges, skip)
    _mark_percents(everything, extent.percents or [], skip)
    count = max(len(everything) - skip, 0)
    columns = [
        Cells(
            trimmed(pa.array([_text(cell) for cell in column[skip:]], pa.string())),
            np.array([type(cell) is float for cell in column[skip:]], bool),
        )
        for column in zip(*everything, strict=True)
    ]
    return Body(columns, np.arange(count) + skip + 1, np.zeros(count, np.int64))


def _fill_merged(rows: list[list[Any]], merges: list[tuple[range, int]], skip: int) -> None:
    """A cell that is merged down a column holds for each of its rows, unless the row is otherwise empty."""
    has_cells = [any(cell != "" for cell in row) for row in rows] if merges else []
    for span, column in merges:
        if skip <= span.start < len(rows) and column < len(rows[0]):
            for row in range(span.start + 1, min(span.stop, len(rows))):
                if has_cells[row] and rows[row][column] == "":
                    rows[row][column] = rows[span.start][column]


def _mark_percents(rows: list[list[Any]], percents: list[tuple[range, range]], skip: int) -> None:
    """Write a cell as it shows, such as 67%, where its column also has plain numbers above 1."""
    by_column: dict[int, set[int]] = defaultdict(set)
    for span, columns in percents:
        for column in columns[: max(len(rows[0]) - columns.start, 0)] if rows else ():
            by_column[column].update(range(max(span.start, skip), min(span.stop, len(rows))))
    for column, formatted in by_column.items():
        numbers = {row for row in range(skip, len(rows)) if type(rows[row][column]) is float}
        if any(rows[row][column] > 1 for row in numbers - formatted):
            for row in numbers & formatted:
                rows[row][column] = f"{round(100 * rows[row][column], 2):g}%"


def _text(cell: object) -> str:
    if type(cell) is str:
        return cell
    if type(cell) is float:
        return repr(cell).removesuffix(".0")
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
