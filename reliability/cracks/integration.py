"""The default method: sums over grids, made finer until two in a row agree. Nothing is sampled.

The probability of a burst at each depth is found once, over length and toughness. It then serves every year, since
growth decides only how deep the crack is.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import NEGLIGIBLE_PF
from piperel.reliability.basics.quantiles import Quantiles, normal_weights, tabulated
from piperel.reliability.cracks import fragility
from piperel.reliability.cracks.flaw import Flaw
from piperel.reliability.cracks.growth import depth_weights, sum_over_histories

LEAST_SURVIVAL = 0.01  # a crack less likely than this to have passed its hydrotest contradicts the model
_FINENESS = (0.55, 0.8, 1.3, 2.2, 3.6, 6.0)
_FINENESS_OF_STEPS = (*_FINENESS, 10.0, 16.0, 25.0, 40.0, 64.0)
_MOST_NODES = 3e6
_FINENESS_OF_SHAPES = 0.4
_AGREEMENT = 0.03
_JUDGED_FROM = 1e-8  # below it the difference is judged against this, not against the probability


@dataclass(frozen=True)
class Integral:
    """By year, given that the crack survived its hydrotest, which it does with the probability `survival`."""

    burst: Floats
    leak: Floats
    survival: float
    converged: Bools


def credit_test(flaw: Flaw) -> Flaw:
    """The flaw, without its hydrotest if it could hardly have survived that: then it has grown in some other way."""
    if flaw.tested and _integrate(flaw, _FINENESS[0])[2] < LEAST_SURVIVAL:
        return replace(flaw, test_mpa=math.nan)
    return flaw


def integrate(flaw: Flaw) -> Integral:
    first, *finer = _levels(flaw)
    burst, leak, survival = _integrate(flaw, first)
    for fineness in finer:
        coarse_burst, coarse_leak = burst, leak
        burst, leak, survival = _integrate(flaw, fineness)
        change = np.abs(burst - coarse_burst) + np.abs(leak - coarse_leak)
        if (converged := change <= _AGREEMENT * np.maximum(burst + leak, _JUDGED_FROM)).all():
            break
    burst, leak = (np.maximum.accumulate(np.where(part < NEGLIGIBLE_PF, 0.0, part)) for part in (burst, leak))
    burst = np.minimum(burst, 1.0)
    return Integral(burst, np.minimum(leak, 1 - burst), survival, converged)


def given_loads(flaw: Flaw, loads: Floats) -> Floats:
    """Coarsely, and as if there had been no hydrotest: the probability [load, year] of a burst or a leak."""
    by_depth, by_loss = _shape(flaw)
    fails = by_loss @ fragility.bursts_at_loads(flaw, loads)
    fails[-1] = 1.0  # at the leak depth, whatever the load
    return np.asarray(np.clip(by_depth @ fails, 0.0, 1.0).T)


@lru_cache(maxsize=1500)  # a batch asks again for each system that the crack is in
def _shape(flaw: Flaw) -> tuple[Floats, Floats]:
    """The probabilities [year, depth] and [depth, coarse loss]."""
    grid, losses, weights = _losses(flaw, _FINENESS_OF_SHAPES)
    count = len(fragility.COARSE_LOSSES)
    place = fragility.place_on_loss_grid(losses, count)
    below = np.minimum(place.astype(np.int64), count - 2)
    cell, above = (below + count * np.arange(len(grid))[:, None]).ravel(), (weights * (place - below)).ravel()
    lower = np.bincount(cell, np.tile(weights, len(grid)) - above, count * len(grid))
    by_loss = np.asarray(lower + np.bincount(cell + 1, above, count * len(grid)), dtype=np.float64)
    return depth_weights(*_histories(flaw, grid, _FINENESS_OF_SHAPES)), by_loss.reshape(len(grid), count)


def _levels(flaw: Flaw) -> tuple[float, ...]:
    """Where pipe, pressure and model are all but certain, a burst is a step, on which coarse grids agree by chance."""
    if not fragility.is_step(flaw):
        return _FINENESS
    sizes = sum(not variable.is_constant for variable in (flaw.model.length_error_mm, flaw.charpy_j))
    rates = any(not law.is_constant for law in flaw.growth_laws)
    depths = not flaw.depth_error.is_constant or flaw.band[0] < flaw.depth

    def nodes(fineness: float) -> float:
        of_strength = (64 * fineness) ** (1 + flaw.tested) * (16 * fineness) ** sizes
        return max(of_strength, (300 * fineness) ** rates * (96 * fineness) ** depths)

    affordable = sum(nodes(fineness) <= _MOST_NODES for fineness in _FINENESS_OF_STEPS)
    return _FINENESS_OF_STEPS[: max(affordable, 3)][-3:]


def _integrate(flaw: Flaw, fineness: float) -> tuple[Floats, Floats, float]:
    grid, losses, weights = _losses(flaw, fineness)
    if flaw.tested:
        places = np.arange(len(grid))
        later = np.minimum(places[:, None] + places, places[-1])
        bursts = np.array([fragility.bursts_after_test(flaw, losses[at], losses[later[at]]) @ weights for at in places])
        survives = 1 - fragility.bursts_in_test(flaw, losses) @ weights
    else:
        bursts, survives = (fragility.bursts_in_service(flaw, losses) @ weights)[None], np.ones(len(grid))
    histories = _histories(flaw, grid, fineness)
    burst, leak, survival = sum_over_histories(*histories, flaw.test_years, fragility.safe_log(bursts), survives)
    return burst / max(survival, 1e-12), leak / max(survival, 1e-12), survival


def _losses(flaw: Flaw, fineness: float) -> tuple[Floats, Floats, Floats]:
    """A grid of depths, the loss of strength [depth, node of length and toughness], and the nodes' weights."""
    grid = flaw.depth_grid(round(64 * fineness))
    lengths, length_weights = _nodes(flaw.model.length_error_mm, -4.0, 6.0, 0.9 / fineness)
    energies, energy_weights = _nodes(flaw.charpy_j, -7.0, 4.0, 0.45 / fineness)
    losses = flaw.strength_loss(grid[:, None, None], lengths[:, None], energies).reshape(len(grid), -1)
    # A crack that would have burst on its way to a depth has failed.
    return grid, np.maximum.accumulate(losses), np.outer(length_weights, energy_weights).ravel()


