"""Every root on a batch of rays from the origin, and the probability between them (Alamilla et al., eqs. 7 to 15)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.solvers.batch import Margins, fails

# From which modes have failed, shaped (mode, point), to which outcomes hold, shaped (outcome, point).
Outcomes = Callable[[Bools], Bools]
_Along = Callable[[Ints, Ints, Floats], Floats]  # the margin of each (mode, ray) at a radius

_JUST_OFF_ORIGIN = 1e-12  # an origin on the surface has a state only once a direction is chosen


@dataclass(frozen=True)
class Crossings:
    """The modes' states at the start of each ray, and their changes, ordered by ray and then by radius."""

    failed_at_start: Bools
    ray: Ints
    mode: Ints
    radius: Floats


def find_crossings(
    margins: Margins, directions: Floats, problems: Ints, reach: Floats, steps: int, tolerance: float
) -> Crossings:
    """Scan each ray to its `reach` in equal steps, then refine. `margins` returns several modes."""
    axes = np.ascontiguousarray(directions.T)

    def along(mode: Ints, ray: Ints, radius: Floats) -> Floats:
        found = margins((axes[:, ray] * radius)[:, :, None], problems[ray])
        return np.asarray(found[mode, np.arange(len(ray)), 0])

    radii = np.maximum(reach[:, None] * np.linspace(0, 1, steps + 1), _JUST_OFF_ORIGIN)
    scan = margins(axes[:, :, None] * radii, problems)
    failed = fails(scan)
    mode, ray, step = np.nonzero(failed[..., 1:] != failed[..., :-1])
    brackets = [(mode, ray, radii[ray, step], radii[ray, step + 1], scan[mode, ray, step], scan[mode, ray, step + 1])]
    brackets += _brackets_in_dips(along, scan, failed, radii)
    mode, ray, low, high, at_low, at_high = map(np.concatenate, zip(*brackets, strict=True))
    radius = _refine(along, mode, ray, low, high, at_low, at_high, tolerance)
    order = np.lexsort((radius, ray))
    return Crossings(failed[..., 0], ray[order], mode[order], radius[order])


def outcome_probabilities(crossings: Crossings, outcomes: Outcomes, dimension: int) -> Floats:
    """Each outcome's probability given each ray, shaped (outcome, ray). The last state holds to infinity."""
    ray, (modes, rays) = crossings.ray, crossings.failed_at_start.shape
    flips = crossings.mode == np.arange(modes)[:, None]
    earlier = np.cumsum(flips, axis=1) - flips
    before = crossings.failed_at_start[:, ray] ^ ((earlier - earlier[:, np.searchsorted(ray, ray)]) % 2 == 1)
    change = outcomes(before ^ flips).astype(np.float64) - outcomes(before)
    beyond = special.chdtrc(dimension, crossings.radius**2)
    gained = np.stack([np.bincount(ray, row * beyond, minlength=rays) for row in change])
    return np.asarray(np.clip(outcomes(crossings.failed_at_start) + gained, 0.0, 1.0))


def _brackets_in_dips(
    along: _Along, scan: Floats, failed: Bools, radii: Floats
) -> list[tuple[Ints, Ints, Floats, Floats, Floats, Floats]]:
    """Pairs of roots between two steps: where the margin turns back near zero, follow it down by golden section."""
    size = np.abs(scan)
    left, middle, right = size[..., :-2], size[..., 1:-1], size[..., 2:]
    same = (failed[..., :-2] == failed[..., 1:-1]) & (failed[..., 2:] == failed[..., 1:-1])
    mode, ray, step = np.nonzero(same & (middle < left) & (middle <= right) & (2 * middle < np.maximum(left, right)))
    low, best, high = (radii[ray, step + offset] for offset in range(3))
    at_best, state = scan[mode, ray, step + 1], failed[mode, ray, step]
    for _ in range(16):
        rows = np.flatnonzero(fails(at_best) == state)
        if not len(rows):
            break
        outward = (high - best > best - low)[rows]
        trial = best[rows] + 0.382 * (np.where(outward, high[rows], low[rows]) - best[rows])
        found = along(mode[rows], ray[rows], trial)
        better = (fails(found) != state[rows]) | (np.abs(found) < np.abs(at_best[rows]))
        dropped = np.where(better, best[rows], trial)
        low[rows] = np.where(outward == better, dropped, low[rows])
        high[rows] = np.where(outward != better, dropped, high[rows])
        best[rows[better]], at_best[rows[better]] = trial[better], found[better]
    mode, ray, step, best, at_best = (part[fails(at_best) != state] for part in (mode, ray, step, best, at_best))
    return [(mode, ray, radii[ray, end], best, scan[mode, ray, end], at_best) for end in (step, step + 2)]


def _refine(
    along: _Along, mode: Ints, ray: Ints, old: Floats, new: Floats, at_old: Floats, at_new: Floats, tolerance: float
) -> Floats:
    """Anderson and Björck's false position, with bisection for NaNs, jumps and slow progress."""
    roots, rows = np.empty(len(ray)), np.arange(len(ray))
    for iteration in range(100):
        share = at_new / (at_new - at_old)
        bisect = ~((share >= 0) & (share <= 1)) | np.isinf(at_old) | (iteration >= 5 and iteration % 2 == 1)
        width = np.abs(old - new)
        roots[rows] = new + np.where(bisect, 0.5, share) * (old - new)
        going = np.flatnonzero(width > tolerance)
        if not len(going):
            break
        rows, old, new, at_old, at_new = rows[going], old[going], new[going], at_old[going], at_new[going]
        # Stepping at least half the tolerance closes the bracket once the estimate is good.
        least = tolerance / 2 / width[going]
        trial = new + np.clip(np.where(bisect, 0.5, share)[going], least, 1 - least) * (old - new)
        found = along(mode[rows], ray[rows], trial)
        crossed, shrink = fails(found) != fails(at_new), 1 - found / at_new
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old * np.where(shrink > 0, shrink, 0.5))
        new, at_new = trial, found
    return roots
