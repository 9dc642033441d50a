"""The still parts of the report, made from a real assessment and read back as a user would."""

import io
import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from piperel.data.schemas import conform
from piperel.reliability.corrosion.strength.burst import FORMULAS
from piperel.tasks.report import render_report, render_workbook
from piperel.tasks.report.headlines import actions, caveats, verdict
from piperel.tasks.report.pictures import defects as defect_charts
from piperel.tasks.report.pictures import probabilities as charts
from support import ROOT, make_settings
from support.lines import assess_plainly, assess_quickly, random_listing
from support.reports import ODD_TEXT, chart_words, in_other_units, opened, record_of, sheets, with_growth, words

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")]


@pytest.mark.parametrize("script", [True, False])
def test_the_first_screen_answers_and_nothing_is_fetched(browser, tables, tmp_path, script):
    tables["summary"][["set_aside", "unconverged", "cross_checks_failed"]] = 2, 3, 4
    record = record_of(warnings=("a long warning " * 80,) * 9, what_if=("line.maop = 5 MPa",), **with_growth(tables))
    page, events = opened(browser, render_report(record, tables), tmp_path, java_script_enabled=script)

    assert events == [(tmp_path / "report.html").as_uri()]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 7
    summary = tables["summary"].iloc[0]
    assert len(caveats(summary)) == 4
    assert summary["digs"] > 5
    places = [page.get_by_text(text).first for text in (verdict(summary), *actions(summary), *caveats(summary))]
    for place in (*places, page.locator("#first-digs")):
        box = place.bounding_box()
        assert box["y"] + box["height"] <= 660
    first = (
        tables["repairs"].sort_values(["due_date", "worst_pf"], ascending=[True, False], na_position="first").iloc[0]
    )
    assert page.locator("#first-digs td").all_inner_texts()[:3] == ["1", str(first["due_date"]), first["joint"]]
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    links = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
    assert {link for link in links if not link.startswith("#")} == {
        "dig-sheets.html",
        *(f"dig-sheets.html#dig-{dig + 1}" for dig in range(summary["digs"])),
    }
    assert all(page.locator(link).count() for link in set(links) if link.startswith("#"))
    assert page.locator("#line-chart").is_visible() == script != page.locator("#picture-heat_maps").is_visible()
    page.emulate_media(media="print")
    assert not page.locator("#line-chart").is_visible()
    assert page.locator("#picture-heat_maps").is_visible()
    assert page.locator("#digs .still tbody tr:visible").count() == summary["digs"]


@pytest.mark.parametrize(("today", "days"), [("2025-06-01", 0), ("2025-06-02", 1)])
def test_the_page_says_what_is_overdue_on_the_day_that_it_is_read(browser, tables, tmp_path, today, days):
    page, _ = opened(browser, render_report(record_of(), tables), tmp_path, timezone_id="UTC")
    page.clock.set_fixed_time(f"{today}T12:00:00Z")
    page.reload()
    page.locator("#dig-list td").first.wait_for()
    late = tables["repairs"]["tier"].eq("immediate").sum()
    assert page.locator("#overdue").is_visible() == bool(days)
    assert page.locator("td.overdue").count() == late * days
    assert (f"Overdue on {today}, unless done since this result: {late} dig" in page.inner_text("#page")) == bool(days)


def test_a_report_carries_the_notices_of_the_library_in_it(tables):
    report = render_report(record_of(), tables).decode()
    for owner in ("2017-2024 The Apache Software Foundation", "2017, Baidu Inc.", "2010-2016 Mike Bostock"):
        assert owner in report
    for notice in (ROOT / "tasks/report/explorer/vendor").glob("*.txt"):
        text = notice.read_text(encoding="utf-8")
        assert text in report
        assert "*/" not in text  # which would end the comment that holds it


def test_a_what_if_says_so_before_its_verdict(tables):
    record = record_of(what_if=("line.maop = 5 MPa",))
    before_the_verdict = words(render_report(record, tables)).partition(verdict(tables["summary"].iloc[0]))[0]
    assert "What-if, not the official result: line.maop = 5 MPa" in before_the_verdict
    assert sheets(render_workbook(record, tables))["Summary"].loc[0, "Item"] == "WHAT-IF"


