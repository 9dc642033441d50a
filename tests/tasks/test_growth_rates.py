from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.synthetic.lines import LineRecipe, inspect_line, make_line
from piperel.reliability.basics.distributions import lognormal_at_score
from piperel.tasks.prepare.growth import estimate_growth, rates_for_defects
from support import make_settings
from support.growth_truth import NEW_TOOL, OLD_TOOL, dated, two_runs, with_truth

SMALL = {"length_m": 4000.0, "defects": 1500}
MEAN = "growth_mean_mm_per_year"


def estimate(now, then, years=7, **tables):
    return estimate_growth(dated(now, years), [dated(then, 0)], make_settings(**tables))


def upper_95(rates):
    return lognormal_at_score(rates[MEAN].to_numpy(), rates["growth_cov"].to_numpy(), 1.645)


@pytest.mark.parametrize(("rate", "sizing_sd"), [(0.06, 3.9), (0.13, 3.9), (0.13, 7.8)])
def test_90_percent_intervals_cover_the_truth_85_to_95_percent_of_the_time(rate, sizing_sd):
    tools = [replace(tool, depth_sd_pct=sizing_sd) for tool in (OLD_TOOL, NEW_TOOL)]
    lines = [two_runs(seed, *tools, median_rate_mm_per_year=rate) for seed in (20, 21)]
    table = pd.concat(with_truth(estimate(now, then).rates, now) for now, then in lines)
    assert 0.85 <= table["covered"].mean() <= 0.95
    assert table["above"].mean() <= 0.07
    assert table[MEAN].mean() == pytest.approx(table["rate_mm_per_year"].mean(), rel=0.12)


def test_intervals_cover_the_truth_when_tools_have_offsets_of_the_assumed_size():
    tables = []
    for seed, offset_pct in enumerate([-2.4, -0.7, 0.7, 2.4]):  # the middles of the quarters of N(0, 1.5 sqrt(2))
        now, then = two_runs(
            seed, replace(OLD_TOOL, depth_offset_pct=offset_pct), median_rate_mm_per_year=0.13, **SMALL
        )
        tables.append(with_truth(estimate(now, then).rates, now))
    assert 0.85 <= pd.concat(tables)["covered"].mean() <= 0.95


def test_a_third_run_sharpens_the_rates():
    line = make_line(LineRecipe(years=14.0, median_rate_mm_per_year=0.1, **SMALL))
    first, second, now = (
        inspect_line(line, year, tool, year) for year, tool in ((0, OLD_TOOL), (7, NEW_TOOL), (14, NEW_TOOL))
    )
    one, both = (
        with_truth(estimate_growth(dated(now, 14), earlier, make_settings()).rates, now)
        for earlier in ([dated(second, 7)], [dated(first, 0), dated(second, 7)])
    )
    errors = [np.log(table[MEAN] / table["rate_mm_per_year"]).std() for table in (one, both)]
    assert errors[1] < 0.9 * errors[0]
    assert 0.85 <= both["covered"].mean() <= 0.95


@pytest.mark.parametrize(
    "case",
    [
        pytest.param({"old": replace(OLD_TOOL, threshold_pct=20.0)}, id="only the deepest were reported before"),
        pytest.param({"old": replace(OLD_TOOL, depth_sd_pct=7.8)}, id="regression to the mean"),
        pytest.param({"old": replace(OLD_TOOL, depth_offset_pct=12.0)}, id="defects seem to heal"),
        pytest.param({"years": 0.5}, id="short interval"),
        pytest.param({"defects": 12}, id="few matches"),
    ],
)
def test_weak_evidence_gives_no_confident_low_rate(case):
    now, then = two_runs(**SMALL | case)
    table = with_truth(estimate(now, then, case.get("years", 7)).rates, now)
    assert table["above"].mean() <= 0.1
    assert upper_95(table).min() > 0.05


def test_defects_that_seem_to_heal_are_reported():
    growth = estimate(*two_runs(old=replace(OLD_TOOL, depth_offset_pct=12.0), **SMALL))
    assert any("shallower" in note for note in growth.notes)
    assert any("offset" in note for note in growth.notes)


def test_a_wider_offset_raises_the_upper_bounds():
    runs = two_runs(**SMALL)
    exact, doubtful = (upper_95(estimate(*runs, growth={"tool_offset_sd": sd}).rates) for sd in (0.0, 0.04))
    assert np.median(doubtful / exact) > 1.15


