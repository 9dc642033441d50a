"""What is screened, what happens to missing values, growth, and users' own rules."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq

from piperel.data.criteria.rules import load_rules, rules_text
from piperel.data.errors import InputError
from piperel.data.settings import load_settings
from piperel.flows.cli.entry import main
from support import make_settings
from support.criteria import burst_mpa, crack, dent, loss, screen, weak
from support.lines import assess_quickly, random_listing, write_line

NOW, LIQUID = dt.date(2025, 6, 1), "195.452(h)(4)"
TOO_DEEP = f"{LIQUID}(i)(A)"


def meeting(table, rule):
    return sorted(table.loc[table["rule"] == rule, "feature_id"])


def own_rules(folder, when, rest='due = "30 days"'):
    path = folder / "rules.toml"
    path.write_text(f"title = \"Ours\"\nedition = \"2025\"\n[[rules]]\nname = \"A\"\nwhen = '''{when}'''\n{rest}\n")
    return str(path)


def test_criteria_are_off_by_default():
    result = screen([loss(90)])
    assert not hasattr(result, "criteria")
    assert "rule" not in result.defects


def test_only_a_repair_that_restores_strength_excuses_a_defect():
    rows = [loss(90, status=status) for status in ("assessed", "in_cluster", "not_assessed", "repaired")]
    rows += [loss(90, repair=repair) for repair in ("recoat", "none", "sleeve", "wrap", "cut_out")]
    rows += [loss(90, kind="other", length_mm=None, distance_m=None)]
    result = screen(rows, code="49cfr195")
    assert (
        meeting(result.criteria, TOO_DEEP) == meeting(result.defects, TOO_DEEP) == ["F0", "F1", "F2", "F4", "F5", "F9"]
    )
    assert screen([loss(90, status="repaired")], code="49cfr192").criteria.empty


def test_a_defect_keeps_the_earliest_date_and_its_rule():
    early, late = ({"rule": "other", "rule_due_date": dt.date(2025, month, 1)} for month in (7, 12))
    rows = [loss(85), loss(60, **early), loss(60, **late), loss(10, **late), loss(10)]
    defects = screen(rows, code="49cfr195", discovery_date="2025-06-03").defects
    assert defects["rule"].fillna("").tolist() == [TOO_DEEP, "other", f"{LIQUID}(iii)(E)", "other", ""]
    assert defects["rule_due_date"].tolist() == [
        *(dt.date(2025, month, day) for month, day in ((6, 3), (7, 1), (11, 30), (12, 1))),
        None,
    ]


def test_an_older_runs_defect_was_discovered_then():
    met = screen([crack(10, 2, run_date=dt.date(2020, 1, 1))], code="49cfr195", discovery_date="2025-07-01").criteria
    assert met["due_date"].tolist() == [dt.date(2020, 6, 29)]


@pytest.mark.parametrize(
    ("row", "rule", "missing"),
    [
        (loss(None), "(i)(A)", "depth"),
        (loss(70, length_mm=None), "(i)(B)", "failure pressure"),
        (crack(20, np.nan), "(i)(B)", "failure pressure"),
        (dent(None), "(iii)(C)", "dent depth"),
        (dent(3, upstream_weld_m=None), "(iii)(A)", "distance to the girth weld"),
        (dent(3, upstream_weld_m=11.8, length_mm=None), "(iii)(A)", "distance to the girth weld"),
        (loss(20, seam_deg=None), "(iii)(H)", "distance to the seam"),
        (loss(60), "(iii)(F)", "crossings of other pipelines"),
    ],
)
def test_a_missing_value_is_untested_and_not_passed(row, rule, missing):
    result = screen([row, loss(10)], code="49cfr195")
    untested = result.criteria_untested
    assert untested[untested["rule"] == LIQUID + rule].to_numpy().tolist() == [["F0", LIQUID + rule, missing]]
    assert result.criteria_rules.set_index("rule").loc[LIQUID + rule, ["met", "untested"]].tolist() == [0, 1]
    assert any(LIQUID + rule in warning for warning in result.warnings)


def test_the_notes_name_what_no_listing_can_test_and_claim_no_compliance():
    notes = " ".join(screen([loss(10)], code="49cfr195").notes)
    assert "not a finding of compliance" in notes
    assert f"No listing can test {LIQUID}(i)(E)" in notes


def test_a_dent_with_no_clock_position_takes_the_stricter_rule():
    result = screen([dent(7, clock_deg=None)], code="49cfr195")
    assert result.defects["rule_due_date"][0] == NOW
    assert set(result.criteria["assumed"]) == {"clock position"}


def test_flaws_count_with_the_dent_or_crack_that_they_touch():
    at = [{"distance_m": place, "clock_deg": 0.0, "width_mm": 50.0} for place in (0.0, 0.01, 50.0, 51.0, 80.0, 80.01)]
    rows = [
        dent(1),
        crack(10, 2),
        dent(1),
        loss(20),
        crack(30, 2),
        loss(21),
        loss(20, comment="in dent", clock_deg=0.0),
    ]
    met = screen([row | place for row, place in zip(rows, [*at, {}], strict=True)], code="49cfr192").criteria
    assert meeting(met, "192.714(d)(1)(ii)") == ["F0", "F6"]
    assert meeting(met, "192.714(d)(1)(v)(A)") == ["F4"]


def test_tolerance_is_the_defects_own_or_else_the_settings():
    rows = [loss(75, depth_tolerance_pct=5.0), loss(75, depth_tolerance_pct=6.0), loss(71), loss(70)]
    assert meeting(screen(rows, code="49cfr195").criteria, TOO_DEEP) == []
    assert meeting(screen(rows, code="49cfr195", tool_tolerance=True).criteria, TOO_DEEP) == ["F1", "F2"]


def test_strength_is_modified_b31g_or_the_vendors_whatever_the_burst_model():
    rows = [weak(0.9, vendor_burst_effective_area_mpa=1.5 * burst_mpa(45)), weak(0.9)]
    for strength, ratios in (("modified_b31g", [0.9, 0.9]), ("effective_area", [1.35, 0.9])):
        met = screen(rows, {"assessment": {"burst_model": "pcorrc"}}, code="49cfr195", strength=strength).criteria
        assert met.groupby("feature_id")["burst_ratio"].first().tolist() == pytest.approx(ratios)


def test_an_unstated_class_follows_the_design_factor_with_a_warning():
    result = screen([weak(1.45, design_factor=0.5), weak(1.45, design_factor=0.6)], code="49cfr192")
    assert meeting(result.criteria, "192.714(d)(2)(iv)") == ["F0"]
    assert any("no class location" in warning for warning in result.warnings)


def test_growth_brings_a_defect_under_a_rule_on_the_day_worked_by_hand():
    rows = [loss(70, growth_mean_mm_per_year=0.25), loss(70), loss(70, manufacturing=True)]
    rows += [weak(1.2, growth_mean_mm_per_year=0.2), loss(70, growth_mean_mm_per_year=0.01)]
    power = {"growth": {"law": "power", "power_coefficient_mm": 0.4, "power_exponent": 0.5}}
    result = screen(rows, power, code="49cfr195")
    reached = result.criteria_forecast.set_index(["rule", "feature_id"])["reached_date"]
    years = reached.map(lambda date: (date - NOW).days / 365.25)
    assert years[TOO_DEEP].to_dict() == pytest.approx({"F0": 4, "F1": 6.25, "F3": 17.5}, abs=0.004)
    bursts_at = brentq(lambda depth: burst_mpa(depth) - burst_mpa(45) / 1.2, 45, 100)
    assert years[f"{LIQUID}(i)(B)", "F3"] == pytest.approx((bursts_at - 45) / 2, abs=0.004)
    first = result.criteria.set_index("feature_id").loc["F0"]
    assert (first["next_rule"], first["next_rule_date"]) == (TOO_DEEP, reached[TOO_DEEP, "F0"])


def test_a_forecast_makes_a_dig_only_if_asked_and_before_the_next_inspection():
    rows = [loss(depth, growth_mean_mm_per_year=0.2) for depth in (44, 30)]
    assert screen(rows, code="49cfr195").defects["rule_due_date"].tolist() == [None, None]
    assert screen(rows, code="49cfr195", dig_ahead=True).defects["rule_due_date"].tolist() == [
        dt.date(2028, 6, 1),
        None,
    ]


def test_a_defect_cannot_grow_through_a_band_unseen(tmp_path):
    result = screen([loss(20, growth_mean_mm_per_year=0.5)], code=own_rules(tmp_path, "30 <= depth_pct < 35"))
    assert result.criteria_forecast["reached_date"].tolist() == [dt.date(2027, 6, 2)]


def test_a_copy_of_the_shipped_rules_takes_a_new_rule_and_reaches_the_plan(tmp_path, capsys):
    assert main(["rules", "49cfr195"]) == 0
    added = '[[rules]]\nname = "Ours 1"\nwhen = "metal_loss and depth_mm > 1"\ndue = "3 months"\n'
    (tmp_path / "ours.toml").write_text(capsys.readouterr().out + added, encoding="utf-16")
    listing = random_listing(0, defects=4, length_m=500.0).assign(depth_pct=[10, 10, 10, 15], length_mm=10)
    settings = load_settings(write_line(tmp_path, listing, criteria={"code": "ours.toml"}, assessment={"years": 5})[1])
    assert settings.input_files() == [str(tmp_path / "ours.toml")]
    tables = assess_quickly(tmp_path, listing, settings)
    assert tables["criteria"][["feature_id", "rule"]].to_numpy().tolist() == [["F3", "Ours 1"]]
    assert pd.Timestamp(tables["criteria"]["due_date"][0]) == pd.Timestamp("2025-09-01")
    assert tables["repairs"]["rule"].tolist() == ["Ours 1"]


@pytest.mark.parametrize(
    ("when", "rest", "complaint"),
    [
        ("depth_pc > 3", 'due = "monitor"', "did you mean depth_pct?"),
        ("depth_pct", 'due = "monitor"', "is a number"),
        ("dent > 1", 'due = "monitor"', "is yes or no"),
        ("depth_pct > 80%", 'due = "monitor"', "cannot be read"),
        ("depth_pct > length_mm", 'due = "monitor"', "one fact and one number"),
        ("print(1)", 'due = "monitor"', "is not allowed"),
        ("dent", 'due = "soon"', '"60 days"'),
        ("dent", 'due = "sliding"', "zero_at"),
        ("dent", 'due = "monitor"\ndays = 3', "rules number 1 days: unknown key"),
        ("dent", "due = ", "not valid TOML"),
    ],
)
def test_a_faulty_rule_is_named_with_its_mend(tmp_path, when, rest, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        load_rules(own_rules(tmp_path, when, rest))


def test_faulty_settings_are_refused():
    with pytest.raises(InputError, match="49cfr192, 49cfr195, or the path"):
        rules_text("49cfr196")
    with pytest.raises(InputError, match="before the inspection"):
        screen([loss(10)], code="49cfr195", discovery_date="2025-05-31")
    with pytest.raises(ValidationError, match="no rules are chosen"):
        make_settings(criteria={"tool_tolerance": True})
