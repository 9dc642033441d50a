"""Real listings, against their own counts and the vendors' burst pressures."""

import io
import re
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest

from piperel.data.defects.build import build_defects
from piperel.data.listing import read_listing
from piperel.data.listing.formats.text import write_features
from piperel.data.settings import load_settings
from support import ROOT, shared_file
from support.listings import read, refusal, said

pytestmark = pytest.mark.slow

MPA_PER_PSI = 0.006894757
BOOK = "listings/three-runs-24in.xlsx"


@cache
def run(sheet):
    settings = load_settings(str(shared_file("listings/three-runs-24in.toml")), {"listing": {"sheet": sheet}})
    reading = read_listing(shared_file(BOOK).read_bytes(), BOOK, settings)
    return reading, build_defects(reading.features, settings)


@pytest.mark.parametrize(("sheet", "losses", "repaired"), [("2007", 711, 0), ("2015", 1768, 102), ("2022", 2636, 62)])
def test_three_layouts_with_no_mapping(sheet, losses, repaired):
    reading, defects = run(sheet)
    loss = reading.features.query("kind == 'metal_loss'")
    assert len(loss) == losses
    assert loss["joint"].notna().all()
    assert set(loss["feature_id"]) <= set(defects["feature_id"])
    assert len(defects.query("kind == 'metal_loss' and status == 'repaired'")) == repaired
    stream = io.BytesIO()
    write_features(reading.features, stream)
    pd.testing.assert_frame_equal(read(stream.getvalue()).features, reading.features, check_exact=True)


@pytest.mark.parametrize(
    ("sheet", "ours", "theirs", "count"),
    [
        ("2015", "burst_b31g_mpa", "B31G Pburst [PSI]", 1137),
        ("2015", "burst_modified_b31g_mpa", "Mod B31G Pburst [PSI]", 501),
        ("2022", "burst_modified_b31g_mpa", "Mod B31G Pburst [PSI]", 2636),
    ],
)
def test_burst_pressures_match_the_vendors(sheet, ours, theirs, count):
    vendor = pd.read_excel(shared_file(BOOK), sheet, engine="calamine")[theirs].dropna()
    listed = run(sheet)[1].query("not feature_id.str.startswith('C-')").set_index("source_row")
    assert len(vendor) == count
    np.testing.assert_allclose(listed.loc[vendor.index + 2, ours], vendor * MPA_PER_PSI, rtol=0.01)


def test_the_workbook_asks_for_a_sheet_and_warns_of_its_pressure():
    assert re.search("'2007'.*'2015'.*'2022'", refusal(shared_file(BOOK).read_bytes()))
    assert said(run("2015")[0].warnings, "MAOP")


@pytest.mark.parametrize(("year", "count"), [(1, 7880), (3, 9237), (5, 7260), (7, 8229)])
def test_four_runs_with_the_documented_mapping(year, count):
    path = shared_file("listings/four-runs.parquet")
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/listings.md").read_text(), re.DOTALL)
    mapping = tomllib.loads(next(block for block in blocks if "InspectionYear" in block))["listing"]
    features = read(path.read_bytes(), **mapping | {"where": {"InspectionYear": year}}).features
    source = pd.read_parquet(path).query("InspectionYear == @year")
    assert features["kind"].value_counts().to_dict() == {"metal_loss": count}
    np.testing.assert_allclose(features["depth_pct"], source["MaxDepth_mm"] / 7.1 * 100)
    np.testing.assert_array_equal(features["distance_m"], source["StartPointDistance_m"])
    np.testing.assert_array_equal(features["clock_deg"], source["SignificantPointOrientation_deg"] % 360)
    assert features["joint"].iloc[0] == "14"


@pytest.mark.parametrize("sheet", ["2007", "2015", "2022"])
def test_the_vendors_pressures_raise_no_false_alarm(sheet):
    assert not said(run(sheet)[0].warnings, "the vendor's")


def test_the_vendors_pressures_show_the_next_diameter():
    line = {"outside_diameter": "26 in", "maop": "1025 psi"}
    warnings = read(shared_file(BOOK).read_bytes(), line, sheet="2022").warnings
    assert all(said(warnings, f"the vendor's {what}") for what in ("modified B31G", "effective area", "ERF"))


def test_real_runs_are_told_apart_with_no_title_and_no_years():
    stream = io.BytesIO()
    pd.read_parquet(shared_file("listings/four-runs.parquet")).rename(columns={"InspectionYear": "k"}).to_parquet(
        stream
    )
    assert "'k' holds '1', '3', '5', '7'" in refusal(stream.getvalue())
