"""Plastic collapse under axial stress, at a flaw that runs round the pipe."""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values


def kastner_ratio(depth: Values, width_mm: Values, radius_mm: Values) -> Floats:
    """Axial failure stress over flow stress (Kastner et al. 1981, second-hand from RizgarMella/critflaw).

    `depth` is a share of the wall, and `radius_mm` is that of the flawed surface. It is for ductile pipe, and says
    nothing of fracture. Valid to 80% of the circumference. From about two thirds of it the formula rises again, so a
    wider flaw keeps the formula's least value, which is below the net section's `1 - depth`.

    >>> round(float(kastner_ratio(0.5, 300, 610 / 2)), 4)
    0.7087
    >>> kastner_ratio(0.5, np.array([1400, 1900]), 610 / 2).round(4).tolist()
    [0.429, 0.429]
    """
    k, b = np.broadcast_arrays(np.clip(depth, 0.0, 1.0), np.asarray(width_mm / (2 * radius_mm), dtype=float))
    b, wide = b.copy(), b > np.pi / 2
    b[wide] = np.minimum(b[wide], _weakest_half_angle(k[wide]))
    return np.asarray((1 - k) * (np.pi - b * k) / np.maximum(np.pi * (1 - k) + 2 * k * np.sin(b), 1e-12))


def _weakest_half_angle(k: Floats) -> Floats:
    """Bisect for the one angle at which the formula's slope is zero."""
    b = np.full(k.shape, 0.75 * np.pi)
    for step in np.pi / 2.0 ** np.arange(3, 30):
        b += step * np.sign(np.pi * (1 - k) + 2 * k * np.sin(b) + 2 * (np.pi - b * k) * np.cos(b))
    return b


def axial_stress_of_pressure(pressure_mpa: Values, wall_mm: Values, diameter_mm: Values) -> Floats:
    """Half the hoop stress, in MPa, as in thin pipe with closed ends. Pipe that the soil restrains has less.

    >>> round(float(axial_stress_of_pressure(7.0, 9.5, 508)), 1)
    93.6
    """
    return np.asarray(pressure_mpa * diameter_mm / (4 * wall_mm))
