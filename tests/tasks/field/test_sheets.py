"""The files that go to the field, and the workbook's way back."""

import io
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.digs import holds_dig_records
from piperel.tasks.field.record import record_digs
from piperel.tasks.field.sheets import files
from piperel.tasks.field.sheets.sites import clock
from piperel.tasks.report.pictures.unity import unity_svg
from support.digs import DugLine, fill_in, rerun, welded_run
from support.operations import publish_plainly

ODD = '=1+1<script>&"]]>'
KML = "{http://www.opengis.net/kml/2.2}"


def surveyed_run():
    """It runs due north. Joints 70 and 300 must be dug, and 70 lies between two markers."""
    run = welded_run().set_index("feature_id")
    run.loc[["F70a", "F300a"], ["depth_pct", "length_mm", "clock_deg"]] = [[70, 400, 135], [72, 400, 0]]
    run.loc["F70b", ["depth_pct", "length_mm"]] = [74, 10]
    run["seam_deg"] = np.where(run["kind"] == "girth_weld", run["joint"].astype(int) % 360, np.nan)
    markers = pd.DataFrame({"kind": "other", "event": "AGM", "marker": True, "distance_m": [20.0, 200.0]}, ["M1", "M2"])
    run = pd.concat([run, markers.assign(comment=["at the gate", ODD])]).rename_axis("feature_id").reset_index()
    run = run.replace({"joint": {"300": ODD}, "feature_id": {"F300a": "<r>x</r>"}}).sort_values("distance_m")
    return run.assign(latitude_deg=50 + run["distance_m"] / 111_200, longitude_deg=-3.0)


def field_files(*arguments):
    return {name: write() for name, write in files.field_writers(*arguments).items()}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    line = DugLine(tmp_path_factory.mktemp("line"), line={"name": f"north {ODD}"}, assessment={"years": 6})
    line.ingest(surveyed_run(), "2018-06-01")
    published = publish_plainly(*line.files["2018-06-01"], line.store)
    store = line.job().store
    record = store.result(published.result)
    return published, record, {name: store.read_table(name, record.id) for name in record.tables}


def made(result, units="metric"):
    _, record, tables = result
    record = record.model_copy(update={"settings": record.settings | {"report": {"units": units}}})
    return field_files(record, tables, tables["features"])


def words_of(page, joint):
    (sheet,) = (sheet for sheet in page.decode().split("<section")[1:] if f": joint {joint}</h2>" in sheet)
    return " ".join(re.sub(r"</?b>", "", re.sub(r"<(?!/?b>)[^>]*>", " ", sheet)).split())


@pytest.mark.parametrize(("units", "unit", "size"), [("metric", "m", 1.0), ("us", "ft", 0.3048)])
def test_a_sheet_leads_a_crew_to_the_defect(result, units, unit, size):
    words, at = (
        words_of(made(result, units)["dig-sheets.html"], 70),
        surveyed_run().set_index("feature_id")["distance_m"],
    )
    weld, lengths = at["W70"], np.diff([at[f"W{joint}"] for joint in range(40, 111, 10)])
    for expected in (
        f"joint 70, at {weld / size:.2f} {unit}",
        f"{(weld - 20) / size:.2f} {unit} downstream of AGM at {20 / size:.2f} {unit}: at the gate",
        f"{(200 - weld) / size:.2f} {unit} upstream of AGM",
        f"{50 + weld / 111_200:.6f}, -3.000000",
        "Joint 40 50 60 70 80 90 100",
        " ".join(f"{length / size:.2f}" for length in lengths),
        "1:20 1:40 2:00 2:20 2:40 3:00 3:20",
        f"F70a {(at['F70a'] - weld) / size:.2f} 4:30 70",
        "Deepest defect No. 2, F70b, 74%",
        f"Excavate {(min(at['F70a'], at['F70b']) - 1 - weld) / size:.2f} {unit} to",
    ):
        assert expected in words


def test_the_files_are_published_and_text_stays_text(result):
    published, _, tables = result
    content = {name: Path(location).read_bytes() for name, location in published.files.items()}
    page = content["dig-sheets.html"].decode()
    assert "<script" not in page
    assert "<r>" not in page
    assert re.findall(r'id="dig-(\d+)"', page) == [str(dig + 1) for dig in range(len(tables["repairs"]))]
    cells = [cell for row in openpyxl.load_workbook(io.BytesIO(content["dig-workbook.xlsx"]))["Digs"] for cell in row]
    assert {ODD, "<r>x</r>"} <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)
    marks = ElementTree.fromstring(content["digs.kml"]).findall(f".//{KML}Placemark")
    assert any(mark.findtext(f"{KML}name").endswith(ODD) for mark in marks)
    assert not any("<script" in mark.findtext(f"{KML}description") for mark in marks)


