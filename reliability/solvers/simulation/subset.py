"""Subset simulation: a population is led down the margin's levels into the failure region."""

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.solvers.problem import Problem

_KEPT = 0.2  # of the population at each level
_SMALLEST_PF = 1e-100


def subset_simulation(problem: Problem, rng: np.random.Generator, size: int) -> tuple[float, Floats]:
    """An estimate of pf and the failed points; zero and none if the population gets stuck on a safe level."""
    points = rng.standard_normal((size, problem.dimension))
    margin, pf, stride, previous = _margin(problem, points), 1.0, 0.6, np.inf
    while pf > _SMALLEST_PF:
        level = max(float(np.quantile(margin, _KEPT, method="lower")), 0.0)
        if level >= previous:  # a plateau: go on with whatever lies below it
            if not (margin < previous).any():
                break
            level = max(float(margin[margin < previous].max()), 0.0)
        inside = np.flatnonzero(margin <= level)
        pf *= len(inside) / size
        if level == 0:
            return pf, points[inside]
        parents = np.resize(rng.permutation(inside), size)
        points, margin, stride = wander(problem, rng, points[parents], margin[parents], level, stride, steps=6)
        previous = level
    return 0.0, points[:0]


def wander(
    problem: Problem, rng: np.random.Generator, points: Floats, margin: Floats, level: float, stride: float, steps: int
) -> tuple[Floats, Floats, float]:
    """Markov steps that keep the standard normal distribution below `level`, with the stride tuned on the way."""
    for _ in range(steps):
        trial = np.sqrt(1 - stride**2) * points + stride * rng.standard_normal(points.shape)
        found = _margin(problem, trial)
        accepted = found <= level
        points, margin = np.where(accepted[:, None], trial, points), np.where(accepted, found, margin)
        stride = min(stride * float(np.exp(accepted.mean() - 0.4)), 0.95)
    return points, margin, stride


def _margin(problem: Problem, points: Floats) -> Floats:
    margin = problem.margin(points)
    return np.where(np.isnan(margin), -np.inf, margin)
