"""What repairs and field findings count for."""

from dataclasses import replace

import pandas as pd
import pytest

from piperel.data.errors import InputError
from support.histories import BACKGROUND, PLAIN, Dig, Flaw, History, Played, Run, day

pytestmark = pytest.mark.slow

OLD, NEW, DUG = "2018-06-01", "2024-06-01", "2024-09-01"
TODAY = day(NEW)
CRACK, PIT = Flaw("c", 8, 35, 400, "Crack", comment="on seam"), Flaw("p", 8, 85)
RECOAT = ("Start Recoat", 8, 2.5), ("End Recoat", 8, 4.0)


def one_run(tmp_path, flaws, *digs, **run):
    return History((Run(NEW, tuple(flaws), **run),), digs).play(tmp_path)


@pytest.mark.parametrize(
    ("flaw", "repair", "closes"),
    [
        (PIT, "wrap", True),
        (replace(PIT, surface="internal"), "wrap", False),
        (replace(PIT, surface="internal"), "type A sleeve", False),
        (replace(PIT, surface="internal"), "sleeve", True),
        (PIT, "recoat", False),
        (PIT, "ground_out", False),
        (PIT, "not_found", True),
        (CRACK, "wrap", False),
        (CRACK, "sleeve", True),
        (CRACK, "Ground out", True),
        (Flaw("d", 8, 1.0, 300, "Dent with crack"), "wrap", False),
        (Flaw("d", 8, 1.0, 300, "Dent with gouge"), "ground_out", True),
    ],
)
def test_a_repair_counts_for_the_kinds_of_defect_that_it_is_fit_for(tmp_path, flaw, repair, closes):
    result = one_run(tmp_path, [flaw], Dig(0, 8, DUG, repair, flaw.name))
    assert result.plan == ({} if closes else {8: TODAY})
    assert closes or "credited" in result.table("repairs")["reason"].item()


@pytest.mark.parametrize(("name", "closes"), [("Sleeve", True), ("Composite wrap", False)])
def test_a_listed_wrap_holds_no_internal_corrosion(tmp_path, name, closes):
    ends = (f"{name} start", 8, 2.5), (f"{name} end", 8, 4.0)
    assert (one_run(tmp_path, [replace(PIT, surface="internal")], fittings=ends).plan == {}) == closes


def test_a_listed_sleeve_does_not_cover_what_sticks_out_of_it(tmp_path):
    ends = ("Sleeve start", 8, 2.5), ("Sleeve end", 8, 3.2)
    assert one_run(tmp_path, [Flaw("p", 8, 65, 900)], fittings=ends).plan == {8: TODAY}


def test_a_sleeve_recorded_beside_one_defect_does_not_clear_a_floor_defect_far_from_it(tmp_path):
    flaws = [PIT, Flaw("far", 8, 88, offset=7)]
    assert one_run(tmp_path / "named", flaws, Dig(0, 8, DUG, "sleeve", "p")).plan == {8: TODAY}
    assert one_run(tmp_path / "whole", flaws, Dig(0, 8, DUG, "sleeve")).plan == {}


def test_a_sleeve_without_ends_takes_those_that_a_later_run_shows(tmp_path):
    flaws = PIT, Flaw("far", 8, 84, offset=7)
    runs = Run(OLD, flaws), Run(NEW, flaws, fittings=(("Sleeve start", 8, 2.5), ("Sleeve end", 8, 4.0)))
    result = History(runs, (Dig(0, 8, "2019-01-01", "sleeve"),)).play(tmp_path)
    assert result.defects.loc[["p", "far"], "status"].tolist() == ["repaired", "assessed"]


def test_growth_before_a_sleeve_does_not_count_against_it(tmp_path):
    runs = Run(OLD, (Flaw("p", 8, 45),)), Run(NEW, (Flaw("p", 8, 70),))
    assert History(runs, (Dig(0, 8, "2023-06-01", "sleeve"),)).play(tmp_path).plan == {}


@pytest.mark.parametrize(("now", "is_credited"), [(42, True), (60, False)])
def test_a_listed_recoat_counts_as_a_recorded_one_does(tmp_path, now, is_credited):
    runs = Run(OLD, (Flaw("p", 8, 40),)), Run(NEW, (Flaw("p", 8, now),))
    recorded = History(runs, (Dig(0, 8, "2019-01-01", "recoat"),)).play(tmp_path / "recorded").defects.loc["p"]
    listed = History(runs).with_last(fittings=RECOAT).play(tmp_path / "listed").defects.loc["p"]
    assert listed["pf_next_inspection"] == recorded["pf_next_inspection"]
    assert (listed["pf_next_inspection"] == listed["pf_now"]) == is_credited == pd.notna(listed["repair"])


