"""Every shipped rule on both sides of its threshold, and the counts on a real run."""

import datetime as dt

import pytest

from piperel.data.criteria.apply import apply_criteria
from piperel.data.criteria.rules import load_rules
from piperel.data.defects.build import build_defects
from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from support import shared_file
from support.criteria import crack, dent, loss, screen, weak

TOP, SMALL = {"clock_deg": 0.0}, {"diameter_mm": 273.0}
AT_WELD, ON_SEAM = {"upstream_weld_m": 0.03}, {"seam_deg": 180.0, "seam_type": "E.R. WELD"}
NOW = dt.date(2025, 6, 1)


def small_dent(inches, **more):
    return dent(100 * inches * 25.4 / 273, **SMALL, **more)


# Rule, a defect that meets it, and one just on the other side
LIQUID = [
    ("(i)(A)", loss(80.1), loss(80)),
    ("(i)(B)", weak(0.999), weak(1.001)),
    ("(i)(B)", crack(20, 0.999), crack(20, 1.0)),
    ("(i)(C)", dent(1, clock_deg=120.0, depth_pct=5.0), dent(1, clock_deg=121.0, depth_pct=5.0)),
    ("(i)(C)", dent(1, clock_deg=240.0, depth_pct=5.0), dent(1, clock_deg=239.0, depth_pct=5.0)),
    ("(i)(C)", dent(1, **TOP, comment="with metal loss"), dent(1, **TOP, comment="no metal loss")),
    ("(i)(D)", dent(6.1, **TOP), dent(6, **TOP)),
    ("(i)(D)", dent(7, clock_deg=130.0, width_mm=120.0), dent(7, clock_deg=130.0, width_mm=90.0)),
    ("(ii)(A)", dent(3.1, **TOP), dent(3, **TOP)),
    ("(ii)(A)", small_dent(0.251, **TOP), small_dent(0.25, **TOP)),
    ("(ii)(B)", dent(1, comment="cracking"), dent(1)),
    ("(iii)(A)", dent(2.1, **AT_WELD), dent(2, **AT_WELD)),
    ("(iii)(A)", dent(2.1, **ON_SEAM), dent(2.1)),
    ("(iii)(B)", dent(2.1, **TOP), dent(2, **TOP)),
    ("(iii)(B)", small_dent(0.251, **TOP), small_dent(0.25, **TOP)),
    ("(iii)(C)", dent(6.1), dent(6)),
    ("(iii)(D)", weak(1.388), weak(1.39)),
    ("(iii)(E)", loss(50.1), loss(50)),
    ("(iii)(F)", loss(50.1, **AT_WELD), loss(50, **AT_WELD)),
    ("(iii)(F)", loss(51, width_mm=960.0), loss(51, width_mm=950.0)),
    ("(iii)(F)", loss(51, comment="foreign line crossing"), loss(51, comment="road crossing")),
    ("(iii)(G)", crack(10, 2), loss(10)),
    ("(iii)(H)", loss(10, **ON_SEAM), loss(10, seam_deg=185.0)),
    ("(iii)(H)", loss(10, comment="EXT ML ( ON SW )"), loss(10, comment="not on seam")),
    ("(iii)(I)", loss(12.6, kind="gouge"), loss(12.5, kind="gouge")),
]
GAS = [
    ("(1)(i)", weak(1.1), weak(1.101)),
    ("(1)(ii)", dent(1, **TOP, depth_pct=5.0), dent(1, **TOP)),
    ("(1)(iii)", loss(80.1), loss(80)),
    ("(1)(iv)", weak(1.249, **ON_SEAM), weak(1.25, **ON_SEAM)),
    ("(1)(iv)", weak(1.2, **ON_SEAM), weak(1.2, seam_deg=180.0, seam_type="DSAW")),
    ("(1)(v)(A)", crack(50.1, 2), crack(50, 2)),
    ("(1)(v)(B)", crack(40, 2), crack(39.9, 2)),
    ("(1)(v)(C)", crack(20, 1.249), crack(20, 1.25)),
    ("(2)(i)", dent(6.1, **TOP), dent(6, **TOP)),
    ("(2)(i)", small_dent(0.501, **TOP), small_dent(0.5, **TOP)),
    ("(2)(ii)", dent(2.1, **AT_WELD), dent(2, **AT_WELD)),
    ("(2)(ii)", small_dent(0.251, **ON_SEAM), small_dent(0.25, **ON_SEAM)),
    ("(2)(iii)", dent(1, depth_pct=5.0), dent(1)),
    ("(2)(iv)", weak(1.389, location_class=2), weak(1.39, location_class=2)),
    ("(2)(iv)", weak(1.499, location_class=3), weak(1.5, location_class=4)),
    ("(2)(iv), class 1", weak(1.389), weak(1.39)),
    ("(2)(iv), class 1", weak(1.99, depth_pct=40), weak(2.0, depth_pct=40)),
    ("(2)(iv), class 1", weak(3.29, depth_pct=40), weak(3.3, depth_pct=40)),
    ("(2)(v)", weak(1.389, **AT_WELD), weak(1.39, **AT_WELD)),
    ("(2)(v)", weak(1.499, **AT_WELD, location_class=2), weak(1.5, **AT_WELD, location_class=2)),
    ("(2)(vi)", weak(1.389, **ON_SEAM), weak(1.39, **ON_SEAM)),
    ("(2)(vi)", weak(1.499, **ON_SEAM, location_class=2), weak(1.5, **ON_SEAM, location_class=2)),
    ("(2)(vii)", crack(20, 1.389), crack(20, 1.39)),
    ("(2)(vii)", crack(20, 1.499, location_class=3), crack(20, 1.5, location_class=3)),
    ("(3)(i)", dent(6.1), dent(6)),
    ("(3)(v)", weak(1.39, **ON_SEAM), weak(1.389, **ON_SEAM)),
    ("(3)(vi)", crack(20, 1.39), crack(20, 1.389)),
]
LIQUID_DUE = {"(i)": NOW, "(ii)": dt.date(2025, 7, 31), "(iii)": dt.date(2025, 11, 28)}


