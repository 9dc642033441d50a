"""`solve` on cases with known answers. U and V are standard normal."""

import subprocess
import sys
import tracemalloc
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from scipy import stats

from piperel.reliability import Distribution, solve
from piperel.reliability.basics.probability import union
from support.references.solver_problems import U, normals, over_normal, tail

METHODS = ["form", "sorm", "directional", "monte_carlo", "auto"]
UV = {"u": U, "v": U}


def assert_close(result, pf, rel=1e-4):
    """Within `rel`, or four of the errors that the result itself reports."""
    assert result.converged, result.message
    assert result.pf == pytest.approx(pf, rel=max(rel, 4 * result.cov), abs=0)


@pytest.mark.parametrize("method", [*METHODS, "mean_value"])
def test_the_index_is_negative_when_the_origin_fails(method):
    result = solve(lambda u: u - 1, {"u": U}, method)
    assert_close(result, 0.841345)
    assert result.beta == pytest.approx(-1, abs=0.01)
    assert result.origin_in_failure_region


@pytest.mark.parametrize("method", METHODS)
def test_an_origin_on_the_surface_gives_one_half(method):
    assert_close(solve(lambda u, v: u, UV, method), 0.5)


@pytest.mark.parametrize("method", METHODS)
def test_certain_failure_is_one(method):
    assert solve(lambda u: u - 5000, {"u": U}, method).pf == 1


def test_form_leaves_a_saddle_for_the_nearest_point():
    result = solve(lambda u, v: 3 - u - 0.2 * v**2, UV, "form")
    assert result.beta == pytest.approx(np.sqrt(8.75), rel=1e-5)  # at (2.5, sqrt(2.5)), not (3, 0)
    assert result.design_point["u"] == pytest.approx(2.5, abs=0.01)
    assert "several design points" in result.message


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_surface_too_curved_for_breitung(method):
    result = solve(lambda u, v: 3 - u - 0.2 * v**2, UV, method)
    assert_close(result, 4.45414e-3)
    assert ("Breitung's formula does not hold" in result.message) == (method == "sorm")


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_failure_region(method):
    result = solve(lambda r, s: r - s, {"r": stats.uniform(2, 1), "s": stats.uniform(0, 1)}, method, samples=2000)
    assert (result.pf, result.converged) == (0, False)
    assert ("no design point" if method in ("form", "sorm") else "no failure") in result.message


@pytest.mark.parametrize("method", METHODS)
def test_unused_and_constant_variables_change_nothing(method):
    variables = {"r": stats.norm(10, 0.1), "s": stats.norm(5.5, 0.78)}
    plain = solve(lambda r, s: 0.8 * r - s, variables, method)
    constants = {"k": 0.8, "a": stats.norm(1, 0), "b": Distribution.constant(1), "c": stats.uniform(loc=1, scale=0)}
    padded = solve(lambda r, s, k, a, b, c: k * r * a * b * c - s, constants | variables, method)
    assert_close(plain, 7.15307e-4)
    assert padded.pf == plain.pf
    assert_close(solve(lambda r, s, unused: 0.8 * r - s, variables | {"unused": stats.expon()}, method), 7.15307e-4)


@pytest.mark.parametrize("method", ["form", "sorm", "directional", "auto"])
def test_a_step_outside_the_domain(method):
    assert_close(solve(lambda x: np.sqrt(x) - 1, {"x": stats.norm(9, 2)}, method), tail(4))


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_the_iteration_limit_is_not_convergence(method):
    result = solve(lambda u, v: 5 - u - v, UV, method, max_iterations=1)
    assert not result.converged
    assert "did not converge" in result.message


def test_no_failed_sample_gives_an_upper_bound():
    result = solve(lambda u: U.isf(1e-7) - u, {"u": U}, "monte_carlo", samples=1_000_000)
    assert result.pf == result.upper_bound == pytest.approx(3e-6, rel=0.01)
    assert not result.converged


def test_a_thousand_independent_defects_keep_a_tiny_probability():
    one = solve(lambda u: U.isf(1e-18) - u, {"u": U}, "form").pf
    assert union(*np.full((1000, 1), one))[0] == pytest.approx(1e-15, rel=1e-6, abs=0)


def test_monte_carlo_needs_a_hundred_failures():
    result = solve(lambda u: 3 - u, {"u": U}, "monte_carlo", samples=20_000)
    assert not result.converged
    assert "100/pf" in result.message
    assert result.cov == pytest.approx(np.sqrt((1 - result.pf) / (20_000 * result.pf)))