def test_a_depth_measured_at_the_recoat_shows_that_the_growth_came_before_it(tmp_path):
    runs = Run(OLD, (Flaw("p", 8, 30),)), Run(NEW, (Flaw("p", 8, 55),), fittings=RECOAT)
    result = History(runs, (Dig(0, 8, "2023-01-01", "recoat", "p", 54),)).play(tmp_path)
    assert result.defects.loc["p", "repair"] == "recoat"


def test_a_later_report_or_measurement_takes_back_an_outcome(tmp_path):
    runs = Run(OLD, (PIT,)), Run(NEW, (PIT,), shift_m=2)
    assert History(runs, (Dig(0, 8, "2019-01-01", "not_found", "p"),)).play(tmp_path / "run").plan == {8: TODAY}
    digs = Dig(0, 8, DUG, "none", "p", 84), Dig(0, 8, "2024-10-01", "not_found", "p")
    assert one_run(tmp_path / "crew", [PIT], *digs).plan == {8: TODAY}
    assert one_run(tmp_path / "deep", [CRACK], Dig(0, 8, DUG, "ground_out", "c", 70)).plan == {8: TODAY}


def test_a_field_depth_outlasts_a_later_run_that_reads_shallower(tmp_path):
    crack = Flaw("c", 8, 15, event="Crack")
    runs = Run(OLD, (crack,), ("metal_loss", "crack")), Run(NEW, (crack,), ("metal_loss", "crack"), reverse=True)
    assert History(runs, (Dig(0, 8, "2019-01-01", "recoat", "c", 85),)).play(tmp_path).plan == {8: TODAY}


def test_a_field_depth_outlasts_the_listing_that_it_was_recorded_against(tmp_path):
    line = Played(tmp_path, History((Run(NEW, (Flaw("p", 8, 20),)), Run(NEW, shift_m=0.5))))
    line.ingest(0)
    line.record(Dig(0, 8, DUG, "none", "p", 85))
    assert line.assess(1).plan == {8: TODAY}


def test_a_dent_is_measured_as_a_dent_and_an_unsized_anomaly_gets_a_size(tmp_path):
    flaws = Flaw("d", 8, 1.0, 150, "Dent"), Flaw("swa", 20, None, 100, "Seam weld anomaly")
    result = one_run(tmp_path, flaws, Dig(0, 8, DUG, "none", "d", 7), Dig(0, 20, DUG, "none", "swa", 60, 200))
    assert result.plan == {8: TODAY, 20: TODAY}
    assert (result.defects.loc["d", "dent_depth_pct"], result.defects.loc["swa", "kind"]) == (7, "crack")


def test_a_defect_that_only_the_crew_found_is_assessed_followed_and_closed(tmp_path):
    found = Dig(0, 8, "2019-01-01", "recoat", "", 35, 900, (("found_kind", "crack"), ("found_offset [m]", 3.0)))
    line = Played(
        tmp_path,
        History(
            (Run(OLD), Run(NEW, reverse=True), Run("2025-06-01", (Flaw("c", 8, 10, 800, "Crack"),), background=False))
        ),
    )
    line.ingest(0)
    line.record(found)
    name = "2019-01-01/field/90-1"
    for result in (line.assess(0), line.assess(1)):
        assert (result.defects.loc[name, "kind"], result.defects.loc[name, "defect_id"], 8 in result.plan) == (
            "crack",
            name,
            True,
        )
    reported = line.assess(2).defects.loc["c"]
    assert (reported["defect_id"], reported["depth_pct"], reported["field_depth_pct"]) == (name, 10, 35)
    line.record(Dig(1, 8, "2025-09-01", "ground_out", name))
    assert line.assess(2).plan == {}


def test_depths_in_mm_under_a_heading_of_percent_are_refused(tmp_path):
    flaws = tuple(Flaw(f"p{joint}", joint, 30 + joint) for joint in (5, 8, 11, 14))
    line = Played(tmp_path, History((Run(NEW, flaws),)))
    line.ingest(0)
    in_mm = [Dig(0, one.joint, DUG, "none", one.name, round(0.071 * one.depth, 1)) for one in flaws]
    for digs in (in_mm, in_mm[:1]):
        with pytest.raises(InputError, match="agrees with it if it is in mm"):
            line.record(*digs)
    honest = [Dig(0, one.joint, DUG, "none", one.name, one.depth - 8) for one in (*flaws[1:], *BACKGROUND[:3])]
    assert line.record(replace(in_mm[0], depth=5), *honest).added == 7


