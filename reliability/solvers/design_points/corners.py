"""Whether a corner of the failure surface matters, so that no plane or paraboloid can be trusted to stand for it.

The modes of a system meet in corners, and so do the branches of a minimum, maximum or `where` in one limit state. Both
are found alike: draw points around the surface, keep those that the nearest tangent plane puts on the wrong side, and
look for a kink or a jump in the margin on the way from the design point to each.
"""

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.solvers.batch import norm, unit
from piperel.reliability.solvers.design_points.form import DesignPoints
from piperel.reliability.solvers.problem import Problem
from piperel.reliability.solvers.simulation.rays import find_crossings

_SAMPLES = 4000
_PATHS = 32
_STEPS = 32  # along a path
_ZOOMS = 3
_BACK = 0.3  # deviations
_LEAST_SHARE, _PLAIN_SHARE = 0.02, 0.2  # of the probability, put on the wrong side beyond a kink
_LEAST_KINK = 0.01  # a change of slope, over the usual slope
_AT_ORIGIN = 1e-3


def corner_matters(problem: Problem, found: DesignPoints) -> bool:
    """Deterministic. An origin on the surface always counts, since a cone's tip there need show no kink."""
    if abs(found.beta[0]) < _AT_ORIGIN:
        return True
    rng, centres = np.random.default_rng(0), np.vstack([found.points, found.scouted])
    drawn = max(min(_SAMPLES, 4 * problem.block), _PATHS)
    # Half of the points go to the nearest design point, where most of the probability is.
    shares = (np.eye(1, len(centres))[0] + 1 / len(centres)) / 2
    points = rng.choice(centres, drawn, p=shares) + rng.standard_normal((drawn, problem.dimension))
    log_weights = -special.logsumexp(points @ centres.T - (centres**2).sum(axis=1) / 2, b=shares, axis=1)
    wrong = problem.fails(points) != (points @ found.direction[0] >= found.beta[0])
    if not wrong.any():
        return False
    log_wrong = special.logsumexp(log_weights[wrong])
    ends = rng.choice(points[wrong], _PATHS, p=np.exp(log_weights[wrong] - log_wrong))
    # A path starts a little behind the design point, which may itself be the corner.
    starts = found.points[0] - 0.05 * (ends - found.points[0])
    wrong_share = np.exp(log_wrong - np.log(drawn) - special.log_ndtr(-found.beta[0]))
    kinked = has_kink(problem, starts, ends)
    if _LEAST_SHARE < wrong_share * kinked.mean() < _PLAIN_SHARE and len(problem.modes) == 1:
        # A corner's kink runs across the surface. One just beyond it, as where a depth is capped, bends nothing.
        back = (_BACK if problem.origin_fails else -_BACK) * found.direction[0]
        kinked &= has_kink(problem, starts + back, _short_of_surface(problem, ends) + back)
    return bool(wrong_share * kinked.mean() > _LEAST_SHARE)


def _short_of_surface(problem: Problem, points: Floats) -> Floats:
    """The points, with those beyond the surface drawn towards the origin until they are just before it."""
    rows = np.flatnonzero(problem.fails(points) != problem.origin_fails)
    crossings = find_crossings(
        lambda scores, _: problem.margins(scores)[None], unit(points[rows]), rows, norm(points[rows]), 12, 1e-3
    )
    ray, first = np.unique(crossings.ray, return_index=True)
    moved = points.copy()
    moved[rows[ray]] = 0.99 * crossings.radius[first, None] * unit(points[rows[ray]])
    return moved


def has_kink(problem: Problem, starts: Floats, ends: Floats) -> Bools:
    """Whether the margin has a kink, a jump or a NaN on each straight path.

    Zoom in on the largest fourth difference. Over the step it vanishes where the margin is smooth, stays at a kink,
    and grows at a jump.

    >>> from scipy import stats
    >>> paths = np.array([[-1.0], [0.5]]), np.array([[2.0], [2.0]])
    >>> has_kink(Problem([lambda u: np.exp(abs(u))], {"u": stats.norm()}), *paths).tolist()
    [True, False]
    """
    first, step = np.zeros(len(starts)), 1 / _STEPS
    slopes, bends = [], []
    for _ in range(_ZOOMS + 1):
        along = first[:, None] + step * np.arange(_STEPS + 1)
        margin = problem.margins(starts.T[:, :, None] + (ends - starts).T[:, :, None] * along)
        fourth = np.abs(np.diff(margin, 4))
        slopes.append(np.median(np.abs(np.diff(margin)), axis=1) / step)
        bends.append(fourth.max(axis=1) / step)
        first, step = first + step * fourth.argmax(axis=1), 4 * step / _STEPS
    is_smooth = (bends[-1] <= _LEAST_KINK * np.minimum(slopes[0], slopes[-1])) | (bends[-1] < 0.05 * bends[-2])
    return np.asarray(~(is_smooth & np.isfinite(bends).all(axis=0)))
