"""The grid of true depth and growth rate on which everything is integrated."""

from functools import lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints

TYPICAL_DEPTH = 20.0  # at which a line's rate and a tool's scatter are quoted
DEPTH_STEP = 100 / 64
DEPTHS: Floats = DEPTH_STEP * (np.arange(64.0) + 0.5)
RATE_EDGES = 30 * np.linspace(0.0, 1.0, 57) ** 2  # the last cell also takes every faster rate
RATES = (RATE_EDGES[1:] + RATE_EDGES[:-1]) / 2

# A defect's depth at another time. The first node stands for one that had not yet started.
OTHER_DEPTHS = np.concatenate([[0.0], DEPTHS])


@lru_cache(maxsize=32)
def places_then(years_ago: float) -> tuple[Ints, Floats]:
    """For each [depth, rate], the node of `OTHER_DEPTHS` below its depth then, and its share of the way to the next."""
    place = np.interp(DEPTHS[:, None] - years_ago * RATES, OTHER_DEPTHS, np.arange(len(OTHER_DEPTHS)))
    below = np.minimum(place.astype(np.int64), len(OTHER_DEPTHS) - 2)
    return below, place - below
