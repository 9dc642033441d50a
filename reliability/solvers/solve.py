"""The one entry to the general solvers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from piperel.reliability.solvers.auto import auto
from piperel.reliability.solvers.design_points.corners import corner_matters
from piperel.reliability.solvers.design_points.form import (
    DesignPoints,
    find_design_points,
    form,
    joined,
    mean_value,
    with_design_point,
)
from piperel.reliability.solvers.design_points.sorm import sorm
from piperel.reliability.solvers.nataf import Correlation
from piperel.reliability.solvers.problem import LimitState, Problem, System
from piperel.reliability.solvers.result import Result, estimate
from piperel.reliability.solvers.simulation.sampling import directional, monte_carlo

Method = Literal["auto", "form", "sorm", "directional", "monte_carlo", "mean_value"]

_DEFAULT_COV = 0.02
_MOST_SAMPLES = 10_000_000
_MOST_RAYS = 262_144
_CHECK_SAMPLES = 1_000_000
_CORNER_TOLERANCE = 0.07  # by which FORM or SORM may differ from sampling, where a corner matters


def solve(
    limit_state: LimitState | Sequence[LimitState],
    variables: Mapping[str, Any],
    method: Method = "auto",
    *,
    seed: int | None = 0,
    correlation: Correlation | None = None,
    system: System = "series",
    samples: int | None = None,
    target_cov: float | None = None,
    max_iterations: int = 100,
) -> Result:
    """The probability that the limit state is at or below zero, or is NaN.

    Args:
        limit_state: Takes an array for each variable, by name. Several make a `system`, series or parallel.
        variables: scipy.stats distributions, `Distribution`s or numbers.
        correlation: Pearson's, as `{("a", "b"): 0.5}` or a matrix in the order of `variables`.
        samples: Samples or rays to draw. With `target_cov`, or for `auto`, the most to draw.
        target_cov: Sampling stops at this precision (0.02 if not given). If given and missed, nothing has converged.
        max_iterations: Of each search for a design point.

    >>> from scipy import stats
    >>> round(solve(lambda r, s: r - s, {"r": stats.norm(4, 1), "s": stats.norm(2, 1)}, "form").beta, 4)
    1.4142
    """
    modes = [limit_state] if callable(limit_state) else list(limit_state)
    for name, value, choices in (("method", method, get_args(Method)), ("system", system, get_args(System))):
        if value not in choices:
            raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    for name, number in (("samples", samples), ("max_iterations", max_iterations), ("limit states", len(modes))):
        if number is not None and not 1 <= number < math.inf:
            raise ValueError(f"{name} must number at least one, not {number}")
    if target_cov is not None and not target_cov > 0:
        raise ValueError(f"target_cov must be above zero, not {target_cov}")

    with np.errstate(all="ignore"):  # searches and rays leave the limit state's domain on purpose
        problem = Problem(modes, variables, correlation, system)
        result = _run(problem, method, np.random.default_rng(seed), samples, target_cov, max_iterations)
    notes, converged = [result.message], result.converged
    target = target_cov or (_DEFAULT_COV if method == "auto" else math.inf)
    if target < result.cov < math.inf:
        notes, converged = [*notes, f"the cov is {result.cov:.2g}, short of the requested {target:.2g}"], False
    if math.isnan(problem.origin_margin):
        notes, converged = [*notes, "the limit state is NaN at the medians"], False
    elif problem.undefined:
        notes.append(f"the limit state was NaN at {problem.undefined:,} points, which count as failed")
    return replace(
        result,
        converged=converged,
        message="; ".join(filter(None, notes)) or "converged",
        method=method,
        evaluations=problem.evaluations,
        origin_in_failure_region=problem.origin_fails,
    )


def _run(
    problem: Problem,
    method: Method,
    rng: np.random.Generator,
    samples: int | None,
    target_cov: float | None,
    max_iterations: int,
) -> Result:
    if problem.dimension == 0:
        return estimate(float(problem.origin_fails), 0.0, True, "exact: no variable is random")
    if method == "mean_value":
        return mean_value(problem)
    stop_at_cov = target_cov or (0.0 if samples else _DEFAULT_COV)
    if method == "monte_carlo":
        return monte_carlo(problem, rng, int(samples or _MOST_SAMPLES), stop_at_cov)

    def sampled() -> Result:
        most = int(samples or _MOST_SAMPLES * min(1, 20 / problem.dimension))
        return auto(problem, found, rng, most, target_cov or _DEFAULT_COV)

    found = find_design_points(problem, max_iterations)
    if method == "auto":
        result = sampled()
    elif method == "directional":
        result = directional(
            problem, found, rng, int(samples or _MOST_RAYS // -(-problem.dimension // 25)), stop_at_cov
        )
    elif found.trouble:
        result = form(found)
    elif approximation := form(found) if method == "form" else sorm(problem, found):
        result = approximation
        if corner_matters(problem, found):
            result = _checked_at_corner(problem, found, method, approximation)
    else:
        result = sampled()
        result = replace(result, message=f"Breitung's formula does not hold here, so pf is from {result.message}")
    return with_design_point(result, problem, found)


def _checked_at_corner(problem: Problem, found: DesignPoints, method: Method, result: Result) -> Result:
    """FORM or SORM where sampling bears it out. If not, SORM gives the sampled value and FORM has not converged."""
    if method == "form" and len(found.beta) > 1:
        result = joined(problem, found.beta, found.direction)
    # The seed is fixed, so that these two methods stay deterministic.
    check = auto(problem, found, np.random.default_rng(0), _CHECK_SAMPLES, _DEFAULT_COV)
    is_precise = check.cov < 2 * _DEFAULT_COV
    if is_precise and abs(result.pf - check.pf) <= _CORNER_TOLERANCE * check.pf:
        return result
    cause = "the surface has a corner or a jump, or passes through the origin"
    if method == "sorm":
        return replace(check, message=f"{cause}, so pf is from {check.message}")
    verdict = f"sampling gives {check.pf:.2g}" if is_precise else "sampling could not check the result"
    return replace(result, converged=False, message=f"{cause}, and {verdict}; use method 'auto'")
