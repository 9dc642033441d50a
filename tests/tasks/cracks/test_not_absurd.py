"""Models that neither clear an even groove nor dig up a harmless dent."""

import shutil

import pandas as pd
import pytest

from piperel.tasks.report.headlines import actions
from support.evidence import Case
from support.histories import Flaw, History, Run
from support.references.crack_lines import assess_run, listing_of

pytestmark = pytest.mark.slow


def assessed(tmp_path, name, changes=(), more=()):
    """An evidence line, with cells changed by (feature, column), and with more rows."""
    case = Case(name, tmp_path)
    case.folder = shutil.copytree(case.folder, tmp_path / name)
    listing = pd.read_csv(case.folder / "listing.csv", dtype=str).set_index("feature id")
    for like, feature in more:
        listing.loc[feature] = listing.loc[like]
    for (feature, column), value in dict(changes).items():
        listing.loc[feature, column] = str(value)
    listing.to_csv(case.folder / "listing.csv")
    return case.assess()


@pytest.mark.parametrize(
    ("comment", "width", "source"),
    [
        ("axial grooving, even depth", 30, "even_groove"),
        ("", 30, "even_groove"),
        ("Grooving", 120, "even_groove"),
        ("no sign of grooving", 120, "box"),
        ("circumferential grooving", 120, "box"),
        ("", 120, "box"),
    ],
)
def test_an_even_groove_takes_the_error_of_machined_defects(tmp_path, comment, width, source):
    result = assessed(tmp_path, "even-groove", {("GROOVE", "comment"): comment, ("GROOVE", "width [mm]"): width})
    groove = result.defects.loc["GROOVE"]
    assert groove["strength_source"] == source
    assert groove["pf_next_inspection"] == pytest.approx(1.6e-3 if source == "even_groove" else 1.3e-4, rel=0.15)
    assert "1310" in result.due  # its ERF is over 1, whatever its shape
    assert (result.table("summary")["last_year_within_target"].item() < 5) == (source == "even_groove")


def test_a_pit_beside_a_groove_does_not_make_it_safer(tmp_path):
    pit = {"comment": "", "distance [m]": 1507.45, "length [mm]": 30, "depth [%]": 28}
    result = assessed(tmp_path, "even-groove", {("PIT", name): it for name, it in pit.items()}, [("GROOVE", "PIT")])
    cluster = result.defects.loc[result.defects.loc["GROOVE", "cluster_id"]]
    assert cluster["pf_next_inspection"] > 1.6e-3


def test_small_dents_and_a_shallow_pit_in_one_are_not_dug(tmp_path):
    result = assessed(tmp_path, "small-dents-absurd")
    assert not result.due
    assert result.defects.loc["DENT1", "reason"].startswith("a dent with shallow corrosion pits has no probability")
    assert result.defects.loc["ML10", "pf_next_inspection"] < 1e-6
    dent = result.table("dents").set_index("feature_id").loc["DENT0.3"]
    assert dent["life_prci_level_0_years"] == pytest.approx(265, rel=0.01)
    assert dent["safe_years_left"] == pytest.approx(34_000 / 5, rel=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {("ML10", "depth [%]"): 35},
        {("ML10", "length [mm]"): 150},
        {("ML10", "event"): "Gouge"},
        {("ML10", "comment"): "possible gouge"},
        {("ML10", "comment"): "corrosion with cracking"},
        {("DENT1", "comment"): "third party damage"},
        {("ML10", "clock"): "12:00", ("DENT1", "clock"): "12:00", ("ML10", "comment"): "corrosion unlikely"},
        {("DENT1", "event"): "Dent with gouge"},
        {("ML10", "clock"): "12:00", ("DENT1", "clock"): "12:00"},
    ],
)
def test_loss_in_a_dent_that_is_deep_or_could_be_a_gouge_is_dug(tmp_path, changes):
    assert "2170" in assessed(tmp_path, "small-dents-absurd", changes).due


def test_a_shallow_pit_on_top_of_the_pipe_is_no_gouge_if_it_is_named_corrosion(tmp_path):
    changes = {("ML10", "clock"): "12:00", ("DENT1", "clock"): "12:00", ("ML10", "event"): "Corrosion"}
    assert not assessed(tmp_path, "small-dents-absurd", changes).due


@pytest.mark.parametrize(("before", "is_dug"), [(22, False), (45, True)])
def test_a_pit_in_a_dent_is_not_shallow_if_an_earlier_run_read_it_deep(tmp_path, before, is_dug):
    runs = tuple(
        Run(date, (Flaw("D", 5, 3, 300, "Dent", clock=180), Flaw("P", 5, depth, 30, offset=3.1, clock=180)))
        for date, depth in (("2019-06-01", before), ("2024-06-01", 15))
    )
    assert (5 in History(runs).play(tmp_path).plan) == is_dug


@pytest.mark.parametrize("depth", ["", 5])
def test_a_deep_dent_or_one_of_unknown_depth_still_tires(tmp_path, depth):
    result = assessed(tmp_path, "small-dents-absurd", {("DENT0.3", "dent depth [%]"): depth})
    assert result.defects.loc["DENT0.3", "rule"].startswith("dent fatigue")


def test_the_verdict_says_what_a_test_of_the_steel_would_save(tmp_path):
    flaws = [(joint, "crack", 20 + joint % 25, 60) for joint in range(5, 150, 3)] + [(1, "metal loss", 70, 200)]
    tested = {"cracks": {"charpy_energy_j": 40, "seam_charpy_energy_j": 15}}
    default, stated = (
        assess_run(tmp_path / name, "2025-06-01", listing_of(flaws), **tables)[1]("summary").iloc[0]
        for name, tables in (("default", {}), ("stated", tested))
    )
    assert default["toughness_digs"] == default["digs"] - stated["digs"] > 0
    assert f"would spare {default['toughness_digs']} digs of cracks" in " ".join(actions(default))
    assert stated["toughness_digs"] == 0
