from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.synthetic.lines import LineRecipe, inspect_line, make_line
from piperel.tasks.prepare.growth import estimate_growth
from piperel.tasks.prepare.growth.laws import add_laws, laws_table
from support import make_settings
from support.references.growth_truth import NEW_TOOL, OLD_TOOL, dated, forecast_covers, rate_at, two_runs, with_truth
from support.released import released

pytestmark = pytest.mark.long

SMALL = {"length_m": 4000.0, "defects": 1500}
MEAN = "growth_mean_mm_per_year"


@pytest.fixture(params=["inferred", "pooled"])
def model(request):
    """Settings for each estimator: a stated sizing error leaves only the rates to be found."""
    return released() if request.param == "pooled" else {}


@pytest.fixture
def estimate(model):
    def run(now, then, years=7, **tables):
        return estimate_growth(dated(now, years), [dated(then, 0)], make_settings(**model, **tables))

    return run


def assert_calibrated(table):
    """An inferred rate's spread also carries its link to the depth, so there it is the forecast that must be right."""
    if table["true_depth_pct"].isna().all():
        assert 0.85 <= table["covered"].mean() <= 0.95
    else:
        assert table["covered"].mean() >= 0.85
        assert 0.85 <= forecast_covers(table, years=5).mean() <= 0.95


def upper_95(rates):
    return rate_at(rates, 1.645)


@pytest.mark.parametrize(("rate", "sizing_sd"), [(0.06, 3.9), (0.13, 3.9), (0.13, 7.8)])
def test_90_percent_intervals_cover_the_truth_85_to_95_percent_of_the_time(estimate, rate, sizing_sd):
    tools = [replace(tool, depth_sd_pct=sizing_sd) for tool in (OLD_TOOL, NEW_TOOL)]
    lines = [two_runs(seed, *tools, median_rate_mm_per_year=rate) for seed in (20, 21)]
    table = pd.concat(with_truth(estimate(now, then).rates, now) for now, then in lines)
    assert_calibrated(table)
    assert table["above"].mean() <= 0.07
    assert table[MEAN].mean() == pytest.approx(table["rate_mm_per_year"].mean(), rel=0.12)


def test_intervals_cover_the_truth_when_tools_have_offsets_of_the_assumed_size(estimate):
    tables = []
    for seed, offset_pct in enumerate([-2.4, -0.7, 0.7, 2.4]):  # the middles of the quarters of N(0, 1.5 sqrt(2))
        now, then = two_runs(
            seed, replace(OLD_TOOL, depth_offset_pct=offset_pct), median_rate_mm_per_year=0.13, **SMALL
        )
        tables.append(with_truth(estimate(now, then).rates, now))
    assert_calibrated(pd.concat(tables))


def test_a_third_run_sharpens_the_rates(model):
    line = make_line(LineRecipe(years=14.0, median_rate_mm_per_year=0.1, **SMALL))
    first, second, now = (
        inspect_line(line, year, tool, year) for year, tool in ((0, OLD_TOOL), (7, NEW_TOOL), (14, NEW_TOOL))
    )
    one, both = (
        with_truth(estimate_growth(dated(now, 14), earlier, make_settings(**model)).rates, now)
        for earlier in ([dated(second, 7)], [dated(first, 0), dated(second, 7)])
    )
    errors = [np.log(table[MEAN] / table["rate_mm_per_year"]).std() for table in (one, both)]
    assert errors[1] < 0.9 * errors[0]
    assert_calibrated(both)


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
def test_weak_evidence_gives_no_confident_low_rate(estimate, case):
    now, then = two_runs(**SMALL | case)
    table = with_truth(estimate(now, then, case.get("years", 7)).rates, now)
    assert table["above"].mean() <= 0.1
    assert upper_95(table).min() > 0.05


def test_defects_that_seem_to_heal_are_reported(estimate):
    growth = estimate(*two_runs(old=replace(OLD_TOOL, depth_offset_pct=12.0), **SMALL))
    assert any("shallower" in note for note in growth.notes)
    assert any("offset" in note for note in growth.notes)


def test_a_wider_offset_raises_the_upper_bounds(estimate):
    runs = two_runs(**SMALL)
    exact, doubtful = (upper_95(estimate(*runs, growth={"tool_offset_sd": sd}).rates) for sd in (0.0, 0.04))
    assert np.median(doubtful / exact) > 1.15


