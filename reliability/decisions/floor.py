"""The defects that are dug at once, whatever their probability."""

from piperel.reliability.basics.arrays import Bools, Floats

DEEPEST_PCT = 80.0
LEAST_BURST_RATIO = 1.1


def too_deep(depth_pct: Floats) -> Bools:
    """By the reported depth. No burst formula is valid much past it.

    >>> import numpy as np
    >>> too_deep(np.array([80.0, 80.1])).tolist()
    [False, True]
    """
    return depth_pct > DEEPEST_PCT + 1e-9  # a depth converted from mm may be off in its last digit


def too_weak(modified_b31g_mpa: Floats, maop_mpa: Floats) -> Bools:
    """By the nominal burst pressure.

    >>> import numpy as np
    >>> too_weak(np.array([7.7, 7.71]), np.array(7.0)).tolist()
    [True, False]
    """
    return modified_b31g_mpa <= LEAST_BURST_RATIO * maop_mpa + 1e-9
