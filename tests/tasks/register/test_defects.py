"""A defect's id and history, and when it stays open."""

from dataclasses import replace

import pandas as pd
import pytest

from piperel.data.settings import load_settings
from piperel.tasks.field.record import record_digs
from support.digs import fill_in
from support.histories import Dig, Flaw, History, Played, Run, day
from support.operations import publish_plainly, publish_quickly

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unchecked")]

OLD, MID, NEW = "2012-06-01", "2018-06-01", "2024-06-01"
TODAY, IN_A_YEAR = day(NEW), day("2025-06-01")


def test_an_id_lasts_through_a_missed_run_a_merge_and_a_split(tmp_path):
    lone, wide = Flaw("lone", 8, 30), Flaw("wide", 20, 30, 400)
    pair = Flaw("left", 32, 25, 30), Flaw("right", 32, 35, 30, offset=3.2)
    parts = Flaw("p1", 20, 22, 60), Flaw("p2", 20, 33, 60, offset=3.3)
    later = (replace(lone, name="again"), *parts, Flaw("whole", 32, 38, 240))
    runs = Run(OLD, (lone, wide, *pair)), Run(MID, (wide, *pair), shift_m=5), Run(NEW, later, reverse=True)
    result = History(runs).play(tmp_path)
    ids = result.defects["defect_id"]
    assert ids[["again", "p2", "p1", "whole"]].tolist() == [f"{OLD}/lone", f"{OLD}/wide", f"{NEW}/p1", f"{OLD}/right"]
    assert result.history("again")["event"].tolist() == ["reported", "reported"]
    assert result.history("p1")["feature_id"].tolist() == ["wide", "wide", "p1"]
    assert set(result.history("whole")["feature_id"]) == {"left", "right", "whole"}
    assert f"It had the id {OLD}/left then." in set(result.history("whole")["remark"])


def test_a_cluster_keeps_its_id_when_another_member_becomes_the_deepest(tmp_path):
    def run(date, first, second):
        return Run(date, (Flaw("a", 8, first, 30), Flaw("b", 8, second, 30, offset=3.06)))

    line = Played(tmp_path, History((run(MID, 30, 20), run(NEW, 31, 40))))
    before, after = line.assess(0).defects, line.assess(1).defects
    assert before.loc["C-a", "defect_id"] == after.loc["C-b", "defect_id"] == f"cluster/{MID}/a"


def test_a_grave_defect_that_is_no_longer_reported_is_unaccounted_for_and_a_slight_one_is_closed(tmp_path):
    flaws = Flaw("deep", 8, 60), Flaw("floor", 20, 85), Flaw("long", 32, 48, 900), Flaw("slight", 44, 25)
    history = History((Run(MID, flaws), Run(NEW, first_joint=100, shift_m=40)), tables="")
    result = history.play(tmp_path)
    assert set(result.defects.index[result.defects["unaccounted_for"]]) == {"deep", "floor", "long"}
    assert result.plan[20] == TODAY
    assert max(result.plan[8], result.plan[32]) <= IN_A_YEAR
    assert "slight" not in result.defects.index
    assert result.table("history").query("defect_id.str.endswith('slight')")["event"].tolist() == [
        "reported",
        "not_reported",
    ]
    assert result.table("summary")["unaccounted_for"].item() == 3
    assert len(result.table("features")) == len(history.runs[1].listing())


@pytest.mark.parametrize(
    ("dig", "is_open"),
    [
        (Dig(0, 8, "2019-01-01", "cut_out"), False),
        (Dig(1, 8, "2024-09-01", "sleeve"), False),
        (Dig(1, 8, "2024-09-01", "not_found", "lost"), False),
        (Dig(1, 8, "2024-09-01", "not found", f"{MID}/lost"), False),
        (Dig(1, 8, "2024-09-01", "none"), True),
        (Dig(0, 8, "2019-01-01", "recoat"), True),
        (Dig(1, 8, "2024-09-01", "none", "lost", 84), True),
    ],
)
def test_someone_must_say_what_happened_to_it(tmp_path, dig, is_open):
    runs = Run(MID, (Flaw("lost", 8, 85),)), Run(NEW, first_joint=100, reverse=True)
    result = History(runs, (dig,)).play(tmp_path)
    assert (8 in result.plan, "lost" in result.defects.index) == (is_open, is_open)
    assert (result.table("history")["defect_id"] == f"{MID}/lost").sum() >= 2


def test_a_sleeve_that_the_later_run_lists_accounts_for_it(tmp_path):
    sleeve = ("Sleeve start", 8, 2.5), ("Sleeve end", 8, 4.0)
    assert History((Run(MID, (Flaw("lost", 8, 85),)), Run(NEW, fittings=sleeve))).play(tmp_path).plan == {}


@pytest.mark.parametrize(("later", "assessed_as"), [(78, 78), (20, 65)])
def test_a_milder_later_reading_does_not_lift_the_floor_until_a_crew_has_looked(tmp_path, later, assessed_as):
    history = History((Run(MID, (Flaw("pit", 8, 85),)), Run(NEW, (Flaw("pit", 8, later),))))
    result = history.play(tmp_path / "unseen")
    assert (result.defects.loc["pit", "depth_pct"], result.plan) == (later, {8: TODAY})
    assert result.table("repairs")["driver_depth_pct"].item() == assessed_as
    seen = replace(history, digs=(Dig(1, 8, "2024-09-01", "none", "pit", later),)).play(tmp_path / "seen")
    assert seen.defects["rule"].isna().all()


