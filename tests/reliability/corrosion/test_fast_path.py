"""The quadrature against sampling that shares no code with it, and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import annual, hazard_of, pf_of, union
from piperel.reliability.corrosion.fast import failure_curves
from piperel.reliability.corrosion.fast.shared_states import shared_states
from piperel.reliability.corrosion.metal_loss import MetalLoss
from piperel.reliability.corrosion.strength.burst import dnv
from piperel.reliability.corrosion.threat import MetalLossThreat
from piperel.reliability.system.background import mechanical_hazard_per_km, new_corrosion_hazard_per_km, new_defect_pf
from piperel.reliability.system.series import Members, outcome_hazards, system_pf
from piperel.reliability.threat.outcomes import ANY
from support import make_settings
from support.references import plain_monte_carlo as sampled
from support.references.exact_series import exact_system_pf
from support.references.random_lines import SPREADS, random_line, with_constant
from support.released import RELEASED, released

pytestmark = pytest.mark.slow

STATED = make_settings(**RELEASED).line_model()
EVERYTHING = (*SPREADS, "growth")


def defects_of(depth, length_mm, **more):
    return MetalLoss.of(depth=depth, length_mm=length_mm, wall_mm=8.7, smys_mpa=448, smts_mpa=531, **more)


def assert_agrees(curves, row, year, estimates, errors):
    """Within 3% of pf, plus the sampling's own error."""
    found = np.array([curves.burst[row, year], curves.leak[row, year], curves.rupture[row, year]])
    assert (np.abs(found - estimates) <= 0.03 * estimates[:2].sum() + 3.5 * errors).all(), (found, estimates, errors)


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_plain_monte_carlo(seed):
    line, defects = random_line(seed, 3)
    curves = failure_curves(line, defects)
    for row in range(len(defects)):
        year = int(np.argmin(np.abs(curves.pf[row] - 0.1)))
        assert_agrees(curves, row, year, *sampled.defect_pf(line, defects.take([row]), year, 100_000))


@pytest.mark.parametrize("seed", range(20, 28))
def test_agrees_with_importance_sampling_down_to_1e_9(seed):
    line, defects = random_line(seed, 2)
    curves = failure_curves(line, defects)
    for row in range(len(defects)):
        year = min(int(np.searchsorted(curves.pf[row], 1e-9)), line.years)
        assert_agrees(curves, row, year, *sampled.rare_defect_pf(line, defects.take([row]), year, 40_000))


@pytest.mark.parametrize(
    "constant",
    [
        *([name] for name in EVERYTHING),
        ["depth_error", "growth"],
        ["depth_error", "growth", "wall", "length_error_mm"],
        ["pressure", "tensile_strength", "model_error"],
        ["pressure", "tensile_strength", "model_error", "wall"],
        ["pressure", "tensile_strength", "model_error", "growth"],
        ["pressure", "tensile_strength", "model_error", "wall", "depth_error"],
        ["pressure", "tensile_strength", "model_error", "depth_error"],
    ],
    ids="+".join,
)
def test_honours_a_deviation_of_zero(constant):
    line, defects = with_constant(STATED, constant), defects_of(0.42, 220)
    curves = failure_curves(line, defects)
    year = int(np.searchsorted(curves.pf[0], 1e-7))
    assert_agrees(curves, 0, year, *sampled.rare_defect_pf(line, defects, year, 40_000))


def test_b31g_jump_is_located_when_only_the_wall_blurs_it():
    settings = make_settings(**released(assessment={"burst_model": "b31g", "years": 2}))
    line, defects = with_constant(settings.line_model(), ["length_error_mm"]), defects_of(0.5, 320)
    assert_agrees(failure_curves(line, defects), 0, 0, *sampled.rare_defect_pf(line, defects, 0, 100_000))


def test_nothing_random_gives_the_deterministic_year():
    line, defects = with_constant(STATED, EVERYTHING), defects_of([0.5, 0.5], [10, 400])
    curves = failure_curves(line, defects)
    depth = 0.5 + 0.15 * np.arange(31) / 8.7
    bursts = 1.05 * dnv(np.minimum(depth, 0.8), 400, 8.7, 610, 1.09 * 531) <= 1.05 * 7
    np.testing.assert_array_equal(curves.leak[0], depth >= 0.8)
    np.testing.assert_array_equal(curves.burst[1], bursts)
    assert 0 < bursts.sum() < 31


