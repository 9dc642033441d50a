"""Breitung's second-order method for one problem."""

import numpy as np
from scipy import special

from piperel.reliability.solvers.design_points.curvature import breitung_index, principal_curvatures
from piperel.reliability.solvers.design_points.form import DesignPoints, joined
from piperel.reliability.solvers.problem import Problem
from piperel.reliability.solvers.result import Result


def sorm(problem: Problem, found: DesignPoints) -> Result | None:
    """The series system of all design points, or None where Breitung's formula does not hold at one that matters."""
    rows = np.zeros(1, dtype=np.int64)
    curvatures = [
        principal_curvatures(problem.margins, point[None], direction[None], rows)
        for point, direction in zip(found.points, found.direction, strict=True)
    ]
    beta = breitung_index(found.beta, np.vstack(curvatures))
    tails = special.log_ndtr(-np.abs(found.beta))
    if (np.isnan(beta) & (tails - tails[0] > np.log(0.01))).any():
        return None
    beta = np.where(np.isnan(beta), found.beta, beta)
    if len(beta) == 1:
        return Result(float(special.ndtr(-beta[0])), float(beta[0]), True)
    return joined(problem, beta, found.direction)
