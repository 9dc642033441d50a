"""The extent and the error cells of xlsb and xls sheets, from their records."""

import struct
from collections.abc import Iterator

from piperel.data.tables.grid import Extent

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}

_XLSB_ROW, _XLSB_SHEET, _XLSB_MERGED, _XLSB_END_OF_SHEET = 0, 156, 176, 130
_XLSB_VALUES, _XLSB_ERRORS = range(2, 12), (3, 11)

_XLS_BEGIN, _XLS_END, _XLS_SHEET, _XLS_STRINGS, _XLS_DIMENSIONS = 0x809, 0x00A, 0x085, 0x0FC, 0x200
_XLS_FORMULA, _XLS_FLAG_OR_ERROR, _XLS_RUN_OF_NUMBERS = 0x006, 0x205, 0x0BD
_XLS_VALUES = {_XLS_FORMULA, _XLS_FLAG_OR_ERROR, _XLS_RUN_OF_NUMBERS, 0x203, 0x204, 0x27E, 0x0FD, 0x0D6}


def survey_xlsb_sheet(content: bytes) -> Extent:
    extent, row = Extent(), 0
    for kind, start in _xlsb_records(content):
        if kind == _XLSB_ROW:
            row = int.from_bytes(content[start : start + 4], "little")
        elif kind in _XLSB_VALUES:
            error = _error(content[start + 8]) if kind in _XLSB_ERRORS else None
            extent.add(row, int.from_bytes(content[start : start + 4], "little"), error)
        elif kind == _XLSB_MERGED:
            first, last, column = struct.unpack_from("<III", content, start)
            extent.merges.append((range(first, last + 1), column))
        elif kind == _XLSB_END_OF_SHEET:
            break
    return extent


def xlsb_sheet_ids(book: bytes) -> Iterator[str]:
    """The name of each sheet's link to its part of the archive."""
    for kind, start in _xlsb_records(book):
        if kind == _XLSB_SHEET:
            (letters,) = struct.unpack_from("<I", book, start + 8)
            yield book[start + 12 : start + 12 + 2 * letters].decode("utf-16-le", "replace")


def _xlsb_records(content: bytes) -> Iterator[tuple[int, int]]:
    """The type of each record, and where its data start."""
    at = 0
    while at < len(content):
        kind, at = _seven_bits_a_byte(content, at, 2)
        size, at = _seven_bits_a_byte(content, at, 4)
        yield kind, at
        at += size


def _seven_bits_a_byte(content: bytes, at: int, most: int) -> tuple[int, int]:
    value = 0
    for place in range(most):
        value |= (content[at + place] & 0x7F) << 7 * place
        if content[at + place] < 0x80:
            break
    return value, at + place + 1


def survey_xls(content: bytes) -> list[Extent]:
    """The sheets in order, and last the shared strings, for which room is made as it is for cells."""
    import olefile

    with olefile.OleFileIO(content.ljust(olefile.MINIMAL_OLEFILE_SIZE, b"\0")) as file:
        streams = [name for name in ("Workbook", "Book") if file.exists(name)]
        book = file.openstream(streams[0]).read() if streams else b""
    sheets, strings = [], Extent()
    for kind, data in _xls_records(book, 0):
        if kind == 0x02F:
            raise OSError("it has a password")
        if kind == _XLS_SHEET:
            sheets.append(_survey_xls_sheet(book, struct.unpack_from("<I", data)[0]))
        elif kind == _XLS_STRINGS:
            strings.add(struct.unpack_from("<I", data, 4)[0], 0)
    return [*sheets, strings]


def _survey_xls_sheet(book: bytes, start: int) -> Extent:
    extent = Extent()
    for kind, data in _xls_records(book, start):
        if kind == _XLS_DIMENSIONS:  # believed, and made room for
            _, rows, _, columns = struct.unpack_from("<IIHH" if len(data) >= 14 else "<HHHH", data)
            extent.add(rows - 1, columns - 1)
        elif kind in _XLS_VALUES:
            row, column = struct.unpack_from("<HH", data)
            error = None
            if kind == _XLS_RUN_OF_NUMBERS:
                column += (len(data) - 6) // 6 - 1
            elif kind == _XLS_FLAG_OR_ERROR and data[7]:
                error = _error(data[6])
            elif kind == _XLS_FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                error = _error(data[8])
            extent.add(row, column, error)
    return extent


def _xls_records(book: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that starts here, less those of the charts within it."""
    depth = 0
    while at + 4 <= len(book):
        kind, size = struct.unpack_from("<HH", book, at)
        depth += (kind == _XLS_BEGIN) - (kind == _XLS_END)
        if kind == _XLS_END and depth <= 0:
            return
        if depth <= 1:
            yield kind, book[at + 4 : at + 4 + size]
        at += 4 + size


def _error(code: int) -> str:
    return _ERRORS.get(code, "#ERROR!")