def test_loss_beyond_a_shorter_run_stays_with_the_rate_that_was_measured_for_it(tmp_path):
    runs = Run(OLD, (Flaw("far", 65, 15),)), Run(MID, (Flaw("far", 65, 45),), shift_m=1), Run(NEW, joints=range(60))
    line = Played(tmp_path, History(runs, tables=""))
    line.ingest(0)
    before, after = line.assess(1).defects.loc["far"], line.assess(2).defects.loc["far"]
    assert (after["growth_mean_mm_per_year"], after["growth_source"]) == (before["growth_mean_mm_per_year"], "matched")
    assert not after["unaccounted_for"]
    assert after["pf_now"] > before["pf_next_inspection"]


def test_a_caliper_that_sees_only_the_dent_does_not_erase_its_gouge(tmp_path):
    runs = (
        Run(MID, (Flaw("d", 8, 1.0, 300, "Dent with gouge"),)),
        Run(NEW, (Flaw("d", 8, 1.0, 300, "Dent"),), background=False),
    )
    assert History(runs).play(tmp_path).plan == {8: TODAY}


def test_a_crack_that_two_crack_runs_report_is_one_defect(tmp_path):
    crack = Flaw("c", 8, 20, event="Crack")
    runs = (
        Run(OLD),
        Run(MID, (crack,), background=False, shift_m=3),
        Run(NEW, (replace(crack, depth=24),), background=False, reverse=True),
    )
    cracks = History(runs).play(tmp_path).defects.query("kind == 'crack'")
    assert cracks[["defect_id", "depth_pct"]].to_numpy().tolist() == [[f"{MID}/crack/c", 24]]


@pytest.mark.parametrize(
    ("earlier", "later", "dig"),
    [
        ([Flaw("a", 8, 70, 900)], Flaw("a", 8, 55, 700), Dig(0, 8, "2019-01-01", "none", "a", 56)),
        ([Flaw("a", 8, 85)], Flaw("a", 8, 40), Dig(0, 8, "2019-01-01", "ground_out", "a")),
        (
            [Flaw("a", 8, 85), Flaw("b", 8, 20, offset=3.1)],
            Flaw("m", 8, 35, 160),
            Dig(0, 8, "2019-01-01", "none", "b", 20),
        ),
        (
            [Flaw("a", 8, 85), Flaw("b", 8, 20, offset=3.1)],
            Flaw("m", 8, 35, 160),
            Dig(0, 8, "2024-09-01", "not_found", "b"),
        ),
    ],
    ids=["no length", "grinding", "the other part measured", "the other part not found"],
)
def test_a_crew_lifts_the_floor_only_by_speaking_of_what_put_the_defect_there(tmp_path, earlier, later, dig):
    result = History((Run(MID, tuple(earlier)), Run(NEW, (later,))), (dig,)).play(tmp_path)
    assert result.table("repairs")["rule_due_date"].tolist() == [TODAY]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (Flaw("d", 8, 1.0, 300, "Dent with crack"), Flaw("d", 8, 1.1, 300, "Dent with metal loss")),
        (Flaw("d", 8, 20, 50, "Gouge", comment="in dent"), Flaw("d", 8, 21, 50)),
        (Flaw("d", 8, 8.0, 150, "Dent"), Flaw("d", 8, 0.5, 150, "Dent")),
    ],
)
def test_a_milder_description_does_not_erase_what_a_dent_was(tmp_path, earlier, later):
    tools = ("metal_loss", "caliper")
    assert History((Run(MID, (earlier,), tools), Run(NEW, (later,), tools))).play(tmp_path).plan == {8: TODAY}


@pytest.mark.parametrize("lacks", ["joints", "welds"])
def test_the_workbook_closes_a_defect_that_only_another_run_lists(tmp_path, lacks):
    """With no joints, the plan names pipe by its distance. With no welds, the crack run stays on its own odometer."""
    runs = (
        Run(MID, (Flaw("c", 8, 85, event="Crack"),), ("crack", "metal_loss")),
        Run(NEW, shift_m=40, tools=("metal_loss",)),
    )
    line = Played(tmp_path, History(runs))
    files = [line.files(place) for place in (0, 1)]
    for place, (listing, *_) in enumerate(files):
        rows = pd.read_csv(listing)
        if lacks == "joints":
            rows = rows[rows["event"] != "Girth weld"].drop(columns="joint")
        elif place == 0:
            rows = rows[rows["event"] == "Crack"]
        rows.to_csv(listing, index=False)
    publish_quickly(*files[0])
    published = publish_plainly(*files[1])
    (joint,) = line.current().due
    fill_in(
        published.files["dig-workbook.xlsx"],
        tmp_path / "back.xlsx",
        {(joint, None): {"date": day("2024-09-01"), "repair": "sleeve"}},
    )
    record_digs(str(tmp_path / "back.xlsx"), load_settings(files[1][1]), line.store)
    publish_quickly(*files[1])
    assert line.current().defects["repair"].dropna().to_dict() == {"c": "sleeve"}
