"""The Cronin-Pick model (Alamilla et al., eqs. 21 to 26): a burst pressure between a long groove's and plain pipe's.

Alamilla et al. give neither of those pressures nor the weight `g`. They are from memory, and unverified.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import scipy  # its submodules are slow to import, and load on first use

from piperel.reliability.basics.arrays import Floats, Values

_STRAIN_AT_YIELD = 0.005
_LOG_HALF_LENGTHS = np.linspace(-16.0, 14.0, 601)


@lru_cache(maxsize=256)
def hardening_exponent(yield_to_tensile: float) -> float:
    """Of the power law that passes through yield at 0.5% strain and necks at the tensile strength.

    Valid for a yield from about a tenth of the tensile strength up to all of it.

    >>> round(hardening_exponent(0.8), 3)
    0.108
    """
    flat = math.e * _STRAIN_AT_YIELD
    return float(scipy.optimize.brentq(lambda n: (flat / n) ** n - yield_to_tensile, flat / 2, 5.0))


def _blend(
    depth: Values, support: Values, wall_mm: Values, diameter_mm: Values, tensile_mpa: Values, yield_to_tensile: float
) -> Floats:
    """Eq. 21, with `support` for g. Both pressures are taken as shares of the whole wall's at tensile strength."""
    plain = 0.9 * 2 / math.sqrt(3) ** (1 + hardening_exponent(yield_to_tensile))  # 0.9 of von Mises instability
    groove = np.minimum(1 - depth, plain)
    return np.asarray(2 * wall_mm * tensile_mpa / (diameter_mm - wall_mm) * (groove + (plain - groove) * support))


def _reach_mm(depth: Values, wall_mm: Values, diameter_mm: Values) -> Floats:
    """The scale of the sech that weights the wall around a point."""
    return np.asarray(np.sqrt(diameter_mm * wall_mm * np.maximum(1 - depth, 1e-30)))


@cache
def _parabola_support() -> Callable[[Floats], Floats]:
    """g at the bottom of a parabola, against the log of its half-length in reaches. Splined, so SORM sees no kinks."""
    half = np.exp(_LOG_HALF_LENGTHS)
    nodes, weights = np.polynomial.legendre.leggauss(96)
    end = np.minimum(half, 40.0)
    places = np.outer(end, (nodes + 1) / 2)
    inside = ((places / half[:, None]) ** 2 / np.cosh(places)) @ weights * end / 2
    spline = scipy.interpolate.CubicSpline(
        _LOG_HALF_LENGTHS, np.log((inside + 2 * np.arctan(np.exp(-half))) * 2 / np.pi)
    )
    return lambda log_half: np.exp(spline(np.clip(log_half, *_LOG_HALF_LENGTHS[[0, -1]])))


def cronin_pick(
    depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, tensile_mpa: Values, yield_to_tensile: float
) -> Floats:
    """A parabolic defect, which fails at its deepest point (eq. 23).

    Valid for blunt loss in ductile pipe. It has been compared with burst tests to 80% of the wall.

    >>> round(float(cronin_pick(0.5, 150, 10, 610, 531, 0.8)), 1)
    13.1
    """
    half = np.maximum(length_mm, 1e-3) / 2 / _reach_mm(depth, wall_mm, diameter_mm)
    support = np.where(np.asarray(depth) >= 1, 0.0, _parabola_support()(np.log(half)))
    return _blend(depth, support, wall_mm, diameter_mm, tensile_mpa, yield_to_tensile)


def cronin_pick_profile(
    position_mm: Floats, depth: Floats, wall_mm: float, diameter_mm: float, tensile_mpa: float, yield_to_tensile: float
) -> tuple[float, float]:
    """The burst pressure of a measured profile, and the position that fails first.

    The profile runs straight between its points, which must be in order, and the pipe beyond its ends is sound.
    It has not been compared with any test of a measured profile.

    >>> round(cronin_pick_profile(np.array([0.0, 5000]), np.array([0.5, 0.5]), 10, 610, 531, 0.8)[0], 2)  # a groove
    8.85
    """
    if len(position_mm) < 2 or not (np.diff(position_mm) > 0).all() or not ((depth >= 0) & (depth <= 1)).all():
        raise ValueError("a profile needs two or more points in order, with depths from 0 to 1")
    places = np.union1d(position_mm, np.linspace(position_mm[0], position_mm[-1], 2001))
    depths = np.interp(places, position_mm, depth)
    between = (depths[1:] + depths[:-1]) / 2
    around = [
        np.diff(np.arctan(np.tanh((places - place) / (2 * reach)))) @ between * 2 / np.pi  # the integral of sech
        for place, reach in zip(places, _reach_mm(depths, wall_mm, diameter_mm), strict=True)
    ]
    support = np.where(depths >= 1, 0.0, np.clip(1 - np.array(around) / np.maximum(depths, 1e-12), 0.0, 1.0))
    pressures = _blend(depths, support, wall_mm, diameter_mm, tensile_mpa, yield_to_tensile)
    return float(pressures.min()), float(places[pressures.argmin()])


def error_trend(length_mm: Values, diameter_mm: Values) -> Floats:
    """The mean of the model error (after eq. 26).

    The paper uses it at 0.6 radii, just short of where it reaches 1. Further out it grows without limit, and would
    make long defects stronger than sound pipe, so it stops at 1.

    >>> error_trend(np.array([0.0, 1000]), 610).round(2)
    array([0.81, 1.  ])
    """
    return np.asarray(np.exp(np.minimum(-0.21 + 0.34 * np.maximum(length_mm, 0.0) / (diameter_mm / 2), 0.0)))
