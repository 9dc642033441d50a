"""First-order methods for one problem: the design points, FORM and the mean-value index."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.solvers.batch import FARTHEST, norm, unit
from piperel.reliability.solvers.design_points.half_spaces import HalfSpaces, added_probabilities
from piperel.reliability.solvers.design_points.search import search_design_points
from piperel.reliability.solvers.problem import Problem
from piperel.reliability.solvers.result import Result
from piperel.reliability.solvers.simulation.rays import find_crossings

_SCOUTS = 128  # rays that look for the surface, beside those along the axes
_NEGLIGIBLE = 1e-4  # of the nearest design point's probability


@dataclass(frozen=True)
class DesignPoints:
    """The distinct design points that matter, nearest first. `trouble` says why the first may not be the nearest.

    A design point is a point of the failure surface that is nearer to the origin, and so likelier, than any around it.
    `beta` is its distance, negative if the origin fails, and `direction` is the unit normal that points into failure.
    """

    beta: Floats
    direction: Floats
    trouble: str
    best_guess: float  # the index to report, converged or not
    scouted: Floats  # the nearest points at which scouting rays met the surface

    @property
    def points(self) -> Floats:
        return self.beta[:, None] * self.direction


def find_design_points(problem: Problem, max_iterations: int) -> DesignPoints:
    """Search from the origin, from each side of each axis, and from where scouting rays meet the surface.

    The scouts are the same for every seed, so FORM and SORM are deterministic.
    """
    size = problem.dimension
    axes = np.vstack([np.eye(size), -np.eye(size)])
    met = _nearest_crossings(problem, np.vstack([axes, unit(np.random.default_rng(0).normal(size=(_SCOUTS, size)))]))
    starts = np.vstack([np.zeros(size), met[:12], 3 * axes])[: max(3_000_000 // size**2, 3)]
    search = search_design_points(problem.margins, starts, np.zeros(len(starts), dtype=np.int64), max_iterations)
    side = -1.0 if problem.origin_fails else 1.0
    # A plane that puts the origin on the wrong side touches the back of a region.
    facing = side * search.beta > -1e-4
    found = np.flatnonzero(search.converged & facing)
    kept: list[int] = []
    for row in found[np.argsort(np.abs(search.beta[found]))]:
        tails = special.log_ndtr(-np.abs(search.beta[[row, *kept[:1]]]))
        if tails[0] - tails[-1] > np.log(_NEGLIGIBLE) and (norm(search.point[kept] - search.point[row]) > 0.1).all():
            kept.append(row)
    nearest_seen = float(norm(met[0])) if len(met) else np.inf
    if kept and abs(search.beta[kept[0]]) < 1.01 * nearest_seen + 1e-3:
        return DesignPoints(search.beta[kept], search.direction[kept], "", float(search.beta[kept[0]]), met[:12])
    if kept:
        trouble = "the surface comes nearer than any design point found; it may have a corner, a jump or NaNs there"
    elif search.out_of_steps.any() and len(met):
        trouble = f"the search for a design point did not converge in {max_iterations} iterations"
    elif len(met):
        trouble = "no design point was found; the surface may have a corner, a jump or NaNs at its nearest point"
    else:
        trouble = "no design point was found: the limit state kept its sign everywhere that was searched"
    return DesignPoints(search.beta[kept], search.direction[kept], trouble, side * nearest_seen, met[:12])


def _nearest_crossings(problem: Problem, directions: Floats) -> Floats:
    """Where the rays first meet the surface, nearest first."""
    count = len(directions)
    crossings = find_crossings(
        lambda scores, _: problem.margins(scores)[None],
        directions,
        np.zeros(count, dtype=np.int64),
        np.full(count, FARTHEST),
        steps=38,
        tolerance=1e-4,
    )
    ray, first = np.unique(crossings.ray, return_index=True)
    return (directions[ray] * crossings.radius[first, None])[np.argsort(crossings.radius[first])]


def with_design_point(result: Result, problem: Problem, found: DesignPoints) -> Result:
    if found.trouble:
        return result
    point, importance = problem.named_point(found.points[0]), problem.named_importance(found.direction[0])
    return replace(result, design_point=point, importance=importance)


def form(found: DesignPoints) -> Result:
    """The index is the signed distance to the nearest design point (Alamilla et al., eqs. 4 and 5).

    Exact where the surface is a plane in the space of normal scores, and good where it is smooth and nearly flat.
    """
    message = found.trouble
    if not message and len(found.beta) > 1:
        message = "FORM counts only the nearest of several design points; method 'auto' counts them all"
    return Result(float(special.ndtr(-found.best_guess)), found.best_guess, not found.trouble, message=message)


def joined(problem: Problem, beta: Floats, directions: Floats) -> Result:
    """The probability from planes at several design points, each of which cuts off a part of the far side.

    The far side is failure, or safety if the origin fails. Ditlevsen's bound on the union is exact for two planes.
    """
    side = -1.0 if problem.origin_fails else 1.0
    beyond = [HalfSpaces(side * index, side * direction) for index, direction in zip(beta, directions, strict=True)]
    far_side = min(float(sum(added_probabilities(beyond))), 1.0)
    pf = 1 - far_side if problem.origin_fails else far_side
    return Result(pf, float(-side * special.ndtri(far_side)), True, message=f"joins {len(beta)} design points")


def mean_value(problem: Problem) -> Result:
    """The margin at the means over its linearised deviation (Lee and Kim, eq. 6).

    Exact only for a linear limit state of normal variables.

    >>> from scipy import stats
    >>> round(mean_value(Problem([lambda r, s: r - s], {"r": stats.norm(9, 3), "s": stats.norm(4, 4)})).beta, 6)
    1.0
    """
    means, deviations = np.array([one.moments() for one in problem.random.values()]).T
    nudges = 1e-4 * np.diag(deviations)
    values = means[:, None] + np.hstack([nudges, -nudges, np.zeros((problem.dimension, 1))])
    margin = problem.joined(problem.evaluate(dict(zip(problem.random, values, strict=True)), values.shape[1]))
    slope = (margin[: problem.dimension] - margin[problem.dimension : -1]) / 2e-4
    beta = float(margin[-1] / np.sqrt(slope @ problem.correlation @ slope))
    if not np.isfinite(beta):
        return Result(1.0, -np.inf, False, message="the mean-value index needs finite moments and a slope at the means")
    shares = dict(zip(problem.random, (unit(slope) ** 2).tolist(), strict=True)) | dict.fromkeys(problem.constants, 0.0)
    message = "linearised at the means: exact only for a linear limit state of normal variables"
    return Result(float(special.ndtr(-beta)), beta, True, message=message, importance=shares)
