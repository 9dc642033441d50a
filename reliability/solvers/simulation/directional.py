"""Directional simulation for a batch of problems.

Directions come from scrambled Sobol points. Most are drawn towards guides, which are likely points of failure, and
weighted back; a share stays uniform, so that a poor guide costs precision and never bias.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from scipy import special

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.solvers.batch import Margins, dot, norm, turned_to, unit
from piperel.reliability.solvers.simulation.rays import Outcomes, find_crossings, outcome_probabilities

GUIDES = 7  # with the uniform share they cut a Sobol set into eight blocks, each evenly spread in itself
_NUMBERS_AT_ONCE = 500_000


@dataclass(frozen=True)
class RayPlan:
    replicates: int  # independent sets of directions, whose spread gives the error
    rays: int  # in each replicate: a power of two, at least eight
    steps: int
    tolerance: float
    seed: int


def allot_guides(points: Floats, weights: Floats) -> Floats:
    """`GUIDES` points for each problem, repeating its candidates in proportion to their weights."""
    total = np.cumsum(weights, axis=1)
    marks = total[:, -1:] * (np.arange(GUIDES) + 0.5) / GUIDES
    chosen = (total[:, None, :] < marks[:, :, None]).sum(axis=2)
    return np.where(total[:, -1:, None] > 0, np.take_along_axis(points, chosen[:, :, None], axis=1), 0.0)


def simulate_directions(
    margins: Margins, outcomes: Outcomes, problems: Ints, guides: Floats, reach: Floats, plan: RayPlan
) -> Floats:
    """Each replicate's estimates, shaped (outcome, problem, replicate). One dimension has two rays and is exact."""
    count, _, dimension = guides.shape
    rays = 2 if dimension == 1 else plan.rays
    replicates = 1 if dimension == 1 else plan.replicates
    at_once = max(_NUMBERS_AT_ONCE // (dimension * (plan.steps + 1)), 1)
    sets = np.arange(count * replicates)
    estimates = []
    for chunk in np.array_split(sets, min(-(-len(sets) * rays // at_once), len(sets))):
        row, replicate = np.divmod(chunk, replicates)
        if dimension == 1:
            directions, weights = np.tile([[1.0], [-1.0]], (len(row), 1)), np.ones((len(row), 2))
        else:
            even = np.stack([_even_directions(dimension, rays, plan.seed, int(one)) for one in replicate])
            directions, weights = _towards(guides[row], even)
        owner, given = np.repeat(row, rays), []
        for start in range(0, len(owner), at_once):
            part = slice(start, start + at_once)
            crossings = find_crossings(
                margins, directions[part], problems[owner[part]], reach[owner[part]], plan.steps, plan.tolerance
            )
            given.append(outcome_probabilities(crossings, outcomes, dimension))
        on_rays = np.hstack(given).reshape(-1, len(row), rays)
        # A likely outcome is estimated through its complement, which makes a certain one exactly one.
        likely = dot(on_rays, weights) > weights.sum(axis=1) / 2
        estimates.append(np.clip(likely + dot(on_rays - likely[..., None], weights) / rays, 0.0, 1.0))
    return np.broadcast_to(np.hstack(estimates).reshape(-1, count, replicates), (len(given[0]), count, plan.replicates))


def mean_and_cov(replicates: Floats) -> tuple[Floats, Floats]:
    """The mean along the last axis and its coefficient of variation, which is infinite for a mean of zero."""
    mean = replicates.mean(axis=-1)
    relative = replicates / np.where(mean > 0, mean, 1.0)[..., None]
    return mean, np.where(mean > 0, relative.std(axis=-1, ddof=1) / np.sqrt(replicates.shape[-1]), np.inf)


def _even_directions(dimension: int, count: int, seed: int, replicate: int) -> Floats:
    small = dimension * count <= 2**16
    return (_sobol_directions if small else _sobol_directions.__wrapped__)(dimension, count, seed, replicate)


@lru_cache(maxsize=256)
def _sobol_directions(dimension: int, count: int, seed: int, replicate: int) -> Floats:
    rng = np.random.default_rng([seed, count, replicate])
    if dimension > 8:  # spherical coordinates gain nothing here, and are slow
        return unit(special.ndtri(scipy.stats.qmc.Sobol(dimension, rng=rng).random(count) + 2.0**-31))
    cube = scipy.stats.qmc.Sobol(dimension - 1, rng=rng, scramble=dimension > 2).random(count)
    if dimension == 2:  # on a circle nothing beats equal steps, turned at random
        cube += rng.random()
    directions = np.stack([np.cos(2 * np.pi * cube[:, -1]), np.sin(2 * np.pi * cube[:, -1])], axis=1)
    for size in range(2, dimension):
        height = 2 * special.betaincinv(size / 2, size / 2, cube[:, -size, None]) - 1
        directions = np.hstack([height, np.sqrt(1 - height**2) * directions])
    return directions


def _towards(guides: Floats, even: Floats) -> tuple[Floats, Floats]:
    """Directions and weights. Each block is drawn towards its guide by a Möbius map of the sphere.

    The map is smooth, so the points stay evenly spread, and its heavy tails keep the weights even on a curved surface.
    """
    count, rays, dimension = even.shape
    guides = np.concatenate([guides, np.zeros((count, 1, dimension))], axis=1)
    axis = np.where(guides.any(axis=2, keepdims=True), unit(guides), np.eye(dimension)[0])
    # The equator goes to the angle at which a plane through the guide mostly fails, widened a little for curvature.
    cotangent = 0.8 * norm(guides)[..., None] / np.sqrt(dimension - 1)
    pull = cotangent + np.hypot(1, cotangent)
    blocks = even.reshape(count, GUIDES + 1, -1, dimension).copy()
    blocks[..., 0] = (pull * (1 + blocks[..., 0]) - (1 - blocks[..., 0]) / pull) / 2
    directions = turned_to(axis[:, :, None, :], unit(blocks)).reshape(count, rays, dimension)
    cosine = axis @ directions.transpose(0, 2, 1)
    density = (2 / (pull * (1 - cosine) + (1 + cosine) / pull)) ** (dimension - 1)
    return directions.reshape(-1, dimension), 1 / density.mean(axis=1)
