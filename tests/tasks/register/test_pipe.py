"""The wall, steel and pressure at a defect, when runs and settings each know only a part."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.errors import InputError
from support import histories
from support.histories import PLAIN, WELDS_M, Dig, Flaw, History, Played, Run
from support.operations import publish_quickly

pytestmark = pytest.mark.slow

THEN, NOW = "2020-06-01", "2024-06-01"
WALL = "wall thickness [mm]"


def first_200_m(stated):
    return f'{PLAIN}[[sections]]\nfrom = "0 m"\nto = "200 m"\n{stated}\n'


def listing_with(heading, near, far):
    return lambda rows: rows.assign(**{heading: np.where(rows["distance [m]"] < 200, near, far)})


def without_wall(rows):
    return rows.drop(columns=WALL)


def in_mm(rows):
    return without_wall(rows).assign(**{"depth [mm]": rows["depth [%]"] * 0.071}).drop(columns="depth [%]")


def test_a_hydrotest_alone_does_not_stop_a_shifted_run(tmp_path):
    test = '[cracks]\nhydrotest = { date = 2012-01-01, pressure = "8 MPa", from = "0 m", to = "300 m" }\n'
    runs = Run(THEN, (Flaw("A", 10, 30),)), Run(NOW, (Flaw("A", 10, 85),), shift_m=2.0)
    assert History(runs, tables=PLAIN + test).play(tmp_path, assess_each=True).plan == {10: dt.date(2024, 6, 1)}


@pytest.mark.parametrize(
    ("wall", "measured", "depth_pct"),
    [(9.5, {"depth": 85}, 85), (5.0, {"depth": 58}, 58), (5.0, {"more": (("field_depth [mm]", 4.3),)}, 86)],
)
def test_a_field_depth_is_of_the_sections_wall(tmp_path, wall, measured, depth_pct):
    run, dig = Run(THEN, (Flaw("A", 10, 30, 20),), edit=in_mm), Dig(0, 10, "2020-09-01", "none", "A", **measured)
    tables = first_200_m(f'wall_thickness = "{wall} mm"')
    pit = History((run,), (dig,), 'wall_thickness = "7.1 mm"', tables).play(tmp_path).defects.loc["A"]
    assert (pit["depth_pct"], pit["field_depth_pct"]) == pytest.approx((30 * 7.1 / wall, depth_pct))
    assert str(pit["rule"]).startswith("floor") == (depth_pct > 80)


@pytest.mark.parametrize(
    ("then", "now", "column", "value"),
    [
        (listing_with(WALL, 5.0, 7.1), without_wall, "wall_thickness_mm", 5.0),
        (listing_with("MAOP [MPa]", 7.5, 5.0), Run.edit, "maop_mpa", 7.5),
    ],
)
def test_what_an_older_run_listed_of_the_pipe_holds_where_it_listed_it(tmp_path, then, now, column, value):
    dents = Flaw("D", 3, 1, 100, "Dent"), Flaw("E", 68, 1, 100, "Dent")
    flaws = Flaw("near", 5, 55, 300), Flaw("far", 50, 30)
    runs = Run(THEN, (*flaws, *dents), edit=then), Run(NOW, flaws, ("metal_loss",), shift_m=1.0, edit=now)
    defects = History(runs, line='wall_thickness = "7.1 mm"').play(tmp_path).defects
    assert defects.loc["near", column] == value != defects.loc["far", column]


def test_a_liquid_takes_an_older_runs_whole_profile(tmp_path):
    def valley(rows):
        return rows.assign(**{"elevation [m]": np.interp(rows["distance [m]"], [0, 300, 740], [300, 0, 300])})

    runs = Run(THEN, (Flaw("D", 69, 1, 100, "Dent"),), edit=valley), Run(NOW, (Flaw("N", 29, 50, 200),), shift_m=1.0)
    result = History(runs, line='density_kg_m3 = 850\nmaop_elevation = "300 m"').play(tmp_path)
    assert result.defects.loc["N", "maop_mpa"] == pytest.approx(7.5)


def test_a_corrected_steel_and_wall_reach_the_stored_runs(tmp_path, monkeypatch):
    cracks = Run(NOW, (Flaw("C", 50, 10, 20, "Crack"),), ("crack",), False, shift_m=1.0, edit=without_wall)
    history = History((Run(THEN, (Flaw("A", 5, 48, 300),), edit=without_wall), cracks))
    assert not Played(tmp_path, replace(history, line='wall_thickness = "9.5 mm"')).assess(0).plan
    monkeypatch.setattr(histories, "LINE", histories.LINE.replace("X52", "X42"))
    result = Played(tmp_path, replace(history, line='wall_thickness = "6.4 mm"')).assess(1)
    assert result.defects.loc["A", ["smys_mpa", "wall_thickness_mm"]].tolist() == pytest.approx([289.6, 6.4], abs=0.1)
    assert 5 in result.plan


def test_another_tools_listing_of_the_same_day_does_not_erase_a_deep_pit(tmp_path):
    cracks = Run(THEN, (Flaw("C", 9, 30, 30, "Crack"),), ("crack", "metal_loss"))
    line = Played(tmp_path, History((Run(THEN, (Flaw("A", 5, 85),)), cracks)))
    line.assess(0)
    assert "lacks its defects of 50% or deeper: A" in publish_quickly(*line.files(1)).held_back[0]
    assert 5 in line.current().plan


def test_a_corrected_listing_that_is_reversed_does_not_move_the_sections(tmp_path):
    run = Run(THEN, (Flaw("A", 10, 45, 200),))
    line = Played(tmp_path, History((run, replace(run, reverse=True)), tables=first_200_m('maop = "7 MPa"')))
    line.assess(0)
    with pytest.raises(InputError, match=r"went the other way.*reference_run"):
        line.assess(1)


@pytest.mark.parametrize("line", [f"reference_run = {THEN}", ""])
def test_pressure_stations_at_the_ends_follow_a_reversed_run_or_are_questioned(tmp_path, line):
    times = pd.date_range("2023-01-01", periods=4800, freq="h")
    low = np.arange(len(times)) // 6 % 2
    pressures = {"time": times, "upstream [MPa]": 5 - 3.5 * low, "downstream [MPa]": 1.5 - 0.1 * low}
    pd.DataFrame(pressures).to_csv(tmp_path / "pressures.csv", index=False)
    run = Run(THEN, (Flaw("C", 2, 30, 60, "Crack"),), ("metal_loss", "crack"))
    tables = PLAIN + '[fatigue]\npressure_history = "pressures.csv"\n'
    result = History((run, replace(run, date=NOW, reverse=True)), (), line, tables).play(tmp_path)
    assert result.warns("state upstream_at") == (not line)
    assert (result.defects.loc["C", "crack_cycles_per_year"] > 2000) == bool(line)


def test_joint_numbers_show_that_a_run_over_equal_joints_was_reversed(tmp_path, monkeypatch):
    monkeypatch.setattr(histories, "WELDS_M", 12.0 * np.arange(len(WELDS_M)))
    cracks = Run(NOW, (Flaw("C", 9, 85, 30, "Crack"),), ("crack",), False, reverse=True)
    numbered = replace(cracks, edit=lambda rows: rows.assign(joint=710 - rows["joint"].astype(int)))
    crack = History((Run(THEN), numbered)).play(tmp_path).defects.loc["C"]
    assert (crack["joint"], crack["distance_m"]) == ("100", pytest.approx(111, abs=0.1))


def test_a_sizing_settles_a_band_that_has_no_top(tmp_path):
    def banded(rows):
        return rows.assign(**{"depth [%]": rows["depth [%]"].astype(object).mask(rows["feature id"] == "C", ">40")})

    sized = Run(NOW, (Flaw("C", 5, 42, 30, "Crack"),), ("crack",), False, shift_m=0.3)
    first = replace(sized, date=THEN, shift_m=0.0, edit=banded)
    assert 5 in History((first,)).play(tmp_path / "alone").plan
    assert not History((first, sized)).play(tmp_path / "run").plan
    assert not History((first,), (Dig(0, 5, "2020-09-01", "none", "C", 42, 30),)).play(tmp_path / "crew").plan
