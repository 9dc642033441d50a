"""Arithmetic on probabilities that keeps its precision in the tails."""

from functools import reduce

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Values

NEGLIGIBLE_PF = 1e-30  # no method need tell a smaller probability from zero
_ALMOST_CERTAIN = 1 - 1e-12  # beyond it, the survivors' share is rounding noise


def hazard_of(pf: Floats) -> Floats:
    """-log(1 - pf), kept finite so that hazards can be added and taken away."""
    return -np.log1p(-np.minimum(pf, 1 - 2**-53))


def pf_of(hazard: Values) -> Floats:
    return np.asarray(-np.expm1(-hazard))


def union(*pf: Floats) -> Floats:
    """The probability that any of some independent events occurs.

    >>> union(np.array([0.5, 1e-20]), np.array([0.5, 1e-20])).tolist()
    [0.75, 2e-20]
    """
    return np.minimum(reduce(lambda one, other: one + other * (1 - one), pf), 1.0)


def annual(pf: Floats) -> Floats:
    """The probability of failing in a year, having lasted until then. Years run along the last axis, from 0.

    Once failure is certain there are no survivors to condition on, and the answer is 1, never a safe-looking 0.

    >>> annual(np.array([0.5, 0.75, 1.0, 1.0])).tolist()
    [0.5, 0.5, 1.0, 1.0]
    """
    yearly, before = np.array(pf, dtype=np.float64), pf[..., :-1]
    rise = (pf[..., 1:] - before) / np.maximum(1 - before, (1 - _ALMOST_CERTAIN) / 2)
    yearly[..., 1:] = np.where(before >= _ALMOST_CERTAIN, 1.0, rise)
    return np.minimum(np.maximum(yearly, 0.0), 1.0)


def per_km(pf: Floats, length_km: float) -> Floats:
    """The probability of one km of a pipe whose whole length has `pf`."""
    return pf if length_km == 1 else np.where(pf >= 1, 1.0, pf_of(hazard_of(pf) / length_km))


def reliability_index(pf: Floats) -> Floats:
    """The signed index: negative when failure is more likely than not, and held finite at 0 and 1."""
    return np.asarray(-special.ndtri(np.clip(pf, 1e-300, 1 - 2**-53)))
