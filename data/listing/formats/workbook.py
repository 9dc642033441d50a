"""Workbooks: xlsx, xlsm, xlsb, xls and ods."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO
from xml.parsers import expat

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from piperel.data.errors import InputError
from piperel.data.files import check_limit
from piperel.data.listing.findings import quoted, some
from piperel.data.listing.formats.grid import (
    MAX_COLUMNS,
    MAX_SHEET_CELLS,
    MAX_SWELLING,
    MAX_WORKBOOK_BYTES,
    Body,
    Cells,
    Grid,
    trimmed,
)

_FILLED_CELL = re.compile(rb'c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>')
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    OSError,
    RuntimeError,
    OverflowError,
)
_HARMLESS_BYTES = 50_000_000


def workbook_grids(content: bytes, name: str, sheet: str | None, top_rows: int) -> list[Grid]:
    """The named sheet, or all of them."""
    with _reading(name):
        if content.startswith(b"PK"):
            _check_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [entry.name for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            alike = [other for other in names if other.strip().casefold() == sheet.strip().casefold()]
            if not alike:
                raise InputError(f"{name}: there is no sheet {quoted(sheet)}; choose from {some(map(quoted, names))}")
            names = [sheet] if sheet in alike else alike[:1]
        return [_grid(book.get_sheet_by_name(each), name, top_rows) for each in names]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":  # Rust's, not importable
            raise
        raise InputError(
            f"{name}: cannot be opened as a workbook ({quoted(error)}); if it is cut short, zipped or has a password, "
            "save it again as a plain xlsx or CSV file"
        ) from None


def _check_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limit = min(MAX_WORKBOOK_BYTES, max(_HARMLESS_BYTES, MAX_SWELLING * len(content)))
        check_limit(name, sum(member.file_size for member in archive.infolist()), limit, "bytes when unpacked")
        for member in archive.infolist():
            with archive.open(member) as stream:  # reading to the end also shows up a size that is not true
                cells = _OdsExtent(stream).cells if member.filename == "content.xml" else _extent(stream)
                check_limit(name, cells, MAX_SHEET_CELLS, "cells from A1 to the last filled row and column")


def _extent(stream: IO[bytes]) -> int:
    """The cells that an xlsx sheet spans. Calamine allocates them all, however few are filled."""
    rows, columns, tail = 0, 0, b""
    while chunk := stream.read(1 << 22):
        if cells := _FILLED_CELL.findall(tail + chunk):
            rows = max(rows, int(cells[-1][1][:12]))
            for letters in {cell[0] for cell in cells}:
                columns = max(columns, sum((code - 64) * 26**place for place, code in enumerate(letters[::-1])))
        tail = chunk[-200:]
    return rows * columns


class _OdsExtent:
    """The cells that the sheets of an ods file span, where one row or cell can stand for millions like it."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._finished = self._rows = self._columns = self._row = self._column = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._open
        parser.ParseFile(stream)

    @property
    def cells(self) -> int:
        return self._finished + self._rows * self._columns

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._finished, self._rows, self._columns, self._row = self.cells, 0, 0, 0
        elif tag == "table:table-row":
            self._row, self._column = self._row + _repeats(attributes, "rows"), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += _repeats(attributes, "columns")
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self._rows, self._columns = self._row, max(self._columns, self._column)


def _repeats(attributes: dict[str, str], what: str) -> int:
    count = attributes.get(f"table:number-{what}-repeated", "")
    return int(count[:18]) if count.isdecimal() else 1


def _grid(sheet: CalamineSheet, name: str, top_rows: int) -> Grid:
    last_row, last_column = sheet.end or (0, 0)
    check_limit(name, last_column + 1, MAX_COLUMNS, f"columns in sheet {quoted(sheet.name)}")
    check_limit(name, (last_row + 1) * (last_column + 1), MAX_SHEET_CELLS, f"cells in sheet {quoted(sheet.name)}")
    top = [[_text(cell).strip() for cell in row] for row in sheet.to_python(skip_empty_area=False, nrows=top_rows)]
    return Grid(top, partial(_body, sheet, name), sheet.name)


def _body(sheet: CalamineSheet, name: str, skip: int) -> Body:
    with _reading(name):
        everything = sheet.to_python(skip_empty_area=False)
    count = len(everything) - skip
    columns = [
        Cells(
            trimmed(pa.array([_text(cell) for cell in column[skip:]], pa.string())),
            np.array([type(cell) is float for cell in column[skip:]], bool),
        )
        for column in zip(*everything, strict=True)
    ]
    return Body(columns, np.arange(count) + skip + 1, np.zeros(count, np.int64))


def _text(cell: object) -> str:
    if type(cell) is str:
        return cell
    if type(cell) is float:
        return repr(cell).removesuffix(".0")
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
