"""CorLAS: the failure pressure of pipe with an axial surface crack.

The formulas are second-hand, from other people's code. They are checked against other calculations only, as no
burst tests of cracked pipe were found. They are stated in inches, psi and ft·lbf, and converted here.
"""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.corrosion.strength.burst import folias_factor

Shape = Literal["ellipse", "rectangle"]

DEEPEST = 0.95  # of the wall: the formulas end here
JOULES_PER_FT_LBF = 1.3558179483314004
_PSI_PER_MPA = 145.03773773020922
_MODULUS_PSI = 30e6
_CHARPY_AREA_IN2 = 0.124
_LEAST_HARDENING = 0.01  # the fit reaches zero as yield nears tensile strength
_AREA = {"ellipse": math.pi / 4, "rectangle": 1.0}


def sound_pressure(wall_mm: float, diameter_mm: float, yield_mpa: float, tensile_mpa: float) -> float:
    """What CorLAS gives pipe with no crack, in MPa.

    >>> sound_pressure(10, 500, 400, 500)
    18.0
    """
    return wall_mm * (yield_mpa + tensile_mpa) / diameter_mm


def failure_pressure(
    depth: Values,
    length_mm: Values,
    charpy_j: Values,
    wall_mm: float,
    diameter_mm: float,
    yield_mpa: float,
    tensile_mpa: float,
    shape: Shape = "ellipse",
    *,
    internal: bool = False,
) -> Floats:
    """In MPa, for a depth that is a share of the wall and a full-size Charpy energy.

    Valid to a depth of 0.95, at which a deeper crack is taken, and for line-pipe steel.

    >>> round(float(failure_pressure(0.5, 101.6, 17.6, 7.137, 609.6, 358.5, 455.1)), 2)
    7.35
    """
    depth = np.clip(depth, 1e-9, DEEPEST)
    depth_mm = depth * wall_mm
    aspect = np.minimum(depth_mm / np.maximum(length_mm, 1e-9), 0.5)
    shape_factor = 1.2581 + aspect * (-0.20589 + aspect * (-11.493 + aspect * (29.586 - 23.584 * aspect)))
    angle = np.pi / 2 * depth
    free_surface = 2 * aspect + (1 - 2 * aspect) * (np.tan(angle) / angle)
    toughness = 12 * np.maximum(charpy_j, 1e-9) / JOULES_PER_FT_LBF / _CHARPY_AREA_IN2
    log_j, stress_mpa = _j_curve(yield_mpa, tensile_mpa)
    tearing = np.interp(np.log(toughness) - np.log(shape_factor * free_surface * depth_mm / 25.4), log_j, stress_mpa)
    if internal:  # the pressure also acts on the crack's faces
        tearing = tearing * diameter_mm / (diameter_mm + np.pi / 2 * depth_mm)
    lost = _AREA[shape] * depth
    remaining = (1 - lost) / (1 - lost / folias_factor(length_mm, wall_mm, diameter_mm))
    return np.asarray(2 * wall_mm / diameter_mm * remaining * np.minimum(tearing, (yield_mpa + tensile_mpa) / 2))


@lru_cache(maxsize=256)
def _j_curve(yield_mpa: float, tensile_mpa: float) -> tuple[Floats, Floats]:
    """The logarithm of J / (Q F a) at each stress. It depends on the steel alone, so one table inverts it."""
    ratio, yield_psi = yield_mpa / tensile_mpa, yield_mpa * _PSI_PER_MPA
    n = max(-0.00546 + 0.556 * ratio - 0.547 * ratio**2, _LEAST_HARDENING)
    f3 = (1 + n) * (3.85 * (1 - n) / math.sqrt(n) + math.pi * n)
    stress = np.concatenate(
        [np.geomspace(1e-3, 0.6, 150)[:-1] * yield_mpa, np.linspace(0.6 * yield_mpa, 1.5 * tensile_mpa, 500)]
    )
    psi = stress * _PSI_PER_MPA
    plastic_strain = max(0.005 - yield_psi / _MODULUS_PSI, 1e-4) * (psi / yield_psi) ** (1 / n)
    return np.log(np.pi * psi**2 / _MODULUS_PSI + f3 * psi * plastic_strain), stress
