"""The screening, the tiers, the interim pressure, the sites and the next inspection."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from piperel.data.defects.demands import OVER_ERF, TOO_DEEP
from piperel.data.defects.screening import is_excused_by_recoat, screening_erf
from piperel.data.schemas import conform
from piperel.data.store import Store
from piperel.tasks.publish.next_inspection import recommendation
from piperel.tasks.publish.warning_order import by_consequence
from piperel.tasks.report.headlines import actions, verdict
from support import make_settings, shared_file
from support.lines import assess_quickly, without_cross_checks, write_line
from support.operations import publish_quickly
from support.real_lines import assess_in_turn

LENIENT = {"target_pf": 0.1, "leak_target_pf": 0.1, "years": 10}
STATIC = {
    "depth_error": {"dist": "normal", "mean": 0.0, "sd": 0.01},
    "depth_growth_mm_per_year": {"dist": "normal", "mean": 0.0, "sd": 0.0},
}


def listing(**columns):
    usual = {"feature_id": ["A", "B", "C", "D"], "kind": "metal_loss", "joint": [1, 2, 9, 20], "length_mm": 20}
    usual |= {"distance_m": [10.0, 20.0, 110.0, 240.0], "wall_thickness_mm": 8.7, "depth_pct": 30}
    return pd.DataFrame(usual | columns)


def assess(folder, rows, **criteria):
    return assess_quickly(folder, rows, make_settings(assessment=LENIENT, uncertainty=STATIC, criteria=criteria))


@pytest.mark.parametrize(
    ("changes", "other_maop", "expected"),
    [
        ({}, False, 0.9),
        ({"vendor_erf": np.nan}, False, 1.25),
        ({"vendor_erf": np.nan, "depth_pct": 5}, False, 1.0),
        ({"listed_maop_mpa": 5.0}, False, 1.08),
        ({"vendor_safe_pressure_mpa": 5 / 0.9}, True, 1.08),
        ({"unlimited_maop_mpa": 9.0}, False, 0.6),
        ({}, True, 1.25),
        ({"is_resized": True}, False, 1.25),
        ({"wall_thickness_mm": 7.0, "listed_wall_mm": 8.0}, False, 1.25),
    ],
)
def test_the_vendors_erf_counts_only_for_the_pressure_and_size_that_it_was_for(changes, other_maop, expected):
    row = {"kind": "metal_loss", "depth_pct": 40, "maop_mpa": 6.0, "unlimited_maop_mpa": 6.0, "design_factor": 0.6}
    row |= {"burst_modified_b31g_mpa": 8.0, "vendor_erf": 0.9}
    assert screening_erf(pd.DataFrame([row | changes]), other_maop=other_maop) == pytest.approx([expected])


def test_a_recoat_excuses_only_external_loss_that_is_no_larger_than_reported():
    rows = pd.DataFrame({"surface": ["external", "internal", "external"], "is_resized": [False, False, True]})
    recoated = rows.assign(repair="recoat", repair_date=dt.date(2025, 7, 1))
    assert is_excused_by_recoat(recoated).tolist() == [True, False, False]


@pytest.mark.slow
def test_an_erf_over_one_is_due_a_year_from_discovery_and_the_floor_on_the_day(tmp_path):
    rows = listing(vendor_erf=[1.1, 1.05, 0.8, 0.8], depth_pct=[30, 30, 82, 30], comment="on seam")
    tables = assess(tmp_path, rows, discovery_date="2025-08-01")
    digs, summary = conform("repairs", tables["repairs"]).to_pandas(), tables["summary"].iloc[0]
    assert digs[["joint", "rule", "due_date", "tier", "site"]].to_numpy().tolist() == [
        ["9", TOO_DEEP, dt.date(2025, 8, 1), "immediate", 2],
        ["1", OVER_ERF, dt.date(2026, 8, 1), "scheduled", 1],
        ["2", OVER_ERF, dt.date(2026, 8, 1), "scheduled", 1],
    ]
    dig, maop = digs.iloc[1], summary["maop_mpa"]
    assert dig[["vendor_erf", "vendor_comment", "excavation_start_m"]].tolist() == [1.1, "on seam", 9.0]
    assert "(ERF 1.10), but the targets do not need it so soon" in dig["disagreement"]
    assert digs["interim_pressure_mpa"].tolist() == pytest.approx([0.8 * maop, maop / 1.1, maop / 1.05])
    assert summary["interim_pressure_mpa"] == pytest.approx(0.8 * maop)
    said = " ".join([verdict(summary), *actions(summary)])
    assert "repair rules" not in said.lower()
    assert "No code's repair criteria were applied." in said


@pytest.mark.slow
def test_without_the_screening_an_erf_over_one_is_only_watched(tmp_path):
    tables = assess(tmp_path, listing(vendor_erf=[1.1, 0.8, 0.8, 0.8]), erf_screening=False, code="49cfr195")
    summary = tables["summary"].iloc[0]
    assert tables["repairs"].empty
    assert tables["watch_list"]["feature_id"].tolist() == ["A"]
    assert pd.isna(summary["interim_pressure_mpa"])
    assert summary["recommended_interval_years"] == 5
    assert not any("No code's" in action for action in actions(summary))


@pytest.mark.slow
def test_a_late_discovery_is_published_and_puts_off_the_floor_by_180_days_at_most(tmp_path):
    tables = {"assessment": LENIENT, "criteria": {"discovery_date": "2027-01-01"}}
    published = publish_quickly(*write_line(tmp_path, listing(depth_pct=[30, 30, 82, 30]), **tables), tmp_path / "out")
    (line,) = Store.at(str(tmp_path / "out")).lines()
    digs = line.read_table("repairs", published.result).set_index("joint")
    assert digs.loc["9", ["due_date", "tier"]].tolist() == [dt.date(2025, 11, 28), "immediate"]


@pytest.mark.parametrize(
    ("changes", "late_years", "last_met", "expected"),
    [
        ({}, [], 10, 8),
        ({}, [], 6, 6),
        ({}, [], 0, None),
        ({"longest_interval_years": 7}, [], 10, 7),
        ({"digs_if_shallow": 3}, [], 10, 5),
        ({"cheapest_interval_years": 4}, [], 10, 4),
        ({}, [2] * 9, 10, 8),
        ({}, [2] + [3] * 5 + [4] * 6, 10, 3),
    ],
)
def test_the_next_inspection(changes, late_years, last_met, expected):
    years = np.arange(1, 11)
    intervals = pd.DataFrame({"interval_years": years, "digs": 20 + (years > 8), "meets_target": years <= last_met})
    summary = dict.fromkeys(["longest_interval_years", "cheapest_interval_years", "digs_if_shallow", "not_understood"])
    summary |= {"next_inspection_year": 5, "tool_rejected": False, "set_aside": 0, "not_assessed": 0, "assessed": 9}
    repairs = pd.DataFrame({"due_year": late_years, "tier": "if_inspection_is_late"})
    assert recommendation(pd.Series(summary | changes), intervals, repairs)[0] == expected


@pytest.mark.long
def test_the_real_line_gets_a_programme(tmp_path):
    files = shared_file("listings/three-runs-24in.xlsx"), shared_file("listings/three-runs-24in.toml")
    with without_cross_checks():
        tables = assess_in_turn(*files, tmp_path)[2022]
    digs, defects = tables["repairs"].set_index("joint"), tables["defects"]
    assert (digs.loc[["12430", "9280", "14060", "9450"], "due_date"] <= dt.date(2023, 2, 23)).all()
    late = digs[digs["tier"] == "if_inspection_is_late"]
    assert len(late) >= 10
    assert (late["deepest_depth_pct"] < 40).all()
    assert (late["screening_erf"] < 0.9).all()
    assert late["rule"].isna().all()
    assert len(tables["watch_list"])
    assert not tables["watch_list"]["joint"].isin(digs.index).any()
    worst = defects.set_index("feature_id").loc["R3233"]
    assert tables["summary"]["interim_pressure_mpa"][0] == pytest.approx(worst["maop_mpa"] / 1.37, rel=0.005)
    warnings = by_consequence(["the length runs past the end of the sleeve", *tables["warnings"]])
    assert warnings[0].startswith("The forecast from the run of 2015-05-06")
