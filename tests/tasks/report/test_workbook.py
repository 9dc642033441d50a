"""The workbook's contents, and how it prints."""

import io
import re
import shutil
import subprocess
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

from piperel.tasks.report import render_workbook
from piperel.tasks.report.headlines import verdict
from support import make_settings
from support.reports import ODD_TEXT, record_of, sheets, with_growth

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_text_stays_text_in_the_workbook(tables):
    texts = [*ODD_TEXT, "bell\a\ufffe", "𝄞" * 40_000]
    tables["set_aside"] = pd.DataFrame({"source_row": 2, "distance_m": 1.0, "reason": "unreadable", "cells": texts})
    book = openpyxl.load_workbook(io.BytesIO(render_workbook(record_of(make_settings({"name": "=A1"})), tables)))

    *odd, control, long = (cell.value for cell in book["Set aside"]["D"][1:])
    assert odd == ODD_TEXT
    assert control == "bell  "
    assert long.endswith("…")
    assert len(long.encode("utf-16-le")) // 2 <= 32_767
    assert book["Summary"]["B2"].value == "=A1"
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f" or cell.hyperlink]


def test_the_workbook_holds_the_results_as_numbers(tables):
    book = sheets(render_workbook(record_of(), tables))

    assert verdict(tables["summary"].iloc[0]) in book["Summary"]["Value"].tolist()
    digs, repairs = book["Dig plan"].set_index("Joint").sort_index(), tables["repairs"].set_index("joint").sort_index()
    assert digs["From (m)"].tolist() == pytest.approx(repairs["distance_m"].tolist())
    assert [due.date() for due in digs["Dig by"]] == repairs["due_date"].tolist()
    titles = {"By year": "pf", "Bursts by year": "pf_burst", "Leaks by year": "pf_leak"}
    for (title, outcome), (dug, plan) in product(titles.items(), (("", ""), (", with digs", "_after_plan"))):
        sheet, column = title + dug, f"{outcome}_annual_per_km{plan}"
        by_year = book[sheet].filter(like="Year").to_numpy(float)
        np.testing.assert_allclose(by_year.ravel(), tables["segment_pf"][column], rtol=1e-12)
    assert book["Not assessed"][["Feature", "Reason"]].to_numpy().tolist() == [
        ["K2", tables["defects"].set_index("feature_id").loc["K2", "reason"]]
    ]
    worst = tables["defects"].nlargest(1, "pf_next_inspection").iloc[0]
    assert book["Worst defects"].loc[0, ["Feature", "Clock"]].tolist() == [worst["feature_id"], "3:00"]


def test_every_sheet_is_set_up_to_print_legibly_under_the_lines_name(tables):
    record = record_of(make_settings({"name": "8in R&D"}), warnings=("a long warning " * 40,), **with_growth(tables))
    book = openpyxl.load_workbook(io.BytesIO(render_workbook(record, tables)))

    for sheet in book:
        assert "8in R&&D, inspected 2025-06-01" in sheet.oddHeader.left.text
        if not sheet.sheet_properties.pageSetUpPr or not sheet.sheet_properties.pageSetUpPr.fitToPage:
            assert sheet.page_setup.scale >= 85
            assert sheet.print_title_cols
    warning = next(row[0].row for row in book["Summary"] if row[0].value == "Warning")
    assert (
        book["Summary"].row_dimensions[warning].height >= 12 * 600 / 1.2 / book["Summary"].column_dimensions["B"].width
    )


@pytest.mark.skipif(not (shutil.which("soffice") and shutil.which("pdftotext")), reason="needs LibreOffice and poppler")
def test_libreoffice_prints_no_small_type(tables, tmp_path):
    (tmp_path / "summary.xlsx").write_bytes(render_workbook(record_of(), tables))
    convert = [
        "soffice",
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        "--headless",
        "--convert-to",
        "pdf",
    ]
    subprocess.run([*convert, "summary.xlsx"], cwd=tmp_path, check=True, capture_output=True)
    boxes = subprocess.check_output(["pdftotext", "-bbox", "summary.pdf", "-"], cwd=tmp_path, text=True)

    assert all("test-line," in page for page in boxes.split("<page ")[1:])
    heights = [
        float(low) - float(top) for top, low in re.findall(r'yMin="([\d.]+)" xMax="[\d.]+" yMax="([\d.]+)"', boxes)
    ]
    assert min(heights) > 1.15 * 6.5  # a line of type is 1.15 times its size; the footer's is the smallest