def test_monte_carlo_draws_1e8_samples_in_bounded_memory():
    tracemalloc.start()
    result = solve(lambda u: 4.5 - u, {"u": U}, "monte_carlo", samples=10**8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_close(result, tail(4.5))
    assert result.evaluations >= 10**8
    assert peak < 50e6


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("curvature", [0.2, -0.1])
def test_breitung_on_a_paraboloid_on_both_sides_of_the_origin(side, curvature):
    result = solve(lambda u, v, w: side * (3 - u + curvature / 4 * (v + w) ** 2), UV | {"w": U}, "sorm")
    far_side = result.pf if side > 0 else 1 - result.pf
    assert far_side == pytest.approx(tail(3) / np.sqrt(1 + 3 * curvature), rel=1e-3)
    assert far_side == pytest.approx(over_normal(lambda v: tail(3 + curvature / 2 * v**2)), rel=0.05)
    assert np.sign(result.beta) == side


def test_sorm_joins_several_design_points():
    assert_close(solve(lambda u, v: np.minimum(3 - u, 3.1 - v), UV, "sorm"), 1 - U.cdf(3) * U.cdf(3.1))


def test_rays_find_every_root():
    result = solve(lambda u, v: np.cos(2 * np.hypot(u, v)), UV, "directional")
    roots = np.pi / 4 + np.pi / 2 * np.arange(8)
    assert_close(result, np.exp(-(roots**2) / 2) @ (-1.0) ** np.arange(8), rel=1e-6)


@pytest.mark.parametrize("method", ["directional", "monte_carlo", "auto"])
def test_series_and_parallel_systems(method):
    modes = [lambda u, v: 1.5 - u, lambda u, v: 1 - v]
    assert_close(solve(modes, UV, method), 1 - U.cdf(1.5) * U.cdf(1))
    assert_close(solve(modes, UV, method, system="parallel"), tail(1.5) * tail(1))


@pytest.mark.parametrize("method", METHODS)
def test_a_nan_is_never_safe(method):
    result = solve(lambda u, v: np.where(u < -2, np.nan, 4 - v), UV, method)
    assert "NaN" in result.message
    assert result.converged == (method not in ("form", "sorm"))
    assert result.pf == pytest.approx(tail(2), rel=0.06)
    undefined = solve(lambda u, v: u * np.nan, UV, method)
    assert (undefined.pf, undefined.converged) == (1, False)


@pytest.mark.parametrize("method", METHODS)
def test_nataf_with_lognormals(method):
    variables = {"r": stats.lognorm(0.5, scale=3), "k": 1.0, "s": stats.lognorm(0.8)}
    pearson = np.expm1(0.6 * 0.5 * 0.8) / np.sqrt(np.expm1(0.25) * np.expm1(0.64))  # of logarithms correlated by 0.6
    pf = tail(np.log(3) / np.sqrt(0.25 + 0.64 - 2 * 0.6 * 0.4))
    for correlation in ({("s", "r"): pearson}, [[1, 0, pearson], [0, 1, 0], [pearson, 0, 1]]):
        assert_close(solve(lambda r, k, s: r - k * s, variables, method, correlation=correlation), pf)


def test_design_point_and_importance_go_by_name():
    variables = {"r": stats.Normal(mu=10, sigma=0.6), "s": Distribution("normal", 5, 0.8), "k": 2}
    result = solve(lambda r, s, k: r - s - k, variables, "form")
    assert result.design_point == pytest.approx({"r": 10 - 3 * 0.36, "s": 5 + 3 * 0.64, "k": 2}, rel=1e-4)
    assert result.importance == pytest.approx({"r": 0.36, "s": 0.64, "k": 0}, rel=1e-4)
    with pytest.raises(FrozenInstanceError):
        result.pf = 0


def test_far_tails_of_any_marginal():
    assert_close(solve(lambda x: 50 - x, {"x": stats.gumbel_r()}, "form"), stats.gumbel_r.sf(50))


def test_the_mean_value_index_uses_only_means_and_deviations():
    variables = {"r": Distribution("lognormal", 10, 3), "s": stats.expon(scale=4)}
    assert solve(lambda r, s: r - s, variables, "mean_value").beta == pytest.approx(6 / 5)


@pytest.mark.parametrize("method", METHODS)
def test_constants_alone_are_exact(method):
    assert [solve(lambda x: x, {"x": x}, method).pf for x in (1, 0)] == [0, 1]


def test_the_seed_fixes_the_result():
    first, again, other = (solve(lambda u, v: 4 - u * v, UV, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.pf != other.pf


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "from"}, "unknown method"),
        ({"system": "serial"}, "unknown system"),
        ({"samples": 0}, "samples"),
        ({"target_cov": 0}, "target_cov"),
        ({"correlation": {("x1", "y"): 0.5}}, "must name two"),
        ({"correlation": np.eye(2)}, "each of the 3"),
        ({"correlation": {("x1", "x2"): 1.0}}, "strictly between"),
        ({"correlation": {("x1", "x2"): 0.9, ("x2", "x3"): 0.9, ("x1", "x3"): -0.9}}, "contradict"),
        ({"variables": normals(3) | {"x2": stats.norm(0, -1)}}, "'x2'"),
        ({"limit_state": lambda x1, x2, x3: x1 > 0}, "real number"),
        ({"limit_state": lambda x1, x2, x3: np.stack([x1, x2])}, "real number"),
        ({"limit_state": lambda x1, x2, x3: np.min([3 - x1, 3 - x2])}, "for each of"),
    ],
)
def test_bad_arguments_are_named(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        solve(**{"limit_state": lambda x1, x2, x3: 3 - x1, "variables": normals(3)} | options)


def test_a_formula_imports_without_scipy_stats():
    code = "import sys, piperel.reliability.corrosion.strength.burst; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
