"""Records to render, and ways to read a report or a workbook back."""

import base64
import datetime as dt
import gzip
import html
import io
import json
import re
import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from piperel.data.schemas import SCHEMAS
from piperel.data.store.records import ResultRecord
from support import make_settings
from support.lines import write_line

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


def opened(browser, report, folder, **options):
    """The page on a small laptop's screen, and everything that it asked for or complained of."""
    (folder / "report.html").write_bytes(report)
    page, events = browser.new_page(viewport={"width": 1366, "height": 660}, offline=True, **options), []
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error.message))
    page.goto((folder / "report.html").as_uri())
    if options.get("java_script_enabled", True):
        page.locator("#panel-titles div").first.wait_for()
    return page, events


def words(report):
    tags = r"<style>.*?</style>|<script.*?</script>|<[^>]*>"
    return " ".join(html.unescape(re.sub(tags, " ", report.decode(), flags=re.S)).split())


def chart_words(report):
    drawings = re.findall(rb"<img [^>]*data:image/svg\+xml;base64,([^\"]+)", report)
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


@contextmanager
def chromium(webgl=False):
    """Any name but the loopback address fails to resolve in it."""
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed, so the report cannot be opened in a browser")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        # Imitating a graphics card takes most of its time, and only the Prefect UI needs one.
        plain = [] if webgl else ["--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=path, args=[only_loopback, *plain])


def embedded(report):
    return json.loads(_unpacked(report, "explorer-data"))


def in_other_units(report):
    return _unpacked(report, "other-units")


def _unpacked(report, name):
    return gzip.decompress(base64.b64decode(re.search(rf'id="{name}">([^<]*)'.encode(), report)[1]))


def two_runs(folder, **line):
    """A line's listing and settings. Its `earlier.csv` is shallower, with another odometer and a turned clock."""
    rng = np.random.default_rng(0)
    welds_m = np.concatenate([[0], np.cumsum(rng.uniform(9, 13, 272))]).round(2)
    joints = np.sort(rng.choice(len(welds_m) - 1, 60, replace=False))
    welds = pd.DataFrame({"kind": "girth_weld", "joint": np.arange(len(welds_m)), "distance_m": welds_m})
    losses = pd.DataFrame({"kind": "metal_loss", "joint": joints, "distance_m": welds_m[joints] + 4, "width_mm": 60})
    sizes = {"depth_pct": (12, 66), "length_mm": (30, 200), "clock_deg": (0, 359)}
    losses = losses.assign(**{name: rng.uniform(*ends, len(joints)).round() for name, ends in sizes.items()})
    now = pd.concat([welds, losses]).sort_values("distance_m", ignore_index=True).assign(wall_thickness_mm=8.7)
    now = now.assign(
        feature_id="F" + now.index.astype(str), latitude_deg=52 + now["distance_m"] / 111_195, longitude_deg=4.5
    )
    files = write_line(folder, now, line, assessment={"years": 8})
    then = {"distance_m": 30 + 1.002 * now["distance_m"], "clock_deg": (now["clock_deg"] + 15) % 360}
    now.assign(**then, depth_pct=(0.7 * now["depth_pct"]).round()).to_csv(folder / "earlier.csv", index=False)
    return files
