"""Spacing the shared states by the spreads in a line's model."""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quadrature import WallRule
from piperel.reliability.basics.quantiles import Quantiles, logarithm, normal_weights, tabulated
from piperel.reliability.corrosion.fast.load_ratio import LoadRatio, load_ratio
from piperel.reliability.corrosion.fast.strength import WALL_EXPONENT, wall_factors
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.threat.states import LOWEST_PRESSURE_SCALE, SharedStates

_MOST_LOADS = 220
_WIDEST_STEP = 0.04
_DEFECT_ERROR_SPREAD = 0.1  # of the log of capacity: what Xd gives a defect that is deep enough to matter


@lru_cache(maxsize=32)
def shared_states(line: LineModel, smys_mpa: float, smts_mpa: float) -> SharedStates:
    ratio = load_ratio(line, smys_mpa, smts_mpa)
    log_pressure = logarithm(tabulated(line.pressure))
    model_spread = ratio.per_model_error.spread if line.defect_error is None else _DEFECT_ERROR_SPREAD
    wall = _wall_cells(line, model_spread)

    scores = np.linspace(-7.0, 7.0, 141)
    walls = wall_factors(line, scores)
    weaker = ratio.per_stress.at_score(scores) + math.log(ratio.median_stress_mpa)
    weakness = np.add.outer(WALL_EXPONENT * np.log(np.median(walls) / walls), weaker)
    joint_spread = math.hypot(logarithm(tabulated(line.wall)).spread, ratio.per_stress.spread)

    # Interpolating between loads blurs them by 0.4 steps, which must be small beside what a defect owns.
    own_spread = math.hypot(model_spread, joint_spread / 2)
    strong = own_spread < 0.08  # then a system fails far out in the tails of what is shared
    farthest = 7.8 if line.defect_error else 7.0 if strong else 6.0  # sound pipe bursts only in the rarest surges
    middle, low, high = log_pressure.at_score(np.array([0.0, -3.0, farthest]))
    low, high = max(low, middle - 1), min(high, middle + 2)
    margin = min((6 if strong else 4) * joint_spread, 1.0)
    step = max(0.2 * own_spread if strong else _WIDEST_STEP, (high - low + 1.5 * margin) / _MOST_LOADS, 1e-4)
    derated = low + math.log(LOWEST_PRESSURE_SCALE)
    log_loads = _lattice(middle, derated - margin, low - margin / 2, high + margin, step, _WIDEST_STEP)
    log_pressures = _lattice(middle, derated, low, high, step / 2, _WIDEST_STEP / 2)

    cell = np.searchsorted(wall.edges, scores)[:, None] - 1
    mass = np.outer(normal_weights(scores), normal_weights(scores))
    given_pressure = np.stack([_state_weights(wall, log_loads, cell, p + weakness, mass) for p in log_pressures])
    by_cell = () if line.defect_error is None else _weakness_by_cell(line, ratio, wall)
    return SharedStates(wall, log_loads, log_pressure, log_pressures, given_pressure, by_cell)


def _weakness_by_cell(line: LineModel, ratio: LoadRatio, wall: WallRule) -> tuple[Quantiles, ...]:
    """The log of a joint's median strength over its own, where sound pipe's model error is part of that strength."""
    median = math.log(ratio.median_stress_mpa * float(line.model_error.at_score(0.0)))
    steel = Quantiles(ratio.per_stress.plus(ratio.per_model_error).values + median)
    weakness = []
    for low, high in pairwise(np.clip(wall.edges, -8.0, 8.0)):
        edges = np.linspace(low, high, 161 if wall.count == 1 else 9)
        scores = (edges[1:] + edges[:-1]) / 2
        thinner = np.log(wall_factors(line, np.zeros(1)) / wall_factors(line, scores))
        weakness.append(steel.plus_points(thinner, normal_weights(scores)))
    return tuple(weakness)


def _state_weights(wall: WallRule, log_loads: Floats, cell: np.ndarray, log_load: Floats, mass: Floats) -> Floats:
    """Share each point's mass between the two loads beside it, in its cell of the wall."""
    loads = len(log_loads)
    place = np.interp(log_load, log_loads, np.arange(loads))
    below = np.minimum(place.astype(np.int64), loads - 2)
    state, share = (cell * loads + below).ravel(), (place - below).ravel()
    size = wall.count * loads
    lower = np.bincount(state, mass.ravel() * (1 - share), size)
    return np.asarray(lower + np.bincount(state + 1, mass.ravel() * share, size), dtype=np.float64)


def _lattice(through: float, lowest: float, low: float, high: float, step: float, low_step: float) -> Floats:
    """Nodes from `low` to `high` through a point, and wider ones below, which serve only to find a lower pressure."""
    fine = through + step * np.arange(math.floor((low - through) / step), math.ceil((high - through) / step) + 2)
    wide = fine[0] - low_step * np.arange(math.ceil((fine[0] - lowest) / low_step), 0, -1)
    return np.concatenate([wide, fine], dtype=np.float64)


def _wall_cells(line: LineModel, model_spread: float) -> WallRule:
    """The load holds most of the wall's effect. The rest needs cells only if growth or the model is nearly certain."""
    added = line.growth.added_depth_mm(max(line.years, 1))
    growth = logarithm(tabulated(added)).spread if added.mean > 0 else 1.0
    depth_spread = math.hypot(growth, Quantiles(tabulated(line.depth_error)).spread / line.leak_depth)
    wall_cov = line.wall.sd / line.wall.mean
    if wall_cov <= min(0.1 * depth_spread, 0.4 * model_spread):
        return WallRule("cells", 1)
    if wall_cov <= min(0.2 * depth_spread, 0.7 * model_spread):
        return WallRule("cells", 9, 4.5)
    return WallRule("cells", 25, 6.25)