def test_one_random_variable_gives_its_own_tail():
    def only(name, defects):
        return failure_curves(with_constant(STATED, set(EVERYTHING) - {name}), defects).pf[0]

    np.testing.assert_allclose(
        only("depth_error", defects_of(0.35, 10)), stats.norm.sf((0.45 - 0.15 * np.arange(31) / 8.7) / 0.078), rtol=0.03
    )
    capacity = dnv(0.3, 200, 8.7, 610, 1.09 * 531)
    assert only("model_error", defects_of(0.3, 200))[0] == pytest.approx(
        stats.norm(1.05, 0.105).cdf(7.35 / capacity), rel=0.03
    )
    tail = sampled.frozen(STATED.pressure).sf(1.05 * dnv(0.5, 300, 8.7, 610, 1.09 * 531) / 7)
    assert only("pressure", defects_of(0.5, 300))[0] == pytest.approx(tail, rel=0.03)


def test_zero_length_bursts_at_the_wall():
    line = replace(with_constant(STATED, ["length_error_mm"]), leak_depth=1.0)
    curves = failure_curves(line, defects_of(0.9, 0.0))
    assert curves.burst[0, 0] == pytest.approx(stats.norm.sf(0.1 / 0.078), rel=0.01)
    assert not curves.leak.any()


def test_a_defects_own_tolerance_and_growth_replace_the_lines():
    own = defects_of(0.4, 100, depth_sd=0.15, growth_mean_mm_per_year=0.05, growth_cov=0.3)
    settings = make_settings(
        **released(
            uncertainty={
                "depth_error": {"dist": "normal", "mean": 0.0, "sd": 0.15},
                "depth_growth_mm_per_year": {"dist": "lognormal", "mean": 0.05, "cov": 0.3},
            }
        )
    )
    expected = failure_curves(settings.line_model(), defects_of(0.4, 100)).pf
    np.testing.assert_allclose(failure_curves(STATED, own).pf, expected, rtol=1e-9)
    static = failure_curves(STATED, defects_of(0.4, 100, growth_mean_mm_per_year=0.0)).pf[0]
    np.testing.assert_allclose(static, static[0], rtol=1e-9)


@given(
    seed=st.integers(0, 5),
    depth=st.floats(0, 0.98),
    deeper=st.floats(0, 0.02),
    length=st.floats(0, 3000),
    pressure=st.sampled_from([1.001, 1.2]),
)
def test_probabilities_are_bounded_and_never_fall(seed, depth, deeper, length, pressure):
    line, pipe = random_line(seed, 2)
    defects = replace(pipe, depth=np.array([depth, depth + deeper]), length_mm=np.full(2, length))
    curves = failure_curves(line, defects)
    assert ((curves.rupture >= 0) & (curves.rupture <= curves.burst) & (curves.leak >= 0)).all()
    assert (curves.burst + curves.leak <= 1).all()
    rounding = 1 - 1e-9
    assert (curves.pf[:, 1:] >= curves.pf[:, :-1] * rounding).all()
    assert (curves.pf[1] >= curves.pf[0] * rounding).all()
    assert (failure_curves(replace(line, maop_mpa=line.maop_mpa * pressure), defects).pf >= curves.pf * rounding).all()


def test_a_defect_does_not_depend_on_its_neighbours():
    line, defects = random_line(3, 30)
    np.testing.assert_array_equal(failure_curves(line, defects).pf[7:9], failure_curves(line, defects.take([7, 8])).pf)


def test_a_missing_size_is_refused():
    with pytest.raises(ValueError, match="depth"):
        defects_of(np.nan, 50)


