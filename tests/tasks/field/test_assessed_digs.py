"""Digs in whole assessments."""

import datetime as dt
import shutil

import pandas as pd
import pytest

from piperel.data.settings import load_settings
from piperel.data.store import Store
from piperel.flows.cli.entry import main
from piperel.tasks.field.record import record_digs
from support import ROOT
from support.digs import DugLine, fill_in, rerun, welded_run
from support.lines import write_line
from support.operations import publish_plainly

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unchecked")]


def table(published, name):
    return pd.read_parquet(published.tables[name])


def test_sleeving_joints_today_changes_no_other_defect(tmp_path, capsys):
    old, new = welded_run(), rerun(welded_run())
    new.loc[new["feature_id"].isin(["NF70a", "NF80a", "NF400a"]), ["depth_pct", "length_mm"]] = [65, 300]
    line = DugLine(tmp_path, assessment={"years": 6}).ingest(old, "2018-06-01").ingest(new, "2025-06-01")
    listing, config = line.files["2025-06-01"]
    before = publish_plainly(listing, config, line.store)
    sleeved = ["100", "110", "430"]
    pd.DataFrame({"joint": sleeved, "date": dt.date.today(), "repair": "sleeve"}).to_csv(
        tmp_path / "d.csv", index=False
    )
    assert main(["digs", str(tmp_path / "d.csv"), "--config", config, "--out", line.store]) == 0
    assert "3 digs recorded" in capsys.readouterr().out
    after = publish_plainly(listing, config, line.store)

    others = [table(result, "defects").query(f"joint not in {sleeved}") for result in (before, after)]
    assert "matched" in set(others[0]["growth_source"])
    pd.testing.assert_frame_equal(*others, check_exact=True)
    curves = [table(result, "defect_pf").merge(others[0]["feature_id"]) for result in (before, after)]
    pd.testing.assert_frame_equal(*curves, check_exact=True)
    planned = [set(table(result, "repairs")["joint"]) for result in (before, after)]
    assert planned[0] >= set(sleeved)
    assert planned[1] <= planned[0] - set(sleeved)


def test_a_store_of_format_1_takes_digs_and_a_new_run(tmp_path):
    store = tmp_path / "store"
    shutil.unpack_archive(ROOT / "tests" / "stores" / "format-1.zip", store)
    line = Store.at(str(store)).line("Synthetic line")
    dig, last = line.read_table("repairs", line.official_result()).iloc[0], line.accepted_inspections()[-1]
    old = pd.read_csv(store / "sources" / f"{last.source_sha256}.csv")
    new = old.assign(joint=old["joint"] + 20, distance_m=old["distance_m"] * 1.002 + 4, depth_pct=old["depth_pct"] + 2)
    listing, config = write_line(tmp_path / "new", new, {"name": "Synthetic line"}, assessment={"years": 6})
    (tmp_path / "d.csv").write_text(f"joint,date,repair,field_depth_pct\n{dig['joint']},2025-09-01,sleeve,55")
    assert record_digs(str(tmp_path / "d.csv"), load_settings(config), str(store)).added == 1

    published = publish_plainly(listing, config, store, date="2026-10-01")
    defects, renumbered = table(published, "defects"), str(int(dig["joint"]) + 20)
    assert set(defects.loc[defects["status"] == "repaired", "joint"]) == {renumbered}
    assert set(defects.loc[defects["joint"] == renumbered, "status"]) == {"repaired"}
    assert table(published, "digs")[["recorded_joint", "joint"]].to_numpy().tolist() == [[dig["joint"], renumbered]]
    assert list(table(published, "tool_check")["inspection_date"]) == [last.date]
    assert renumbered not in set(table(published, "repairs")["joint"])


def test_after_a_crack_run_the_workbook_uses_the_metal_loss_runs_joints(tmp_path):
    losses, later = welded_run(), rerun(welded_run())
    losses.loc[losses["feature_id"] == "F70b", ["depth_pct", "length_mm"]] = [70, 400]
    crack = later[later["feature_id"] == "NF70a"].assign(kind="crack", depth_pct=75, length_mm=400)
    cracks = pd.concat([later[later["kind"] == "girth_weld"], crack]).sort_values("distance_m")
    line = DugLine(tmp_path, assessment={"years": 6}).ingest(losses, "2023-06-01").ingest(cracks, "2025-06-01")
    before = publish_plainly(*line.files["2025-06-01"], line.store)
    assert "70" in set(table(before, "repairs")["joint"])
    entries = {("70", None): {"date": dt.date(2025, 9, 1), "repair": "cut_out"}}
    fill_in(before.files["dig-workbook.xlsx"], tmp_path / "back.xlsx", entries)
    record_digs(str(tmp_path / "back.xlsx"), line.settings(), line.store)
    after = publish_plainly(*line.files["2025-06-01"], line.store)
    assert set(table(after, "defects").dropna(subset="repair")["feature_id"]) == {"F70a", "F70b", "NF70a"}
    assert "70" not in set(table(after, "repairs")["joint"])
