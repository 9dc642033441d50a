"""FORM and SORM on systems and corners are right, or say that they have not converged."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from piperel.reliability import solve
from support.references.solver_problems import U, benchmark_problems, normals, over_normal, tail

UV, SQUARE = {"u": U, "v": U}, dict.fromkeys("uv", stats.uniform(-1, 2))
WEDGE = [lambda u, v: -(0.2 * u + v), lambda u, v: -(0.2 * u - v)]


def planes(first, second):
    return [lambda u, v: first - u, lambda u, v: second - v]


def wedge(tip):
    return [lambda u, v: tip - u + 5 * v, lambda u, v: tip - u - 5 * v]


# Modes, variables, system, probability
SYSTEMS = {
    "a wedge from the origin": (WEDGE, SQUARE, "parallel", 0.05),
    "all but a wedge": (WEDGE, SQUARE, "series", 0.95),
    "a wedge around the origin": (wedge(-0.05), UV, "parallel", over_normal(lambda v: tail(5 * abs(v) - 0.05))),
    "a distant wedge": (wedge(2), UV, "parallel", over_normal(lambda v: tail(5 * abs(v) + 2))),
    "a quadrant": (planes(0, 0), UV, "parallel", 0.25),
    "three quadrants": (planes(0, 0), UV, "series", 0.75),
    "a corner at the design point": (planes(3, 0), UV, "parallel", tail(3) / 2),
    "a corner beside it": (planes(3, -0.3), UV, "parallel", tail(3) * tail(-0.3)),
    "a corner a deviation away": (planes(3, -1), UV, "parallel", tail(3) * tail(-1)),
    "both fail at the origin": (planes(-0.5, -0.6), UV, "parallel", tail(-0.5) * tail(-0.6)),
    "one fails at the origin": (planes(-0.2, 0.3), UV, "series", 1 - tail(0.2) * tail(-0.3)),
    "two equal modes": (planes(3, 3), UV, "series", 1 - tail(-3) ** 2),
    "a slab": ([lambda u, v: 3 - u, lambda u, v: u - 3.1], UV, "parallel", tail(3) - tail(3.1)),
    "unlike scales": (
        [lambda u, v: 1e6 * (3 - u), lambda u, v: 1e-4 * (-0.3 - v)],
        UV,
        "parallel",
        tail(3) * tail(-0.3),
    ),
}
KINKS = {
    "two tails": (lambda u, v: 3 - abs(u), 2 * tail(3)),
    "a ridge": (lambda u, v: 3 - u + abs(v - 0.2), over_normal(lambda v: tail(3 + abs(v - 0.2)))),
    "a jump": (lambda u, v: np.where(v < 0.5, 3, 9) - u, tail(3) * tail(-0.5)),
    "a smooth cone": (lambda u, v: v**2 - 0.04 * u**2, 2 * np.arctan(0.2) / np.pi),
    "a cornered second region": (
        lambda u, v: np.minimum(2.5 + u, np.maximum(2.5 - u + 0.3 * v, 2.5 - u - 0.3 * v) + 0.05),
        tail(2.5) + over_normal(lambda v: tail(2.55 + 0.3 * abs(v))),
    ),
}


def assert_right_or_flagged(result, pf):
    assert not result.converged or result.pf == pytest.approx(pf, rel=0.1), result
    assert result.converged or result.message != "converged"


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_as_a_list_and_as_one_function(name, method):
    modes, variables, system, pf = SYSTEMS[name]
    join = np.minimum if system == "series" else np.maximum
    assert_right_or_flagged(solve(modes, variables, method, system=system), pf)
    assert_right_or_flagged(solve(lambda u, v: reduce(join, (mode(u, v) for mode in modes)), variables, method), pf)


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("name", KINKS)
def test_a_kink_inside_one_limit_state(name, method):
    assert_right_or_flagged(solve(KINKS[name][0], UV, method), KINKS[name][1])


def test_form_flags_the_wedge_and_sorm_samples_it():
    first, second = (solve(WEDGE, SQUARE, method, system="parallel") for method in ("form", "sorm"))
    assert not first.converged
    assert "corner" in first.message
    assert second.converged
    assert second.pf == pytest.approx(0.05, rel=0.06)


def test_form_joins_the_planes_of_a_series_system():
    result = solve(planes(3, 3.1), UV, "form")
    assert result.converged
    assert result.pf == pytest.approx(1 - tail(-3) * tail(-3.1), rel=1e-4)
    many = solve(lambda **x: 4 - np.max(list(x.values()), axis=0), normals(20), "form")
    assert_right_or_flagged(many, 1 - tail(-4) ** 20)


@pytest.mark.parametrize(("system", "other"), [("series", 8), ("parallel", -8)])
def test_a_corner_that_does_not_matter_leaves_form_as_it_is(system, other):
    result = solve([lambda u, v: 3 - u + 0.3 * v**2, lambda u, v: other - v], UV, "form", system=system)
    assert (result.converged, result.beta) == (True, pytest.approx(3, abs=1e-4))


def test_a_cap_just_beyond_a_smooth_surface_is_no_corner():
    result = solve(lambda u, v: np.maximum(3 - u - 0.04 * v**2, -0.02), UV, "form")
    assert (result.converged, result.beta) == (True, pytest.approx(3, abs=1e-4))


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_the_benchmark_problems_with_corners(method):
    problems = benchmark_problems()
    for name in ("RP25", "RP33", "RP57", "RP111", "Four-branch serial system"):
        assert_right_or_flagged(solve(*problems[name][:2], method), problems[name][2])
