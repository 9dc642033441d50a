"""How long, and at what pressure, a segment meets its target without digging."""

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.probability import annual, pf_of, union
from piperel.reliability.threat.states import LOWEST_PRESSURE_SCALE

PRESSURE_SCALES = np.linspace(1.0, LOWEST_PRESSURE_SCALE, 141)


def highest_pressure_scale(hazard: Floats, pressure_weights: Floats, background_pf: Floats, limit: float) -> float:
    """The largest of `PRESSURE_SCALES` that keeps every year within the limit, or 0 if none does.

    `hazard` is [year, pressure], `pressure_weights` [scale, pressure] and `background_pf` [scale, year].
    """
    meets = (annual(union(pressure_weights @ pf_of(hazard).T, background_pf)) <= limit).all(axis=1)
    return float(PRESSURE_SCALES[meets].max(initial=0.0))


def last_year_within(exceeds: Bools) -> int:
    """The year before the first that exceeds: -1 if year 0 does."""
    return int(exceeds.argmax() if exceeds.any() else len(exceeds)) - 1