@pytest.mark.parametrize(
    ("dig", "fault"),
    [
        (Dig(0, 8, DUG, "not_found"), "give its feature_id, one of 'p', 'q'"),
        (Dig(0, 8, DUG, "not_found", "p", 30), "was not found has a size"),
        (Dig(0, 8, DUG, "none", "", 30, None, (("found_kind", "crack"),)), "its field depth and its field length"),
        (Dig(0, 8, DUG, "none", "", 30, 50, (("found_kind", "blister"),)), "not a kind of defect"),
    ],
)
def test_a_finding_that_cannot_be_used_is_refused(tmp_path, dig, fault):
    line = Played(tmp_path, History((Run(NEW, (PIT, Flaw("q", 8, 20, offset=6))),)))
    line.ingest(0)
    with pytest.raises(InputError, match=fault):
        line.record(dig)


def test_a_hydrotest_follows_its_pipe_and_says_nothing_of_pipe_put_in_since(tmp_path):
    cracks = tuple(Flaw(f"c{joint}", joint, 40, 120, "Crack") for joint in (8, 14, 60))
    test = '[cracks]\nhydrotest = { date = 2024-01-01, pressure = "8 MPa", from = "0 m", to = "300 m" }\n'
    runs, cut = (Run(OLD), Run(NEW, cracks, reverse=True)), Dig(0, 14, "2024-03-01", "cut_out")
    pf = History(runs, (cut,), f"reference_run = {OLD}", PLAIN + test).play(tmp_path).defects["pf_now"]
    assert 100 * pf["c8"] < pf["c14"] == pf["c60"]


def ends(start, end):
    return ("repair_from [m]", start), ("repair_to [m]", end)


def test_a_defect_listed_with_the_joint_that_it_runs_into_needs_both_joints_and_moves_neither(tmp_path):
    flaws = [Flaw("over", 9, 85, 600, offset=-0.3), Flaw("inside", 8, 85)]
    assert one_run(tmp_path / "one", flaws, Dig(0, 9, DUG, "sleeve")).defects["repair"].isna().all()
    assert one_run(tmp_path / "both", flaws, Dig(0, 9, DUG, "sleeve"), Dig(0, 8, DUG, "sleeve")).plan == {}


@pytest.mark.parametrize(("start", "end"), [(1.0, 3.0), (3.04, 5.0)])
def test_a_small_pit_just_outside_a_repair_is_not_under_it(tmp_path, start, end):
    assert one_run(tmp_path, [PIT], Dig(0, 8, DUG, "cut_out", more=ends(start, end))).plan == {8: TODAY}


def test_a_repair_must_cover_the_measured_length(tmp_path):
    measured = Dig(0, 8, "2024-08-01", "none", "p", 85, 900)
    short, long = (Dig(0, 8, DUG, "sleeve", more=ends(*span)) for span in ((2.9, 3.2), (2.5, 3.0)))
    assert one_run(tmp_path / "short", [PIT], measured, short).plan == {8: TODAY}
    assert one_run(tmp_path / "two", [PIT], measured, long, replace(long, more=ends(3.0, 3.6))).plan == {}
    assert one_run(tmp_path / "seen", [PIT], replace(measured, repair="sleeve", more=ends(2.2, 3.15))).plan == {}


def test_a_tool_that_gives_no_surface_does_not_make_internal_corrosion_fit_for_a_wrap(tmp_path):
    runs = Run(OLD, (replace(PIT, surface="internal"),)), Run(NEW, (replace(PIT, depth=86, surface=""),))
    assert History(runs, (Dig(0, 8, "2019-01-01", "wrap"),)).play(tmp_path).plan == {8: TODAY}


@pytest.mark.parametrize(("date", "plan"), [("2024-09-10", {}), ("2026-09-10", {8: TODAY})])
def test_a_defect_that_is_measured_long_after_its_cut_out_is_still_in_the_line(tmp_path, date, plan):
    assert one_run(tmp_path, [PIT], Dig(0, 8, DUG, "cut_out"), Dig(0, 8, date, "none", "p", 88)).plan == plan


def test_a_crew_that_finds_a_listed_repair_missing_is_believed(tmp_path):
    assert one_run(tmp_path, [replace(PIT, comment="repaired")], Dig(0, 8, DUG, "none", "p", 90)).plan == {8: TODAY}
