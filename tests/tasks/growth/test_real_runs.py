import datetime as dt
import runpy

import pandas as pd
import pytest

from piperel.data.settings import load_settings
from piperel.tasks.prepare.growth import Run, estimate_growth
from support import ROOT, make_settings, shared_file

HINDCAST = runpy.run_path(str(ROOT / "benchmarks" / "hindcast.py"))
DATES = (dt.date(2007, 6, 19), dt.date(2015, 5, 6), dt.date(2022, 2, 23))


@pytest.fixture(scope="module")
def three_runs():
    workbook, config = shared_file("listings/three-runs-24in.xlsx"), shared_file("listings/three-runs-24in.toml")
    return [HINDCAST["read_run"](workbook, config, str(date.year), date) for date in DATES], load_settings(str(config))


@pytest.fixture(scope="module")
def four_runs():
    rows = pd.read_parquet(shared_file("listings/four-runs.parquet"))
    names = {
        "StartPointDistance_m": "distance_m",
        "RelativeDistance_m": "upstream_weld_m",
        "JointLength_m": "joint_length_m",
        "FeatureLength_mm": "length_mm",
        "FeatureWidth_mm": "width_mm",
        "SignificantPointOrientation_deg": "clock_deg",
        "WallThickness_mm": "wall_thickness_mm",
    }
    depth_pct = 100 * rows["MaxDepth_mm"] / rows["WallThickness_mm"]
    features = rows.rename(columns=names).assign(
        kind="metal_loss", feature_id=rows.index.astype(str), depth_pct=depth_pct
    )
    return [Run(dt.date(2010 + int(year), 1, 1), run) for year, run in features.groupby("InspectionYear")]


def test_99_percent_of_real_welds_align_without_joint_numbers(three_runs):
    (_, then, now), settings = three_runs
    now, then = (Run(run.date, run.features.assign(joint=None)) for run in (now, then))
    quality = estimate_growth(now, [then], settings).alignment.iloc[0]
    assert quality["used"]
    assert quality["aligned_welds"] >= 0.99 * max(quality["welds"], quality["previous_welds"])
    assert quality["residual_p95_m"] < 0.2


def test_the_hindcast_gives_the_figures_in_the_docs(three_runs):
    runs, settings = three_runs
    scores = HINDCAST["hindcast"](*runs, settings)
    page = (ROOT / "docs" / "growth.md").read_text(encoding="utf-8").replace("−", "-")
    documented = [
        line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith(("| all three", "| last two"))
    ]
    assert [row[:2] for row in documented] == scores[["seen_in", "method"]].to_numpy().tolist()
    for row, measured in zip(documented, scores.iloc[:, 2:].to_numpy(), strict=True):
        assert [float(cell) for cell in row[2:]] == pytest.approx(measured, abs=0.06)


def test_real_runs_without_welds_match_within_their_own_joints(four_runs):
    growth = estimate_growth(four_runs[-1], four_runs[:-1], make_settings({"outside_diameter": "324 mm"}))
    assert (growth.alignment["aligned_share"] >= 0.99).all()
    joint = pd.concat(run.features for run in four_runs).set_index("feature_id")["GirthWeldNumber"]
    matches = growth.matches
    assert (matches["feature_id"].map(joint) == matches["previous_feature_id"].map(joint)).mean() > 0.99
    assert (growth.rates["growth_source"] == "matched").mean() > 0.8
    # Most of these defects get shallower, which must not read as no growth.
    assert (matches["depth_pct"] < matches["previous_depth_pct"]).mean() > 0.5
    assert growth.rates["growth_mean_mm_per_year"].min() > 0.03


def test_one_real_line_is_not_taken_for_another(three_runs, four_runs):
    runs, settings = three_runs
    assert not estimate_growth(runs[-1], four_runs, settings).alignment["used"].any()
