import datetime as dt

import pandas as pd
import pytest

from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from piperel.tasks.field.record import record_digs
from piperel.tasks.prepare.growth import Run, estimate_growth
from support import make_settings, shared_file
from support.real_lines import DATES, assess_in_turn, failures_expected_by_2022, read_four_runs
from support.released import released

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def three_runs():
    workbook, config = shared_file("listings/three-runs-24in.xlsx"), shared_file("listings/three-runs-24in.toml")
    runs = []
    for date in map(dt.date.fromisoformat, DATES):
        settings = load_settings(str(config), released(listing={"sheet": str(date.year)}))
        runs.append(Run(date, read_listing(workbook.read_bytes(), workbook.name, settings).features))
    return runs, settings


@pytest.fixture(scope="module")
def four_runs():
    return read_four_runs(shared_file("listings/four-runs.parquet"))


def test_99_percent_of_real_welds_align_without_joint_numbers(three_runs):
    (_, then, now), settings = three_runs
    now, then = (Run(run.date, run.features.assign(joint=None)) for run in (now, then))
    quality = estimate_growth(now, [then], settings).alignment.iloc[0]
    assert quality["used"]
    assert quality["aligned_welds"] >= 0.99 * max(quality["welds"], quality["previous_welds"])
    assert quality["residual_p95_m"] < 0.2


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


@pytest.fixture(scope="module")
def real_line():
    return shared_file("listings/three-runs-24in.xlsx"), shared_file("listings/three-runs-24in.toml")


@pytest.fixture(scope="module")
def results(real_line, tmp_path_factory):
    return assess_in_turn(*real_line, tmp_path_factory.mktemp("store"))


@pytest.mark.parametrize("least_pct", [15, 20])
def test_the_real_plan_hardly_hangs_on_the_shallowest_rows(real_line, results, tmp_path, least_pct):
    sheets = pd.read_excel(real_line[0], sheet_name=["2007", "2015", "2022"], engine="calamine")
    depth = next(title for title in sheets["2022"] if title.startswith("Metal Loss Depth") and "%" in title)
    sheets["2022"] = sheets["2022"][~(sheets["2022"][depth] < least_pct)]
    with pd.ExcelWriter(tmp_path / "cut.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    cut = assess_in_turn(tmp_path / "cut.xlsx", real_line[1], tmp_path / "store")[2022]
    assert len(cut["features"]) < len(results[2022]["features"]) - 500
    assert len(cut["repairs"]) == pytest.approx(len(results[2022]["repairs"]), rel=0.25)


def test_one_agreeing_field_depth_hardly_changes_the_real_plan(real_line, results, tmp_path):
    defect = results[2022]["defects"].query("kind == 'metal_loss' and status == 'assessed' and depth_pct == 35").iloc[0]
    digs = tmp_path / "digs.csv"
    digs.write_text(
        f"joint,date,repair,feature_id,field_depth_pct\n{defect['joint']},2022-05-01,none,{defect['feature_id']},35"
    )
    store = tmp_path / "store"
    after = assess_in_turn(*real_line, store, lambda job: record_digs(str(digs), job.settings, str(store)))[2022]
    assert after["defects"]["field_depth_pct"].notna().sum() == 1
    assert len(after["repairs"]) == pytest.approx(len(results[2022]["repairs"]), rel=0.1)


def test_the_real_line_gets_a_plan_that_an_engineer_would_sign(results):
    due = {year: tables["repairs"].set_index("joint")["due_year"] for year, tables in results.items()}
    assert len(due[2022]) <= 100
    assert {"11590", "12430"} <= set(due[2022].index)
    assert due[2015][["6550", "12460"]].tolist() == [0, 0]
    assert failures_expected_by_2022(results) <= 2.6
    assert results[2022]["cross_checks"]["agrees"].all()
    assert any("km 0.04 to 2.82" in warning for warning in results[2022]["warnings"])  # 2015 lists no loss there
