"""What the report's script shows, on a line with two runs that is published as a user's would be."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from piperel.flows.request import job_for
from piperel.tasks import steps
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.publish.result import adopt_result
from piperel.tasks.report import render_report
from piperel.tasks.report.pictures import defects as defect_charts
from piperel.tasks.report.pictures.canvas import chart_style
from piperel.tasks.report.result import Result
from piperel.tasks.report.sheet_names import numbered
from piperel.tasks.solve.batch import solve_batch
from support import make_settings
from support.lines import assess_quickly, random_listing
from support.operations import prepared
from support.reports import embedded, opened, record_of, sheets, two_runs, with_growth, words

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")]


@pytest.mark.long
def test_a_million_defects_stay_small_and_the_worst_is_drawn(tables):
    changes, rng, count = with_growth(tables), np.random.default_rng(0), 10**6

    def repeated(name, rows):
        return tables[name].take(np.arange(rows) % len(tables[name])).reset_index(drop=True)

    spread = {"distance_m": (0, 5e5), "clock_deg": (0, 360), "depth_pct": (0, 90), "length_mm": (5, 900)}
    defects = repeated("defects", count).assign(**{name: rng.uniform(*ends, count) for name, ends in spread.items()})
    defects["feature_id"] = pd.Series(np.arange(count)).astype("str")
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
    tables["summary"]["end_m"] = 5e5
    report = render_report(record_of(**changes), tables)

    assert len(report) < 10e6
    assert "Showing 500 of 20,000 rows. All are in the result's repairs table." in words(report)
    assert "123,456.00" in words(report)
    held = embedded(report)["defects"]["distance_m"]
    assert 123_456.0 in held
    assert np.diff(held).max() < 1000
    assert f"This file holds {len(held):,} of the 1,000,000 anomalies" in words(report)
    assert "It holds the first 5,000 of 20,000 digs" in words(report)
    with chart_style():
        drawn = defect_charts.positions(Result(record_of(), tables)).axes[0].lines
    assert [123.456, 97.0] in np.concatenate([line.get_xydata() for line in drawn]).tolist()


def test_skipping_a_dig_is_as_an_assessment_without_the_other_digs_finds(tmp_path):
    stated = {"depth_error": {"dist": "normal", "mean": 0, "sd": 0.05}}  # so that no defect's depth rests on another's
    settings = make_settings(assessment={"years": 5, "interaction": "none"}, uncertainty=stated)
    listing = random_listing(3, defects=24, length_m=990.0, deepest_pct=68)
    lone = listing.nlargest(1, "depth_pct").assign(feature_id="lone", joint=125, distance_m=1505.0)
    listing = pd.concat([listing, lone])
    tables = assess_quickly(tmp_path, listing, settings)
    digs = pd.DataFrame(embedded(render_report(record_of(settings), tables))["digs"])

    assert digs.groupby("segment")["skip_exact"].unique().map(list).tolist() == [[0], [1]]
    for dig in (digs[digs["segment"] == 0].iloc[-1], digs[digs["segment"] == 1].iloc[0]):
        others = digs["joint"][digs["dig"] != dig["dig"]].astype(int)
        left = assess_quickly(tmp_path / dig["joint"], listing[~listing["joint"].isin(others)], settings)["segment_pf"]
        for outcome in ("burst", "leak"):
            peak = left[f"pf_{outcome}_annual_per_km"][left["segment"] == dig["segment"]].max()
            peak = max(peak, dig[f"skip_{outcome}_planned"])  # the other joints count until they are dug
            assert dig[f"skip_{outcome}_least"] <= 1.001 * peak
            assert dig[f"skip_{outcome}_skipped"] == pytest.approx(peak, rel=0.001 if dig["skip_exact"] else 0.1)


def published(listing, config, store, **request):
    job, inspection, preparation = prepared(listing, config, store, **request)
    for batch in preparation.batches:
        solve_batch(job, batch)
    steps.aggregate_and_publish.fn(job, inspection, preparation)
    return adopt_result(job, reused=False)


@pytest.fixture(scope="module")
def line(tmp_path_factory, unchecked):
    folder = tmp_path_factory.mktemp("runs")
    files = two_runs(folder)
    job = job_for(str(folder / "earlier.csv"), files[1], str(folder / "store"), date="2018-06-01")
    job.store.accept_inspection(ingest_listing(job))
    result = published(*files, folder / "store")
    read = {name: pd.read_parquet(place) for name, place in result.tables.items()}
    return SimpleNamespace(files=files, store=folder / "store", report=Path(result.report).read_bytes(), **read)


def test_an_earlier_runs_boxes_lie_on_the_defects_that_they_became(line):
    data = embedded(line.report)
    (run,), defects = (
        data["runs"],
        pd.DataFrame({name: data["defects"][name] for name in ("distance_m", "clock_deg", "depth_pct")}),
    )
    assert run["boxes"]["distance_m"] == pytest.approx(defects["distance_m"].tolist(), abs=0.02)
    assert np.cos(np.radians(run["boxes"]["clock_deg"] - defects["clock_deg"])).min() > 0.999
    assert run["depth_pct"] == run["boxes"]["depth_pct"] == (0.7 * defects["depth_pct"]).round().tolist()


def test_zooming_years_lists_and_units(browser, line, tmp_path):
    page, events = opened(browser, line.report, tmp_path)
    shown, defects = page.locator("#defect-list"), line.defects
    assert page.locator("#route-chart canvas").is_visible()

    page.locator("#line-chart").click(position={"x": 450, "y": 180})  # the probability panel, in the second km
    second = defects[defects["segment"] == 1]
    shown.get_by_text(f"of {len(second)} features from 1.000 to 2.000 km").wait_for()
    shown.get_by_role("button", name="Depth (%)").click()
    assert shown.locator("td").nth(5).inner_text() == f"{second['depth_pct'].max():.0f}"
    shown.get_by_role("combobox").select_option("40% deep or more")
    assert f"of {(second['depth_pct'] >= 40).sum()} feature" in shown.get_by_role("status").inner_text()

    shown.get_by_role("combobox").select_option("All anomalies")
    worst = defects.loc[defects["pf_next_inspection"].idxmax()]
    shown.get_by_role("searchbox").fill(worst["feature_id"].lower())
    page.locator("#year").fill("8")
    shown.get_by_text("Probability by year 8").wait_for()
    page.get_by_role("button", name="US", exact=True).click()
    shown.get_by_text("At (ft)").wait_for()
    cells = (
        shown.locator("tr", has=page.get_by_role("button", name=worst["feature_id"], exact=True))
        .locator("td")
        .all_inner_texts()
    )
    pf = line.defect_pf.set_index(["feature_id", "year"])["pf"][worst["feature_id"], 8]
    assert (cells[3], float(cells[9])) == (f"{worst['distance_m'] / 0.3048:,.2f}", pytest.approx(pf, rel=0.05))
    assert not re.search(r"\b(MPa|mm)\b", page.locator("#page").inner_text().partition("Inferences made")[0])
    page.get_by_role("button", name="Metric").click()
    shown.get_by_text("At (m)").wait_for()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert events == [(tmp_path / "report.html").as_uri()]


def test_a_defect_shows_its_runs_its_forecast_and_why(browser, line, tmp_path):
    page, events = opened(browser, line.report, tmp_path)
    page.locator("#first-digs").get_by_role("button", name="1", exact=True).click()
    dig = numbered(line.repairs).iloc[0]
    defect = line.defects.set_index("feature_id").loc[dig["driver_feature_id"]]
    text = " ".join(page.locator("#detail").inner_text().split())
    for expected in (
        dig["reason"],
        f"Run of 2018-06-01 {round(0.7 * defect['depth_pct'])}% deep",
        "If the dig were skipped",
        "2018-06-01 reported",
        "Lasting id: 2018-06-01/",
    ):
        assert expected in text
    assert page.get_by_role("link", name="Open its dig sheet").get_attribute("href") == "dig-sheets.html#dig-1"

    median = page.evaluate(
        "echarts.getInstanceByDom(document.getElementById('depth-chart')).getOption().series[1].data"
    )
    rng, cov = np.random.default_rng(0), defect["growth_cov"]
    rate = rng.gamma(cov**-2, defect["growth_mean_mm_per_year"] * cov**2, 10**5)
    depths = (
        rng.normal(defect["true_depth_pct"], defect["true_depth_sd_pct"], 10**5)
        + 500 * rate / defect["wall_thickness_mm"]
    )
    assert median[5] == pytest.approx([5, np.median(depths)], abs=0.5)

    page.keyboard.press("Escape")
    page.locator("#defect-list").get_by_role("combobox").select_option("Not in the plan")
    page.locator("#defect-list tbody tr").first.click()
    assert (
        "stays within both targets until the next inspection with this joint left in"
        in page.locator("#detail").inner_text()
    )
    assert events == [(tmp_path / "report.html").as_uri()]


def test_a_what_if_shows_the_official_figures_beside_its_own(line):
    result = published(*line.files, line.store, what_if={"plan": {"next_inspection_years": 1}})
    own, official = len(pd.read_parquet(result.tables["repairs"])), len(line.repairs)
    assert own < official
    shown, book = words(Path(result.report).read_bytes()), sheets(Path(result.workbook).read_bytes())

    assert f"Joints to dig {own} official: {official}" in shown.partition("Where to dig first")[0]
    assert book["What-if"].set_index("Figure").loc["Joints to dig"].tolist() == [str(own), str(official)]
    undug = book["Digs that differ"].eq("no dig").sum()
    assert undug["Dig by, in this what-if"] - undug["Dig by, officially"] == official - own
