"""What decides a dig: the two targets, the floor, rules and recorded repairs. And when to inspect again."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from piperel.data.schemas import conform
from piperel.tasks.prepare import batches
from piperel.tasks.report.headlines import actions, caveats, governing, verdict
from support import make_settings
from support.lines import assess_plainly, assess_quickly

pytestmark = pytest.mark.slow


def constant(mean):
    return {"dist": "normal", "mean": mean, "sd": 0.0}


SIZED = {
    "depth_error": {"dist": "normal", "mean": 0.0, "sd": 0.05},
    "depth_growth_mm_per_year": {"dist": "lognormal", "mean": 0.2, "cov": 0.4},
}
SOUND, PIT, LONG = (12, 20), (68, 10), (42, 400)  # depth and length
LENIENT = {"target_pf": 0.1, "leak_target_pf": 0.1}
STATIC = {"depth_error": {"dist": "normal", "mean": 0.0, "sd": 0.01}, "depth_growth_mm_per_year": constant(0.0)}


def listing_of(*sizes, spacing_m=24, **columns):
    places = np.arange(len(sizes))
    depth, length = zip(*sizes, strict=True)
    usual = {"feature_id": [f"F{n}" for n in places], "kind": "metal_loss", "joint": places, "surface": "external"}
    usual |= {"distance_m": 5.0 + spacing_m * places, "wall_thickness_mm": 8.7, "depth_pct": depth, "length_mm": length}
    return pd.DataFrame(usual | columns)


@pytest.fixture
def assess(tmp_path_factory):
    """`marks` sets columns of `defects` by feature, as the steps for criteria and for recorded digs do."""

    def run(listing, marks=None, assessment=None, uncertainty=SIZED, job=assess_quickly, **tables):
        write_inputs = batches.write_inputs

        def marked(job, defects, segments):
            for feature, columns in (marks or {}).items():
                for column, value in columns.items():
                    defects.loc[defects["feature_id"] == feature, column] = value
            return write_inputs(job, defects, segments)

        settings = make_settings(assessment={"years": 10} | (assessment or {}), uncertainty=uncertainty, **tables)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(batches, "write_inputs", marked)
            result = job(tmp_path_factory.mktemp("plan"), listing, settings)
        return {name: conform(name, frame).to_pandas() for name, frame in result.items()}

    return run


def rule(year, month=6):
    return {"rule": "rule 7(a)", "rule_due_date": dt.date(year, month, 1)}


def repair(kind, year, month):
    return {"repair": kind, "repair_date": dt.date(year, month, 1)}


def summary_of(tables):
    return tables["summary"].iloc[0]


def test_a_pit_is_dug_for_its_leak_and_a_long_defect_for_its_burst(assess):
    tables = assess(listing_of(PIT, LONG, SOUND, spacing_m=1000))
    digs = tables["repairs"].set_index("joint")
    assert digs["driver"].to_dict() == {"0": "leak", "1": "burst"}
    assert digs["most_sensitive_to"].str.len().gt(0).all()
    assert "small leaks" in digs.loc["0", "reason"]
    leaking, bursting, _ = tables["segments"].itertuples()
    assert (
        leaking.last_year_within_target == leaking.last_year_within_leak_target < leaking.last_year_within_burst_target
    )
    assert bursting.last_year_within_burst_target < bursting.last_year_within_leak_target
    assert leaking.highest_pressure_mpa == 0 < bursting.highest_pressure_mpa < 7
    assert leaking.highest_pressure_for_bursts_mpa == 7
    assert f"bursts is met at {bursting.highest_pressure_mpa:.2f} MPa" in actions(summary_of(tables))[1]
    rows = tables["segment_pf"]
    over = (rows["pf_burst_annual_per_km"] > 1e-4) | (rows["pf_leak_annual_per_km"] > 1e-3)
    assert rows["exceeds_target"].equals(over)
    assert not rows.query("year <= 5")["exceeds_target_after_plan"].any()
    assert (rows["pf_any_rupture"] <= rows["pf_any_burst"] * (1 + 1e-9)).all()
    assert governing(summary_of(tables)) in verdict(summary_of(tables))


def test_a_leak_is_judged_by_its_own_target(assess):
    listing = listing_of((57, 10))
    tables = assess(listing)
    peak = tables["segment_pf"].query("year <= 5")["pf_leak_annual_per_km"].max()
    assert 1e-4 < peak < 1e-3
    assert tables["repairs"].empty
    assert assess(listing, assessment={"leak_target_pf": 1e-4})["repairs"]["driver"].tolist() == ["leak"]


def test_the_floor_digs_at_once_what_the_targets_would_leave(assess):
    # By modified B31G, 300 mm at 60% holds 8.93 MPa, and at 72% 7.36 MPa. 1.1 MAOP is 7.7 MPa.
    listing = listing_of((80, 8), (81, 8), (60, 300), (72, 300), (90, 8), spacing_m=1000)
    listing["repaired"] = [False] * 4 + [True]
    tables = assess(listing, assessment=LENIENT, uncertainty=STATIC | {"model_error": constant(2.0)})
    digs, summary = tables["repairs"], summary_of(tables)
    assert digs[["joint", "due_year"]].to_numpy().tolist() == [["1", 0], ["3", 0], ["2", 1]]
    assert set(digs["driver"]) == {"rule"}
    assert ["80%" in digs["rule"][0], "1.1 MAOP" in digs["rule"][1], "ERF" in digs["rule"][2]] == [True] * 3
    assert summary[["last_year_within_target", "rule_digs"]].tolist() == [10, 3]
    assert "demand 3 digs" in verdict(summary)
    assert actions(summary)[0].startswith("Dig 3 joints")


def test_the_floor_judges_the_members_of_a_cluster_as_listed(assess):
    tables = assess(listing_of((72, 300), (15, 20), spacing_m=0.31, joint=1), assessment=LENIENT)
    member = tables["defects"].set_index("feature_id").loc["F0"]
    assert (member["status"], member["rule_due_date"]) == ("in_cluster", dt.date(2025, 6, 1))
    assert tables["repairs"][["driver_feature_id", "due_year"]].to_numpy().tolist() == [["F0", 0]]


def test_a_rule_digs_what_is_not_assessed_if_it_is_due_by_the_next_inspection(assess):
    listing = listing_of(SOUND, SOUND, SOUND, kind=["metal_loss", "other", "other"])
    digs = assess(listing, {"F1": rule(2027, 9), "F2": rule(2030, 7)})["repairs"]
    columns = ["joint", "due_year", "due_date", "driver", "rule", "defects", "worst_feature_id"]
    assert digs[columns].to_numpy().tolist() == [["1", 2, dt.date(2027, 9, 1), "rule", "rule 7(a)", 0, "F1"]]
    assert "rule 7(a)" in digs["reason"][0]


def test_the_earlier_of_the_two_dates_holds(assess):
    needed = assess(listing_of((64, 10)))["repairs"].iloc[0]
    assert 0 < needed["due_year"] < 5
    late, early = (assess(listing_of((64, 10)), {"F0": due})["repairs"].iloc[0] for due in (rule(2030), rule(2025, 9)))
    assert late[["due_date", "driver", "rule"]].tolist() == [needed["due_date"], "leak", "rule 7(a)"]
    assert early[["due_date", "driver", "failure_mode"]].tolist() == [dt.date(2025, 9, 1), "rule", "leak"]


def test_a_rules_dig_is_credited_before_others_are_chosen(assess):
    listing = listing_of((58.2, 10), (58, 10), SOUND, joint=[0, 1, 1], kind=["metal_loss", "metal_loss", "other"])
    both = assess(listing)["segment_pf"].query("year == 5")["pf_leak_annual_per_km"].item()
    either = {"leak_target_pf": 0.7 * both, "target_pf": 0.1}
    assert assess(listing, assessment=either)["repairs"]["joint"].tolist() == ["0"]
    for due in (rule(2026), rule(2030, 5)):
        tables = assess(listing, {"F2": due}, either)
        assert tables["repairs"]["joint"].tolist() == ["1"]
        assert tables["repairs"]["due_year"][0] <= 4
        assert summary_of(tables)["plan_meets_target"]


def test_the_deepest_defect_is_shown_beside_the_one_that_drives_the_dig(assess):
    dig = assess(listing_of((50, 10), LONG, spacing_m=2, joint=1))["repairs"].iloc[0]
    assert dig[["deepest_feature_id", "deepest_depth_pct"]].tolist() == ["F0", 50]
    assert dig[["driver_feature_id", "driver_depth_pct", "worst_feature_id"]].tolist() == ["F1", 42, "F1"]


@pytest.mark.parametrize(("sleeved", "last_year"), [((2025, 12), None), ((2028, 12), 3)])
def test_a_sleeve_counts_from_its_date_and_clears_the_plan_and_the_verdict(assess, sleeved, last_year):
    listing = listing_of((85, 300), SOUND)
    before, after = assess(listing), assess(listing, {"F0": repair("sleeve", *sleeved)}, job=assess_plainly)
    was, now = (tables["defect_pf"].query("feature_id == 'F0'")["pf"].to_numpy() for tables in (before, after))
    np.testing.assert_array_equal(now, 0 * was if last_year is None else was[np.minimum(np.arange(11), last_year)])
    exceeded = after["segment_pf"].query("exceeds_target")["year"].tolist()
    assert exceeded == ([] if last_year is None else list(range(last_year + 1)))
    columns = ["digs", "last_year_within_target", "highest_pressure_mpa", "repaired_since", "cross_checks_failed"]
    assert summary_of(after)[columns].tolist() == [0, 10, 7, 1, 0]
    assert not caveats(summary_of(after))


def test_a_recoat_stops_external_growth_and_restores_no_strength(assess):
    listing = listing_of((64, 10), (64, 10), (85, 10), spacing_m=1000, surface=["external", "internal", "external"])
    tables = assess(listing, dict.fromkeys(["F0", "F1", "F2"], repair("recoat", 2025, 12)))
    outside, inside, _ = tables["defect_pf"]["pf"].to_numpy().reshape(3, 11)
    assert inside[0] == outside[0] < outside[1] == outside[10] < inside[1]
    assert sorted(tables["repairs"]["joint"]) == ["1", "2"]


def test_a_line_that_has_almost_surely_failed_is_doubted(assess):
    assert (
        "almost surely failed"
        in caveats(summary_of(assess(listing_of((78, 900)), uncertainty=SIZED | {"model_error": constant(1.0)})))[0]
    )


def test_a_result_with_nothing_assessed_is_not_plainly_within_target(assess):
    summary = summary_of(assess(listing_of(SOUND, kind="other")))
    assert verdict(summary).startswith("No defect was assessed")
    assert "No dig is needed" not in actions(summary)[0]
    assert any("No defect was assessed" in caveat for caveat in caveats(summary))


def test_each_interval_has_its_digs_and_its_costs(assess):
    listing = listing_of(*((depth, 10) for depth in range(36, 70, 3)))
    costs = {"inspection": 200.0, "dig": 60.0, "leak": 300.0, "burst": 1000.0, "discount_rate": 0.05}
    tables = assess(listing, {"F0": rule(2027, 9)}, costs=costs)
    intervals = tables["intervals"].set_index("interval_years")
    assert intervals.index.tolist() == list(range(1, 11))
    assert intervals["digs"].is_monotonic_increasing
    assert intervals.loc[5, "digs"] == len(tables["repairs"])
    for years in (2, 9):
        planned = assess(listing, {"F0": rule(2027, 9)}, plan={"next_inspection_years": years})
        assert intervals.loc[years, "digs"] == len(planned["repairs"])
        assert planned["intervals"]["total_cost"].isna().all()
    five = intervals.loc[5]
    assert five["inspection_cost"] == pytest.approx(200 / 1.05**5)
    assert five["dig_cost"] == pytest.approx((60 / 1.05 ** tables["repairs"]["due_year"]).sum())
    yearly = tables["segment_pf"].query("year <= 5")["pf_leak_annual_per_km_after_plan"]
    assert five["expected_leaks"] == pytest.approx(yearly.sum(), rel=0.05)
    cheapest = summary_of(tables)["cheapest_interval_years"]
    assert intervals.index[intervals["cheapest"]].tolist() == [cheapest] == [intervals["cost_per_year"].idxmin()]


def test_no_interval_is_the_cheapest_if_none_meets_the_targets(assess):
    costs = dict.fromkeys(["inspection", "dig", "leak", "burst", "discount_rate"], 0.1)
    intervals = assess(listing_of(SOUND), costs=costs, mechanical_damage={"hits_per_km_year": 0.1})["intervals"]
    assert not intervals[["meets_target", "cheapest"]].any(axis=None)


def test_each_threat_has_the_probability_of_its_defects_alone(assess):
    listing = listing_of(
        LONG, (45, 150), LONG, joint=[1, 1, 2], spacing_m=2, kind=["metal_loss", "gouge", "metal_loss"]
    )
    by_threat = assess(listing)["threat_pf"]
    for threat, kind in (("metal_loss", "metal_loss"), ("damage", "gouge")):
        alone = assess(listing[listing["kind"] == kind])["segment_pf"]["pf_defects"]
        np.testing.assert_allclose(by_threat[by_threat["threat"] == threat]["pf"], alone, rtol=1e-3)


@pytest.mark.parametrize(("years", "planned"), [(0, 5), (3, 0), (14, 12)])
def test_any_horizon_has_its_plan_and_its_intervals(assess, years, planned):
    costs = dict.fromkeys(["inspection", "dig", "leak", "burst", "discount_rate"], 0.1)
    tables = {"assessment": {"years": years}, "plan": {"next_inspection_years": planned}, "costs": costs}
    result = assess(listing_of((85, 10), SOUND), **tables)
    assert result["repairs"][["joint", "due_year"]].to_numpy().tolist() == [["0", 0]]
    assert result["intervals"]["digs"].tolist() == [1] * min(years, 10)


def test_a_cut_to_the_highest_pressure_needs_no_dig(tmp_path):
    def summary(maop):
        settings = make_settings({"maop": f"{maop} MPa"}, assessment={"years": 5}, uncertainty=SIZED)
        return summary_of(assess_quickly(tmp_path, listing_of(LONG, (38, 900), (45, 250)), settings))

    highest = summary(7)["highest_pressure_mpa"]
    assert summary(highest)["digs"] == 0 < summary(1.04 * highest)["digs"]
