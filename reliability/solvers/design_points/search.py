"""The search for design points, for a batch of starts at once.

Each step solves the problem linearised at the current point. The first is the Rackwitz-Fiessler step; later ones
learn the surface's curvature by BFGS. A line search keeps them inside the limit state's domain.
"""

from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.solvers.batch import Margins, dot, margin_at, norm, unit

_OFF_SURFACE = 1e-5  # tolerances, in deviations
_OFF_NORMAL = 1e-3  # the index errs by about the square of this
_HALVINGS = 14


@dataclass(frozen=True)
class Search:
    """Where each search ended. The tangent plane there fails where `direction . u >= beta`."""

    point: Floats
    direction: Floats
    beta: Floats  # NaN where the margin had no slope at the start
    converged: Bools
    out_of_steps: Bools


def search_design_points(
    margins: Margins, starts: Floats, problems: Ints, max_iterations: int, give_up_at: float = np.inf
) -> Search:
    """Search from each row of `starts`. A search stops early once it is `give_up_at` from the origin."""
    count, dimension = starts.shape
    point, margin = starts.copy(), margin_at(margins, starts, problems).copy()
    gradient, beta, converged = np.zeros_like(point), np.full(count, np.nan), np.zeros(count, dtype=bool)
    inverse_hessian = np.tile(np.eye(dimension), (count, 1, 1))
    moved, multiplier = np.zeros_like(point), np.zeros(count)
    rows = np.flatnonzero(np.isfinite(margin))
    for _ in range(max_iterations):
        if not len(rows):
            break
        slope = _gradient(margins, point[rows], margin[rows], problems[rows])
        usable = np.isfinite(norm(slope)) & (norm(slope) > 0)
        rows, slope = rows[usable], slope[usable]
        here, gap = point[rows], margin[rows] / norm(slope)
        turn = moved[rows] + multiplier[rows, None] * (slope - gradient[rows])
        inverse_hessian[rows] = _bfgs(inverse_hessian[rows], moved[rows], turn, near=np.abs(gap) < 1)
        gradient[rows] = slope
        along = dot(here, unit(slope))
        beta[rows] = gap - along
        off_normal = norm(here - along[:, None] * unit(slope))
        converged[rows] = (np.abs(gap) < _OFF_SURFACE) & (off_normal < _OFF_NORMAL * np.maximum(np.abs(along) / 3, 1))
        rows = rows[~converged[rows] & (norm(here) < give_up_at)]

        step, multiplier[rows] = _step(point[rows], margin[rows], gradient[rows], inverse_hessian[rows])
        reached, margin[rows] = _line_search(
            margins, point[rows], margin[rows], gradient[rows], step, multiplier[rows], problems[rows]
        )
        moved[rows], point[rows] = reached - point[rows], reached
        # A blocked search gets one more try without what it has learnt of the curvature.
        has_learnt = (inverse_hessian[rows] != np.eye(dimension)).any(axis=(1, 2))
        rows = rows[moved[rows].any(axis=1) | has_learnt]
    return Search(point, -unit(gradient), beta, converged, np.isin(np.arange(count), rows))


def _gradient(margins: Margins, points: Floats, margin: Floats, problems: Ints) -> Floats:
    nudge = 1e-6 * np.maximum(norm(points) / 10, 1)[:, None]
    nudged = points.T[:, :, None] + np.eye(points.shape[1])[:, None, :] * nudge
    return (margins(nudged, problems) - margin[:, None]) / nudge


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return dot(matrices, vectors[:, None, :])


def _bfgs(inverse: Floats, moved: Floats, turn: Floats, near: Bools) -> Floats:
    """The updated inverse Hessian of the Lagrangian; the identity far from the surface or after a blocked step."""
    bend = dot(moved, turn)
    weight = np.where(bend > 0.01 * dot(moved, moved), 1 / bend, 0.0)
    image = _times(inverse, turn)
    half = (weight * (1 + weight * dot(turn, image)) / 2)[:, None] * moved - weight[:, None] * image
    change = half[:, :, None] * moved[:, None, :]
    keep = near & moved.any(axis=1) & np.isfinite(half).all(axis=1)
    return np.where(keep[:, None, None], inverse + change + change.transpose(0, 2, 1), np.eye(moved.shape[1]))


def _step(points: Floats, margin: Floats, gradient: Floats, inverse_hessian: Floats) -> tuple[Floats, Floats]:
    towards = _times(inverse_hessian, gradient)
    multiplier = (margin - dot(towards, points)) / dot(towards, gradient)
    return -_times(inverse_hessian, points) - multiplier[:, None] * towards, multiplier


def _line_search(
    margins: Margins, points: Floats, margin: Floats, gradient: Floats, step: Floats, multiplier: Floats, problems: Ints
) -> tuple[Floats, Floats]:
    """The points and margins after the longest step that lowers `|u|^2 / 2 + penalty |g|` enough."""
    penalty = 2 * np.maximum(np.abs(multiplier), norm(points) / norm(gradient))
    merit = dot(points, points) / 2 + penalty * np.abs(margin)
    descent = np.minimum(dot(points, step) - penalty * np.abs(margin), 0.0)
    share = np.minimum((4 + norm(points)) / norm(step), 1.0)
    reached, reached_margin, bend = points.copy(), margin.copy(), np.zeros_like(points)
    rows = np.flatnonzero(np.isfinite(step).all(axis=1))
    for attempt in range(_HALVINGS):
        if not len(rows):
            break
        trial = points[rows] + share[rows, None] * (step[rows] + share[rows, None] * bend[rows])
        found = margin_at(margins, trial, problems[rows])
        better = dot(trial, trial) / 2 + penalty[rows] * np.abs(found) < merit[rows] + 0.05 * (share * descent)[rows]
        reached[rows[better]], reached_margin[rows[better]] = trial[better], found[better]
        rows, found = rows[~better], found[~better]
        share[rows] /= 2
        if attempt == 0:
            # A good step along a curved surface leaves it. Try the whole step again, bent back onto the surface.
            back = -(found / dot(gradient[rows], gradient[rows]))[:, None] * gradient[rows]
            slight = (share[rows] == 0.5) & (norm(back) < 0.5 * norm(step[rows]))
            bend[rows[slight]], share[rows[slight]] = back[slight], 1.0
    return reached, reached_margin