@pytest.mark.parametrize("source", ["matched", "neighbourhood"])
def test_one_fast_defect_on_a_slow_line_is_not_averaged_away(source):
    now, then = two_runs(median_rate_mm_per_year=0.03, hot_spots=0, **SMALL)
    rates = estimate(now, then).rates
    name = rates["feature_id"][rates["growth_source"] == source].iloc[40]
    now.listing.loc[now.listing["feature_id"] == name, "depth_pct"] += 45.0
    added_mm_per_year = 0.45 * now.listing.set_index("feature_id")["wall_thickness_mm"][name] / 7
    law = estimate(now, then).rates.query("feature_id == @name")
    assert law[MEAN].item() > 0.65 * added_mm_per_year
    assert upper_95(law).item() > 0.9 * added_mm_per_year


def test_deep_defects_in_pipe_that_was_clean_are_evidence_of_growth():
    now, then = two_runs(mean_depth_pct=45.0, **SMALL)
    rates = estimate(now, replace(then, listing=then.listing.query("kind == 'girth_weld'"))).rates
    assert set(rates["growth_source"]) == {"neighbourhood"}
    assert rates[MEAN].median() > 0.4  # from under 10% to about 45% of 9.5 mm in 7 years


def test_an_unmatched_defect_in_a_hot_spot_takes_its_rate():
    now, then = two_runs(hot_spots=4, hot_spot_factor=5.0, local_rate_spread=0.0, crowding=0.0, defects=8000)
    table = with_truth(estimate(now, then).rates, now).query("growth_source == 'neighbourhood'")
    hot = table["rate_mm_per_year"] > 0.25
    assert table[MEAN][hot].median() > 3 * table[MEAN][~hot].median()


def test_mill_and_repaired_losses_do_not_slow_their_neighbours():
    now, then = two_runs(median_rate_mm_per_year=0.15, mean_depth_pct=25.0, **SMALL)
    before = estimate(now, then)
    static = before.matches.drop_duplicates("feature_id").set_index("feature_id")["previous_depth_pct"][::2]
    frozen = now.listing["feature_id"].map(static)
    listing = now.listing.assign(depth_pct=frozen.fillna(now.listing["depth_pct"]))
    for flag in ("manufacturing", "repaired"):
        rates = estimate(replace(now, listing=listing.assign(**{flag: frozen.notna()})), then).rates
        others = ~rates["feature_id"].isin(static.index)
        assert rates[MEAN][others].mean() == pytest.approx(before.rates[MEAN][others].mean(), rel=0.1)


def test_every_metal_loss_gets_a_law_from_the_short_lists():
    now, then = two_runs(**SMALL)
    listing = now.listing.assign(parent_id=None)
    losses = listing.index[listing["kind"] == "metal_loss"]
    listing.loc[losses[0], "depth_pct"] = listing.loc[losses[1], "distance_m"] = np.nan
    parent, members = listing["feature_id"][losses[10]], listing["feature_id"][losses[11:15]]
    listing.loc[members.index, "parent_id"] = parent
    rates = estimate(replace(now, listing=listing), then).rates.set_index("feature_id")
    assert sorted(rates.index) == sorted(listing["feature_id"][losses])
    steps = np.log(rates[MEAN]) / np.log(1.04)
    assert np.allclose(steps, steps.round())
    assert rates["growth_cov"].nunique() <= 8
    assert rates["growth_cov"].min() >= 0.2
    tail = pd.Series(lognormal_at_score(rates[MEAN].to_numpy(), rates["growth_cov"].to_numpy(), 3.0), rates.index)
    assert tail[parent] == tail[members].max()


def test_a_cluster_takes_the_law_with_the_worst_tail_and_a_stranger_none():
    rates = pd.DataFrame(
        {
            "feature_id": ["a", "b"],
            MEAN: [0.2, 0.18],
            "growth_cov": [0.2, 0.95],
            "growth_source": ["matched", "neighbourhood"],
        }
    )
    defects = pd.DataFrame({"feature_id": ["dent", "a", "b", "ab"], "cluster_id": [None, "ab", "ab", None]})
    mean, cov, source = rates_for_defects(defects, rates)
    np.testing.assert_array_equal(mean, [np.nan, 0.2, 0.18, 0.18])
    np.testing.assert_array_equal(cov, [np.nan, 0.2, 0.95, 0.95])
    assert source.tolist() == [None, "matched", "neighbourhood", "neighbourhood"]
    assert np.isnan(rates_for_defects(defects, rates[:0])[0]).all()
