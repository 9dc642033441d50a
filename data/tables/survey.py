"""A look through a workbook before calamine opens it, for what calamine does not handle.

It allocates every cell from A1 to the last one filled, and ends the process when it cannot. It gives an error cell,
such as #REF!, as a blank, and a cell that shows 67% as 0.67. It finds merged cells only in xlsx and xls.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from piperel.data.files import check_limit
from piperel.data.tables.binary_workbooks import survey_xls, survey_xlsb_sheet, xlsb_sheet_ids
from piperel.data.tables.grid import MAX_SHEET_CELLS, MAX_SWELLING, MAX_WORKBOOK_BYTES, Extent

_HARMLESS_BYTES = 50_000_000
_CHUNK_BYTES = 1 << 22
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_UNUSUAL_CELL = re.compile(rb'<c(?:[\t\r\n>]| (?!r="[A-Z]{1,3}\d{1,9}"))')
_BARE_FORMULA = re.compile(rb"<(?:/f|f [^>]*/)>\s*(?:</c>|<v\s*/>|<v></v>)")
_PROMISED_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,30})""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number's format
_NOT_CALCULATED = "#NOT CALCULATED"  # a formula that was saved without its value


def survey_workbook(content: bytes, name: str) -> list[Extent]:
    """The extent of each sheet, in the workbook's order. One that is too large to open is refused."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limit = min(MAX_WORKBOOK_BYTES, max(_HARMLESS_BYTES, MAX_SWELLING * len(content)))
            check_limit(name, sum(member.file_size for member in archive.infolist()), limit, "bytes when unpacked")
            sheets, everything = _survey_archive(archive)
    else:
        sheets = everything = survey_xls(content)
    cells = sum(extent.cells for extent in everything)
    check_limit(name, cells, MAX_SHEET_CELLS, "cells from A1 to the last filled row and column")
    return sheets


def _survey_archive(archive: zipfile.ZipFile) -> tuple[list[Extent], list[Extent]]:
    """The sheets in order, and every part that could be taken for one."""
    parts, everything, ods_sheets = {}, [], []
    percent_styles = _percent_styles(archive)
    for member in archive.infolist():
        path = member.filename.replace("\\", "/").lower()
        content = archive.read(member)  # reading to the end also shows up a size that is not true
        if path == "content.xml":
            ods_sheets += _OdsSurvey(content).sheets
            continue
        is_binary = content.startswith(b"\x81\x01") or re.search(r"sheets/(?!binaryindex)[^/]*\.bin$", path)
        parts[path] = survey_xlsb_sheet(content) if is_binary else _survey_xlsx_part(content)
        if not is_binary:
            parts[path].percents = _cells_in_styles(content, percent_styles)
        everything.append(parts[path])
    in_order = [parts.get(path, Extent()) for path in _sheet_paths(archive)]
    return ods_sheets or in_order, everything + ods_sheets


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    """Return the numbers of an xlsx workbook's cell styles that show a number as a percentage."""
    path = next((name for name in archive.namelist() if name.lower() == "xl/styles.xml"), None)
    if path is None:
        return set()
    styles = ElementTree.fromstring(archive.read(path))
    codes = {"9": "%", "10": "%"} | {
        one.get("numFmtId"): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/*")
    }
    formats = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % number for number, code in enumerate(formats) if "%" in _LITERAL.sub("", code)}


def _cells_in_styles(content: bytes, styles: set[bytes]) -> list[tuple[range, range]]:
    found = []
    for cell in re.finditer(rb"<(?:\w+:)?c [^>]*\bs=.(?:%s)[\"'][^>]*>" % b"|".join(styles), content) if styles else ():
        if place := re.search(rb"\br=.([A-Z]{1,3})(\d{1,9})", cell[0]):
            row, column = int(place[2]) - 1, _column_number(place[1].decode())
            found.append((range(row, row + 1), range(column, column + 1)))
    return found


def _sheet_paths(archive: zipfile.ZipFile) -> Iterator[str]:
    members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
    for path in members:
        if found := re.fullmatch(r"(.*/|)(workbook\.(xml|bin))", path):
            folder, book = found[1], archive.read(members[path])
            links = ElementTree.fromstring(archive.read(members.get(f"{folder}_rels/{found[2]}.rels", path)))
            targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
            for link in xlsb_sheet_ids(book) if found[3] == "bin" else _xlsx_sheet_ids(book):
                target = targets.get(link, "")
                yield target.lstrip("/") if target.startswith(("/", "xl/")) else folder + target
            return


