"""Failures from third parties' excavators, as US operators reported them for onshore steel pipe from 2010 on."""

import numpy as np

RUPTURE_FACTOR = 0.165  # 7 of 190 real failures were ruptures, where the dent-gouge model expects 42.5

_LIQUID_RATE = 2.55e-5  # the liquid lines' length is not published by diameter
_GAS_EDGES_MM = 25.4 * np.array([5.0, 11.0, 17.0, 23.0, 29.0])
_GAS_RATES = (5.44e-5, 4.02e-5, 2.62e-5, 1.62e-5, 1.17e-5, 3.52e-6)


def observed_failure_rate(diameter_mm: float, is_liquid: bool) -> float:
    """Per km and year. It is a national average, which knows nothing of a line's wall, cover or surroundings.

    >>> observed_failure_rate(219.1, is_liquid=False), observed_failure_rate(762.0, is_liquid=False)
    (4.02e-05, 3.52e-06)
    """
    return _LIQUID_RATE if is_liquid else _GAS_RATES[int(np.searchsorted(_GAS_EDGES_MM, diameter_mm))]
