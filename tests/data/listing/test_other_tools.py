"""Listings of crack tools and calipers, and a tool's tolerance."""

import io

import pandas as pd
import pytest
from pydantic import ValidationError

from piperel.data.listing.formats.text import write_features
from support.listings import read, refusal, rows, said, values

TYPES = {
    "Crack": "axial", "Crack-like": "axial", "Longitudinal crack": "axial", "Axial crack at girth weld": "axial",
    "Crack near girth weld": "axial", "Crack field": "field", "SCC colony": "field", "Seam weld crack": "seam",
    "Hook crack": "seam", "LWCR": "seam", "Crack-like in long seam": "seam", "Circumferential crack": "circumferential",
    "Girth weld crack": "circumferential", "GWCR": "circumferential", "Circumferential SCC": "circumferential",
    "Seam Weld Anomaly - B": "seam", "Girth weld anomaly": None, "Lamination near seam": None,
    "Corrosion on seam": None,
}  # fmt: skip


def test_crack_types():
    reading = read(rows(*(f"1,{name},10,30,50" for name in TYPES)))
    assert dict(zip(TYPES, values(reading, "crack_type"), strict=True)) == TYPES
    assert values(reading, "kind")[:15] == ["crack"] * 15
    assert values(read(rows("1,Seam weld anomaly,10,,50")), "crack_type") == [None]


def test_cracks_known_only_by_the_titles():
    reading = read("Distance [m],WT [mm],Crack depth [mm],Crack length [mm],Crack type\n1,10,2,50,Field\n2,10,3,50,\n")
    assert (values(reading, "kind"), values(reading, "crack_type")) == (["crack"] * 2, ["field", "axial"])


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Depth [%]", ["20-40", "<10", ">40", "25"]),
        ("Depth band", ["20 - 40%", "≤10%", "40%+", "25%"]),
        ("Depth", ["2 to 4 mm", "<1 mm", ">4 mm", "2.5 mm"]),
        ("Depth range [mm]", ["2.0mm\u20134.0mm", "< 1", "≥ 4", "2.5"]),
    ],
)
def test_bands(title, cells):
    reading = read(rows(*(f"1,Crack,10,{cell},50" for cell in cells)).replace("Depth [%]", title))
    assert (values(reading, "depth_low_pct"), values(reading, "depth_pct")) == ([20, 0, 40, None], [40, 10, 100, 25])
    stream = io.BytesIO()
    write_features(reading.features, stream)
    pd.testing.assert_frame_equal(read(stream.getvalue()).features, reading.features, check_exact=True)


def test_bands_in_two_columns_and_bad_ones():
    assert values(read(rows("1,Crack,10,40,50,2", more=",Min depth [mm]")), "depth_low_pct") == [20]
    assert "runs backwards" in refusal(rows("1,Crack,10,40-20,50"))
    assert "outside 0 to 100" in refusal(rows("1,Crack,10,>140,50"))
    assert said(read(rows("1,ML,10,20-40,50")).warnings, "taken at its top")


def test_a_caliper_needs_no_wall_loss_but_metal_loss_does():
    listing = "Distance [m],Event,WT [mm],Dent depth [mm]\n0,Weld,9,\n1,Dent,,12.2\n2,Ovality,,6.1\n"
    assert values(read(listing), "dent_depth_pct") == [None, 2, 1]
    assert "no column holds the depth" in refusal(listing + "3,Corrosion,,\n", bad_rows="set_aside")


def test_a_clean_run_reads_when_its_tool_is_stated():
    listing = "Distance [m],Event\n0,Weld\n12,Weld\n"
    assert "no column holds the depth" in refusal(listing)
    assert len(read(listing, tools=["crack"]).features) == 2


@pytest.mark.parametrize(
    ("title", "options", "expected"),
    [
        ("Tolerance [%]", {"depth_tolerance": "10 %"}, [10, 10]),
        ("Tolerance [%]", {"depth_tolerance": "0.4 mm", "depth_certainty": "95 %"}, [2.615, 3.269]),
        ("Tolerance [%]", {"depth_certainty": 0.9}, [11.687, None]),
        ("Depth tolerance [%] (90% certainty)", {}, [11.687, None]),
    ],
)
def test_the_tolerance_is_stored_at_80_percent(title, options, expected):
    reading = read(rows("1,ML,10,30,20,15", "2,ML,8,30,20,", more=f",{title}"), **options)
    assert values(reading, "depth_tolerance_pct") == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "options", [{"depth_tolerance": 0.1}, {"depth_tolerance": "10 psi"}, {"depth_certainty": 1}, {"crs": "moon"}]
)
def test_settings_that_make_no_sense(options):
    with pytest.raises(ValidationError, match="give "):
        read(rows("1,ML,10,30,20"), **options)