@pytest.mark.parametrize(
    ("code", "section", "hca", "cases", "deadlines"),
    [
        ("49cfr195", "195.452(h)(4)", None, LIQUID, LIQUID_DUE),
        ("49cfr192", "192.933(d)", True, GAS, {"(1)": NOW, "(2)": dt.date(2026, 6, 1), "(3)": None}),
        ("49cfr192", "192.714(d)", False, GAS, {"(1)": NOW, "(2)": dt.date(2027, 6, 1), "(3)": None}),
    ],
)
def test_each_rule_on_both_sides_of_its_threshold(code, section, hca, cases, deadlines):
    rows = [row | {"hca": hca} for _, *pair in cases for row in pair]
    met = screen(rows, code=code, crack_tool_limit="4 mm").criteria
    due = met.set_index(["feature_id", "rule"])["due_date"].to_dict()
    for number, (rule, *_) in enumerate(cases):
        assert (f"F{2 * number}", section + rule) in due, (number, rule)
        assert (f"F{2 * number + 1}", section + rule) not in due, (number, rule)
        if "class 1" not in rule:
            # A deep dent on the bottom may be monitored only after an analysis that no listing holds.
            paragraph = "(2)" if rule == "(3)(i)" else rule[: rule.index(")") + 1]
            assert due[f"F{2 * number}", section + rule] == deadlines[paragraph], rule
    assert met["rule"].str.startswith(section).all()
    testable = {rule.name for rule, when in load_rules(code).rules if when and rule.name.startswith(section)}
    assert testable == {section + rule for rule, *_ in cases}


@pytest.mark.parametrize(
    ("row", "years"), [(weak(1.245), 5), (weak(1.94, depth_pct=40), 14), (weak(3.08, depth_pct=40), 18)]
)
def test_class_1_slides_with_the_failure_pressure(row, years):
    (due,) = screen([row], code="49cfr192").criteria["due_date"]
    assert (due - NOW).days == pytest.approx(365.25 * years, abs=1.5)


def test_the_real_run_gives_the_vendors_counts():
    workbook, config = shared_file("listings/three-runs-24in.xlsx"), str(shared_file("listings/three-runs-24in.toml"))
    settings = load_settings(config, {"listing": {"sheet": "2022"}})
    features = read_listing(workbook.read_bytes(), workbook.name, settings).features
    defects = build_defects(features, settings)

    def counts(**options):
        chosen = load_settings(config, {"criteria": {"code": "49cfr192"} | options, "line": {"location_class": 2}})
        met = apply_criteria(defects.assign(location_class=2), features, chosen).tables["criteria"]
        listed = met.loc[met["feature_id"].isin(features["feature_id"]) & met["kind"].eq("metal_loss"), "rule"]
        return [int(listed.eq(f"192.714(d){rule}").sum()) for rule in ("(1)(i)", "(2)(iv)", "(1)(iii)")]

    assert counts(strength="effective_area") == [0, 1, 0]
    assert counts() == [1, 14, 0]
    assert counts(tool_tolerance=True, depth_tolerance_pct=15) == [13, 72, 2]  # what the vendor adds
    assert counts(tool_tolerance=True) == [13, 116, 4]  # what its tolerance column states