@pytest.mark.parametrize(
    "changes",
    [
        {"pressure": Distribution("gumbel", 1.3, 0.13), "model_error": Distribution("normal", 1.05, 0.03)},
        {"wall": Distribution("normal", 1.0, 0.08), "model_error": Distribution.constant(1.0)},
        {"growth": with_constant(STATED, ["growth"]).growth, "wall": Distribution("normal", 1.0, 0.08)},
    ],
    ids=["shared pressure", "shared wall", "certain growth"],
)
def test_series_system_agrees_with_plain_monte_carlo(changes):
    line = replace(STATED, depth_error=Distribution("normal", 0.0, 0.02), **changes)
    defects, joints = defects_of(np.linspace(0.4, 0.42, 12), 250), np.arange(12) // 6
    curves, states = failure_curves(line, defects), shared_states(line, 448, 531)
    members = [Members(MetalLossThreat(defects, line), curves, joints)]
    hazard = outcome_hazards(members, states, np.arange(2), line.years, np.ones(2, bool), 0).line[ANY]
    system = system_pf(hazard, states.reached_weights)
    year = int(np.searchsorted(system, 0.05))
    estimate, error = sampled.system_pf(line, defects, joints, year, 60_000)
    assert abs(system[year] - estimate) <= 0.05 * estimate + 2 * error
    assert union(*curves.pf[:, year]) > 1.15 * estimate  # so independence would fail this test


def normal(sd, mean=1.0):
    return Distribution("normal", mean, sd)


SURGES = Distribution("gumbel", 1.05, 0.105)


@pytest.mark.parametrize(
    ("per_joint", "joints", "changes"),
    [
        (25, 200, {}),
        (1, 300, {"pressure": SURGES, "model_error": normal(0.02), "depth_error": normal(0.03, 0), "maop_mpa": 5.0}),
        (10, 50, {"pressure": SURGES, "model_error": normal(0.01), "depth_error": normal(0.02, 0)}),
        (1, 300, {"pressure": Distribution("gumbel", 1.05, 0.21), "model_error": normal(0), "maop_mpa": 5.5}),
        (200, 1, {"wall": normal(0.08), "model_error": normal(0.03), "depth_error": normal(0.04, 0)}),
        (200, 1, {"wall": normal(0.08), "model_error": normal(0.03)}),
        (50, 10, {"model_error": normal(0.05), "depth_error": normal(0.04, 0)}),
    ],
)
def test_rare_and_strongly_shared_systems_agree_with_nested_integration(per_joint, joints, changes):
    line = replace(with_constant(STATED, ["length_error_mm"]), years=3, **changes)
    defects, states = defects_of(np.full(per_joint, 0.3), 150), shared_states(line, 448, 531)
    members = Members(MetalLossThreat(defects, line), failure_curves(line, defects), np.zeros(per_joint, dtype=int))
    hazard = outcome_hazards([members], states, np.arange(1), line.years, np.ones(1, bool), 0).line[ANY]
    expected = [exact_system_pf(line, defects.take([0]), per_joint, joints, year) for year in (0, 3)]
    np.testing.assert_allclose(system_pf(joints * hazard, states.reached_weights)[[0, 3]], expected, rtol=0.05)


def test_bazan_beck_per_km():
    x42 = {"outside_diameter": "406.4 mm", "maop": "6.5 MPa", "smys": "290 MPa", "smts": "414 MPa"}
    line = make_settings(x42, **released(assessment={"leak_depth": 1.0})).line_model()
    by_age = new_defect_pf(line, Distribution("normal", 25, 19.5), 6.4, 290, 414)
    expected = [5.42e-8, 1.71e-6, 1.366e-3, 4.077e-3, 4.09e-2, 0.187]  # computed independently of piperel
    np.testing.assert_allclose(by_age[[0, 5, 11, 13, 20, 30]], expected, rtol=0.03)
    assert pf_of(new_corrosion_hazard_per_km(5e-5, by_age))[30] == pytest.approx(5.96e-5, rel=0.03)
    assert pf_of(mechanical_hazard_per_km(5e-5, np.array(0.172), 30))[30] == pytest.approx(2.58e-4, rel=0.001)


def test_tiny_probabilities_add_up():
    assert pf_of(hazard_of(np.full(1000, 1e-18)).sum()) == pytest.approx(1e-15, rel=1e-9, abs=0)


def test_certain_failure_never_reads_as_a_safe_year():
    np.testing.assert_allclose(annual(np.array([0.5, 0.75, 1.0, 1.0])), [0.5, 0.5, 1.0, 1.0])
