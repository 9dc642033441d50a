"""The register on the three runs of the public 24-inch line."""

import datetime as dt
import shutil

import pytest

from piperel.data.errors import InputError
from piperel.data.settings import load_settings
from piperel.data.store import Store
from piperel.tasks.field.record import record_digs
from support import shared_file
from support.histories import Outcome
from support.operations import publish_quickly
from support.real_lines import DATES

pytestmark = pytest.mark.long


class RealLine:
    def __init__(self, store):
        self.store, self.config = store, str(shared_file("listings/three-runs-24in.toml"))

    def assess(self, date=DATES[-1]):
        publish_quickly(
            shared_file("listings/three-runs-24in.xlsx"), self.config, self.store, sheet=date[:4], date=date
        )
        return Outcome(Store.at(str(self.store)).line("line-24in"))

    def copy_with(self, folder, *rows):
        copy = RealLine(shutil.copytree(self.store, folder / "store"))
        (folder / "digs.csv").write_text("\n".join(["joint,date,repair,feature_id,field_depth_pct", *rows]))
        record_digs(str(folder / "digs.csv"), load_settings(self.config), str(copy.store))
        return copy


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    line = RealLine(tmp_path_factory.mktemp("real") / "store")
    return line, *map(line.assess, DATES)


def test_defects_and_digs_keep_their_ids(real):
    _, _, before, after = real
    matches = after.table("matches").query("previous_date == @dt.date(2015, 5, 6)")
    matches = matches[
        ~matches["feature_id"].duplicated(keep=False) & ~matches["previous_feature_id"].duplicated(keep=False)
    ]
    now, then = (
        after.defects["defect_id"][matches["feature_id"]],
        before.defects["defect_id"][matches["previous_feature_id"]],
    )
    assert len(matches) > 700
    assert (now.to_numpy() == then.to_numpy()).mean() >= 0.99
    assert after.defects["defect_id"].is_unique
    both = before.table("repairs").merge(after.table("repairs"), on="joint")
    assert len(both) > 10
    assert both["dig_id_x"].equals(both["dig_id_y"])


def test_the_deepest_pit_has_its_three_readings_and_its_recoat(real):
    history = real[-1].history("R3846")
    assert history["depth_pct"].dropna().tolist() == [20, 47, 79]
    assert "2021 DIG 15 RECOAT" in history.set_index("event").loc["recoat", "words"]


def test_listed_recoats_are_shown_with_their_digs_and_credited_where_the_runs_bear_them_out(real):
    result = real[-1]
    reasons = result.table("repairs").set_index("joint")["reason"]
    assert "not credited, because the defect grew from 47% to 79%" in reasons["12430"]
    for joint in ("13200", "6360"):
        assert "recoat" in set(result.defects.query("joint == @joint")["repair"])
        assert "recoat" in reasons.get(joint, "recoat")
    assert "read 47% and then 79%" in reasons["12430"]
    assert result.due["12430"] == dt.date(2022, 2, 23)
    assert 40 <= len(reasons) <= 80


def test_the_seam_weld_dent_is_a_dent_on_the_seam(real):
    dent = real[-1].defects.query("joint == '13770' and kind == 'dent'").iloc[0]
    assert dent["on_seam"]
    assert dent["reason"].startswith("a dent on the seam")


@pytest.mark.parametrize("outcome", ["not_found", "ground_out"])
def test_a_crack_that_was_not_found_or_was_ground_out_is_closed(real, tmp_path, outcome):
    assert real[-1].due["7130"] == dt.date(2022, 2, 23)
    assert "7130" not in real[0].copy_with(tmp_path, f"7130,2022-04-02,{outcome},R1915,").assess().due


def test_one_field_depth_that_agrees_with_the_tool_hardly_changes_the_plan(real, tmp_path):
    after = real[0].copy_with(tmp_path, "12430,2022-04-02,none,R3846,79").assess()
    assert len(after.due) == pytest.approx(len(real[-1].due), rel=0.1)
    assert abs(after.table("sizing")["bias_pct"][0]) < 2


def test_sixty_depths_in_mm_are_refused(real, tmp_path):
    losses = real[-1].defects.query(
        "kind == 'metal_loss' and status == 'assessed' and run_date == @dt.date(2022, 2, 23)"
    )
    dug = losses[~losses.index.str.startswith("C-")].drop_duplicates("joint").nlargest(60, "depth_pct")
    rows = (
        f"{row.joint},2022-04-02,none,{row.Index},{row.depth_pct * row.wall_thickness_mm / 100:.1f}"
        for row in dug.itertuples()
    )
    with pytest.raises(InputError, match="field_depth_mm"):
        real[0].copy_with(tmp_path, *rows)
