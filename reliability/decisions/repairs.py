"""What a recorded repair does to a defect's probabilities. Times are in years from the inspection."""

from dataclasses import replace

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.threat.curves import FailureCurves

GONE = -1.0  # the stopping time of a defect that counts in no year


def stop_of_restoring_repair(years: Floats) -> Floats:
    """A sleeve, wrap or cut-out counts from the start of the year in which it is made, as a planned dig does.

    >>> stop_of_restoring_repair(np.array([-2.0, 0.5, 3.5])).tolist()
    [-1.0, -1.0, 3.0]
    """
    return np.where(years < 1, GONE, np.floor(years))


def held(pf: Floats, stops: Floats) -> Floats:
    """Cumulative probabilities [defect, year] that rise no more after each defect's stop, which may be infinite.

    Between two years the curve is taken as straight, which overstates one that bends upwards.

    >>> held(np.array([[0.1, 0.2, 0.4]] * 3), np.array([np.inf, 0.5, GONE])).round(2).tolist()
    [[0.1, 0.2, 0.4], [0.1, 0.15, 0.15], [0.0, 0.0, 0.0]]
    """
    at = np.clip(np.minimum(np.arange(pf.shape[1]), stops[:, None]), 0, None)
    before, after = (np.take_along_axis(pf, year.astype(np.int64), axis=1) for year in (np.floor(at), np.ceil(at)))
    return np.where(stops[:, None] < 0, 0.0, before + at % 1 * (after - before))


def stopped(curves: FailureCurves, stops: Floats) -> FailureCurves:
    if np.isinf(stops).all():
        return curves
    burst, leak, rupture = (held(part, stops) for part in (curves.burst, curves.leak, curves.rupture))
    return replace(curves, burst=burst, leak=leak, rupture=rupture)
