"""The report at a million defects: `python benchmarks/report.py STORE`, with a store such as the demo's.

The first line's current result is laid end to end, so nothing is assessed. It needs Playwright and Chromium.
"""

import math
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from playwright.sync_api import sync_playwright

from piperel.data.store import Store
from piperel.tasks.report import Sources, render_report

DEFECTS = 1_000_000
_ALIGNED_COPIES = 16  # enough to fill the file with earlier boxes; hundreds of equal copies take minutes to align
# Milliseconds from each click until the frame after the one that draws its effect.
_TIME_CLICKS = """async (ids) => {
  const times = [], frame = () => new Promise(requestAnimationFrame);
  for (const id of ids) {
    const start = performance.now();
    document.querySelector(id).click();
    await frame(); await frame();
    times.push(performance.now() - start);
    await new Promise((done) => setTimeout(done, 400));
  }
  return times;
}"""


def long_report(store: str) -> bytes:
    line = Store.at(store).lines()[0]
    record = line.record(line.official_result() or "")
    assert record is not None, "the line has no current result"
    tables = {name: line.read_table(name, record.id) for name in record.tables if name != "defect_pf"}
    copies, segments = math.ceil(DEFECTS / len(tables["defects"])), len(tables["segments"])
    length_m, rng = float(tables["segments"]["end_m"].max()), np.random.default_rng(0)

    def tiled(frame: pd.DataFrame, copies: int = copies) -> pd.DataFrame:
        copy = np.repeat(np.arange(copies), len(frame))
        frame = frame.take(np.tile(np.arange(len(frame)), copies)).reset_index(drop=True)
        suffix = pd.Series([f".{number}" for number in range(copies)]).take(copy).array
        steps = {"distance_m": length_m, "start_m": length_m, "end_m": length_m, "segment": segments}
        moved = {name: frame[name] + copy * step for name, step in steps.items() if name in frame}
        return frame.assign(**moved, **{name: frame[name] + suffix for name in frame.filter(regex="_id$")})

    def defect_pf(columns: list[str]) -> Iterator[pa.Table]:
        """Each copy's probabilities are scaled at random, or copies would compress as no real line does."""
        part = line.read_arrow("defect_pf", record.id, columns)
        for number in range(copies):
            ids = pc.binary_join_element_wise(part["feature_id"], str(number), ".")
            pf = {name: part[name].to_numpy() ** rng.uniform(0.8, 1.2) for name in ("pf_burst", "pf_leak")}
            yield pa.table({"feature_id": ids, "year": part["year"], **pf})

    tables |= {name: tiled(tables[name]) for name in ("defects", "matches", "segments", "segment_pf", "repairs")}
    tables["summary"] = tables["summary"].assign(end_m=copies * length_m, digs=len(tables["repairs"]))
    earlier = {name: tiled(line.read_inspection(name), _ALIGNED_COPIES) for name in record.earlier_inspections}
    features = tiled(tables["features"], _ALIGNED_COPIES)
    start = time.process_time()
    report = render_report(record, tables, Sources(features, defect_pf, earlier.__getitem__))
    seconds = time.process_time() - start
    print(f"{len(tables['defects']):,} defects: {len(report) / 1e6:.1f} MB, written in {seconds:.1f} s of CPU")
    return report


def time_in_chromium(path: Path) -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(path.as_uri())
        page.locator("#defect-list tbody tr").first.wait_for()
        print(f"Open, with its charts and lists: {page.evaluate('performance.now()') / 1000:.1f} s")
        page.locator("#explore").evaluate("node => node.scrollIntoView()")
        for name, clicks in {"Zoom": ["#zoom-in"] * 9 + ["#zoom-out"] * 9, "Open a dig": ["#dig-list td"] * 3}.items():
            times = page.evaluate(_TIME_CLICKS, clicks)
            print(f"{name}: median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "report.html")
        file.write_bytes(long_report(sys.argv[1]))
        time_in_chromium(file)
