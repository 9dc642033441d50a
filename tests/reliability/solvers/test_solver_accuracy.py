"""`auto` on hard problems, and whether the sampling methods report their error honestly."""

import numpy as np
import pytest
from scipy import stats

from piperel.reliability import solve
from piperel.reliability.solvers.design_points.half_spaces import HalfSpaces, probability_of_both
from support.references.solver_problems import HARD_SHAPES, U, benchmark_problems, normals, over_normal, tail

pytestmark = pytest.mark.long


def test_auto_is_within_a_tenth_on_the_benchmark_set():
    for name, (limit_state, variables, pf) in benchmark_problems().items():
        result = solve(limit_state, variables)
        assert result.converged, name
        assert result.pf == pytest.approx(pf, rel=0.1, abs=0), name


@pytest.mark.parametrize("name", HARD_SHAPES)
def test_auto_is_within_a_tenth_on_hard_shapes(name):
    limit_state, variables, pf = HARD_SHAPES[name]
    result = solve(limit_state, variables, seed=1)
    assert result.converged
    assert result.pf == pytest.approx(pf, rel=0.1, abs=0)


def test_auto_reaches_a_requested_precision_or_says_that_it_did_not():
    limit_state, variables, pf = HARD_SHAPES["misleading slopes"]
    fine = solve(limit_state, variables, target_cov=0.004)
    assert fine.converged
    assert fine.cov <= 0.004
    assert fine.pf == pytest.approx(pf, rel=0.016)
    short = solve(limit_state, variables, target_cov=0.004, samples=10_000)
    assert not short.converged
    assert "short of the requested" in short.message


@pytest.mark.parametrize(
    ("method", "seeds", "edge", "samples"),
    [("monte_carlo", 200, 2, 10_000), ("directional", 200, 4, 128), ("auto", 40, 4, None)],
)
def test_the_spread_over_seeds_is_the_reported_error(method, seeds, edge, samples):
    results = [
        solve(lambda x1, x2: edge - x1 + 0.1 * x2**2, normals(2), method, seed=seed, samples=samples)
        for seed in range(seeds)
    ]
    ratios = np.array([one.pf for one in results]) / over_normal(lambda x: tail(edge + 0.1 * x**2))
    reported = np.sqrt(np.mean([one.cov**2 for one in results]))
    assert ratios.std() / reported == pytest.approx(1, abs=3 / np.sqrt(2 * seeds))
    assert ratios.mean() == pytest.approx(1, abs=3 * reported / np.sqrt(seeds))


@pytest.mark.parametrize(("a", "b", "rho"), [(1, 2, 0.5), (6, 7, 0.9), (5, -1, -0.6), (-2, -1, -0.9), (4, 4, -0.3)])
def test_two_half_spaces_far_into_the_tail(a, b, rho):
    across = np.sqrt(1 - rho**2)
    one, other = (HalfSpaces(np.array([i]), np.array([to])) for i, to in ((a, [1.0, 0]), (b, [rho, across])))
    expected = stats.truncnorm(a, np.inf).expect(lambda x: tail((b - rho * x) / across), epsabs=0) * U.sf(a)
    assert probability_of_both(one, other)[0] == pytest.approx(expected, rel=1e-4, abs=0)