@lru_cache(maxsize=256)
def _nodes(variable: Distribution, lowest: float, highest: float, step: float) -> tuple[Floats, Floats]:
    scores = np.zeros(1) if variable.is_constant else np.arange(lowest, highest + step, step)
    return variable.at_score(scores), normal_weights(scores)


def _histories(flaw: Flaw, grid: Floats, fineness: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The arguments that the compiled sums have in common."""
    low, high = flaw.band
    # The better the depth is known, the more sharply the outcome turns on the rate.
    step = min(max(5 * math.hypot(flaw.depth_error.sd, (high - low) / 6), 0.004), 0.4) / fineness
    certain = all(law.is_constant for law in flaw.growth_laws)
    scores = np.zeros(1) if certain else np.arange(-4.0, 6.0 + step, step)
    rates = np.column_stack([*flaw.growth_at(scores), normal_weights(scores)])
    starts = _true_depths(flaw.depth_error, low, high, grid[-1], fineness)
    places = np.interp(starts[:, :3], grid, np.arange(len(grid)))
    return grid, flaw.fatigue_rates(grid), rates, np.column_stack([places, starts[:, 3]]), flaw.times


def _true_depths(error: Distribution, low: float, high: float, deepest: float, fineness: float) -> Floats:
    """Rows of a cell's low end, middle, high end and probability. What lies beyond either end is put at that end."""
    quantiles = _quantiles(error)
    first, last = np.clip(quantiles.at_score(np.array([-5.0, 7.0])) + np.array([low, high]), 0.0, deepest)
    if last - first < 1e-9:
        return np.array([[last, last, last, 1.0]])
    edges = np.linspace(first, last, round(fineness * min(max((last - first) / 0.008, 48), 96)) + 1)
    if high - low > 1e-6:
        beyond = quantiles.mean_survival(edges[:, None] - np.array([high, low]))[:, 0]
    else:
        beyond = quantiles.survival(edges - high)
    lows, highs = np.append(first, edges), np.append(edges, last)
    return np.column_stack([lows, (lows + highs) / 2, highs, np.maximum(-np.diff(beyond, prepend=1, append=0), 0)])


@lru_cache(maxsize=64)
def _quantiles(variable: Distribution) -> Quantiles:
    return Quantiles(tabulated(variable))
