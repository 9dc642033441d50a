"""Formats, encodings, sheets and limits."""

import csv
import io
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from piperel.data.errors import InputError
from piperel.data.files import MAX_BYTES, read_input
from piperel.data.listing.formats.text import write_features
from support import ROOT
from support.listings import HEADER, read, refusal, rows, said, values, workbook

SHEET = [
    ["Joint", "Distance [m]", "Event", "WT [mm]", "Depth [%]", "Length [mm]", "Orientation [°]", "Comment"],
    [10, 1200.125, "Girth Weld", 8.7, None, None, None, "é, à; ü"],
    [None, 1201.375, "Metal Loss", None, 32.5, 1250, 90, 'a "long" one'],
    [None, 1203.0, "Dent", None, 2.1, 80, 180, "=1+1"],
]


def as_text(separator=",", number=str, ending="\n"):
    stream = io.StringIO()
    lines = [[number(cell) if isinstance(cell, int | float) else cell for cell in line] for line in SHEET]
    csv.writer(stream, delimiter=separator, lineterminator=ending).writerows(lines)
    return stream.getvalue()


def as_parquet(table):
    stream = io.BytesIO()
    pq.write_table(table, stream)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_ods(lines, repeat=1):
    def cell(value):
        if isinstance(value, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value or ""}</text:p></table:table-cell>'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeat}">{"".join(map(cell, line))}</table:table-row>'
        for line in lines
    )
    content = f'<office:document-content><table:table table:name="tally">{body}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


FORMS = {
    **{page: as_text().encode(page) for page in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")},
    "tabs": as_text("\t"),
    "bars": as_text("|"),
    "decimal comma": as_text(";", lambda n: str(n).replace(".", ",")),
    "quoted decimal comma": as_text(",", lambda n: str(n).replace(".", ",")),
    "thousands": as_text(",", "{:,}".format),
    "thousands by point": as_text(";", lambda n: f"{n:,}".translate(str.maketrans(".,", ",."))),
    "thousands by space": as_text(";", lambda n: f"{n:,}".replace(",", "\xa0")),
    "declared separator": "sep=;\n" + as_text(";"),
    "full-width digits": as_text(",", lambda n: str(n).replace("2", "\uff12")),
    "crlf": as_text(ending="\r\n"),
    "cr": as_text(ending="\r"),
    "ods": as_ods(SHEET),
    # SHEET, as saved by xlwt and pyxlsbwriter
    **{kind: (ROOT / "tests/data/files" / f"sheet.{kind}").read_bytes() for kind in ("xls", "xlsb")},
    "parquet": as_parquet(pa.table(list(map(list, zip(*SHEET[1:], strict=True))), names=SHEET[0])),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_listing_in_another_form(form):
    expected = read(as_text()).features
    assert expected["distance_m"].tolist() == [1200.125, 1201.375, 1203]
    pd.testing.assert_frame_equal(read(FORMS[form]).features, expected, check_exact=True)


@pytest.mark.parametrize("change", [str.upper, str.lower])
def test_letter_case(change):
    one, other = (read(text).features.drop(columns=["event", "comment"]) for text in (as_text(), change(as_text())))
    pd.testing.assert_frame_equal(one, other)


def test_a_code_page_that_is_not_western():
    text = rows(*["1,ML,9,30,20,коррозия на внешней поверхности трубы возле сварного шва"] * 3, more=",Comment")
    reading = read(text.encode("cp1251"))
    assert values(reading, "comment")[0].startswith("коррозия")
    assert said(reading.warnings, "encoding is guessed")


def test_a_stray_byte_in_utf8_is_named():
    assert "line 5 is not utf-8" in refusal(as_text().encode() + b"\xff")


def test_a_mark_that_could_be_either_is_refused():
    listing = HEADER.replace(",", ";") + "\n1,234;ML;9;30;20\n"
    assert "row 2 ('1,234')" in refusal(listing)
    assert "row 2 ('1.234')" in refusal(listing.replace(",", "."))
    assert [values(read(listing, decimal=mark), "distance_m") for mark in ",."] == [[1.234], [1234]]


def test_numbers_stored_as_text_beside_real_ones():
    sheet = [HEADER.split(","), [1.234, "ML", "8,7", 30, 20], ["2,345", "ML", 8.7, 30, 20]]
    assert values(read(workbook(tally=sheet)), "distance_m") == [1.234, 2.345]


@pytest.mark.parametrize("closing", ["", '"'])
def test_a_stray_quote_cannot_swallow_rows(closing):
    assert "quote" in refusal(rows('1,ML,9,30,20,"big', "2,ML,9,70,20,", f"3,ML,9,30,20,6{closing}", more=",Comment"))


def test_a_row_cut_short_gives_a_warning():
    assert said(read(rows("1,ML,9,30,250,30", "2,ML,9,30,2", more=",Width [mm]")).warnings, "cut short", "row 3")


def test_own_output_reads_back_and_holds_no_formula():
    features = read("Title\n" + as_text()).features
    stream = io.BytesIO()
    write_features(features, stream)
    assert b'"\'=1+1"' in stream.getvalue()
    pd.testing.assert_frame_equal(read(stream.getvalue()).features, features, check_exact=True)


def test_the_features_columns_read_as_they_are():
    header = "feature_id,kind,joint,distance_m,wall_thickness_mm,depth_pct,length_mm\n"
    reading = read(header + "NA,metal_loss,A-7,5,9,0.5,0\n")
    assert reading.features[["feature_id", "joint", "depth_pct"]].values.tolist() == [["NA", "A-7", 0.5]]
    assert said(read(header).warnings, "no anomalies")


def test_the_full_listing_is_picked_from_its_extracts():
    reading = read(workbook(cover=[["Report"], ["Client", "X"]], worst=[SHEET[0], SHEET[2]], tally=SHEET, blank=[]))
    assert (reading.sheet, len(reading.features)) == ("tally", 3)


def test_sheets_that_differ_are_named():
    book = workbook(first=SHEET, second=[SHEET[0], [10, 1201.375, "Metal Loss", 8.7, 45, 1250]])
    assert "'first' (3 rows), 'second' (1 row)" in refusal(book)
    assert values(read(book, sheet="Second"), "depth_pct") == [45]
    assert "choose from 'first', 'second'" in refusal(book, sheet="third")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "PDF"),
        (b"<html><table>", "web page"),
        (bytes(range(256)), "not text"),
        (workbook(tally=SHEET)[:900], "cut short"),
        (zipped({"a.csv": "x"}), "zipped"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook"),
        (FORMS["parquet"][:-20], "Parquet"),
        (b"just some words\n", "no column holds the distance"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_listing(content, cause):
    assert cause in refusal(content)


def test_limits():
    assert "limit of 10,000,000" in refusal(HEADER.encode() + b"\n1" * 10_001_000)
    assert "limit of 10,000,000" in refusal(as_parquet(pa.table({"a": pa.nulls(10_000_001)})))
    assert "when unpacked" in refusal(zipped({"xl/worksheets/sheet1.xml": bytes(60_000_000)}))


def test_a_huge_file_is_refused_before_it_is_loaded(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(100 * MAX_BYTES)
    with pytest.raises(InputError, match="past the limit"):
        read_input(str(tmp_path / "huge.csv"))


def test_a_small_workbook_that_spans_too_many_cells():
    with zipfile.ZipFile(io.BytesIO(workbook(tally=SHEET))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", far)
    assert "past the limit" in refusal(zipped(members))
    assert "past the limit" in refusal(as_ods(SHEET, repeat=10**7))
