"""The range of a line's failures, and the digs that settle the doubt about its tool."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from piperel.reliability.corrosion.forecast import SLOPE_SD, Doubt, Failures, forecast
from piperel.tasks.report.headlines import actions, verdict
from support.histories import Dig, Flaw, History, Run
from support.references.known_lines import assess_runs
from support.references.realistic_lines import KINDS, first_year_and_again, realistic_line, realistic_runs

YEARS = np.arange(11.0)
LISTED = 0.1 * YEARS**3
NOTHING = np.zeros(len(YEARS))
INFERRED = "[assessment]\nyears = 8\n"


def test_without_doubt_the_range_is_that_of_chance():
    found = forecast(Failures(LISTED, NOTHING, 5 * LISTED, 0.01 * YEARS, 10_000), Doubt(0.0, False, None))
    np.testing.assert_allclose(found.expected, LISTED + 0.01 * YEARS, atol=1e-12)
    assert (found.low[-1], found.high[-1]) == tuple(stats.poisson(100.1).ppf([0.05, 0.95]))


def test_doubt_about_the_tool_does_not_average_out_and_digs_narrow_it():
    def spread(scale, slope_sd):
        found = forecast(
            Failures(scale * LISTED, NOTHING, 5 * scale * LISTED, NOTHING, 10**9), Doubt(slope_sd, True, 7.0)
        )
        return found.high[-1] / found.low[-1]

    assert spread(1000, SLOPE_SD) == pytest.approx(spread(10, SLOPE_SD), rel=0.05)
    assert 1.5 < spread(10, SLOPE_SD / 2) < 0.7 * spread(10, SLOPE_SD) < 7


def test_a_lone_defect_fails_only_once():
    certain = np.ones(len(YEARS))
    assert forecast(
        Failures(certain, NOTHING, certain, NOTHING, 1), Doubt(SLOPE_SD, True, None)
    ).high.max() == pytest.approx(1)


def test_each_interval_brings_as_many_new_defects_as_the_last():
    found = forecast(Failures(LISTED, LISTED / 2, LISTED, NOTHING, 10_000), Doubt(0.0, False, 4.0))
    assert found.expected[-1] == pytest.approx(LISTED[10] + LISTED[6] / 2 + LISTED[2] / 2)


def line_of(depths, length=120):
    return (Run("2024-06-01", tuple(Flaw(f"f{n}", 2 * n, depth, length) for n, depth in enumerate(depths))),)


@pytest.mark.slow
def test_checks_are_first_the_plans_own_digs_and_end_once_they_are_measured(tmp_path):
    runs = line_of(np.arange(28, 45, 0.5))
    result = History(runs, tables=INFERRED).play(tmp_path / "before")
    plan, summary = result.table("repairs"), result.table("summary").iloc[0]
    checks, first_year = plan[plan["driver"] == "check"], plan[plan["due_year"] <= 1]
    assert len(first_year) == 8 < len(plan) < summary["digs_if_shallow"]
    assert (checks["due_date_without_check"] > dt.date(2025, 6, 1)).all()
    assert np.ptp(checks["driver_depth_pct"]) >= 5
    assert f"too shallow, the line needs {summary['digs_if_shallow']} digs" in " ".join(actions(summary))
    assert verdict(summary).endswith("This is provisional.")

    digs = tuple(
        Dig(0, 2 * int(dig.driver_feature_id[1:]), "2024-09-01", "sleeve", dig.driver_feature_id, dig.driver_depth_pct)
        for dig in first_year.itertuples()
    )
    summary = History(runs, digs, tables=INFERRED).play(tmp_path / "after").table("summary").iloc[0]
    assert summary["check_digs"] == 0
    assert "provisional" not in verdict(summary)


@pytest.mark.slow
def test_a_line_within_target_is_dug_only_where_a_shallow_tool_would_matter(tmp_path):
    mild, borderline = (History(line_of([depth]), tables=INFERRED).play(tmp_path / str(depth)) for depth in (25, 36))
    summary = mild.table("summary").iloc[0]
    assert actions(summary)[-2].endswith("no further dig.")
    assert actions(summary)[0].startswith("No dig is needed")
    dig = borderline.table("repairs").squeeze()
    assert (dig["driver"], dig["driver_feature_id"], dig["due_date"]) == ("check", "f0", dt.date(2025, 6, 1))
    assert pd.isna(dig["due_date_without_check"])


@pytest.mark.long
@pytest.mark.parametrize("name", ["Depth goes as age to the power 0.6", "A young attack"])
def test_the_range_holds_the_truth_on_a_line_that_breaks_an_assumption(tmp_path, name):
    found = first_year_and_again(tmp_path, KINDS[name], seed=0)
    assert found["low"] <= found["true"] <= found["high"] <= 10 * found["low"]
    assert 0.65 <= found["expected"] / found["true"] <= 1.8
    assert found["left"] <= found["plain_left"]
    assert found["digs"] < found["plain_digs"]


@pytest.mark.long
@pytest.mark.parametrize(("change", "word"), [("halved", "slowed"), ("doubled", "quickened")])
def test_three_runs_show_a_change_of_pace(tmp_path, change, word):
    kind = KINDS[f"Three runs, and growth {change} after the second"]
    line = realistic_line(kind, seed=0)
    tables = assess_runs(tmp_path, [run.listing for run in realistic_runs(kind, line, seed=0)])
    true = line.defects["fails_in"].between(0, 10, inclusive="right").sum()
    assert 0.65 <= tables["line_pf"].set_index("year").loc[10, "failures_expected"] / true <= 1.8
    assert any(f"growth has {word}" in note for note in tables["notes"])


@pytest.mark.long
def test_the_first_years_digs_expose_a_tool_that_reads_deep_pits_shallow(tmp_path):
    found = first_year_and_again(tmp_path, KINDS["Both tools read deep pits a fifth shallow"], seed=0)
    assert found["expected"] < 0.5 * found["true"]
    assert 0.65 <= found["expected_after"] / found["true_after"] <= 1.8
