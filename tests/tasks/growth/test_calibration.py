"""Probabilities that come true, on generated lines whose failures are known."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.errors import InputError
from piperel.reliability.corrosion.inference import posterior
from piperel.tasks.field.record import record_digs
from piperel.tasks.prepare.growth import Run, estimate_growth
from support import make_settings
from support.lines import assess_quickly
from support.references.growth_truth import dated, two_runs
from support.references.known_lines import CASES, DATES, Case, assess_runs, known_line, known_runs, score
from support.released import released

pytestmark = pytest.mark.long

HALF = {"defects": 2000, "length_m": 10_000.0}


def listings(runs):
    return [run.listing for run in runs]


@pytest.mark.parametrize("name", [name for name in CASES if "claims" in name])
def test_predicted_failures_come_true_and_the_plan_catches_them(tmp_path, name):
    case = replace(CASES[name], **HALF)
    line = known_line(case, 5)
    runs = known_runs(case, line, 5)
    tables = assess_runs(tmp_path, listings(runs))
    found = score(line, runs[-1], tables)
    assert 0.6 <= found["predicted_10"] / found["true_10"] <= 2
    assert found["left_to_fail"] == 0
    assert found["digs"] <= 0.3 * found["corroded_joints"]
    sd = tables["sizing"]["sd_pct"][0]
    assert abs(np.log(sd / case.sd_pct)) < abs(np.log(case.claimed_sd_pct / case.sd_pct))


def test_dropping_the_shallow_rows_changes_the_plan_little(tmp_path):
    case = replace(CASES["slow, honest tool"], **HALF)
    whole = listings(known_runs(case, known_line(case, 1), 1))
    cut = [listing[~(listing["depth_pct"] < 15)] for listing in whole]
    first, second = (set(assess_runs(tmp_path / str(n), one)["repairs"]["joint"]) for n, one in enumerate((whole, cut)))
    assert len(first) >= 10
    assert len(first ^ second) <= 0.25 * len(first)


@pytest.mark.parametrize("bias", [-8.0, 0.0])
def test_thirty_digs_find_a_tools_bias(tmp_path, bias):
    case = replace(CASES["fast, honest tool"], sd_pct=5.0, claimed_sd_pct=5.0, **HALF)
    line = known_line(case, 2)
    runs = known_runs(case, line, 2, last_offset_pct=bias)
    before = assess_runs(tmp_path, listings(runs))
    digs = before["repairs"].merge(runs[-1].truth, left_on="worst_feature_id", right_on="feature_id").head(30)
    gauge = np.random.default_rng(0).normal(0, 100 * make_settings().field.gauge_sd, len(digs))
    records = digs[["joint", "feature_id"]].assign(
        date=DATES[-1] + dt.timedelta(days=20),
        repair="none",
        field_depth_pct=np.clip(digs["depth_pct"] + gauge, 1, 100),
    )
    records.to_csv(tmp_path / "digs.csv", index=False)

    def record(job):
        record_digs(str(tmp_path / "digs.csv"), job.settings, str(tmp_path / "store"))

    after = assess_runs(tmp_path, listings(runs), record)
    tool = after["sizing"].iloc[0]
    assert (len(records), tool["measured_by"]) == (30, "digs")
    assert abs(tool["bias_pct"] - bias) <= 2 * tool["bias_error_pct"] <= 5
    was, now = (score(line, runs[-1], tables) for tables in (before, after))
    errors = [abs(np.log(one["predicted_10"] / one["true_10"])) for one in (was, now)]
    assert errors[1] < (errors[0] if bias else np.log(1.5))


@pytest.mark.parametrize(("diameter", "wall_mm"), [(324, 4.8), (610, 7.1), (914, 12.7)])
def test_shallow_short_defects_at_72_percent_of_yield_need_no_dig(tmp_path, diameter, wall_mm):
    rng = np.random.default_rng(0)
    sizes = {"depth_pct": rng.integers(10, 21, 60), "length_mm": rng.integers(10, 60, 60), "wall_thickness_mm": wall_mm}
    listing = pd.DataFrame({"kind": "metal_loss", "joint": range(60), "distance_m": np.arange(10, 3000, 50)} | sizes)
    line = {"outside_diameter": f"{diameter} mm", "maop": f"{0.72 * 2 * wall_mm * 448 / diameter} MPa"}
    tables = assess_quickly(tmp_path, listing, make_settings(line, assessment={"years": 5}))
    assert tables["repairs"].empty
    assert tables["summary"].loc[0, "last_year_within_target"] == 5


def one_run(depths, tolerance=np.nan, **tables):
    rows = {"kind": "metal_loss", "wall_thickness_mm": 8.7, "depth_pct": depths, "depth_tolerance_pct": tolerance}
    features = pd.DataFrame(rows).assign(distance_m=lambda d: 5.0 * d.index, feature_id=lambda d: d.index.astype(str))
    return estimate_growth(Run(dt.date(2025, 6, 1), features), [], make_settings(**tables))


@pytest.mark.parametrize("tolerance", [5.0, 10.0, 25.0])
def test_one_run_never_explains_a_deep_report_away(tolerance):
    """These depths look just like the noise of a poor tool on sound pipe."""
    depths = np.append(np.abs(np.random.default_rng(0).normal(0, 14, 3000)).round() + 1, 78)
    rates = one_run(depths, tolerance).rates
    assert (rates["true_depth_pct"] >= rates["reported_pct"] - min(tolerance / 1.28, 7.8) - 0.3).all()
    assert rates["true_depth_pct"][rates["reported_pct"] > 25].mean() < rates["reported_pct"][lambda d: d > 25].mean()


def test_one_run_takes_its_rates_from_the_lines_age_unless_growth_is_stated():
    depths = 10 + np.random.default_rng(0).exponential(8, 300).round()
    young, old = (one_run(depths, growth={"commissioned_year": year}).rates for year in (2015, 1965))
    assert set(young["growth_source"]) == {"age"}
    assert (young["growth_mean_mm_per_year"] >= young["true_depth_pct"] / 100 * 8.7 / 10).all()
    faster = young["growth_mean_mm_per_year"] / old["growth_mean_mm_per_year"]
    assert faster.median() == pytest.approx(60 / 10, rel=0.15)
    stated = {"depth_growth_mm_per_year": {"dist": "lognormal", "mean": 0.3, "cov": 0.5}}
    assert one_run(depths, growth={"commissioned_year": 2015}, uncertainty=stated).rates["growth_cov"].isna().all()
    assert one_run(depths, **released()).rates.empty
    with pytest.raises(InputError, match="commissioned_year"):
        one_run(depths, growth={"commissioned_year": 2030})


def test_a_fit_that_fails_leaves_the_reported_depths_and_says_so(monkeypatch):
    def fail(_):
        raise FloatingPointError("no convergence")

    monkeypatch.setattr(posterior, "fit_population", fail)
    growth = one_run(np.arange(10.0, 60))
    assert growth.rates.empty
    assert "taken as reported" in growth.warnings[0]


@pytest.mark.parametrize(("rate", "verdict"), [(0.13, None), (0.45, "too hopeful"), (0.02, "too gloomy")])
def test_a_run_with_history_tests_itself(rate, verdict):
    now, then = two_runs(length_m=3000.0, defects=1000, median_rate_mm_per_year=rate, hot_spots=0)
    growth = estimate_growth(dated(now, 7), [dated(then, 0)], make_settings())
    table = growth.hindcast.set_index("depth_pct")
    assert table.loc[40, ["observed", "not_followed"]].sum() == (now.listing["depth_pct"] >= 39.5).sum()
    assert table["agrees"].all() == (verdict is None)
    assert [verdict in warning for warning in growth.warnings] == ([True] if verdict else [])


def test_loss_on_new_pipe_has_grown_its_whole_depth_since_the_cut_out(tmp_path):
    case = replace(CASES["slow, honest tool"], defects=300, length_m=1500.0)
    earlier, last = listings(known_runs(case, known_line(case, 0), 0))
    loss = last.loc[last["depth_pct"].idxmax()]
    (tmp_path / "digs.csv").write_text(
        f"joint,date,repair,inspection_date\n{loss['joint']},2023-06-01,cut_out,{DATES[-1]}\n"
    )

    def record(job):
        record_digs(str(tmp_path / "digs.csv"), job.settings, str(tmp_path / "store"))

    found = assess_runs(tmp_path, [earlier, last], record)["defects"].set_index("feature_id").loc[loss["feature_id"]]
    assert found["growth_mean_mm_per_year"] == pytest.approx(found["true_depth_pct"] / 100 * 8.7 / 2, abs=0.01)


def test_an_earlier_tool_that_saw_little_does_not_have_shallow_loss_dug(tmp_path):
    case = Case(0.04, "gamma", 0.5, 25, 3.9, 7.8, defects=2500, length_m=10_000.0)
    earlier, last = listings(known_runs(case, known_line(case, 0), 0))
    overlooked = (earlier["kind"] == "metal_loss") & (np.random.default_rng(0).random(len(earlier)) > 0.1)
    tables = assess_runs(tmp_path, [earlier[~overlooked], last])
    assert tables["alignment"]["used"].all()
    assert (tables["repairs"]["deepest_depth_pct"] >= 30).all()
