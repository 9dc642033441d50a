"""The status, the targets and the assumptions that the report and the workbook state."""

import numpy as np
import pytest

from piperel.reliability.corrosion.strength.model_error import FITS
from piperel.tasks.report.answers import answers
from piperel.tasks.report.assumptions import assumptions
from piperel.tasks.report.result import Result
from piperel.tasks.report.tables import plan
from support import make_settings
from support.reports import record_of, with_growth

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.mark.parametrize(
    ("last_year", "not_assessed", "tone", "until"),
    [
        (-1, 0, "exceeds", "Already over"),
        (4, 0, "caution", "2029-06-01"),
        (5, 0, "within", "2030-06-01"),
        (30, 1, "caution", "2055-06-01"),
    ],
)
def test_only_a_line_with_no_doubts_is_plainly_within_target(tables, last_year, not_assessed, tone, until):
    columns = ["last_year_within_target", "not_assessed", "cross_checks_failed", "digs", "rule_digs", "pf_now"]
    tables["summary"][columns] = last_year, not_assessed, 0, 0, 0, 0
    said = answers(Result(record_of(), tables))
    assert (said.tone, said.figures[0].value) == (tone, until)


@pytest.mark.parametrize("lost", ["burst", "leak", "row", "defect", "year"])
def test_a_missing_figure_withholds_the_verdict(tables, lost):
    tables["summary"]["last_year_within_target"] = np.nan if lost == "year" else 30
    if lost in ("burst", "leak"):
        tables["segment_pf"].loc[40, f"pf_{lost}_annual_per_km"] = np.nan
    elif lost == "row":
        tables["segment_pf"] = tables["segment_pf"].drop(40)
    elif lost == "defect":
        tables["defects"]["pf_next_inspection"] = np.nan
    said = answers(Result(record_of(), tables))
    assert (said.tone, said.status, said.actions) == ("exceeds", "No verdict", [])


def test_the_assumptions_are_those_used(tables):
    def stated(**settings):
        found = assumptions(Result(record_of(make_settings(**settings)), tables))
        return [" | ".join(row) for table in found for row in zip(*(c.values for c in table.columns), strict=True)]

    by_default, fit = stated(assessment={"burst_model": "b31g"}), FITS["b31g"]
    fitted = "fitted to published burst tests"
    assert (
        "Model error of sound pipe, X0 (ASME B31G) | lognormal | {:g} | {:g} | × burst pressure | ".format(*fit.sound)
        + fitted
        in by_default
    )
    assert (
        "Model error of a defect known as a box, Xd | weibull | {:g} | {:g} | exponent | ".format(*fit.box) + fitted
        in by_default
    )
    assert "Depth growth, where not measured | gamma | 0.15 | 0.075 | mm/year | assumed" in by_default
    rate = {"depth_growth_mm_per_year": {"dist": "gamma", "mean": 0.15, "cov": 0.5}}
    assert "Depth growth, where not measured | gamma | 0.15 | 0.075 | mm/year | stated" in stated(uncertainty=rate)
    with_growth(tables)
    assert any(row.startswith("Depth growth of") and row.endswith("| measured between runs") for row in stated())
    own = stated(uncertainty={"model_error": {"dist": "normal", "mean": 1.2, "cov": 0.1}})
    assert "Model error (from the settings) | normal | 1.2 | 0.12 | × burst pressure | stated" in own
    assert f"Its SHA-256 | {'ab' * 32}" in own
    other = stated(
        assessment={"burst_model": "cps"}, growth={"law": "power"}, mechanical_damage={"toughness": "charpy"}
    )
    for expected in ("Cronin-Pick | Its", "frechet | 1 | 0.5 | mm", "Charpy energy | normal | 55.2"):
        assert any(expected in row for row in other)


@pytest.mark.parametrize("why", ["rule", "nothing assessed", "held back"])
def test_these_are_never_within_target(tables, why):
    columns = ["last_year_within_target", "not_assessed", "cross_checks_failed", "digs", "rule_digs"]
    tables["summary"][columns] = 30, 0, 0, int(why == "rule"), int(why == "rule")
    tables["summary"]["assessed"] *= why != "nothing assessed"
    said = answers(Result(record_of(held_back=("It is short.",) * (why == "held back")), tables))
    assert said.tone == "caution"
    assert "Within target" not in said.status
    assert sum("No defect was assessed" in caveat for caveat in said.caveats) == (why == "nothing assessed")


@pytest.mark.parametrize(
    ("highest", "interim", "name", "value"),
    [
        (0, 5, "Interim pressure", "5.00 MPa"),
        (6, 5, "Interim pressure", "5.00 MPa"),
        (4, 5, "Highest pressure without digging", "4.00 MPa"),
        (0, np.nan, "Highest pressure without digging", "Digs needed"),
        (4, 0, "Highest pressure without digging", "Digs needed"),
    ],
)
def test_the_pressure_shown_is_never_above_the_interim_one(tables, highest, interim, name, value):
    tables["summary"][["highest_pressure_mpa", "interim_pressure_mpa"]] = highest, interim
    figure = answers(Result(record_of(), tables)).figures[3]
    assert (figure.name, figure.value) == (name, value)


def test_the_plan_shows_erfs_as_they_are_stored(tables):
    tables["repairs"][["erf", "vendor_erf"]] = 1.25, 0.5
    cells = {column.name: column.cells()[0] for column in plan.digs(Result(record_of(), tables), 1).columns}
    assert (cells["ERF"], cells["Vendor's ERF"]) == ((1.25, True), (0.5, False))


def test_bursts_and_leaks_are_each_judged_by_their_segments_own_target(tables):
    tables["segments"]["target_pf"] = [1e-4, 1e-5, 1e-4]
    rows = tables["segment_pf"]
    rows["pf_burst_annual_per_km"], rows["pf_leak_annual_per_km"] = 5e-5, np.where(rows["segment"] == 2, 2e-3, 5e-4)
    result = Result(record_of(), tables)

    assert result.times_target()[:, 0] == pytest.approx([0.5, 5, 2])
    cells = {column.name: column.cells() for column in plan.segments(result, 9).columns}
    for name, over in (("Peak, bursts", [1]), ("Peak, leaks", [2])):
        assert [
            segment for (segment, _), (_, marked) in zip(cells["Segment"], cells[name], strict=True) if marked
        ] == over
