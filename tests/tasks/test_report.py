"""The HTML report and the workbook, made from real assessments and read back as a user would."""

import base64
import datetime as dt
import html
import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from piperel.data.schemas import SCHEMAS, conform
from piperel.data.store.records import ResultRecord
from piperel.reliability.corrosion.strength.burst import FORMULAS
from piperel.tasks.publish.headlines import actions, caveats, verdict
from piperel.tasks.report import render_report, render_workbook
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions
from piperel.tasks.report.pictures import defects as defect_charts
from piperel.tasks.report.pictures import probabilities as charts
from piperel.tasks.report.pictures.canvas import chart_style
from piperel.tasks.report.result import Result
from support import make_settings
from support.lines import assess_plainly, random_listing

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

ODD_TEXT = ["<b>bold</b> & co", "=1+1", "https://example.invalid/a", "$x^{$", "<r>not & xml</r>", "{=1+1}", "007"]


def record_of(settings=None, **changes):
    settings = settings or make_settings()
    fields = {
        "id": "r20250601-1",
        "line_name": settings.line.name,
        "date": settings.date,
        "source_name": "listing.csv",
        "source_sha256": "ab" * 32,
        "sheet": None,
        "settings": settings.model_dump(mode="json", exclude_none=True),
        "piperel_version": "0.1.0+test",
        "format_version": 1,
        "created_at": dt.datetime(2025, 7, 1, tzinfo=dt.UTC),
        "notes": ("Depths were read as percentages.",),
        "warnings": (),
        "inspection": "i20250601-1",
        "earlier_inspections": (),
        "tables": {},
    }
    return ResultRecord(**fields | changes)


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    listing = random_listing(1).assign(clock_deg=90.0)
    crack = {"feature_id": "K1", "kind": "crack", "joint": 0, "distance_m": 1.0, "depth_pct": 20, "length_mm": 30}
    listing = pd.concat([pd.DataFrame([crack | {"wall_thickness_mm": 8.7}]), listing])
    return assess_plainly(tmp_path_factory.mktemp("line"), listing, make_settings())


