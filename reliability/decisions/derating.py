"""How long, and at what pressure, a segment meets its targets without digging."""

from functools import lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Values
from piperel.reliability.basics.probability import annual, pf_of, union
from piperel.reliability.threat.states import LOWEST_PRESSURE_SCALE, SharedStates

PRESSURE_SCALES = np.linspace(1.0, LOWEST_PRESSURE_SCALE, 141)


def local_scales(highest_mpa: float, maop_mpa: float, head_mpa: float) -> Floats:
    """The share of its pressure that a pipe keeps when its segment is held to each of `PRESSURE_SCALES * highest_mpa`.

    A pipe that already runs lower keeps all of it, and a liquid's head stays whatever the pumps do.

    >>> local_scales(10.0, 5.0, 0.0)[[0, 100, 140]].round(2).tolist()
    [1.0, 1.0, 0.6]
    >>> local_scales(10.0, 10.0, 10.0)[[0, 100]].round(2).tolist()
    [1.0, 0.75]
    """
    held = np.minimum(PRESSURE_SCALES * highest_mpa, maop_mpa)
    return np.clip((held + head_mpa) / (maop_mpa + head_mpa), LOWEST_PRESSURE_SCALE, 1.0)


def derated_pf(parts: list[tuple[Floats, Floats]], states: SharedStates) -> Floats:
    """[scale, outcome, year] of a system in parts, each a hazard [outcome, year, pressure] with its `local_scales`."""
    if len(parts) == 1:
        hazard, scales = parts[0]
        return np.moveaxis(pf_of(hazard) @ _weights_at(states, tuple(scales.tolist())).T, -1, 0)
    nodes = states.log_pressures
    total = np.zeros(1)
    for hazard, scales in parts:
        # A hazard bends upwards with the pressure, so a straight line between nodes errs on the safe side.
        place = np.interp(nodes + np.log(scales)[:, None], nodes, np.arange(len(nodes)))
        below, above = (hazard[..., index.astype(np.int64)] for index in (np.floor(place), np.ceil(place)))
        total = total + below + place % 1 * (above - below)
    return np.moveaxis(pf_of(total) @ states.pressure_weights, -1, 0)


@lru_cache(maxsize=64)
def _weights_at(states: SharedStates, scales: tuple[float, ...]) -> Floats:
    return states.pressure_weights_at(np.array(scales))


def highest_pressure_scales(defects_pf: Floats, background_pf: Floats, limit: Values) -> tuple[float, float]:
    """The largest of `PRESSURE_SCALES` that keeps every year within both limits, and within that for bursts alone.

    Either is 0 if no scale does. The probabilities are [scale, burst and leak, year].
    """
    meets: Bools = np.asarray((annual(union(defects_pf, background_pf)) <= limit).all(axis=2))
    # Away from MAOP the tables are coarse, so the step above must meet the limits too: then a reassessment agrees.
    meets[1:] &= meets[:-1].copy()
    both, bursts = (float(PRESSURE_SCALES[scales].max(initial=0.0)) for scales in (meets.all(axis=1), meets[:, 0]))
    return both, bursts


def last_year_within(exceeds: Bools) -> int:
    """The year before the first that exceeds: -1 if year 0 does.

    >>> last_year_within(np.array([False, False, True, False]))
    1
    """
    return int(exceeds.argmax() if exceeds.any() else len(exceeds)) - 1
