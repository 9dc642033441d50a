"""What records change in their own run, and in later and earlier ones."""

import numpy as np
import pandas as pd
import pytest

from piperel.data.schemas import conform
from piperel.reliability.studies.tool_check import certainty_bounds
from support import shared_file
from support.digs import DugLine, day, rerun, welded_run
from support.lines import random_listing

MEASURED = "joint,date,repair,feature_id,field_depth_pct"


@pytest.fixture
def line(tmp_path):
    return DugLine(tmp_path).ingest(welded_run(), "2018-06-01")


def test_a_repair_after_the_run_has_its_date_and_leaves_the_status(line):
    line.record("70,2019-03-01,sleeve", "80,2019-04-01,recoat", "90,2019-05-01,none", "100,2018-06-01,cut_out")
    defects, applied = line.apply()
    expected = {"F70a": "sleeve", "F70b": "sleeve", "F80a": "recoat", "F100a": "cut_out", "F100b": "cut_out"}
    assert defects["repair"].dropna().to_dict() == expected
    assert defects.loc["F80a", "repair_date"] == day("2019-04-01")
    assert set(defects["status"]) == {"assessed"}
    assert "a recoat stops only loss that is known to be external: F80b" in applied.warnings[0]
    assert conform("digs", applied.tables["digs"])["defects"].to_pylist() == [2, 2, 1, 0]


def test_records_follow_their_pipe_into_a_renumbered_run(line):
    line.record(
        *("70,2019-03-01,sleeve,F70b,40", "80,2019-04-01,recoat,F80a,31"),
        *("200,2019-01-01,wrap,,", "200,2021-01-01,cut_out,F200a,66"),
        header=MEASURED,
    )
    defects, applied = line.ingest(rerun(welded_run()), "2025-06-01").apply()
    assert defects["repair"].dropna().to_dict() == {"NF70a": "sleeve", "NF70b": "sleeve", "NF80a": "recoat"}
    assert list(defects.index[defects["status"] == "repaired"]) == ["NF70a", "NF70b"]
    assert defects.loc[["NF70a", "NF200a"], "defect_id"].tolist() == ["2018-06-01/F70a", "2025-06-01/NF200a"]
    # The depth of what was cut out says nothing of the new pipe's defect, but still tests the old tool.
    assert applied.field_depths.set_index("feature_id")["field_depth_pct"].to_dict() == {"NF70b": 40, "NF80a": 31}
    assert list(applied.tables["unity"]["feature_id"]) == ["F70b", "F80a", "F200a"]
    assert list(applied.tables["digs"]["joint"]) == ["230", "100", "110", "230"]


def test_records_follow_their_pipe_into_an_earlier_run(line):
    line.ingest(rerun(welded_run()), "2025-06-01").record("100,2025-09-01,cut_out")
    assert line.repairs("2018-06-01") == {"F70a": "cut_out", "F70b": "cut_out"}


def test_records_follow_their_pipe_into_a_run_made_the_other_way(line):
    line.record(
        "70,2019-03-01,sleeve,4.5,7.5", "200,2019-03-01,wrap,,", header="joint,date,repair,repair_from_m,repair_to_m"
    )
    run = welded_run()
    back = run.assign(
        distance_m=900 - run["distance_m"] - run["length_mm"].fillna(0) / 1000, clock_deg=(360 - run["clock_deg"]) % 360
    )
    line.ingest(back.drop(columns="joint").sort_values("distance_m"), "2025-06-01")
    assert line.repairs() == {"F70b": "sleeve", "F200a": "wrap"}


@pytest.mark.parametrize("listed_before", [True, False])
def test_a_missed_weld_does_not_spread_a_repair(tmp_path, listed_before):
    run = welded_run()
    missed = run[run["feature_id"] != "W80"].replace({"joint": {"80": "70"}})
    line = DugLine(tmp_path).ingest(run if listed_before else missed, "2018-06-01")
    line.record("70,2019-03-01,sleeve")
    line.ingest(rerun(missed if listed_before else run), "2025-06-01")
    assert set(line.repairs()) == {"NF70a", "NF70b"} | (set() if listed_before else {"NF80a", "NF80b"})
    assert any("may have been replaced" in warning for warning in line.apply()[1].warnings) != listed_before


@pytest.mark.parametrize("welds_before", [True, False])
def test_records_follow_between_runs_with_and_without_welds(tmp_path, welds_before):
    run = welded_run()
    bare = run[run["kind"] != "girth_weld"]
    line = DugLine(tmp_path).ingest(run if welds_before else bare, "2018-06-01")
    line.record("270,2019-03-01,sleeve")
    assert set(line.ingest(rerun(bare if welds_before else run), "2025-06-01").repairs()) == {"NF270a", "NF270b"}


