"""The main job's numbers, from the plain functions behind its tasks."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from piperel.data.settings import load_settings
from piperel.tasks.prepare import placement
from support import make_settings
from support.lines import CASES, assess_plainly, assess_quickly, random_listing
from support.released import released

pytestmark = pytest.mark.slow

APART = {"interaction": "none"}


def assess_case(folder, name):
    return assess_quickly(
        folder, pd.read_csv(CASES / name / "listing.csv"), load_settings(str(CASES / name / "line.toml"))
    )


@pytest.mark.parametrize("name", ["dnv", "dnv-through-wall", "b31g", "modified-b31g"])
def test_reference_defects(tmp_path, name):
    expected = pd.read_csv(CASES / name / "expected_defect_pf.csv")
    found = expected[["feature_id", "year"]].merge(assess_case(tmp_path, name)["defect_pf"], how="left")
    for column in ("pf", "pf_burst", "pf_leak"):
        assert ((found[column] - expected[column]).abs() <= 0.03 * expected["pf"]).all(), column


@pytest.mark.parametrize("name", ["system", "system-correlated"])
def test_reference_systems(tmp_path, name):
    tables = assess_case(tmp_path, name)
    expected = pd.read_csv(CASES / name / "expected_system_pf.csv", dtype={"segment": str})
    systems = pd.concat([tables["segment_pf"].astype({"segment": str}), tables["line_pf"].assign(segment="line")])
    found = expected[["segment", "year"]].merge(systems, how="left")
    allowed = 0.05 * expected["pf_defects"] + 2 * expected["standard_error"]
    assert ((found["pf_defects"] - expected["pf_defects"]).abs() <= allowed).all()
    assert tables["segment_pf"]["segment"].unique().tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("seed", range(4))
def test_systems_are_bounded_monotone_and_blind_to_row_order(tmp_path, seed):
    listing, settings = random_listing(seed), make_settings()
    tables = assess_quickly(tmp_path / "given", listing, settings)
    shuffled = assess_quickly(tmp_path / "shuffled", listing.sample(frac=1, random_state=seed), settings)
    deeper = assess_quickly(tmp_path / "deeper", listing.assign(depth_pct=listing["depth_pct"] + 1), settings)
    pressed = assess_quickly(tmp_path / "pressed", listing, make_settings({"maop": "7.1 MPa"}))
    for name in ("defect_pf", "segment_pf", "line_pf", "repairs"):
        pd.testing.assert_frame_equal(tables[name], shuffled[name], check_exact=True)
    for name in ("segment_pf", "line_pf"):
        table = tables[name]
        assert table.filter(like="pf").stack().between(0, 1).all()
        assert ((table["pf_lower"] <= table["pf_defects"]) & (table["pf_defects"] <= table["pf_independent"])).all()
        assert (table["pf_defects"] <= table["pf"]).all()
        assert (np.diff(table["pf"].to_numpy().reshape(-1, 31)) >= 0).all()
        for worse in (deeper, pressed):
            assert (worse[name]["pf"] >= table["pf"] * (1 - 1e-9)).all()


def test_batches_do_not_change_the_result(tmp_path, monkeypatch):
    listing = random_listing(1, 60)
    # One joint lies across the first cut.
    listing.loc[:5, ["joint", "distance_m"]] = np.column_stack([np.full(6, 9000), np.linspace(996, 1004, 6)])
    whole = assess_quickly(tmp_path / "whole", listing, make_settings(assessment=APART))
    monkeypatch.setattr(placement, "_MOST_DEFECTS", 1)
    cut = assess_quickly(tmp_path / "cut", listing, make_settings(assessment=APART))
    pd.testing.assert_frame_equal(whole["defect_pf"], cut["defect_pf"], check_exact=True)
    pd.testing.assert_frame_equal(whole["line_pf"], cut["line_pf"], rtol=1e-9, atol=0)
    assert cut["repairs"]["joint"].is_unique


def test_a_lone_defect_is_its_segment_and_the_threats_join_it(tmp_path):
    x42 = {"outside_diameter": "406.4 mm", "maop": "6.5 MPa", "smys": "290 MPa", "smts": "414 MPa"}
    listing = random_listing(0, 1).assign(distance_m=1500.0, wall_thickness_mm=6.4)
    tables = assess_quickly(tmp_path, listing, make_settings(x42, **released(assessment={"leak_depth": 1.0})))
    empty, held = (rows.set_index("year") for _, rows in tables["segment_pf"].groupby("segment"))
    np.testing.assert_allclose(held["pf_defects"], tables["defect_pf"]["pf"], rtol=1e-12)
    assert not empty["pf_defects"].any()
    assert empty.loc[30, ["pf_mechanical", "pf_new_corrosion"]].tolist() == pytest.approx([2.58e-4, 5.96e-5], rel=0.03)
    survives = (1 - held[["pf_defects", "pf_mechanical", "pf_new_corrosion"]]).prod(axis=1)
    np.testing.assert_allclose(held["pf"], 1 - survives, rtol=1e-6)
    before = held["pf"].shift(fill_value=0)
    np.testing.assert_allclose(held["pf_annual"], (held["pf"] - before) / (1 - before))
    assert (held["exceeds_burst_target"] == (held["pf_burst_annual_per_km"] > 1e-4)).all()


def test_the_target_is_per_km(tmp_path):
    listing = random_listing(0, 1).assign(distance_m=50.0)
    rows = assess_quickly(tmp_path, listing, make_settings(assessment={"segment_length": "100 m", "years": 15}))[
        "segment_pf"
    ]
    np.testing.assert_allclose(rows["pf_annual_per_km"], -np.expm1(10 * np.log1p(-rows["pf_annual"])), rtol=1e-6)
    bursts = rows["pf_any_burst"].diff().fillna(rows["pf_any_burst"]) / (1 - rows["pf_any_burst"].shift(fill_value=0))
    np.testing.assert_allclose(rows["pf_burst_annual_per_km"], -np.expm1(10 * np.log1p(-bursts)), rtol=1e-6)
    over = (rows["pf_burst_annual_per_km"] > 1e-4) | (rows["pf_leak_annual_per_km"] > 1e-3)
    assert (rows["exceeds_target"] == over).all()


def test_a_defect_through_the_wall_exceeds_the_target_every_year(tmp_path):
    listing = random_listing(0, 3, 900).assign(depth_pct=100.0, length_mm=900.0)
    tables = assess_quickly(tmp_path, listing, make_settings())
    assert tables["segment_pf"]["exceeds_target"].all()
    assert tables["summary"].loc[0, ["last_year_within_target", "highest_pressure_mpa"]].tolist() == [-1, 0]
    assert (tables["repairs"]["due_year"] == 0).all()
    assert np.isfinite(tables["defect_pf"]["beta"]).all()


def test_no_anomaly_disappears(tmp_path):
    listing = pd.DataFrame(
        {
            "feature_id": ["loss", "gouge", "dent", "crack", "before"],
            "kind": ["metal_loss", "gouge", "dent", "crack", "metal_loss"],
            "distance_m": [10, 1100, 1200, 1300, -4],
            "wall_thickness_mm": 8.7,
            "depth_pct": [20, 45, None, 20, 20],
            "dent_depth_pct": [None, None, 2, None, None],
            "length_mm": [30, 150, 200, None, 30],
        }
    )
    tables = assess_quickly(tmp_path, listing, make_settings())
    defects = tables["defects"].set_index("feature_id")
    assert defects.loc[listing["feature_id"], "status"].tolist() == ["assessed"] * 2 + ["not_assessed"] * 2 + [
        "assessed"
    ]
    assert tables["segments"][["assessed", "not_assessed"]].to_numpy().tolist() == [[2, 0], [1, 2]]
    gouge = tables["defect_pf"].query("feature_id == 'gouge'")["pf"].to_numpy()
    assert gouge[0] > 1e-6
    np.testing.assert_allclose(tables["segment_pf"].query("segment == 1")["pf_defects"], gouge)


def test_a_line_without_defects_keeps_its_threats(tmp_path):
    welds = pd.DataFrame({"kind": "girth_weld", "distance_m": [0, 12, 1500], "wall_thickness_mm": 8.7})
    tables = assess_quickly(tmp_path, welds.assign(depth_pct=None, length_mm=None), make_settings())
    assert tables["defect_pf"].empty
    assert tables["line_pf"]["pf"].iloc[-1] > 0
    assert tables["summary"].loc[0, "last_year_within_target"] == 30


@pytest.mark.parametrize("method", ["form", "sorm", "directional", "monte_carlo"])
def test_every_method_runs_a_line_and_marks_what_it_cannot_solve(tmp_path, method):
    listing, short = random_listing(2, 6), APART | {"years": 10}
    default = assess_quickly(tmp_path / "auto", listing, make_settings(assessment=short))["defect_pf"]
    tables = assess_plainly(tmp_path / method, listing, make_settings(assessment=short | {"method": method}))
    found, defects = tables["defect_pf"], tables["defects"]
    factor = 3 if method == "form" else 1.4  # FORM takes a curved limit state for a plane
    assert (found["pf"] / default["pf"]).between(1 / factor, factor).all()
    assert not found["pf"].equals(default["pf"])
    assert (defects["solver_message"].notna() == ~defects["converged"]).all()
    assert tables["summary"].loc[0, "unconverged"] == (~found.groupby("feature_id")["converged"].all()).sum()
    if method == "monte_carlo":
        assert not found.loc[default["pf"] < 1e-6, "converged"].any()


def exceeds_by_year_5(folder, listing, line=None):
    rows = assess_quickly(folder, listing, make_settings(line, **released(assessment=APART | {"years": 5})))[
        "segment_pf"
    ]
    return rows.groupby("year")["exceeds_target"].any()


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_meets_the_target_each_year_when_reassessed(tmp_path, seed):
    listing = random_listing(seed, 80, deepest_pct=45).assign(wall_thickness_mm=11.1)
    tables = assess_quickly(tmp_path, listing, make_settings(**released(assessment=APART | {"years": 5})))
    repairs = tables["repairs"].astype({"joint": int})
    assert 0 < len(repairs) < listing["joint"].nunique()
    assert not tables["segment_pf"].query("year <= 5")["exceeds_target_after_plan"].any()
    for year in (2, 5):
        left = listing[~listing["joint"].isin(repairs.query(f"due_year < {year}")["joint"])]
        assert not exceeds_by_year_5(tmp_path / str(year), left)[year]
    assert not exceeds_by_year_5(tmp_path / "all", left).any()


def test_the_plan_is_as_short_as_reassessing_every_choice(tmp_path):
    listing = random_listing(0, 5, 900).assign(joint=range(5), depth_pct=[35, 36, 37, 38, 39], length_mm=60)
    digs = len(assess_quickly(tmp_path, listing, make_settings(**released(assessment=APART | {"years": 5})))["repairs"])
    assert 1 < digs < 5
    for dug in combinations(range(5), digs - 1):
        assert exceeds_by_year_5(tmp_path / str(dug), listing[~listing["joint"].isin(dug)]).any()


def test_digging_cannot_remove_third_party_damage(tmp_path):
    settings = make_settings(mechanical_damage={"hits_per_km_year": 0.01})
    tables = assess_quickly(tmp_path, random_listing(0), settings)
    assert not tables["summary"].loc[0, "plan_meets_target"]
    assert 0 < len(tables["repairs"]) <= 10


def test_the_highest_pressure_meets_the_target_and_a_higher_one_does_not(tmp_path):
    listing = random_listing(0, 8, 900).assign(depth_pct=18, length_mm=np.linspace(300, 900, 8))
    highest = assess_quickly(tmp_path, listing, make_settings(**released(assessment=APART | {"years": 5})))[
        "summary"
    ].loc[0, "highest_pressure_mpa"]
    assert 2.1 < highest < 7
    assert not exceeds_by_year_5(tmp_path / "at", listing, {"maop": f"{highest} MPa"}).any()
    assert exceeds_by_year_5(tmp_path / "above", listing, {"maop": f"{1.03 * highest} MPa"}).any()


def test_the_highest_pressure_does_not_depend_on_how_far_maop_is_above_it(tmp_path):
    listing = random_listing(0, 1, 900).assign(depth_pct=60, length_mm=1500)
    narrow = {
        "model_error": {"dist": "normal", "mean": 1.0, "sd": 0.05},
        "depth_error": {"dist": "normal", "mean": 0.0, "sd": 0.03},
        "depth_growth_mm_per_year": {"dist": "lognormal", "mean": 0.04, "sd": 0.01},
    }
    for maop in (5, 8, 10, 12):
        summary = assess_quickly(
            tmp_path, listing, make_settings({"maop": f"{maop} MPa"}, **released(uncertainty=narrow))
        )["summary"]
        assert summary.loc[0, "highest_pressure_mpa"] == pytest.approx(4.15, rel=0.06)


def test_pipe_past_the_listing_does_not_dilute_a_long_segment(tmp_path):
    listing = random_listing(0, 1).assign(distance_m=1500.0, depth_pct=42, length_mm=130)
    tables = assess_quickly(tmp_path, listing, make_settings(**released(assessment={"segment_length": "50 km"})))
    assert tables["summary"].loc[0, ["length_m", "digs"]].tolist() == [2000, 1]


@pytest.mark.parametrize(("distances", "digs"), [([100, 2100], 2), (np.arange(0, 400, 20), 20), ([100, 110], 1)])
def test_one_dig_never_covers_distant_defects_that_share_a_label(tmp_path, distances, digs):
    listing = random_listing(0, len(distances)).assign(joint=7, distance_m=distances, depth_pct=60, length_mm=100)
    assert len(assess_quickly(tmp_path, listing, make_settings(**released()))["repairs"]) == digs
