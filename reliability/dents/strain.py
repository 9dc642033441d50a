"""The strain in a plain dent, from its depth, length and width.

The formulas are those of ASME B31.8's Appendix R, second-hand. No tests of dented pipe were found.
"""

import math

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values


def strain_components(
    depth_mm: Values, length_mm: Values, width_mm: Values, wall_mm: Values, diameter_mm: Values
) -> tuple[Floats, Floats, Floats]:
    """Bending around the pipe, bending along it, and stretching along it.

    A listing has no radii, so the dent is taken for a parabola each way, with the wall's curve reversed. That holds
    for a smooth dent with one apex; a kinked one is strained more.

    >>> [round(float(one), 4) for one in strain_components(10, 200, 100, 10, 500)]
    [0.06, 0.01, 0.0013]
    """
    around = wall_mm / 2 * (2 / diameter_mm + 8 * depth_mm / width_mm**2)
    along = wall_mm / 2 * 8 * depth_mm / length_mm**2
    return np.asarray(around), np.asarray(along), np.asarray((depth_mm / length_mm) ** 2 / 2)


def dent_strain(depth_mm: Values, length_mm: Values, width_mm: Values, wall_mm: Values, diameter_mm: Values) -> Floats:
    """The equivalent strain at the worse of the two surfaces.

    >>> round(float(dent_strain(42.672, 304.8, 304.8, 12.7, 609.6)), 4)
    0.0776
    """
    around, along, stretch = strain_components(depth_mm, length_mm, width_mm, wall_mm, diameter_mm)
    inside, outside = (u**2 + u * v + v**2 for u, v in ((around, stretch + along), (-around, stretch - along)))
    return np.asarray(2 / math.sqrt(3) * np.sqrt(np.maximum(inside, outside)))
