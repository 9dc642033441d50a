"""A vendor's effective area, and the profiles of clusters."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest

from piperel.data.defects.build import build_defects
from piperel.data.defects.strength import add_strength
from piperel.data.defects.threats import threats_of
from piperel.reliability.corrosion.strength.burst import dnv
from piperel.reliability.corrosion.strength.effective_area import effective_area_profile, ratios_of_clusters
from piperel.reliability.threat.solver import Solver
from support import make_settings
from support.listings import read, rows
from support.released import RELEASED

SOUND_MPA = 2 * 10 * (448 + 68.95) / 610
CHAIN = ["1,ML,10,15,300,a", "1.31,ML,10,60,60,pit", "1.38,ML,10,15,400,b"]


def strength_of(*lines, vendor=None, parents=None, **tables):
    features, settings = read(rows(*lines, more=",ID")).features, make_settings(**tables)
    features["vendor_burst_effective_area_mpa"] = features["feature_id"].map(vendor or {}).astype(float)
    features["parent_id"] = features["feature_id"].map(parents or {}).astype("str")
    defects = build_defects(features, settings)
    notes, warnings = add_strength(defects, settings)
    return defects.set_index("feature_id"), " ".join(notes), " ".join(warnings)


def rstreng(mean_depth, length):
    z = length**2 / 6100
    folias = np.sqrt(1 + 0.6275 * z - 0.003375 * z**2) if z <= 50 else 3.3 + 0.032 * z
    return (1 - mean_depth) / (1 - mean_depth / folias)


def test_clusters_against_a_search_of_every_stretch():
    rng = np.random.default_rng(0)
    cluster, start = np.repeat([0, 1, 2], [2, 5, 5]), 10.0 * rng.integers(0, 50, 12)
    end, depth = start + 10 * rng.integers(1, 20, 12), rng.uniform(0.1, 0.7, 12)
    found = ratios_of_clusters(cluster, start, end, depth, np.full(3, 10.0), np.full(3, 610.0), by_dnv=False)
    along = np.arange(5, 700, 10)[:, None]
    for one, ratio in enumerate(found):
        outline = (depth * ((cluster == one) & (start < along) & (along < end))).max(axis=1)
        stretches = combinations_with_replacement(range(len(outline)), 2)
        assert ratio == pytest.approx(min(rstreng(outline[a : b + 1].mean(), 10 * (b + 1 - a)) for a, b in stretches))


def test_a_measured_profile_fails_in_its_deep_part():
    position, depth = np.array([0, 999.99, 1000, 1150, 1150.01, 3000]), np.array([0.05, 0.05, 0.6, 0.6, 0.05, 0.05])
    assert effective_area_profile(position, depth, 10, 610) == pytest.approx((rstreng(0.6, 150), 1000, 1150), abs=0.02)


def test_dnvs_rule_joins_overlapping_defects_and_averages_over_the_gaps():
    start, end, depth = np.array([0.0, 60, 130]), np.array([80.0, 100, 230]), np.array([0.5, 0.2, 0.4])
    found = ratios_of_clusters(np.zeros(3, int), start, end, depth, np.array([10.0]), np.array([610.0]), by_dnv=True)
    assert found == pytest.approx(dnv((0.5 * 100 + 0.4 * 100) / 230, 230, 10, 610, 1) / dnv(0, 0, 10, 610, 1))
    defects, notes, _ = strength_of(*CHAIN, assessment={"interaction": "dnv"})
    assert defects.loc["C-pit", "strength_source"] == "dnv_interaction"
    assert "DNV's" in notes


def test_a_long_cluster_is_not_a_box_at_its_peak_depth():
    defects, notes, _ = strength_of(*CHAIN, "5,ML,10,40,100,c", "5.11,ML,10,40,100,d")
    cluster = defects.loc["C-pit"]
    assert (cluster["strength_source"], defects.loc["C-c", "strength_source"]) == ("member_profile", "box")
    assert 1.3 * cluster["burst_modified_b31g_mpa"] < cluster["burst_effective_area_mpa"]
    assert cluster["burst_effective_area_mpa"] == pytest.approx(SOUND_MPA * rstreng(0.6, 60))  # the pit alone
    assert "1 cluster," in notes


def test_a_vendors_cluster_gives_way_only_to_children_that_show_all_of_it():
    parents = dict.fromkeys(["a", "pit", "b"], "whole")
    for children, source in ((CHAIN, "member_profile"), (CHAIN[:2], "box"), (CHAIN[::2], "box")):
        defects = strength_of("1,ML,10,60,780,whole", *children, parents=parents)[0]
        assert defects.loc["whole", "strength_source"] == source


def test_the_vendors_pressure_moves_the_probability_both_ways_unless_the_model_error_is_stated():
    lines = [f"{at},ML,10,55,500,{name}" for at, name in enumerate(["strong", "box", "weak"])]
    vendor = {"strong": 0.85 * SOUND_MPA, "weak": 0.52 * SOUND_MPA}

    def pf_now(**tables):
        defects, notes, warnings = strength_of(*lines, vendor=vendor, **tables)
        assert not warnings
        (_, threat), *_ = threats_of(defects, make_settings(**tables))
        return threat.curves(Solver()).pf[:, 0], defects["strength_source"].tolist(), notes

    pf, sources, notes = pf_now(assessment={"years": 0})
    assert 100 * pf[0] < pf[1] < pf[2] / 2
    assert sources == ["vendor_effective_area", "box", "vendor_effective_area"]
    assert "2 defects" in notes
    pf, sources, notes = pf_now(**RELEASED)
    assert (np.ptp(pf), sources) == (0, ["box"] * 3)
    assert "not used" in notes


def test_a_members_figure_carries_into_its_cluster():
    defects = strength_of("1,ML,10,64,900,main", "1.91,ML,10,12,20,speck", vendor={"main": 11.0})[0]
    assert defects.loc["C-main", "burst_effective_area_mpa"] == pytest.approx(11.0, rel=0.002)


@pytest.mark.parametrize("factor", [10, 1.3, 0.145])
def test_figures_in_a_wrong_unit_or_for_another_pipe_are_not_used(factor):
    vendor = {"shallow": factor * 0.95 * SOUND_MPA, "deep": factor * 0.6 * SOUND_MPA}
    defects, _, warnings = strength_of("1,ML,10,20,100,shallow", "3,ML,10,60,500,deep", vendor=vendor)
    assert defects["strength_source"].eq("box").all()
    assert pd.isna(defects["burst_effective_area_mpa"]).all()
    assert "none of that column" in warnings


def test_a_figure_far_below_the_box_is_believed_and_questioned():
    defects, _, warnings = strength_of("1,ML,10,30,200,odd", vendor={"odd": 0.55 * SOUND_MPA})
    assert rstreng(0.3, 200) ** defects.loc["odd", "profile_share"] <= 0.55
    assert "odd" in warnings
