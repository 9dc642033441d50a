"""Evidence that does not fit the line must neither be explained away nor condemn the rest of it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from piperel.reliability.corrosion.strength.effective_area import rectangle_ratio
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.prepare.batches import prepare_batches
from piperel.tasks.prepare.growth import Run, estimate_growth
from support import make_settings
from support.digs import DugLine
from support.lines import assess_quickly
from support.references.known_lines import assess_runs
from support.released import released

pytestmark = pytest.mark.slow

TODAY = dt.date(2025, 6, 1)
SHORT = {"years": 5}


def listing(depths, tolerance=4.0, **columns):
    """A loss F0, F1, ... in each joint, and the welds."""
    rng, count = np.random.default_rng(5), len(depths)
    welds = np.cumsum([0, *rng.uniform(10, 12.5, max(count, 60) + 1)]).round(3)
    places = {
        "distance_m": (welds[:count] + rng.uniform(1, 9, count)).round(3),
        "clock_deg": rng.integers(0, 360, count),
    }
    sizes = {"depth_pct": depths, "length_mm": 60.0, "width_mm": 30.0, "depth_tolerance_pct": tolerance}
    losses = pd.DataFrame({"kind": "metal_loss", "joint": range(count)} | places | sizes | columns)
    girths = pd.DataFrame({"kind": "girth_weld", "joint": range(len(welds)), "distance_m": welds})
    rows = pd.concat([losses, girths], ignore_index=True).assign(wall_thickness_mm=8.7)
    return rows.assign(feature_id="F" + rows.index.astype(str))


def two_readings(count, sd, seed=1):
    rng = np.random.default_rng(seed)
    true = 10 + rng.exponential(7, count)
    return np.round(true + rng.normal(0, sd, count)).clip(1), np.round(true - 1 + rng.normal(0, sd, count)).clip(1)


def estimate(now, then=None, years=5, field=None, **tables):
    digs = None if field is None else pd.DataFrame({"feature_id": ["F0"], "date": TODAY, "field_depth_pct": field})
    earlier = [] if then is None else [Run(TODAY - dt.timedelta(round(365.25 * years)), then)]
    return estimate_growth(Run(TODAY, now, digs), earlier, make_settings(**tables))


@pytest.mark.parametrize("tables", [{}, released()], ids=["inferred", "stated"])
def test_one_undercalled_dig_counts_for_its_defect_and_not_for_the_line(tables):
    depths = np.append(20.0, two_readings(300, 3)[0])
    growth = estimate(listing(depths, 10.0), field=70.0, **tables)
    rates = growth.rates.set_index("feature_id")
    assert rates.loc["F0", "true_depth_pct"] == 70
    undug = estimate(listing(depths, 10.0), **tables).rates.set_index("feature_id")
    assert not (
        (rates["true_depth_pct"] - undug["true_depth_pct"].fillna(undug["reported_pct"])).drop("F0") > 0.5
    ).any()
    assert any("far from the tool's" in warning and "F0" in warning for warning in growth.warnings)


def test_a_field_depth_over_80_percent_is_under_the_floor(tmp_path):
    line = DugLine(tmp_path, assessment=SHORT).ingest(listing([20.0, 15.0]).sort_values("distance_m"), str(TODAY))
    line.record("0,2025-08-01,none,F0,85", header="joint,date,repair,feature_id,field_depth_pct")
    job = line.job()
    prepare_batches(job, ingest_listing(job))
    assert job.work.read_frame("defects.parquet")["rule"][0].startswith("floor: deeper")


def test_a_rate_beyond_the_grid_is_not_taken_for_a_wrong_match():
    now, then = two_readings(400, 3)
    now[0], then[0] = 70, 20
    rate = estimate(listing(now), listing(then), years=1).rates.set_index("feature_id").loc["F0"]
    assert rate["growth_mean_mm_per_year"] > 0.65 * 0.5 * 8.7


def test_shallow_readings_listed_at_the_threshold_do_not_hide_the_scatter():
    now, then = (listing(np.maximum(depths, 10), 10.0) for depths in two_readings(1500, 7))
    assert estimate(now, then).sizing["sd_pct"][0] == pytest.approx(7, rel=0.2)


def test_a_dent_grows_as_the_loss_in_it_does(tmp_path):
    now, then = two_readings(100, 2)
    now[0], then[0] = 45, 10
    runs = [listing(depths) for depths in (then, now)]
    dent = runs[0].iloc[[0]].assign(feature_id="D", kind="dent", depth_pct=np.nan, dent_depth_pct=1.0, length_mm=200)
    runs = [pd.concat([run, dent]).sort_values("distance_m") for run in runs]
    rates = assess_runs(tmp_path, runs, assessment=SHORT)["defects"].set_index("feature_id")["growth_mean_mm_per_year"]
    assert rates["D"] == rates["F0"] > 0.25


@pytest.mark.parametrize("weaker", [{"grade": "X52"}, {"wall_thickness": "7.9 mm"}])
def test_weaker_pipe_is_never_safer_for_having_a_vendors_pressure(tmp_path, weaker):
    pressure = 2 * 8.7 * (448 + 68.95) / 610 * float(rectangle_ratio(0.55, 250.0, 8.7, 610, False)) ** 0.6
    rows = listing([55.0], length_mm=250.0, vendor_burst_effective_area_mpa=pressure).sort_values("distance_m")
    as_listed, sectioned = (
        assess_quickly(tmp_path / str(len(given)), rows, make_settings(assessment=SHORT, sections=given))[
            "defects"
        ].iloc[0]
        for given in ([], [{"from": "0 m", "to": "11 m"} | weaker])
    )
    assert sectioned["strength_source"] == "vendor_effective_area"
    assert sectioned["pf_now"] > 2 * as_listed["pf_now"]


@pytest.mark.parametrize(("crack_pct", "digs"), [(40.0, 1), (10.0, 0)])
def test_a_crack_in_metal_loss_is_dug_when_the_two_pass_half_the_wall(tmp_path, crack_pct, digs):
    rows = listing([30.0], length_mm=30.0)
    crack = rows.iloc[[0]].assign(feature_id="K", kind="crack", depth_pct=crack_pct)
    tables = assess_quickly(
        tmp_path, pd.concat([rows, crack]).sort_values("distance_m"), make_settings(assessment=SHORT)
    )
    assert tables["repairs"]["rule"].str.startswith("crack in metal loss").tolist() == [True] * digs
