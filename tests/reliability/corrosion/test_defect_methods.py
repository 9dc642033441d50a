"""The general methods over a listing, and the cross-check."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from piperel.data.settings.load import load_settings
from piperel.reliability import Distribution, solve
from piperel.reliability.corrosion.cross_check import cross_check
from piperel.reliability.corrosion.general import defect_problem, solve_defects
from piperel.reliability.corrosion.growth_laws import LinearGrowth, PowerLawGrowth
from piperel.reliability.corrosion.metal_loss import MetalLoss
from piperel.reliability.corrosion.strength.burst import BurstModel, dnv
from support import make_settings, shared_file
from support.references.plain_monte_carlo import defect_pf
from support.references.random_lines import SPREADS, with_constant
from support.references.solver_problems import U, over_normal, tail
from support.released import RELEASED

pytestmark = pytest.mark.slow

METHODS = ["form", "sorm", "directional", "monte_carlo"]
LINE = replace(
    make_settings(**RELEASED).line_model(), years=3, growth=LinearGrowth(Distribution("lognormal", 0.8, 0.4))
)


def defects_of(**columns):
    return MetalLoss.of(**{"wall_mm": 8.7, "smys_mpa": 448, "smts_mpa": 531} | columns)


def only_random(*names):
    return with_constant(LINE, [name for name in (*SPREADS, "growth") if name not in names])


def solved(line, defects, method, samples=100_000):
    return solve_defects(line, defects, method, samples=samples, seed=0)


def split(curves):
    return np.stack([curves.burst, curves.leak, curves.rupture])


@pytest.mark.parametrize("case", ["dnv", "dnv-through-wall", "b31g", "modified-b31g"])
def test_the_reference_cases(case):
    folder = shared_file(f"reference/cases/{case}")
    settings, listing = load_settings(str(folder / "line.toml")), pd.read_csv(folder / "listing.csv")
    expected = pd.read_csv(folder / "expected_defect_pf.csv").query("year <= 10")
    defects = defects_of(
        depth=listing.depth_pct / 100,
        length_mm=listing.length_mm,
        wall_mm=listing.wall_thickness_mm,
        smys_mpa=settings.line.smys_mpa,
        smts_mpa=settings.line.smts_mpa,
    )
    cells = pd.Index(listing.feature_id).get_indexer(expected.feature_id), expected.year.to_numpy()
    for method, factor in (("form", 3.3), ("sorm", 1.3), ("directional", 1.12), ("monte_carlo", 1.3)):
        curves = solved(replace(settings.line_model(), years=10), defects, method)
        trusted = curves.converged[cells]
        assert trusted[expected.pf > 2e-3].all() if method == "monte_carlo" else trusted.mean() > 0.97
        assert np.abs(np.log((curves.pf[cells] / expected.pf)[trusted])).max() < np.log(factor), method


@pytest.mark.parametrize(
    ("changes", "depth", "length_mm"),
    [
        ({}, 0.5, 200),
        ({"leak_depth": 1.0}, 0.65, 0),
        ({"burst": BurstModel("b31g")}, 0.4, 324),  # beside the jump
        ({"depth_error": Distribution("normal", -0.1, 0.078), "leak_depth": 0.4}, 0.0, 50),  # mostly clipped at zero
        ({"growth": LinearGrowth(Distribution("normal", 0.1, 0.6))}, 0.6, 150),  # often negative
        ({"growth": PowerLawGrowth(1.0, 0.5, 0.3)}, 0.5, 200),
    ],
)
def test_against_plain_sampling(changes, depth, length_mm):
    line, defect = replace(LINE, **changes), defects_of(depth=depth, length_mm=length_mm)
    expected, error = defect_pf(line, defect, 3, 300_000)
    for method, share_of_pf in (("form", 0.3), ("sorm", 0.15), ("directional", 0.03), ("monte_carlo", 0.01)):
        curves = solved(line, defect, method, samples=400_000)
        assert curves.converged[0, 3]
        assert (np.abs(split(curves)[:, 0, 3] - expected) < 4 * error + share_of_pf * expected[:2].sum()).all(), method


@pytest.mark.parametrize("method", METHODS)
def test_curves_are_orderly_and_independent_of_the_batch(method):
    defects = defects_of(
        depth=[0.0, 0.3, 0.5, 0.7, 1.0, 0.6, 0.6],
        length_mm=[0, 325, 2000, 30, 100, 150, 150],
        depth_sd=[np.nan, 0.03, 0.0, np.nan, 0.1, np.nan, np.nan],
        growth_mean_mm_per_year=[np.nan, np.nan, 0.3, 0.0, np.nan, 0.5, 0.2],
        growth_cov=[0, 0, 0.4, 0, 0, 0, 0],
    )
    line = replace(LINE, years=2)
    curves = solved(line, defects, method, samples=20_000)
    assert ((split(curves) >= 0) & (split(curves) <= 1)).all()
    assert (np.diff(curves.pf) >= -1e-15).all()
    assert (curves.rupture <= curves.burst).all()
    assert curves.pf[3, 0] == curves.pf[3, 2]
    assert curves.pf[5, 2] > curves.pf[6, 2]
    assert set(curves.messages) == set(np.flatnonzero(~curves.converged.all(axis=1)))
    rows = np.array([6, 4, 1])
    alone = solved(line, defects.take(rows), method, samples=20_000)
    np.testing.assert_allclose(split(alone), split(curves)[:, rows], rtol=1e-6)
    assert solved(line, defects.take(rows[:0]), method).pf.shape == (0, 3)


def test_too_few_failures_are_reported():
    curves = solved(LINE, defects_of(depth=[0.1, 0.8], length_mm=50), "monte_carlo", samples=1000)
    assert curves.converged.tolist() == [[False] * 4, [True] * 4]
    assert curves.messages == {0: "monte_carlo: fewer than 100 samples failed (the rule N >= 100/pf) in years 0 to 3"}


@pytest.mark.parametrize("method", METHODS)
def test_no_random_variable_is_exact(method):
    curves = solved(only_random(), defects_of(depth=[0.1, 0.65, 0.75], length_mm=[20, 20, 2000]), method, samples=10)
    assert curves.converged.all()
    assert curves.leak.tolist() == [[0, 0, 0, 0], [0, 0, 1, 1], [0, 0, 0, 0]]
    assert curves.burst.tolist() == curves.rupture.tolist() == [[0] * 4, [0] * 4, [1] * 4]


def test_one_random_variable_is_exact():
    curves = solved(only_random("depth_error"), defects_of(depth=0.2, length_mm=20), "directional")
    np.testing.assert_allclose(curves.leak[0], tail((0.6 - 0.8 * np.arange(4) / 8.7) / 0.078), rtol=1e-6)
    assert not curves.burst.any()


@pytest.mark.parametrize(("depth", "length_mm"), [(0.1, 100), (0.3, 150), (0.55, 120)])
def test_two_random_variables_give_the_split_within_a_hundredth(depth, length_mm):
    line = replace(only_random("depth_error", "model_error"), years=0)
    curves = solved(line, defects_of(depth=depth, length_mm=length_mm), "directional", samples=400_000)

    def bursts(depth):
        return U.cdf((1.05 * 7 / dnv(np.clip(depth, 0, 0.8), length_mm, 8.7, 610, 1.09 * 531) - 1.05) / 0.105)

    expected = over_normal(lambda z: bursts(depth + 0.078 * z)), tail((0.8 - depth) / 0.078) * (1 - bursts(0.8))
    np.testing.assert_allclose(split(curves)[:2, 0, 0], expected, rtol=0.01, atol=1e-5 * sum(expected))


def test_one_defect_as_a_problem_for_solve():
    defect = defects_of(depth=0.5, length_mm=200)
    limit_state, variables = defect_problem(LINE, defect, 0, 3)
    assert set(variables) == set(type(make_settings().uncertainty).model_fields)
    expected = defect_pf(LINE, defect, 3, 200_000)[0][:2].sum()
    assert solve(limit_state, variables).pf == pytest.approx(expected, rel=0.03)


def test_the_cross_check_confirms_right_figures_only():
    line = replace(LINE, maop_mpa=3.5)
    defects = defects_of(depth=[0.1, 0.5, 1.0], length_mm=[30, 200, 2000], growth_mean_mm_per_year=[0, np.nan, 2])
    pf = solved(line, defects, "directional", samples=2_000_000).pf[:, 3]
    assert (pf[0] < 1e-13, pf[2]) == (True, pytest.approx(1))
    checks = cross_check(line, defects, 3, pf, primary="auto", seed=0)
    assert [one.agrees for one in checks] == [True] * 3
    assert [one.origin_in_failure_region for one in checks] == [False, False, True]
    assert [max(one.importance, key=one.importance.get) for one in checks[:2]] == [
        "model_error",
        "depth_growth_mm_per_year",
    ]
    assert [sum(one.importance.values()) for one in checks] == pytest.approx([1] * 3)
    for wrong, agrees in ((0.7 * pf, [True, False, False]), (0.7 * pf + 1e-8, [False] * 3), (np.nan * pf, [False] * 3)):
        # Two figures that are both under 1e-9 agree.
        assert [one.agrees for one in cross_check(line, defects, 3, wrong, primary="auto", seed=0)] == agrees
    assert all(one.agrees for one in cross_check(line, defects, 3, 0.7 * pf, primary="form", seed=0))


def test_the_cross_check_of_constants_is_exact():
    defects = defects_of(depth=[0.1, 0.9, 0.9], length_mm=20)
    checks = cross_check(only_random(), defects, 0, np.array([0.0, 1.0, 0.0]), primary="auto", seed=0)
    assert [(one.pf, one.agrees) for one in checks] == [(0, True), (1, True), (1, False)]
