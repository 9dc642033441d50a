"""Limit states for the general solvers: the shared benchmark set, and shapes whose answers are worked out here."""

import json
from functools import reduce

import numpy as np
from scipy import integrate, special, stats

from piperel.reliability.basics.distributions import Distribution
from support import shared_file

FUNCTIONS = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "abs": np.abs,
    "pi": np.pi,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
}
U = stats.norm()
tail = U.sf


def normals(count):
    return {f"x{index + 1}": U for index in range(count)}


def benchmark_problems():
    """Name to (limit state, variables, pf)."""

    def marginal(given):
        if given["dist"] == "exponential":
            return stats.expon(scale=1 / given["rate"])
        return Distribution(given["dist"], given["mean"], given["std"])

    def limit_state(text):
        code = compile(text.replace("^", "**"), "limit state", "eval")
        return lambda **values: eval(code, {"__builtins__": {}} | FUNCTIONS, values)

    return {
        one["name"]: (
            limit_state(one["limit_state"]),
            {given["name"]: marginal(given) for given in one["marginals"]},
            one["reference_pf"],
        )
        for one in json.loads(shared_file("reference/solver_problems.json").read_text())
    }


def over_normal(conditional):
    """The mean of a function of one standard normal variable, on a fine grid."""
    grid = np.linspace(-12, 12, 240_000)
    return integrate.trapezoid(U.pdf(grid) * conditional(grid), grid)


def _stack(values):
    return np.array(list(values.values()))


def _two_slopes(x1, x2):
    """The margin falls fastest towards the mode that matters least."""
    return np.minimum(np.where(x1 <= 3.5, 0.85 - 0.1 * x1, 4 - x1), np.where(x2 <= 2, 2.3 - x2, 0.5 - 0.1 * x2))


# Each answer is a closed form or a one-dimensional integral.
HARD_SHAPES = {
    "misleading slopes": (_two_slopes, normals(2), tail(4) + tail(5) - tail(4) * tail(5)),
    "product of two": (
        lambda x1, x2: (1 + 0.15 * x1) * (1 + 0.15 * x2) - 0.18,
        normals(2),
        over_normal(lambda x: tail(np.sign(1 + 0.15 * x) * (1 - 0.18 / (1 + 0.15 * x)) / 0.15)),
    ),
    "parabola and far plane": (
        lambda x1, x2: np.minimum(8 - x1**2 - x2, 6 - x1 / 5 - x2),
        normals(2),
        over_normal(lambda x: tail(np.minimum(8 - x**2, 6 - x / 5))),
    ),
    "jump": (
        lambda x1, x2, x3: np.where(x3 <= 1, 7 - x1 - x3, 5 - x2),
        normals(3),
        over_normal(lambda x: np.where(x <= 1, tail(7 - x), tail(5))),
    ),
    "pass or fail only": (lambda x1, x2, x3: np.where(x1 + x2 + x3 > 8, -1.0, 1.0), normals(3), tail(8 / 3**0.5)),
    "corner": (lambda x1, x2, x3: 2.5 - np.minimum(np.minimum(x1, x2), x3), normals(3), tail(2.5) ** 3),
    "island": (lambda x1, x2: np.hypot(x1 - 3, x2 - 3) - 0.3, normals(2), stats.ncx2(2, 18).cdf(0.09)),
    "speck": (lambda x1, x2: np.hypot(x1 - 2, x2) - 0.002, normals(2), stats.ncx2(2, 4).cdf(4e-6)),
    "thin slab": (lambda x1, x2: np.abs(x1 - 4.1) - 0.02, normals(2), tail(4.08) - tail(4.12)),
    "outside a sphere": (lambda **x: 50 - (_stack(x) ** 2).sum(axis=0), normals(10), special.chdtrc(10, 50)),
    "any of 30": (lambda **x: 5 - _stack(x).max(axis=0), normals(30), -np.expm1(30 * U.logcdf(5))),
    "plane in 100": (lambda **x: 55 - _stack(x).sum(axis=0), normals(100), tail(5.5)),
    "two planes in 100": (lambda **x: 45 - np.abs(_stack(x).sum(axis=0)), normals(100), 2 * tail(4.5)),
    "very rare": (lambda x1, x2: 12 * 2**0.5 - x1 - x2, normals(2), tail(12)),
    "uniform corner": (lambda a, b: 1.99 - a - b, {"a": stats.uniform(), "b": stats.uniform()}, 0.01**2 / 2),
    "sum of exponentials": (
        lambda **x: 30 - _stack(x).sum(axis=0),
        dict.fromkeys(normals(8), stats.expon()),
        stats.gamma(8).sf(30),
    ),
}
