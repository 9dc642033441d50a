"""Error cells, and cells far from the rest, in each format of workbook."""

import io
import re
import struct
import zipfile

import pytest
import xlsxwriter

from support import ROOT
from support.listings import HEADER, read, refusal, rows, values, workbook

FILES = ROOT / "tests/data/files"


def rewritten(book, part, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith(part) else old.read(name))
    return stream.getvalue()


def xlsx(wall):
    return workbook(notes=[["x"]], tally=[HEADER.split(","), [0, "Weld", 12], [1, "ML", wall, 30, 20]])


def xlsb(row, column, kind, value):
    """The sample with one more cell at the end of its data."""
    more = b"\x00\x19" + struct.pack("<I21x", row) + bytes([kind, 8 + len(value)]) + struct.pack("<I4x", column) + value
    return rewritten(
        (FILES / "sheet.xlsb").read_bytes(),
        "sheet1.bin",
        lambda part: part.replace(b"\x92\x01\x00", more + b"\x92\x01\x00"),
    )


def xls(record):
    """The sample with another record, padded to the same size, in place of the number in A2."""
    book = (FILES / "sheet.xls").read_bytes()
    return book.replace(re.search(rb"\x7e\x02\x0a\x00\x01\x00\x00\x00.{6}", book, re.DOTALL)[0], record)


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A"])
def test_an_error_is_refused_in_xlsx_as_in_csv(error):
    assert f"row 3 ('{error}')" in refusal(xlsx(error))
    assert f"row 3 ('{error}')" in refusal(rows("0,Weld,12,,", f"1,ML,{error},30,20"))


def test_a_formula_that_was_never_calculated():
    assert "row 3 ('#NOT CALCULATED')" in refusal(xlsx("=C2-4"))


@pytest.mark.parametrize("kind", [3, 11])
def test_an_error_in_xlsb(kind):
    assert "row 4 ('#REF!')" in refusal(xlsb(3, 3, kind, b"\x17" + bytes(10)))


def test_an_error_in_xls():
    assert "row 3 ('#REF!')" in refusal(xls(struct.pack("<HHHHHBB2x", 0x205, 10, 2, 3, 0, 0x17, 1)))


def test_an_error_in_ods():
    def cell(text):
        error = ' table:formula="of:=[.#REF!]" office:string-value=""' * text.startswith("#")
        return f'<table:table-cell office:value-type="string"{error}><text:p>{text}</text:p></table:table-cell>'

    lines = (
        f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>"
        for line in (HEADER, "0,Weld,12,,", "1,ML,#REF!,30,20")
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="t">{"".join(lines)}</table:table>'
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    assert "row 3 ('#REF!')" in refusal(stream.getvalue())


def test_an_error_where_nothing_depends_on_it():
    sheet = [[*HEADER.split(","), "ERF", "Joint"], [1, "ML", 9, 30, 20, "#DIV/0!", "#REF!"]]
    reading = read(workbook(tally=sheet))
    assert values(reading, "vendor_erf") + values(reading, "joint") == [None, None]


@pytest.mark.parametrize(
    "far",
    [
        b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row><row r="5"><c r="A5"><v>1</v></c></row>',
        b"<row r='1048576'><c t='n' r='xfd1048576'><v>1</v></c></row>",
        b'<row r="4"><c r="XFD4"><v>1</v></c></row><row r="1048576"><c><v>1</v></c></row>',
    ],
)
def test_a_far_cell_in_xlsx(far):
    book = rewritten(xlsx(9), "sheet2.xml", lambda part: part.replace(b"</sheetData>", far + b"</sheetData>"))
    assert "past the limit" in refusal(book)


def test_a_far_cell_in_the_binary_formats():
    assert "past the limit" in refusal(xlsb(1_048_575, 16_383, 5, struct.pack("<d", 1)))
    assert "past the limit" in refusal(xls(struct.pack("<HHHHHI", 0x27E, 10, 65_535, 65_535, 0, 6)))


def sheet_of(fill):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(","))
        for row in range(1, 5):
            sheet.write_row(row, 0, [10 * row, "ML", 9, 10 + row, 20])
        fill(sheet, book)
    return stream.getvalue()


@pytest.mark.parametrize(("shown_as", "depth"), [("0.0%", 67), ("0%", 67), ('0.00"%"', 0.67)])
def test_a_cell_is_read_as_its_percent_format_shows_it(shown_as, depth):
    reading = read(sheet_of(lambda sheet, book: sheet.write(2, 3, 0.67, book.add_format({"num_format": shown_as}))))
    assert values(reading, "depth_pct") == [11, depth, 13, 14]
    assert bool(reading.doubts) == (depth < 1)


def test_a_merged_cell_holds_for_its_rows_and_makes_none():
    def merge(sheet, book):
        sheet.merge_range(2, 2, 6, 2, 6.4, book.add_format())
        sheet.write_row(8, 0, [90, "ML", 9, 30, 20])

    assert values(read(sheet_of(merge)), "wall_thickness_mm") == [9, 6.4, 6.4, 6.4, 9]
