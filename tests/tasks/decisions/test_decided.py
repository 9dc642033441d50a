"""An engineer's decisions and approvals, through whole assessments."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from piperel.data.errors import InputError
from piperel.data.inputs.decisions import Request
from piperel.data.store import Store
from piperel.flows.cli.entry import main
from piperel.flows.web.network import network_page
from piperel.reliability.decisions.schedule import NOT_DUG
from piperel.tasks.budget.candidates import read_network
from piperel.tasks.decide.record import record_request, record_table
from piperel.tasks.inbox.contents import content_of
from piperel.tasks.job import job_to_renew
from piperel.tasks.report.headlines import actions, caveats
from piperel.tasks.solve.decided import as_decided
from piperel.tasks.solve.repairs import Digs
from piperel.tasks.upkeep.pruning import prunable
from support.digs import DugLine, rerun, welded_run
from support.operations import publish_job, without_any_extras

pytestmark = pytest.mark.slow
TODAY = dt.date.today()
LATER = TODAY + dt.timedelta(900)
REASON = "=1+1 <b>river</b>"


def first_run():
    """Joint 70 is under the floor, and joint 300 is harmless."""
    run = welded_run()
    run.loc[run["feature_id"].eq("F70a"), ["depth_pct", "length_mm"]] = [82, 60]
    return run


def renumbered(run):
    return rerun(run).assign(depth_pct=run["depth_pct"])


class Line(DugLine):
    @property
    def stored(self):
        return Store.at(self.store).line("test-line")

    def assess(self, run=None, date=None):
        with without_any_extras():
            publish_job((self if run is None else self.ingest(run, date)).job())
        return self

    def decide(self, decision, joint, date=""):
        record_request(self.stored, Request(decision, "Ann", REASON, joint, str(date)))
        with without_any_extras():
            publish_job(job_to_renew(self.stored))

    def table(self, name):
        return self.stored.read_table(name, self.stored.official_result())

    def row(self, name, joint):
        return self.table(name).set_index("joint").loc[joint]

    def page(self):
        return network_page(self.stored.store, TODAY)


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path, assessment={"years": 6}).assess(first_run(), "2025-06-01")


def test_a_deferral_is_marked_follows_its_joint_and_is_reopened(line):
    assert line.table("summary")["plan_meets_target"].all()
    line.decide("defer", "70", LATER)
    dig, decision, summary = line.row("repairs", "70"), line.row("decisions", "70"), line.table("summary").iloc[0]
    assert (dig["due_date"], dig["driver"]) == (LATER, "override")
    assert dig["reason"].startswith("OVERRIDES A RULE (floor")
    peak = line.table("segment_pf").query("year <= @summary.next_inspection_year")["pf_annual_per_km_after_plan"].max()
    assert decision["pf_with"] == pytest.approx(peak)
    assert decision["pf_with"] > 10 * decision["pf_without"]
    assert "does not keep every segment" in actions(summary)[0]
    assert "overridden by 1 decision" in caveats(summary)[0]
    assert not line.table("intervals")["meets_target"].any()

    run = renumbered(first_run())
    line.assess(run, "2025-09-01")
    assert (line.row("decisions", "100")["state"], line.row("repairs", "100")["due_date"]) == ("stands", LATER)
    deeper = run.assign(depth_pct=run["depth_pct"] + 4 * run["feature_id"].eq("NF70a"))
    for later, date in ((deeper, "2025-12-01"), (run.assign(distance_m=run["distance_m"] + 1), "2026-03-01")):
        line.assess(later, date)
        assert "82% to 86%" in line.row("decisions", "100")["reopened_because"]
        assert str(line.row("repairs", "100")["due_date"]) == date


def test_a_dismissed_dig_stays_in_sight_until_it_is_withdrawn(line):
    record_request(line.stored, Request("dismiss", "Ann", REASON, "70"))
    record_request(line.stored, Request("add", "Ann", REASON, "300", str(LATER)))
    published = publish_job(job_to_renew(line.stored))
    assert line.row("repairs", "70")["reason"].startswith("DISMISSED. OVERRIDES A RULE")
    assert not line.table("summary")["plan_meets_target"].any()
    assert ">dismissed<" in line.page()
    assert "<b>river" not in line.page()
    cells = [cell for sheet in openpyxl.load_workbook(published.workbook) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if REASON in str(cell.value)} == {"s"}
    line.decide("withdraw", "70")
    assert line.table("decisions")["joint"].tolist() == ["300"]
    assert line.table("summary")["plan_meets_target"].all()


def test_an_added_dig_outlives_bad_news_and_a_late_old_run_until_it_is_done(line):
    line.decide("add", "300", LATER)
    run = first_run()
    line.ingest(run.assign(joint="9" + run["joint"], depth_pct=run["depth_pct"] - 5), "2020-06-01").assess()
    assert line.row("decisions", "300")["state"] == "stands"
    line.assess(rerun(run), "2025-09-01")
    assert line.row("repairs", "330")["decision"] == "reopened"
    assert line.row("repairs", "330")["due_date"] <= LATER
    line.record(f"330,{TODAY},sleeve")
    assert line.assess().row("decisions", "330")["state"] == "done"
    assert "330" not in set(line.table("repairs")["joint"])
    assert ">done<" in line.page()


def test_a_deferral_takes_no_credit_that_the_plan_does_not():
    """The first joint is dug only to check the tool, and the second is needed in year 1."""
    plan = Digs(np.array([NOT_DUG, 1]), np.full(2, NOT_DUG))
    solved = SimpleNamespace(pieces=SimpleNamespace(first_of_joint=np.arange(2)))
    defects = pd.DataFrame({"decided_years": [2.0, 2.0], "decision_delays": True})
    settings = SimpleNamespace(assessment=SimpleNamespace(years=6))
    assert as_decided(plan, solved, defects, settings).gone.tolist() == [NOT_DUG, 3]


def test_an_approval_is_of_one_result(line):
    approve, result = ["approve", "--out", line.store, "--by", "Bo"], line.stored.official_result()
    assert "<b>Draft" in line.page()
    assert main([*approve, "--result", "r-other"]) == 2
    assert main(approve) == 0
    assert "<b>Approved</b> by Bo" in line.page()
    assert line.job().result == result
    record_request(line.stored, Request("dismiss", "Ann", REASON, "70"))
    assert "<b>Draft" in line.page()
    assert main(approve) == 2


def test_a_table_is_recorded_whole_and_each_row_once(line):
    table, good = line.folder / "d.csv", f"2025-06-01,70,defer,{LATER},Ann,flood"
    for row, words in {
        f"2018-06-01,300,add,{LATER},Ann,why": "inspection of 2025-06-01",
        f"2025-06-01,300,defer,{LATER},Ann,why": "use add",
        f"2025-06-01,70,advance,{LATER},Ann,why": "use defer",
        "2025-06-01,300,add,2020-01-01,Ann,why": "from today",
        "2025-06-01,7,dismiss,,Ann,why": "no joint '7'",
        "2025-06-01,70,dismiss,,,why": "name",
        "2025-06-01,70,dismiss,,Ann,why": "one joint",
        "2025-06-01,,approve,,Ann,": "result's id",
    }.items():
        table.write_text(f"inspection,joint,decision,date,by,reason\n{good}\n{row}\n")
        with pytest.raises(InputError, match=words):
            record_table(line.stored, str(table))
    table.write_text(f"inspection,joint,decision,date,by,reason\n{good}\n")
    assert content_of(table.read_bytes(), "digs.csv") == "decisions"
    assert [record_table(line.stored, str(table))[0][0] for _ in range(2)] == ["1", "0"]


def test_tiers_pressures_the_budget_and_pruning_follow_decisions(line):
    def budgeted():
        (plan,) = read_network(line.stored.store, TODAY).plans
        return plan.digs.set_index("joint")["rule_due_date"].to_dict()

    interim, approved = line.table("summary")["interim_pressure_mpa"].item(), line.stored.official_result()
    assert line.row("repairs", "70")["tier"] == "immediate"
    record_request(line.stored, Request("approve", "Ann", "", "", ""))
    line.decide("defer", "70", LATER)
    line.decide("add", "300", LATER)
    assert [line.row("repairs", joint)["tier"] for joint in ("70", "300")] == ["scheduled"] * 2
    assert pd.notna(line.row("repairs", "300")["site"])
    assert line.table("summary")["interim_pressure_mpa"].item() == interim
    assert budgeted()["70"] == LATER
    assert pd.isna(budgeted()["300"])  # it does not go ahead of the floor

    line.decide("dismiss", "70")
    assert line.table("summary")["interim_pressure_mpa"].item() == interim
    assert "70" not in budgeted()
    assert "dismissed digs" in read_network(line.stored.store, TODAY).decided[0]
    pruned = [result.record.id for result in prunable(line.stored)]
    assert len(pruned) == 2
    assert approved not in pruned


def test_a_second_pits_growth_reopens_a_decision(line):
    line.decide("dismiss", "70")
    run = first_run()
    run.loc[run["feature_id"].eq("F70b"), "depth_pct"] = 50
    decision = line.assess(renumbered(run), "2026-06-01").table("decisions").iloc[0]
    assert decision["state"] == "reopened"
    assert "another of its defects went from 15% to 50%" in decision["reopened_because"]


def test_deferring_a_dig_that_no_rule_demands_keeps_its_pressure_limit(tmp_path):
    run = welded_run()
    run.loc[run["feature_id"].eq("F70a"), ["depth_pct", "length_mm"]] = [60, 150]
    line = Line(tmp_path, assessment={"years": 6}, criteria={"erf_screening": False}).assess(run, "2025-06-01")
    before = line.table("summary")["interim_pressure_mpa"].item()
    line.decide("defer", "70", LATER)
    assert line.table("summary")["interim_pressure_mpa"].item() == before < 7
