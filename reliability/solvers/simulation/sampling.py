"""Monte Carlo and directional simulation for one problem."""

from dataclasses import replace

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools
from piperel.reliability.solvers.batch import FARTHEST
from piperel.reliability.solvers.design_points.form import DesignPoints
from piperel.reliability.solvers.problem import Problem
from piperel.reliability.solvers.result import Result, bound_without_failures, estimate
from piperel.reliability.solvers.simulation.directional import RayPlan, allot_guides, mean_and_cov, simulate_directions

ENOUGH_FAILURES = 100  # Lee and Kim's rule, N >= 100 / pf
TRUSTED_COV = ENOUGH_FAILURES**-0.5
_REPLICATES = 16


def monte_carlo(problem: Problem, rng: np.random.Generator, samples: int, stop_at_cov: float) -> Result:
    """Draw up to `samples` points, a block at a time."""
    drawn = failures = 0
    cov = np.inf
    while drawn < samples and not (failures >= ENOUGH_FAILURES and cov < stop_at_cov):
        count = min(problem.block, samples - drawn)
        failures += int(problem.fails(rng.standard_normal((problem.dimension, count)).T).sum())
        drawn += count
        cov = np.sqrt(1 / failures - 1 / drawn) if failures else np.inf
    if not failures:
        bound = bound_without_failures(drawn)
        if not any(problem.fails(wide * rng.standard_normal((2000, problem.dimension))).any() for wide in (2, 4, 12)):
            return nothing_failed(drawn)
        return estimate(bound, cov, False, f"no failure in {drawn:,} samples: pf is an upper bound at 95%", bound)
    if failures < ENOUGH_FAILURES:
        needed = ENOUGH_FAILURES * drawn / failures
        message = f"only {failures} of {drawn:,} samples failed; the rule N >= 100/pf asks for about {needed:.1e}"
        return estimate(failures / drawn, cov, False, message)
    return estimate(failures / drawn, cov, True, f"{failures:,} of {drawn:,} samples failed")


def nothing_failed(samples: int) -> Result:
    bound = bound_without_failures(samples)
    message = f"no failure was found, even far into the tails; sampling alone shows only that pf is below {bound:.1e}"
    return estimate(0.0, np.inf, False, message, bound)


def directional(
    problem: Problem, found: DesignPoints, rng: np.random.Generator, rays: int, stop_at_cov: float
) -> Result:
    """Use up to about `rays` rays. Each round has four times as many as the last, and replaces it."""

    def system_fails(failed: Bools) -> Bools:
        return np.asarray(failed.any(axis=0) if problem.system == "series" else failed.all(axis=0))[None]

    guides = allot_guides(
        np.vstack([found.points, np.zeros(problem.dimension)])[None],
        np.append(np.sqrt(special.ndtr(-np.abs(found.beta))), 0.0)[None],
    )
    nearest = min(abs(found.best_guess), FARTHEST)
    reach = np.array([np.sqrt(nearest**2 + special.chdtri(problem.dimension, 1e-12))])
    most = 2 ** max(int(np.ceil(np.log2(rays / _REPLICATES))), 3)
    steps = 4000 if problem.dimension == 1 else 48
    plan = RayPlan(_REPLICATES, min(256, most) if stop_at_cov else most, steps, 1e-8, int(rng.integers(2**63)))
    while True:
        replicates = simulate_directions(problem.mode_margins, system_fails, np.zeros(1, np.int64), guides, reach, plan)
        pf, cov = map(float, mean_and_cov(replicates[0, 0]))
        if cov < stop_at_cov or plan.rays >= most or problem.dimension == 1:
            break
        plan = replace(plan, rays=min(4 * plan.rays, most))
    used = plan.rays * _REPLICATES
    if pf == 0:
        return nothing_failed(used)
    if cov > TRUSTED_COV:
        return estimate(pf, cov, False, f"the cov is still {cov:.2g} after {used:,} rays; use more, or method 'auto'")
    return estimate(pf, cov, True, "exact, from both rays" if problem.dimension == 1 else f"{used:,} rays")
