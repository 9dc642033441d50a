"""Breitung's second-order correction, for a batch of design points."""

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.solvers.batch import Margins, turned_to

# Breitung's formula has a pole where 1 + beta * curvature is zero, and overshoots badly well before it.
LEAST_FACTOR = 0.2
_SPACING = 0.02


def principal_curvatures(margins: Margins, points: Floats, directions: Floats, problems: Ints) -> Floats:
    """The surface's curvatures at each design point, by finite differences along its tangent plane.

    Positive where the surface bends into the failure region, making it smaller. NaN where the margin has no slope.
    """
    count, dimension = points.shape
    first, second = np.triu_indices(dimension - 1)
    axes = np.eye(dimension)
    offsets = _SPACING * np.vstack([axes[0], (axes[1 + first] + axes[1 + second]) / 2])
    offsets = turned_to(directions[:, None, :], np.vstack([offsets, -offsets, np.zeros(dimension)]))
    found = margins((points[:, None, :] + offsets).transpose(2, 0, 1), problems)
    ahead, behind = np.split(found[:, :-1], 2, axis=1)
    slope = (behind[:, :1] - ahead[:, :1]) / (2 * _SPACING)
    bends = (ahead + behind - 2 * found[:, -1:])[:, 1:] / _SPACING**2 / slope
    own = bends[:, first == second]
    hessian = np.zeros((count, dimension - 1, dimension - 1))
    hessian[:, second, first] = 2 * bends - (own[:, first] + own[:, second]) / 2
    smooth = np.isfinite(bends).all(axis=1) & (slope[:, 0] > 0)
    curvatures = np.full((count, dimension - 1), np.nan)
    curvatures[smooth] = np.linalg.eigvalsh(hessian[smooth])
    return curvatures


def breitung_index(beta: Floats, curvatures: Floats) -> Floats:
    """The signed index of Breitung's probability (Lee and Kim, eq. 9), or NaN where the formula does not hold.

    The formula gives the side away from the origin: the safe side when the origin fails. It is asymptotic, so it is
    best for a large index, and is used only where every 1 + beta * curvature is at least `LEAST_FACTOR`.

    >>> breitung_index(np.array([3.0, 3.0, 3.0]), np.array([[0.0], [0.2], [-0.3]])).round(3).tolist()
    [3.0, 3.071, nan]
    """
    factors = 1 + beta[:, None] * curvatures
    log_far_side = special.log_ndtr(-np.abs(beta)) - np.log(np.maximum(factors, LEAST_FACTOR)).sum(axis=1) / 2
    holds = (factors >= LEAST_FACTOR).all(axis=1) & (log_far_side < 0)
    return np.where(holds, -np.where(beta < 0, -1, 1) * special.ndtri_exp(np.minimum(log_far_side, 0)), np.nan)
