"""Wide metal loss and circumferential cracks under axial stress."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from piperel.data.defects.demands import TOO_DEEP, WEAK_AXIALLY
from piperel.data.errors import InputError
from piperel.data.store import Store
from piperel.reliability.corrosion.strength.circumferential import kastner_ratio
from support import ROOT
from support.histories import Outcome
from support.operations import publish_quickly

CASE = ROOT / "tests/data/files/awkward-inputs/wide_metal_loss"
STRESSES = ["axial_stress_mpa", "axial_failure_mpa", "axial_failure_next_inspection_mpa"]


def assess(folder, *rows, further="", more=""):
    """The shared case, or its pipe with these flaws: distance, event, depth, length, width and clock."""
    folder.mkdir(exist_ok=True)
    lines = CASE.with_suffix(".csv").read_text().splitlines()
    if rows:
        flaws = [",".join(map(str, (at, event, 9.5, *sizes))) for at, event, *sizes in rows]
        lines = [*lines[:2], *flaws, *lines[4:]]
    stress = f'further_axial_stress = "{further}"\n' if further else ""
    (folder / "listing.csv").write_text("\n".join(lines))
    (folder / "line.toml").write_text(CASE.with_suffix(".toml").read_text().replace("grade", stress + "grade") + more)
    publish_quickly(folder / "listing.csv", folder / "line.toml", folder / "store")
    result = Outcome(Store.at(str(folder / "store")).line("awkward"))
    return result, " ".join([*result.record.notes, *result.record.warnings])


def test_wider_or_deeper_is_never_stronger():
    depth, width = np.linspace(0, 1, 101)[:, None], np.linspace(1, 2500, 400)
    ratio = kastner_ratio(depth, width, 305.0)
    assert (np.diff(ratio, axis=0) <= 1e-12).all()
    assert (np.diff(ratio, axis=1) <= 1e-12).all()
    assert (ratio[:, -1] <= 1 - depth[:, 0] + 1e-12).all()


def test_the_wide_loss_is_checked_and_a_further_load_digs_it_without_changing_a_probability(tmp_path):
    plain, said = assess(tmp_path / "plain")
    wide = plain.defects.iloc[0]
    assert wide["axial_check"] == "passes"
    assert wide[STRESSES[:2]].tolist() == pytest.approx([93.6, 0.450 * 483], rel=0.002)
    assert wide[STRESSES[2]] < wide[STRESSES[1]]
    assert plain.defects["rule"].isna().all()
    for words in ("deterministic", "No further load was stated", f"of the circumference ({wide.name})"):
        assert words in said

    loaded, said = assess(tmp_path / "loaded", further="120 MPa")
    assert loaded.defects["axial_check"].tolist() == ["dig", "passes"]
    (dig,) = loaded.table("repairs").itertuples()
    assert dig.due_date == dt.date(2025, 6, 1)
    assert WEAK_AXIALLY in dig.reason
    assert "No further load" not in said
    pd.testing.assert_frame_equal(*(one.table("defect_pf") for one in (plain, loaded)), check_exact=True)


def test_a_flaw_is_dug_in_the_last_year_that_it_has_its_margin(tmp_path):
    """It loses the margin at 72% of the wall, and gains 3% a year."""
    exact = """[uncertainty]
    depth_error = { dist = "normal", mean = 0.0, sd = 0.0 }
    depth_growth_mm_per_year = { dist = "normal", mean = 0.285, sd = 0.0 }"""
    rows = [(at, "Metal Loss", depth, 14, 1450, "6:00") for at, depth in ((1, 55), (3, 61), (5, 74), (7, 85))]
    defects = assess(tmp_path, *rows, (9, "Metal Loss", 78, 14, 14, "6:00"), more=exact)[0].defects
    assert [date and date.year for date in defects["rule_due_date"]] == [None, 2028, 2025, 2025, None]
    assert defects["rule"].dropna().tolist() == [WEAK_AXIALLY, WEAK_AXIALLY, TOO_DEEP]


def test_a_narrow_pit_that_grows_through_is_left_to_the_target_for_leaks(tmp_path):
    fast = '[uncertainty]\ndepth_growth_mm_per_year = { dist = "normal", mean = 1.0, sd = 0.0 }'
    rows = (1, "Metal Loss", 60, 14, 14, "6:00"), (3, "Metal Loss", 60, 14, 400, "6:00")
    assert assess(tmp_path, *rows, more=fast)[0].defects["axial_check"].tolist() == ["leaks_first", "dig"]


def test_a_section_states_its_own_load(tmp_path):
    slope = '[[sections]]\nfrom = "2 m"\nto = "4 m"\nfurther_axial_stress = "150 MPa"'
    rows = [(at, "Metal Loss", 48, 14, 1450, "6:00") for at in (1, 3)]
    result, said = assess(tmp_path, *rows, more=slope)
    assert result.defects["axial_check"].tolist() == ["passes", "dig"]
    assert "No further load was stated for 1 of them" in said


def test_a_missing_width_never_reads_as_checked(tmp_path):
    rows = [(1, "Metal Loss", 30, 14, "", "6:00"), (3, "Girth weld crack", 30, 50, "", "6:00")]
    rows += [(5, "Metal Loss", 30, 14, "", "6:00"), (5.02, "Metal Loss", 30, 14, "", "6:10")]
    result, said = assess(tmp_path, *rows)
    assert result.defects["axial_check"].tolist() == ["unsized"] * 5
    assert result.defects[STRESSES].isna().all(axis=None)
    assert "Axial stress was not checked at 5 flaws" in said


def test_a_cluster_is_checked_over_its_whole_width(tmp_path):
    rows = [(1, "Metal Loss", 50, 14, 260, clock) for clock in ("4:00", "6:00", "8:00")]
    defects = assess(tmp_path, *rows, further="100 MPa")[0].defects
    assert set(zip(defects["status"], defects["axial_check"], strict=True)) == {
        ("assessed", "dig"),
        ("in_cluster", "passes"),
    }


def test_circumferential_cracks_are_checked_for_collapse_only(tmp_path):
    rows = [(1, "Circumferential crack", 30, 2, 100, "6:00"), (3, "Girth weld crack", 75, 900, "", "6:00")]
    result, said = assess(tmp_path, *rows, (5, "Axial crack", 20, 30, 1, "6:00"))
    assert result.defects["axial_check"].fillna("").tolist() == ["passes", "dig", ""]
    assert result.table("repairs")["rule"].tolist() == [WEAK_AXIALLY]
    assert "plastic collapse only" in said


def test_a_negative_load_is_refused(tmp_path):
    with pytest.raises(InputError, match="further_axial_stress"):
        assess(tmp_path, further="-50 MPa")