@pytest.fixture
def tables(assessed):
    return {name: frame.copy() for name, frame in assessed.items()}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed, so the report cannot be opened in a browser")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def opened(browser, report, folder):
    """The page on a small laptop's screen, and everything that it asked for or complained of."""
    (folder / "report.html").write_bytes(report)
    page, events = browser.new_page(viewport={"width": 1366, "height": 660}, offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto((folder / "report.html").as_uri())
    return page, [event for event in events if not event.startswith("data:")]


def words(report):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", report.decode(), flags=re.S)).split())


def chart_words(report):
    drawings = re.findall(rb"data:image/svg\+xml;base64,([^\"]+)", report)
    return " ".join(text for svg in drawings for text in ElementTree.fromstring(base64.b64decode(svg)).itertext())


def sheets(workbook):
    return pd.read_excel(io.BytesIO(workbook), sheet_name=None, engine="openpyxl", dtype=object, keep_default_na=False)


def with_growth(tables):
    defects = tables["defects"]
    defects[["growth_source", "growth_mean_mm_per_year"]] = "matched", 0.254
    earlier = dt.date(2018, 6, 1)
    tables["matches"] = defects[["feature_id", "depth_pct"]].assign(previous_date=earlier, previous_depth_pct=12.0)
    run = {"previous_date": earlier, "used": True, "aligned_share": 0.993}
    tables["alignment"] = pd.DataFrame([run], columns=SCHEMAS["alignment"].names)
    return {"earlier_inspections": ("i20180601-1",)}


def test_the_first_screen_answers_and_nothing_is_fetched(browser, tables, tmp_path):
    tables["summary"][["set_aside", "unconverged", "cross_checks_failed"]] = 2, 3, 4
    record = record_of(warnings=("a long warning " * 80,) * 9, what_if=("line.maop = 5 MPa",), **with_growth(tables))
    page, events = opened(browser, render_report(record, tables), tmp_path)

    assert events == [(tmp_path / "report.html").as_uri()]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    summary = tables["summary"].iloc[0]
    assert len(caveats(summary)) == 4
    assert summary["digs"] > 5
    places = [page.get_by_text(text).first for text in (verdict(summary), *actions(summary), *caveats(summary))]
    for place in (*places, page.locator("#first-digs")):
        box = place.bounding_box()
        assert box["y"] + box["height"] <= 660
    first = tables["repairs"].sort_values(["due_year", "worst_pf"], ascending=[True, False]).iloc[0]
    assert page.locator("#first-digs td").all_inner_texts()[:2] == [str(first["due_date"]), first["joint"]]
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")


def test_a_what_if_says_so_before_its_verdict(tables):
    record = record_of(what_if=("line.maop = 5 MPa",))
    before_the_verdict = words(render_report(record, tables)).partition(verdict(tables["summary"].iloc[0]))[0]
    assert "What-if, not the official result: line.maop = 5 MPa" in before_the_verdict
    assert sheets(render_workbook(record, tables))["Summary"].loc[0, "Item"] == "WHAT-IF"


def test_text_stays_text_in_the_page(browser, tables, tmp_path):
    tables["repairs"]["joint"] = np.resize(ODD_TEXT, len(tables["repairs"]))
    tables["defects"]["feature_id"] = "<i>feature</i>"
    tables["set_aside"] = pd.DataFrame([{"source_row": 3, "distance_m": None, "reason": "<i>", "cells": "x\0" * 10**6}])
    name = "</title><i>$5 {{ 1 + 1 }}"
    record = record_of(make_settings({"name": name}), source_name="<i>\udcff.csv", notes=("<i>",), warnings=("<i>",))
    report = render_report(record, tables)
    page, _ = opened(browser, report, tmp_path)

    assert page.locator("h1").inner_text() == name
    assert page.locator("i, td *").count() == 0
    assert set(page.locator("#digs td:nth-child(3)").all_inner_texts()) == set(ODD_TEXT)
    assert len(report) < 10**6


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
    for sheet, column in (("By year", "pf_annual_per_km"), ("By year, with digs", "pf_annual_per_km_after_plan")):
        by_year = book[sheet].filter(like="Year").to_numpy(float)
        np.testing.assert_allclose(by_year.ravel(), tables["segment_pf"][column], rtol=1e-12)
    assert book["Not assessed"][["Feature", "Reason"]].to_numpy().tolist() == [["K1", "cracks are not assessed"]]
    worst = tables["defects"].nlargest(1, "pf_next_inspection").iloc[0]
    assert book["Worst defects"].loc[0, ["Feature", "Clock"]].tolist() == [worst["feature_id"], "3:00"]


def test_us_units_reach_the_words_the_charts_and_the_workbook(tables):
    settings = make_settings({"maop": "1000 psi", "outside_diameter": "24 in"}, report={"units": "us"})
    tables["summary"][["maop_mpa", "highest_pressure_mpa"]] = 6.894757, 6.894757 / 2
    tables["defects"][["length_mm", "distance_m", "safe_pressure_mpa"]] = 50.8, 304.8, 6.894757
    record = record_of(settings, **with_growth(tables))
    report = render_report(record, tables)

    shown = words(report).partition("Every setting")[0] + chart_words(report)
    for expected in ("500 psi (MAOP is 1,000 psi)", "diameter 24.00 in", "Distance (ft)", "1.61e-04 per mile"):
        assert expected in shown
    assert not re.search(r"\b(MPa|mm|kN)\b", shown)
    row = sheets(render_workbook(record, tables))["Worst defects"].iloc[0]
    names = ["Length (in)", "At (ft)", "Safe pressure (psi)", "Growth (mil/year)"]
    assert row[names].tolist() == pytest.approx([2, 1000, 1000, 10])


@pytest.mark.parametrize(
    ("last_year", "not_assessed", "tone", "until"),
    [
        (-1, 0, "exceeds", "Already over"),
        (4, 0, "caution", "2029-06-01"),
        (5, 0, "within", "2030-06-01"),
        (30, 1, "caution", "2055-06-01"),
    ],
)
def test_only_a_line_with_no_doubts_is_plainly_within_target(tables, last_year, not_assessed, tone, until):
    columns = ["last_year_within_target", "not_assessed", "cross_checks_failed"]
    tables["summary"][columns] = last_year, not_assessed, 0
    said = answers(Result(record_of(), tables))
    assert (said.tone, said.figures[0].value) == (tone, until)


@pytest.mark.parametrize("lost", ["value", "row", "defect", "year"])
def test_a_missing_figure_withholds_the_verdict(tables, lost):
    tables["summary"]["last_year_within_target"] = np.nan if lost == "year" else 30
    if lost == "value":
        tables["segment_pf"].loc[40, "pf_annual_per_km"] = np.nan
    elif lost == "row":
        tables["segment_pf"] = tables["segment_pf"].drop(40)
    elif lost == "defect":
        tables["defects"]["pf_next_inspection"] = np.nan
    said = answers(Result(record_of(), tables))
    assert (said.tone, said.status, said.actions) == ("exceeds", "No verdict", [])


def test_a_missing_figure_is_shown_as_missing(tables):
    defects = tables["defects"]
    mildest = defects["pf_next_inspection"].idxmin()
    defects.loc[mildest, ["pf_next_inspection", "erf"]] = np.nan
    tables["segment_pf"].loc[2, "pf_annual_per_km"] = np.nan
    report, book = render_report(record_of(), tables), sheets(render_workbook(record_of(), tables))

    assert not re.search(r"\bnan\b", words(report), re.I)
    assert [chart_words(report).count(label) for label in ("No figure", "No trusted figure", "No ERF")] == [2, 1, 1]
    first = book["Worst defects"].loc[0, ["Feature", "By next inspection"]].tolist()
    assert first == [defects.loc[mildest, "feature_id"], "no figure"]
    assert book["By year"].loc[0, "Year 2"] == "no figure"


def test_the_heat_map_turns_at_the_target_and_keeps_the_worst_segment():
    pf = np.array([[0.0, 1e-4, 1.0001e-4, 1.0, np.nan]])
    assert charts.bands(pf, 1e-4).tolist() == [[0, 1, 2, 5, 6]]
    for segment in (0, 2718, 4999):
        many = np.zeros((5000, 1))
        many[segment] = 2e-4
        band = charts.bands(many, 1e-4)[:, 0]
        assert band.max() == 2
        assert abs(band.argmax() / len(band) - segment / 5000) <= 1 / len(band)


@pytest.mark.parametrize("model", FORMULAS)
def test_the_burst_limit_is_the_chosen_models(model):
    settings, lengths = make_settings(assessment={"burst_model": model}), np.array([300.0, 600.0, 2000.0])
    pipe, burst = defect_charts.Pipe(8.7, 448.0, 531.0, 1.0), settings.burst_model()
    depth = defect_charts.limit_depth_pct(settings, pipe, lengths, 9.0) / 100
    assert burst.pressure(depth, lengths, 8.7, 610.0, burst.stress(448.0, 531.0)) == pytest.approx(9.0, rel=1e-3)
    assert not defect_charts.limit_depth_pct(settings, pipe, lengths, 100.0).any()


def test_the_assumptions_are_those_used(tables):
    def stated(**settings):
        found = assumptions(Result(record_of(make_settings(**settings)), tables))
        return [" | ".join(row) for table in found for row in zip(*(c.values for c in table.columns), strict=True)]

    error = FORMULAS["b31g"].model_error
    by_default = f"Model error (ASME B31G default) | lognormal | {error.mean:g} | {error.sd:g} | × burst pressure"
    assert by_default in stated(assessment={"burst_model": "b31g"})
    own = stated(uncertainty={"model_error": {"dist": "normal", "mean": 1.2, "cov": 0.1}})
    assert "Model error (from the settings) | normal | 1.2 | 0.12 | × burst pressure" in own
    assert f"Its SHA-256 | {'ab' * 32}" in own
    other = stated(
        assessment={"burst_model": "cps"}, growth={"law": "power"}, mechanical_damage={"toughness": "charpy"}
    )
    for expected in ("Cronin-Pick | Its", "frechet | 1 | 0.5 | mm", "Charpy energy | normal | 55.2"):
        assert any(expected in row for row in other)


def test_a_million_defects_stay_small_and_the_worst_is_drawn(tables):
    changes, rng, count = with_growth(tables), np.random.default_rng(0), 10**6

    def repeated(name, rows):
        return tables[name].take(np.arange(rows) % len(tables[name])).reset_index(drop=True)

    spread = {"distance_m": (0, 5e5), "clock_deg": (0, 360), "depth_pct": (0, 90), "length_mm": (5, 900)}
    defects = repeated("defects", count).assign(**{name: rng.uniform(*ends, count) for name, ends in spread.items()})
    defects["pf_next_inspection"] = 10 ** rng.uniform(-12, -1, count)
    lone = defects.index[defects["status"] == "assessed"][1234]
    defects.loc[lone, ["distance_m", "depth_pct", "pf_next_inspection"]] = 123_456.0, 97.0, 0.9
    tables |= {
        "defects": defects,
        "matches": repeated("matches", count).assign(previous_depth_pct=rng.uniform(0, 90, count)),
        "segments": repeated("segments", 500).assign(segment=np.arange(500)),
        "segment_pf": repeated("segment_pf", 500 * 31).assign(segment=np.arange(500).repeat(31)),
        "repairs": repeated("repairs", 20_000).assign(distance_m=rng.uniform(0, 5e5, 20_000)),
    }
    report = render_report(record_of(**changes), tables)

    assert len(report) < 10e6
    assert "Showing 500 of 20,000 rows. All are in the result's repairs table." in words(report)
    assert "123,456.00" in words(report)
    with chart_style():
        drawn = defect_charts.positions(Result(record_of(), tables)).axes[0].lines
    assert [123.456, 97.0] in np.concatenate([line.get_xydata() for line in drawn]).tolist()


def test_a_line_with_no_defects_and_no_years(tmp_path):
    settings = make_settings(assessment={"years": 0})
    welds = pd.DataFrame({"kind": "girth_weld", "distance_m": [0.0, 12.0], "wall_thickness_mm": 8.7})
    welds = welds.assign(feature_id=["W1", "W2"], depth_pct=np.nan, length_mm=np.nan)
    tables = assess_plainly(tmp_path, welds, settings)

    assert "No defect was assessed, so the figures hold only" in words(render_report(record_of(settings), tables))
    assert sheets(render_workbook(record_of(settings), tables))["Dig plan"].empty


def test_stored_tables_give_the_same_report_whatever_the_thread_or_the_users_style(tables):
    stored = {name: conform(name, frame).to_pandas() for name, frame in tables.items()}
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black"}), ThreadPoolExecutor(2) as threads:
        one, other = threads.map(render_report, [record_of()] * 2, [tables, stored])
        assert mpl.rcParams["axes.facecolor"] == "black"
    assert one == other


def test_the_overview_needs_only_the_summary_tables(tables):
    png = charts.overview_png(
        record_of(), {name: tables[name] for name in ("summary", "segments", "segment_pf", "line_pf")}
    )
    assert len(png) < 60_000
    assert Image.open(io.BytesIO(png)).size == (990, 333)
