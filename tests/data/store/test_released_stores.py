"""Stores that released versions wrote. Never regenerate one: tests/stores/make.py adds one for each new format."""

import json

import pandas as pd
import pyarrow.parquet as pq
import pytest

from piperel.data.schemas import FORMAT_VERSION, SCHEMAS
from piperel.data.store import Store
from piperel.tasks.report import render_workbook
from piperel.tasks.report.headlines import verdict
from support.lines import write_line
from support.operations import publish_plainly, small_line
from support.stores import RELEASED_LINE, RELEASED_STORES, TOOLS, facts_of, query, unpacked

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unchecked")]

each_format = pytest.mark.parametrize("archive", RELEASED_STORES, ids=lambda path: path.stem)


@each_format
def test_it_opens_whole(archive, tmp_path):
    assert facts_of(unpacked(tmp_path, archive)) == json.loads(archive.with_suffix(".json").read_text())
    line = Store.at(str(tmp_path)).line(RELEASED_LINE)
    record = line.result(line.official_result())
    for name, schema in SCHEMAS.items():
        table = line.read_arrow(name, record.id)
        assert table.schema.equals(schema)
        assert name in record.tables or not len(table)
    assert list(line.read_inspection(record.inspection)) == SCHEMAS["features"].names
    assert list(line.store.current()) == ["line", "result", *SCHEMAS["summary"].names]
    tables = {name: line.read_table(name, record.id) for name in record.tables}
    assert verdict(line.store.current().iloc[0]).startswith("The line ")
    assert render_workbook(record, tables).startswith(b"PK")  # which needs the stored settings too


@each_format
def test_a_new_assessment_measures_growth_from_it_and_keeps_what_was_there(archive, tmp_path):
    folder = unpacked(tmp_path / "store", archive)
    line = Store.at(str(folder)).line(RELEASED_LINE)
    first, last = line.accepted_inspections()
    kept = {path: path.read_bytes() for path in [*folder.glob("*/**/result=*/*"), *folder.glob("inspections/*/*/*")]}
    listing = pd.read_csv(folder / "sources" / f"{last.source_sha256}.csv")
    listing["depth_pct"] += 3
    files = write_line(tmp_path, listing, {"name": RELEASED_LINE}, assessment={"years": 6})
    published = publish_plainly(*files, folder, date="2030-06-01")
    assert line.official_result() == published.result
    assert line.result(published.result).earlier_inspections == (first.id, last.id)
    assert len(kept) >= 36
    assert all(path.read_bytes() == content for path, content in kept.items())
    assert json.loads((folder / "store.json").read_text()) == {"format_version": FORMAT_VERSION}


def test_dig_records_of_format_2_keep_their_credit_where_it_is_still_due(tmp_path):
    """They are a sleeve on joint 960, a wrap on 990, a recoat of 40 with a field depth, and a cut-out of 490."""
    folder = unpacked(tmp_path / "store", RELEASED_STORES[1])
    line = Store.at(str(folder)).line(RELEASED_LINE)
    line.dig_folder().write("000001_of_format_2.json", RELEASED_STORES[1].with_name("format-2-digs.json").read_bytes())
    last = line.accepted_inspections()[-1]
    listing = pd.read_csv(folder / "sources" / f"{last.source_sha256}.csv")
    listing = listing[listing["joint"].ne(490) | listing["kind"].ne("metal_loss")]
    listing["surface"] = listing["feature_id"].map({"F192": "internal"}).fillna("external")
    listing = listing.assign(
        depth_pct=listing["depth_pct"] + 2, joint=listing["joint"] + 20, distance_m=listing["distance_m"] + 9
    )
    files = write_line(tmp_path, listing, {"name": RELEASED_LINE}, assessment={"years": 6})
    result = publish_plainly(*files, folder, date="2026-10-01").result
    defects = line.read_table("defects", result).set_index("feature_id")
    sleeved = dict.fromkeys(["F184", "F185", "F186", "F187"], "sleeve")
    assert defects["repair"].dropna().to_dict() == sleeved | dict.fromkeys(["F8", "F9", "F10"], "recoat") | {
        "F191": "wrap"
    }
    assert defects.loc["F9", "field_depth_pct"] == 44
    assert not defects["unaccounted_for"].any()
    assert "cut_out" in set(line.read_table("history", result)["event"])


@pytest.fixture(scope="module", params=["a-line", "z-line"])
def mixed(request, tmp_path_factory):
    """Format 1 and a new line whose files come first or last, beside a store that its name matches as a pattern."""
    folder = tmp_path_factory.mktemp("mixed")
    unpacked(folder / "st1")
    store = unpacked(folder / "st[1]*")
    return store, publish_plainly(*small_line(folder, line={"name": request.param}), store)


@pytest.mark.parametrize("table", ["defects", "summary"])
@pytest.mark.parametrize("tool", TOOLS)
def test_old_and_new_results_read_in_one_query(mixed, tool, table):
    store, new = mixed
    found = query(tool, store, table)
    assert sorted(found) == sorted({"line", "line_name", "result", *SCHEMAS[table].names})
    old, fresh = (found[(found["line_name"] == RELEASED_LINE) == is_old] for is_old in (True, False))
    assert (len(old), len(fresh)) == {"defects": (70, 8), "summary": (1, 1)}[table]
    stored = next(store.glob(f"tables/{table}/line=synthetic*/*/*.parquet"))
    added = [column for column in SCHEMAS[table].names if column not in pq.read_schema(stored).names]
    assert old[added].isna().all(axis=None)
    expected = pd.read_parquet(new.tables[table])[added].count()
    assert expected.any()
    assert fresh[added].count().tolist() == expected.tolist()
