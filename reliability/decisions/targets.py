"""Target failure probabilities, per km and year. Bursts have one, and small leaks another."""

from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Floats

SMALL_LEAK_TARGET_PF = 1e-3  # CSA Z662 Annex O, from memory and unverified, as are the densities below
PEOPLE_PER_HECTARE = {1: 0.04, 2: 3.3, 3: 18.0, 4: 100.0}  # by class location

SafetyClass = Literal["low", "normal", "high"]
LimitStateClass = Literal["serviceability", "ultimate", "fatigue", "accidental"]

_TARGETS: dict[LimitStateClass, dict[SafetyClass, float]] = {
    "serviceability": {"low": 1e-2, "normal": 1e-3, "high": 1e-3},
    "ultimate": {"low": 1e-3, "normal": 1e-4, "high": 1e-5},
    "fatigue": {"low": 1e-3, "normal": 1e-4, "high": 1e-5},
    "accidental": {"low": 1e-4, "normal": 1e-5, "high": 1e-5},
}


def target_pf(safety_class: SafetyClass, limit_state: LimitStateClass = "ultimate") -> float:
    """By safety class (Lee and Kim, Table 3, after DNV). piperel reads the table as annual and per km.

    >>> target_pf("high")
    1e-05
    """
    return _TARGETS[limit_state][safety_class]


def annex_o_target_pf(people_per_hectare: Floats, maop_mpa: Floats, diameter_mm: Floats) -> Floats:
    """CSA Z662 Annex O's target for large leaks and ruptures, for onshore natural gas. From memory, and unverified.

    It is held at the target for small leaks or below: a burst is never the more tolerable of the two.

    >>> [f"{pf:.1e}" for pf in annex_o_target_pf(np.array([0.04, 3.3, 18.0]), np.array(7.0), np.array(610.0))]
    ['7.8e-04', '9.5e-06', '7.5e-07']
    """
    exposure = people_per_hectare * maop_mpa * diameter_mm**3
    branches = [197 / exposure**0.66, 49700 / exposure]
    target = np.select([exposure <= 1.16e7, exposure <= 7.1e9], branches, 4.05e10 / exposure**1.6)
    return np.minimum(target, SMALL_LEAK_TARGET_PF)
