"""What the product in the pipe does: a liquid's weight, and the reach of a gas fire."""

import numpy as np

from piperel.reliability.basics.arrays import Floats

_GRAVITY = 9.80665


def static_head_mpa(density_kg_m3: float, drop_m: Floats) -> Floats:
    """The pressure that a liquid at rest gains `drop_m` below a point. Flow only lowers it, downstream of a pump.

    >>> static_head_mpa(850.0, np.array([100.0, -100.0])).round(3).tolist()
    [0.834, -0.834]
    """
    return density_kg_m3 * _GRAVITY * drop_m / 1e6


def impact_radius_m(diameter_mm: Floats, maop_mpa: Floats) -> Floats:
    """The potential impact radius of 49 CFR 192.903. Valid for natural gas only.

    A line of 30 in at 1,000 psi has 0.69 * 30 * sqrt(1000) = 654.6 ft, or 199.5 m:

    >>> impact_radius_m(np.array([762.0]), np.array([6.8948])).round(1).tolist()
    [199.5]
    """
    return np.asarray(0.0997 * diameter_mm * np.sqrt(maop_mpa))