@pytest.mark.parametrize("later", [welded_run(seed=5), rerun(welded_run()).iloc[:90]], ids=["other pipe", "cut short"])
def test_a_record_that_cannot_be_placed_warns_and_gives_no_credit(line, later):
    line.record("500,2019-03-01,sleeve,F500a,40", header=MEASURED)
    defects, applied = line.ingest(later, "2025-06-01").apply()
    assert defects.loc[defects["run_date"] == day("2025-06-01"), "repair"].isna().all()
    assert applied.field_depths.empty
    assert any("no credit" in warning for warning in applied.warnings)
    assert list(applied.tables["digs"]["placed"]) == [False]


def test_a_short_sleeve_covers_only_what_lies_under_it(line):
    header = "joint,date,repair,repair_from_m,repair_to_m"
    line.record("70,2019-03-01,sleeve,4.5,7.5", "70,2019-03-01,recoat,,", header=header)
    assert line.repairs() == {"F70a": "recoat", "F70b": "sleeve"}
    assert line.ingest(rerun(welded_run()), "2025-06-01").repairs() == {"NF70a": "recoat", "NF70b": "sleeve"}


def test_a_cluster_is_repaired_with_its_members_and_measured_at_its_deepest(tmp_path):
    run = welded_run(10)
    beside = run[run["feature_id"] == "F70a"].assign(feature_id="deep", depth_pct=60)
    line = DugLine(tmp_path).ingest(pd.concat([run, beside]), "2018-06-01")
    line.record("70,2019-03-01,sleeve,C-deep,55", header=MEASURED)
    assert set(line.repairs()) == {"C-deep", "deep", "F70a", "F70b"}
    assert list(line.apply()[1].field_depths["feature_id"]) == ["deep"]


def test_a_short_sleeve_over_part_of_a_cluster_leaves_the_rest_unrepaired(tmp_path):
    run = welded_run(10).set_index("feature_id", drop=False)
    offset = run.loc["F70a", "distance_m"] - run.loc["W70", "distance_m"]
    long = run.loc[["F70a"]].assign(feature_id="long", depth_pct=10, length_mm=900)
    line = DugLine(tmp_path).ingest(pd.concat([run, long]), "2018-06-01")
    for length, repaired in ((0.3, {"F70a"}), (1.0, {"C-F70a", "F70a", "long"})):
        row = f"70,2019-03-01,sleeve,{offset - 0.1:.2f},{offset + length:.2f}"
        line.record(row, header="joint,date,repair,repair_from_m,repair_to_m")
        assert set(line.repairs()) == repaired


def test_a_line_without_joints_is_dug_by_the_plans_names(tmp_path):
    listing = random_listing(0).drop(columns="joint")
    line, start = DugLine(tmp_path, assessment={"interaction": "none"}), listing["distance_m"][0] // 12 * 12
    line.ingest(listing, "2018-06-01").record(f"at {start:.0f} m,2019-03-01,sleeve")
    assert set(line.repairs()) == set(listing["feature_id"][listing["distance_m"] < start + 12])


@pytest.mark.parametrize(("pairs", "most_rejected"), [(5, 2), (10, 5), (20, 13), (50, 35)])
def test_level_2_rejects_at_the_published_counts(pairs, most_rejected):
    rejected = [within for within in range(pairs + 1) if certainty_bounds(within, pairs).verdict == "rejected"]
    assert rejected == list(range(most_rejected + 1))


@pytest.mark.parametrize(("deeper", "verdict"), [(5, "confirmed"), (20, "rejected")])
def test_the_tool_is_judged_by_the_field_depths(line, deeper, verdict):
    dug = welded_run().query("surface == 'external'")[:20]
    rows = (f"{row.joint},2018-09-01,none,{row.feature_id},{row.depth_pct + deeper}" for row in dug.itertuples())
    line.record(*rows, header=MEASURED)
    applied = line.apply()[1]
    (check,) = conform("tool_check", applied.tables["tool_check"]).to_pylist()
    assert (check["pairs"], check["verdict"], check["mean_difference_pct"]) == (20, verdict, -deeper)
    assert bool(applied.warnings) == (verdict == "rejected")
    tool = 128.16 * line.settings().uncertainty.depth_error_or_default.distribution().sd
    assert applied.tables["unity"]["tolerance_pct"][0] == pytest.approx(np.hypot(tool, 1.2816 * 5), rel=1e-4)


def test_the_gauges_default_is_the_scatter_of_real_gauges_at_30_percent(line):
    pairs = pd.read_csv(shared_file("reference/field_against_lab_depths.csv"))
    scatter = (pairs["field_depth"] / pairs["lab_depth"]).std()
    assert line.settings().field.gauge_sd == round(0.3 * scatter, 2)
