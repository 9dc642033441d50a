"""The lines of tests/evidence. Each loses a grave fact unless its runs, digs and settings are read together."""

import datetime as dt

import pytest

from piperel.data.errors import InputError
from piperel.tasks.report.headlines import actions
from support.evidence import Case

pytestmark = pytest.mark.slow

NOW = dt.date(2025, 6, 1)


@pytest.fixture
def case(tmp_path):
    return lambda name: Case(name, tmp_path)


def test_what_the_crew_measured_counts_for_a_crack_and_for_a_length(case):
    result = case("field-findings-ignored").ingest().record().assess()
    assert result.due == {"450": NOW, "2170": NOW}
    crack, long = result.defects.loc["CRACK"], result.defects.loc["LONG"]
    assert (crack["depth_pct"], crack["field_depth_pct"], crack["rule"]) == (15, 85, "192.714(d)(1)(v)(A)")
    assert (long["length_mm"], long["field_length_mm"]) == (60, 600)
    assert long["burst_modified_b31g_mpa"] == pytest.approx(4.91, abs=0.005)
    assert min(crack["pf_now"], long["pf_now"]) > 0.05


def test_a_later_run_takes_back_the_credit_of_old_repairs(case):
    result = case("old-repair-overrides-new-run").ingest("run2020.csv", "2020-06-01").record().assess()
    assert result.due == dict.fromkeys(["450", "1310", "2170", "3050", "3920"], NOW)
    defects = result.defects
    assert defects["repair"].dropna().to_dict() == {"SLEEVED": "sleeve"}
    assert defects.loc["RECOATED", "pf_next_inspection"] == pytest.approx(
        defects.loc["CONTROL", "pf_next_inspection"], rel=0.02
    )
    assert "grew from 20% to 75%" in defects.loc["RECOATED", "evidence"]
    assert "grew from 30% to 88%" in defects.loc["BARE", "evidence"]


def test_a_crack_run_erases_no_metal_loss(case):
    result = case("crack-run-erases-metal-loss").ingest("mfl2024.csv", "2024-06-01").assess()
    assert result.due[result.defects.loc["DEEP", "joint"]] == NOW
    assert result.defects["kind"].value_counts().to_dict() == {"crack": 60, "metal_loss": 20}


def test_a_metal_loss_run_erases_no_dents(case):
    result = case("mfl-run-erases-dents").ingest("combo2020.csv", "2020-06-01").assess()
    dents = result.defects[result.defects["kind"] == "dent"]
    assert dents["rule"].tolist() == ["195.452(h)(4)(i)(C)", "195.452(h)(4)(i)(D)"]
    assert all(result.due[joint] <= NOW for joint in dents["joint"])
    assert result.table("threat_runs").set_index("threat").loc["dents", "covered"]
    summary = result.table("summary").iloc[0]
    assert summary["cheapest_interval_years"] <= summary["longest_interval_years"] == 5
    assert "at most 5 years between inspections" in " ".join(actions(summary))


def test_sections_follow_the_pipe_of_a_reversed_run_once_their_run_is_known(case, tmp_path):
    line = case("sections-on-reverse-run")
    before = line.assess("run2020.csv", date="2020-06-01")
    with pytest.raises(InputError, match=r"went the other way.*reference_run"):
        line.assess()
    stated = (line.folder / "line.toml").read_text().replace("[line]", "[line]\nreference_run = 2020-06-01")
    (tmp_path / "stated.toml").write_text(stated)
    after = line.assess(config=tmp_path / "stated.toml")
    high = after.defects.loc["HIGH"]
    assert (high["maop_mpa"], after.due) == (6.6, {high["joint"]: NOW})
    assert after.table("repairs")["dig_id"].tolist() == before.table("repairs")["dig_id"].tolist()
    assert after.defects["maop_mpa"].to_dict() == before.defects["maop_mpa"].to_dict()


def test_a_section_neither_thickens_a_listed_wall_nor_flattens_a_dent(case):
    result = case("section-overrides-listing").assess()
    thin = result.defects.loc["THIN"]
    assert (thin["wall_thickness_mm"], thin["burst_modified_b31g_mpa"]) == pytest.approx(
        (7.1, 6.89), abs=0.005
    )  # X52 as 52 ksi
    assert result.defects.loc[["DENT22", "DENT11"], "dent_depth_pct"].tolist() == pytest.approx([6.8, 3.4], abs=0.01)
    assert result.due == {"1310": NOW, "3050": NOW, "3920": NOW + dt.timedelta(60)}


def test_a_cut_out_leaves_what_lies_in_the_next_joint(case, tmp_path):
    line = case("cut-out-clears-next-joint")
    assert line.assess().due == {"1300": NOW}
    result = line.record().assess()
    assert result.due == {"1310": NOW}
    assert result.defects.loc["OVER", "burst_modified_b31g_mpa"] == pytest.approx(5.18, abs=0.005)  # of 850 mm
    (tmp_path / "next.csv").write_text("joint,date,repair\n1310,2025-08-01,sleeve")
    assert line.record(tmp_path / "next.csv").assess().due == {}


def test_a_dent_with_a_crack_a_gouge_or_a_stress_riser_is_dug_at_once(case):
    line = case("dent-with-crack-not-dug")
    assert line.assess().due == dict.fromkeys(["450", "1310", "2170"], NOW)
    assert set(line.assess(config="rules.toml").defects["rule"].dropna()) == {"195.452(h)(4)(i)(C)"}


def test_a_crack_at_the_seams_clock_position_takes_the_seams_toughness(case):
    result = case("crack-on-seam-gets-body-toughness").assess()
    assert result.defects["pf_now"].tolist() == pytest.approx([2.6e-3] * 2, rel=0.05)
    assert result.defects["on_seam"].all()
    assert len(result.due) == 2


@pytest.mark.parametrize("config", ["line.toml", "sev50.toml", "no-fatigue.toml"])
def test_an_old_hydrotest_clears_no_stress_corrosion(case, config):
    result = case("old-hydrotest-clears-scc").assess(config=config)
    assert result.due["1310"] == NOW
    assert result.defects.loc["SCC60", "pf_now"] == pytest.approx(0.58, abs=0.02)
    assert result.defects.loc["SCC60", "rule"].startswith("floor: crack")


def test_a_monitored_defect_is_dug_before_it_meets_a_one_year_condition(case):
    result = case("monitored-grows-into-rule").assess()
    assert result.due == {"450": dt.date(2025, 10, 11), "1310": dt.date(2026, 6, 1)}
