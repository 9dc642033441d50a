"""Paris's law for a semi-elliptical surface crack: da/dN = A dK^m, in mm a cycle and N/mm^1.5.

The stress intensity is Newman and Raju's, as given in the JCSS Probabilistic Model Code.
"""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values

PATH_DEPTHS = np.linspace(0.0, 1.0, 101)


def stress_intensity(
    stress_mpa: Values, depth: Values, length_mm: Values, wall_mm: Values, plate_width_mm: float = np.inf
) -> Floats:
    """At the deepest point of a crack in a flat plate, in N/mm^1.5. `depth` is a share of the wall.

    Valid to a depth of 0.8, and for a crack at least twice as long as deep; a shorter one is taken as a semicircle.
    It reads up to 13% low for deep, long cracks in pipe.

    >>> round(float(stress_intensity(135, 0.2, 10, 10)))
    333
    """
    h = _aspect(depth, length_mm, wall_mm)
    second, fourth = 0.89 / (0.2 + h) - 0.54, 0.5 - 1 / (0.65 + h) + 14 * (1 - h) ** 24
    boundary = 1.13 - 0.09 * h + second * depth**2 + fourth * depth**4
    finite_width = np.cos(np.pi * length_mm * np.sqrt(depth) / (2 * plate_width_mm))
    return np.asarray(stress_mpa * boundary * np.sqrt(np.pi * depth * wall_mm / (1 + 1.464 * h**1.65) / finite_width))


def length_paths(depth: Floats, length_mm: Floats, wall_mm: Floats, exponent: float) -> Floats:
    """The length [crack, depth] that each crack has on reaching each of `PATH_DEPTHS`. No crack gets shorter.

    Both ends grow by the same law as the deepest point, so the path depends on neither the stress nor A.

    >>> length_paths(np.array([0.2]), np.array([10.0]), np.array([10.0]), 3)[0, [10, 20, 80]].round(1)
    array([10. , 10. , 21.6])
    """

    def slope(at: Floats, length: Floats) -> Floats:
        surface_over_deepest = (1.1 + 0.35 * at**2) * np.sqrt(_aspect(at, length, wall_mm))
        return np.asarray(2 * wall_mm * surface_over_deepest**exponent)

    lengths = [length_mm]
    for end in PATH_DEPTHS[1:]:
        step, length = np.clip(end - depth, 0.0, PATH_DEPTHS[1]), lengths[-1]
        lengths.append(length + step * slope(end - step / 2, length + step / 2 * slope(end - step, length)))
    return np.stack(lengths, axis=-1)


def _aspect(depth: Values, length_mm: Values, wall_mm: Values) -> Floats:
    return np.asarray(np.minimum(2 * depth * wall_mm / np.maximum(length_mm, 1e-9), 1.0))