def test_the_printed_workbook_is_legible_and_has_the_field_depths(result):
    sheet = openpyxl.load_workbook(io.BytesIO(made(result)["dig-workbook.xlsx"]))["Digs"]
    printed = sheet[sheet.print_area.partition("!")[2].replace("$", "")][0]
    assert {"date", "repair", "field_depth_pct"} <= {cell.value for cell in printed}
    spans = [(one.min, min(one.max, len(printed)), one.width) for one in sheet.column_dimensions.values()]
    points = sum(max(last - first + 1, 0) * width * 7 * 0.75 for first, last, width in spans)
    room = 72 * (11 - sheet.page_margins.left - sheet.page_margins.right)  # Letter, the narrower paper
    assert 11 * room / points >= 8  # the size of the type


def test_maps_put_digs_and_segments_where_they_are(result):
    content, tables = made(result), result[2]
    digs = json.loads(content["digs.geojson"])["features"]
    assert {dig["properties"]["joint"] for dig in digs} == set(tables["repairs"]["joint"])
    for dig in digs:
        expected = [-3, 50 + dig["properties"]["distance_m"] / 111_200]
        assert dig["geometry"] == {"type": "Point", "coordinates": pytest.approx(expected, abs=2e-7)}
    (segment,) = json.loads(content["segments.geojson"])["features"]
    assert segment["properties"]["exceeds_target"] is True
    drawn = ElementTree.fromstring(content["segments.kml"]).findtext(f".//{KML}LineString/{KML}coordinates")
    assert [list(map(float, point.split(","))) for point in drawn.split()] == segment["geometry"]["coordinates"]
    bare = tables["features"].drop(columns=["latitude_deg", "longitude_deg"])
    assert set(field_files(result[1], tables, bare)) == {"dig-sheets.html", "dig-workbook.xlsx"}


def test_a_long_plan_says_what_has_no_sheet_and_an_empty_one_that_it_is_empty(result, monkeypatch):
    _, record, tables = result
    monkeypatch.setattr(files, "MOST_SHEETS", 1)
    page = made(result)["dig-sheets.html"].decode()
    assert page.count("<section") == 1
    assert f"The other {len(tables['repairs']) - 1} are in the repairs table" in page
    empty = field_files(record, tables | {"repairs": tables["repairs"][:0]}, tables["features"])
    assert b"The plan has no digs" in empty["dig-sheets.html"]


def test_the_workbook_comes_back_with_its_own_runs_numbers(result, tmp_path):
    line = DugLine(tmp_path, line={"name": f"north {ODD}"}).ingest(surveyed_run(), "2018-06-01")
    line.ingest(rerun(welded_run()), "2025-06-01")
    blank, path = made(result, "us")["dig-workbook.xlsx"], tmp_path / "back.xlsx"
    assert holds_dig_records(blank, "back.xlsx")
    path.write_bytes(blank)
    with pytest.raises(InputError, match="no row is filled in"):
        record_digs(str(path), line.settings(), line.store)
    dug = {"date": pd.Timestamp("2025-09-01").to_pydatetime(), "repair": "sleeve"}
    short = dug | {"repair_from [ft]": 15, "repair_to [ft]": 25}
    fill_in(path, path, {("70", None): short, ("70", "F70b"): {"field_depth_pct": 69}, (ODD, None): dug})
    recorded = record_digs(str(path), line.settings(), line.store)
    assert recorded.added == 2
    assert not any("not read" in told for told in recorded.lines)
    assert set(line.repairs()) == {"NF70b", "NF300a", "NF300b"}
    assert list(line.apply()[1].field_depths["field_depth_pct"]) == [69]


def test_clock_positions():
    assert [clock(degrees) for degrees in (0, 359.9, 15, 135, None)] == ["12:00", "12:00", "12:30", "4:30", "–"]


def test_the_unity_plot_puts_a_shallow_reading_under_the_diagonal():
    pairs = {"reported_depth_pct": [30.0, 20], "field_depth_pct": [35.0, 55], "within_tolerance": [True, False]}
    picture = ElementTree.fromstring(unity_svg(pd.DataFrame(pairs).assign(tolerance_pct=11.9)))
    point = picture.find("{*}circle")
    assert (float(point.get("cx")), float(point.get("cy"))) == pytest.approx((52 + 340 * 35 / 60, 184), abs=0.1)
    assert "Outside: 1" in "".join(picture.itertext())