@pytest.mark.parametrize("source", ["matched", "neighbourhood"])
def test_one_fast_defect_on_a_slow_line_is_not_averaged_away(estimate, source):
    now, then = two_runs(median_rate_mm_per_year=0.03, hot_spots=0, **SMALL)
    rates = estimate(now, then).rates
    name = rates["feature_id"][rates["growth_source"] == source].iloc[40]
    now.listing.loc[now.listing["feature_id"] == name, "depth_pct"] += 45.0
    added_mm_per_year = 0.45 * now.listing.set_index("feature_id")["wall_thickness_mm"][name] / 7
    law = estimate(now, then).rates.query("feature_id == @name")
    assert law[MEAN].item() > 0.65 * added_mm_per_year
    assert upper_95(law).item() > 0.9 * added_mm_per_year


def test_deep_defects_in_pipe_that_was_clean_are_evidence_of_growth(estimate):
    now, then = two_runs(mean_depth_pct=45.0, **SMALL)
    rates = estimate(now, replace(then, listing=then.listing.query("kind == 'girth_weld'"))).rates
    assert set(rates["growth_source"]) == {"neighbourhood"}
    assert rates[MEAN].median() > 0.4  # from under 10% to about 45% of 9.5 mm in 7 years


def test_an_unmatched_defect_in_a_hot_spot_takes_its_rate(estimate):
    now, then = two_runs(hot_spots=4, hot_spot_factor=5.0, local_rate_spread=0.0, crowding=0.0, defects=8000)
    table = with_truth(estimate(now, then).rates, now).query("growth_source == 'neighbourhood'")
    hot = table["rate_mm_per_year"] > 0.25
    assert table[MEAN][hot].median() > 3 * table[MEAN][~hot].median()


def test_mill_and_repaired_losses_do_not_slow_their_neighbours(estimate):
    now, then = two_runs(median_rate_mm_per_year=0.15, mean_depth_pct=25.0, **SMALL)
    before = estimate(now, then)
    static = before.matches.drop_duplicates("feature_id").set_index("feature_id")["previous_depth_pct"][::2]
    frozen = now.listing["feature_id"].map(static)
    listing = now.listing.assign(depth_pct=frozen.fillna(now.listing["depth_pct"]))
    for flag in ("manufacturing", "repaired"):
        rates = estimate(replace(now, listing=listing.assign(**{flag: frozen.notna()})), then).rates
        others = ~rates["feature_id"].isin(static.index)
        assert rates[MEAN][others].mean() == pytest.approx(before.rates[MEAN][others].mean(), rel=0.1)


def test_every_sized_loss_gets_a_law_from_the_short_lists(estimate):
    now, then = two_runs(**SMALL)
    listing = now.listing.assign(parent_id=None)
    losses = listing.index[listing["kind"] == "metal_loss"]
    listing.loc[losses[0], "depth_pct"] = listing.loc[losses[1], "distance_m"] = np.nan
    parent, members = listing["feature_id"][losses[10]], listing["feature_id"][losses[11:15]]
    listing.loc[members.index, "parent_id"] = parent
    rates = estimate(replace(now, listing=listing), then).rates.set_index("feature_id")
    assert sorted(rates.index) == sorted(listing["feature_id"][losses[2:]])
    distinct = np.sort(rates[MEAN].unique())
    assert (distinct[1:] / distinct[:-1] > 1.039).all()
    assert rates["growth_cov"].nunique() <= 14
    assert rates["growth_cov"].min() >= 0.15
    tail = pd.Series(rate_at(rates, 3.0), rates.index)
    assert tail[parent] == tail[members].max()


def test_a_cluster_takes_the_worst_depth_and_the_worst_tail_and_a_stranger_none():
    laws = laws_table(
        2,
        true_depth_pct=[38.0, 20.0],
        true_depth_sd_pct=[4.0, 5.0],
        growth_mean_mm_per_year=[0.2, 0.18],
        growth_cov=[0.2, 0.95],
        growth_family="gamma",
        growth_source=["matched", "neighbourhood"],
    ).assign(feature_id=["a", "b"], reported_pct=[42.0, 22.0])
    defects = pd.DataFrame(
        {
            "feature_id": ["dent", "a", "b", "ab"],
            "cluster_id": [None, "ab", "ab", None],
            "kind": ["dent"] + ["metal_loss"] * 3,
            "depth_pct": [10.0, 42.0, 22.0, 42.0],
            "manufacturing": False,
            "status": "assessed",
        }
    )
    add_laws(defects, laws)
    np.testing.assert_array_equal(defects[MEAN], [np.nan, 0.2, 0.18, 0.18])
    np.testing.assert_array_equal(defects["growth_cov"], [np.nan, 0.2, 0.95, 0.95])
    np.testing.assert_array_equal(defects["true_depth_pct"], [np.nan, 38, 20, 38])
    assert defects["growth_source"].tolist() == ["settings", "matched", "neighbourhood", "neighbourhood"]
    add_laws(defects, laws[:0])
    assert defects[[MEAN, "true_depth_pct"]].isna().all(axis=None)
