"""Round the loop on a real server: assess, fill in the field workbook, drop it in the inbox."""

import datetime as dt

import pandas as pd
import pytest

from piperel.data.store import Store
from piperel.flows.digs import record_digs
from piperel.flows.inbox import sweep_inbox
from support.digs import fill_in, welded_run
from support.lines import write_line
from support.operations import without_extras

pytestmark = pytest.mark.long


def test_a_filled_in_workbook_changes_the_plan_and_the_ranking(tmp_path, scheduler, on_server):
    today, folder, store = dt.date.today(), tmp_path / "inbox" / "north", tmp_path / "store"
    run = welded_run(20)
    run.loc[run["feature_id"].isin(["F70a", "F150a"]), ["depth_pct", "length_mm"]] = [70, 400]
    inspected, growth = str(today - dt.timedelta(days=180)), {"dist": "lognormal", "mean": 0.05, "cov": 0.3}
    write_line(folder, run, assessment={"years": 6}, inspection={"date": inspected})
    with (folder / "line.toml").open("a") as settings:
        settings.write(
            "[uncertainty.depth_growth_mm_per_year]\n" + "".join(f"{k} = {v!r}\n" for k, v in growth.items())
        )
    line = Store.at(str(store)).line("test-line")

    def sweep():
        with without_extras():
            sweep_inbox(str(folder.parent), str(store), settle_seconds=0, scheduler=scheduler)
        (ranked,) = pd.read_parquet(store / "ranking.parquet").itertuples()
        assert ranked.result == line.official_result()
        return ranked, set(line.read_table("repairs", ranked.result)["joint"])

    before, planned = sweep()
    assert (before.status, before.digs, planned) == ("exceeds_target", 2, {"70", "150"})

    entries = {("70", None): {"date": today, "repair": "sleeve"}, ("150", None): {"date": today, "repair": "cut_out"}}
    entries["70", "F70a"] = {"field_depth_pct": 68}
    fill_in(line.result_folder(before.result).locate("dig-workbook.xlsx"), folder / "from the crew.xlsx", entries)
    after, planned = sweep()
    assert (after.digs, planned) == (0, set())
    assert after.status != "exceeds_target"
    assert before.within_target_until < today < after.next_inspection_date <= after.within_target_until
    assert list(line.read_table("unity", after.result)["field_depth_pct"]) == [68]

    # The deployment takes a dig back, and the workbook that is still in the inbox does not restore it.
    (tmp_path / "mistake.csv").write_text(f"joint,date,repair\n150,{today},withdraw")
    assert record_digs(str(tmp_path / "mistake.csv"), str(folder / "line.toml"), str(store)).withdrawn == 1
    last, planned = sweep()
    assert (last.status, planned) == ("exceeds_target", {"150"})