def test_text_stays_text_in_the_page(browser, tables, tmp_path):
    tables["repairs"] = (
        tables["repairs"].iloc[[0] * len(ODD_TEXT)].assign(joint=ODD_TEXT, driver_feature_id="</script><i>x</i>")
    )
    tables["defects"]["feature_id"] = "</script><i>x</i>"
    tables["set_aside"] = pd.DataFrame([{"source_row": 3, "distance_m": None, "reason": "<i>", "cells": "x\0" * 10**6}])
    name = "</title><i>$5 {{ 1 + 1 }}"
    record = record_of(make_settings({"name": name}), source_name="<i>\udcff.csv", notes=("<i>",), warnings=("<i>",))
    report = render_report(record, tables)
    page, _ = opened(browser, report, tmp_path)

    assert page.locator("h1").inner_text() == name
    assert set(page.locator("#digs .still td:nth-child(3)").all_text_contents()) == set(ODD_TEXT)
    assert set(page.locator("#dig-list td:nth-child(3)").all_inner_texts()) == set(ODD_TEXT)
    page.get_by_role("button", name="US", exact=True).click()
    page.locator("#dig-list").get_by_text("From (ft)").wait_for()
    page.locator("#defect-list tbody tr").first.click()
    assert page.locator("#detail-title").inner_text().startswith("</script><i>x</i>: ")
    page.locator("#close-chart").hover(position={"x": 150, "y": 92})
    assert page.locator("#tip").inner_text().startswith("</script><i>x</i>: ")
    assert page.locator("i, td :not(a, button)").count() == 0
    assert len(report) < 2 * 10**6


def test_us_units_reach_the_words_the_charts_and_the_workbook(tables):
    settings = make_settings({"maop": "1000 psi", "outside_diameter": "24 in"}, report={"units": "us"})
    tables["summary"][["maop_mpa", "highest_pressure_mpa"]] = 6.894757, 6.894757 / 2
    tables["defects"]["diameter_mm"] = 609.6
    tables["defects"][["length_mm", "distance_m", "safe_pressure_mpa"]] = 50.8, 304.8, 6.894757
    record = record_of(settings, **with_growth(tables))
    report = render_report(record, tables)

    shown = words(report).partition("Every setting")[0] + chart_words(report)
    for expected in ("500 psi (MAOP is 1,000 psi)", "diameter 24.00 in", "Distance (ft)", "1.61e-04 per mile"):
        assert expected in shown
    assert not re.search(r"\b(MPa|mm|kN)\b", shown)
    metric = words(in_other_units(report)) + chart_words(in_other_units(report))
    for expected in ("3.45 MPa (MAOP is 6.89 MPa)", "diameter 610 mm", "Axial length (mm)", "Mean rate (mm/year)"):
        assert expected in metric
    row = sheets(render_workbook(record, tables))["Worst defects"].iloc[0]
    names = ["Length (in)", "At (ft)", "Safe pressure (psi)", "Growth (mil/year)"]
    assert row[names].tolist() == pytest.approx([2, 1000, 1000, 10])


def test_a_missing_figure_is_shown_as_missing(tables):
    defects = tables["defects"]
    mildest = defects["pf_next_inspection"].idxmin()
    defects.loc[mildest, ["pf_next_inspection", "erf"]] = np.nan
    tables["segment_pf"].loc[2, ["pf_annual_per_km", "pf_burst_annual_per_km"]] = np.nan
    report, book = render_report(record_of(), tables), sheets(render_workbook(record_of(), tables))

    assert not re.search(r"\bnan\b", words(report), re.I)
    assert [chart_words(report).count(label) for label in ("No figure", "No trusted figure", "No ERF")] == [2, 1, 1]
    first = book["Worst defects"].loc[0, ["Feature", "By next inspection"]].tolist()
    assert first == [defects.loc[mildest, "feature_id"], "no figure"]
    assert book["By year"].loc[0, "Year 2"] == book["Bursts by year"].loc[0, "Year 2"] == "no figure"


def test_criteria_and_uncovered_threats_appear_only_where_there_are_any(tables, tmp_path):
    settings = make_settings(assessment={"years": 5}, criteria={"code": "49cfr192"})
    screened = assess_quickly(tmp_path, random_listing(2, defects=8, length_m=900.0), settings)
    shown = words(render_report(record_of(settings), screened))

    assert "No run covers cracks or dents" in shown.partition("Along the line")[0]
    assert "This is a screening, not a finding of compliance" in shown
    untested = screened["criteria_rules"][screened["criteria_rules"]["met"].isna()].iloc[0]
    assert f"not tested all {untested['missing']}" in shown
    assert not {"Rules", "Recorded digs", "What-if"} & set(sheets(render_workbook(record_of(), tables)))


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


def test_a_line_with_no_defects_and_no_years(browser, tmp_path):
    settings = make_settings(assessment={"years": 0})
    welds = pd.DataFrame({"kind": "girth_weld", "distance_m": [0.0, 12.0], "wall_thickness_mm": 8.7})
    welds = welds.assign(feature_id=["W1", "W2"], depth_pct=np.nan, length_mm=np.nan)
    tables = assess_plainly(tmp_path, welds, settings)

    report = render_report(record_of(settings), tables)
    assert "No defect was assessed, so the figures hold only" in words(report)
    assert opened(browser, report, tmp_path)[1] == [(tmp_path / "report.html").as_uri()]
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
