"""Stretches in which an earlier run evidently saw nothing, so that its silence is no sign of growth."""

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.repeat_runs.history import Sighting
from piperel.reliability.corrosion.repeat_runs.neighbourhoods import CELL_M

_SHORTEST_M = 500.0  # a shorter silence may be a place where corrosion has just begun
_LEAST_SURPRISE = 12.0  # minus the logarithm of the chance of so long a silence


def blind_stretches(earlier: Sighting, distance_m: Floats) -> list[tuple[float, float]]:
    """Where today's defects fill many joints, and the run found none of them, though it found so many elsewhere."""
    looked = np.isfinite(earlier.depth_pct) | np.isfinite(earlier.ceiling_pct)
    cells, cell = np.unique(np.floor(distance_m[looked] / CELL_M), return_inverse=True)
    found = np.bincount(cell, np.isfinite(earlier.depth_pct[looked]), len(cells)) > 0
    if found.all() or not found.any():
        return []
    starts, ends = np.flatnonzero(np.diff(~found, prepend=False, append=False)).reshape(-1, 2).T
    share = found.sum() / (len(cells) - (ends - starts) + 1)
    start_m, end_m = CELL_M * cells[starts], CELL_M * (cells[ends - 1] + 1)
    blind = (end_m - start_m >= _SHORTEST_M) & (-(ends - starts) * np.log1p(-share) >= _LEAST_SURPRISE)
    return list(zip(start_m[blind].tolist(), end_m[blind].tolist(), strict=True))