def _xlsx_sheet_ids(book: bytes) -> list[str]:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheets/{*}sheet")
    return [value for sheet in sheets for key, value in sheet.items() if key.endswith("}id")]


def _survey_xlsx_part(content: bytes) -> Extent:
    """A pattern serves for sheets as Excel writes them. The others are parsed, which is several times slower."""
    extent = Extent()
    if promised := _PROMISED_STRINGS.search(content[:5000]):  # room is made for as many as are promised
        extent.add(int(promised[1]), 0)
    if b"sheetData" not in content:
        return extent
    has_error = any(mark in content for mark in (b't="e"', b"t='e'"))
    has_bare_formula = (b"</f>" in content or b"<f " in content) and _BARE_FORMULA.search(content)
    if has_error or has_bare_formula or b":sheetData" in content or b":c " in content or _UNUSUAL_CELL.search(content):
        return _XlsxSurvey(content).extent
    start = 0
    while start < len(content):
        end = content.find(b"<", start + _CHUNK_BYTES) % (len(content) + 1)
        if filled := _FILLED_CELL.findall(content, start, end):
            last_column = max(_column_number(letters.decode()) for letters in {cell[0] for cell in filled})
            extent.add(max(map(int, {cell[1] for cell in filled})) - 1, last_column)
        start = end
    return extent


def _column_number(letters: str) -> int:
    return int(sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))) - 1


class _XlsxSurvey:
    def __init__(self, content: bytes) -> None:
        self.extent = Extent()
        self._row = self._column = self._cell_row = -1
        self._type, self._value, self._within, self._children = "", "", "", set[str]()
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._text
        parser.Parse(content, True)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._within, place = tag.rpartition(":")[2], attributes.get("r", "")
        if self._within == "row":
            self._row, self._column = int(place[:18]) - 1 if place.isdecimal() else self._row + 1, -1
        elif self._within == "c":
            found = re.match(r"([A-Za-z]{1,9})(\d{1,18})", place)
            self._cell_row = int(found[2]) - 1 if found else self._row
            self._column = _column_number(found[1]) if found else self._column + 1
            self._type, self._value, self._children = attributes.get("t", ""), "", set()
        else:
            self._children.add(self._within)

    def _text(self, text: str) -> None:
        if self._within == "v":
            self._value += text

    def _close(self, tag: str) -> None:
        self._within = ""
        if tag.rpartition(":")[2] == "c" and self._children:
            is_bare_formula = "f" in self._children and not self._value and self._type not in ("str", "inlineStr")
            error = (self._value or "#ERROR!") if self._type == "e" else _NOT_CALCULATED if is_bare_formula else None
            self.extent.add(self._cell_row, self._column, error)


class _OdsSurvey:
    """In an ods file, one row or cell can stand for millions like it."""

    def __init__(self, content: bytes) -> None:
        self.sheets: list[Extent] = []
        self._rows = self._columns = range(0)
        self._is_formula = False
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._open, self._text
        parser.Parse(content, True)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.sheets.append(Extent(percents=[]))
            self._rows = range(0)
        elif tag == "table:table-row":
            self._rows, self._columns = _next(self._rows, attributes, "rows"), range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell") and self.sheets:
            self._columns = _next(self._columns, attributes, "columns")
            self._is_formula = "table:formula" in attributes or attributes.get("calcext:value-type") == "error"
            if (spanned := attributes.get("table:number-rows-spanned", "")).isdecimal():
                rows = range(self._rows.start, self._rows.start + int(spanned[:9]))
                self.sheets[-1].merges.append((rows, self._columns.start))
            if attributes.get("office:value-type") == "percentage" and self.sheets[-1].percents is not None:
                self.sheets[-1].percents.append((self._rows, self._columns))
            if self._is_formula or any(key.startswith("office:") for key in attributes):
                self.sheets[-1].add(self._rows.stop - 1, self._columns.stop - 1)

    def _text(self, text: str) -> None:
        if self._is_formula and text.startswith(("#", "Err:")) and self.sheets[-1].cells <= MAX_SHEET_CELLS:
            self.sheets[-1].errors.append((self._rows, self._columns, text))


def _next(before: range, attributes: dict[str, str], what: str) -> range:
    count = attributes.get(f"table:number-{what}-repeated", "").strip("+ ")
    return range(before.stop, before.stop + (int(count[:18]) if count.isdecimal() else 1))
