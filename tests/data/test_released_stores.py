"""Stores that released versions wrote. Never regenerate one: add another for each new format.

Each holds a synthetic line whose runs of 2018 and 2025 came through the inbox.
"""

import datetime as dt
import shutil

import pandas as pd
import pytest

from piperel.data.schemas import SCHEMAS
from piperel.data.store import Store
from piperel.data.store.receipts import Receipts
from piperel.tasks.publish.ranking import rank_lines
from piperel.tasks.report import render_workbook
from support import ROOT
from support.lines import write_line
from support.operations import publish_plainly

NAME = "Synthetic line"
ROWS = {
    **{"features": 172, "defects": 70, "defect_pf": 490, "segment_pf": 14, "line_pf": 7, "matches": 51},
    **{"repairs": 2, "segments": 2, "summary": 1, "alignment": 1, "cross_checks": 10, "set_aside": 0},
}


@pytest.fixture(params=sorted((ROOT / "tests" / "stores").glob("format-*.zip")), ids=lambda path: path.stem)
def folder(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path / "store")
    return tmp_path / "store"


def test_it_opens_whole(folder):
    store = Store.at(str(folder))
    line = store.line(NAME)
    record = line.result(line.official_result())
    tables = {name: line.read_table(name, record.id) for name in record.tables}
    assert {name: len(table) for name, table in tables.items()} == ROWS
    assert all(list(table) == SCHEMAS[name].names for name, table in tables.items())
    assert tables["line_pf"]["pf"].iloc[-1] == 0.004033992134369844
    assert render_workbook(record, tables).startswith(b"PK")  # which needs the stored settings too
    assert [receipt.outcome for receipt in Receipts(store).read().values()] == ["assessed"] * 2
    (ranked,) = rank_lines(store, dt.date(2026, 1, 1)).itertuples()
    assert (ranked.status, ranked.within_target_until, ranked.digs) == ("within_target", dt.date(2027, 6, 1), 2)


def test_a_new_assessment_measures_growth_from_it_and_keeps_what_was_there(folder, tmp_path):
    line = Store.at(str(folder)).line(NAME)
    first, last = line.accepted_inspections()
    kept = {path: path.read_bytes() for path in folder.glob("*/**/result=*/*")}
    listing = pd.read_csv(folder / "sources" / f"{last.source_sha256}.csv")
    listing["depth_pct"] += 3
    files = write_line(tmp_path, listing, {"name": NAME}, assessment={"years": 6})
    published = publish_plainly(*files, folder, date="2030-06-01")
    assert line.official_result() == published.result
    assert line.result(published.result).earlier_inspections == (first.id, last.id)
    assert len(kept) == 30
    assert all(path.read_bytes() == content for path, content in kept.items())
