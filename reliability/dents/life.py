"""The fatigue life of a plain dent, by three models that can differ twentyfold.

Each takes mm and MPa, with the range and mean of the hoop stress, and gives cycles. All are second-hand, for smooth,
unrestrained dents away from welds, and no fatigue tests were found to check them against.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values


@dataclass(frozen=True)
class Dents:
    depth_mm: Values
    wall_mm: Values
    diameter_mm: Values
    tensile_mpa: Values


def eprg_2000(dents: Dents, range_mpa: Values, mean_mpa: Values) -> Floats:
    """The European Pipeline Research Group's model of 2000. A mean at the tensile strength leaves no life.

    >>> round(float(eprg_2000(Dents(16.2, 6.35, 323.85, 455), 90, 134)), -3)
    35000.0
    """
    concentration = 1 + 2 * np.sqrt(dents.depth_mm**1.5 * dents.wall_mm / dents.diameter_mm)
    reserve = np.maximum(1 - (mean_mpa / dents.tensile_mpa) ** 2, 1e-9)
    return np.asarray(5622 * (dents.tensile_mpa * reserve / (range_mpa * concentration)) ** 5.26)


def he_and_zhou(dents: Dents, range_mpa: Values, mean_mpa: Values) -> Floats:
    """He and Zhou's model, which ignores the mean stress.

    >>> round(float(he_and_zhou(Dents(16.2, 6.35, 323.85, 455), 90, 134)), -3)
    289000.0
    """
    slenderness = dents.diameter_mm / dents.wall_mm
    concentration = 1 + 1.7169 * slenderness**0.8 * (dents.depth_mm / dents.diameter_mm) ** 0.7
    return np.asarray(3.608e13 / (range_mpa * concentration) ** 2.971)


def prci_level_0(dents: Dents, range_mpa: Values, mean_mpa: Values) -> Floats:
    """PRCI's screening level, which takes the worst dent that the pipe could have, whatever its depth.

    >>> round(float(prci_level_0(Dents(16.2, 6.35, 323.85, 455), 90, 134)), -2)
    14500.0
    """
    concentration = 7.5 * -np.expm1(-0.065 * dents.diameter_mm / dents.wall_mm)
    return np.asarray(10**12.6007 / (range_mpa * concentration) ** 3)


LIFE_MODELS: dict[str, Callable[[Dents, Values, Values], Floats]] = {
    model.__name__: model for model in (eprg_2000, he_and_zhou, prci_level_0)
}


def yearly_damage(dents: Dents, range_mpa: Floats, mean_mpa: Floats, cycles_per_year: Floats) -> dict[str, Floats]:
    """The share of its life that a year takes from each dent, by Miner's sum over the first axis, for each model.

    >>> ranges, means, cycles = np.array([[90.0, 45], [134, 134], [1450, 11_600]])
    >>> round(float(yearly_damage(Dents(16.2, 6.35, 323.85, 455), ranges, means, cycles)["prci_level_0"]), 2)
    0.2
    """
    return {
        name: np.sum(cycles_per_year / model(dents, range_mpa, mean_mpa), axis=0) for name, model in LIFE_MODELS.items()
    }
