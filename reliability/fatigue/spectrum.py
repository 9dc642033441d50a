"""The pressure cycles of a year at one place, and how severe they are."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import rainflow

from piperel.reliability.basics.arrays import Floats, Values

REFERENCE_STRESS_MPA = 89.63184481118869  # 13 ksi, the range of hoop stress in which severity is counted
SMALLEST_RANGE_MPA = 0.0344737864658418  # 5 psi: less is the gauge's noise


def hoop_stress(pressure_mpa: Values, diameter_mm: Values, wall_mm: Values) -> Floats:
    """Barlow's formula, for thin walls.

    >>> float(hoop_stress(7, 600, 10))
    210.0
    """
    return np.asarray(pressure_mpa * diameter_mm / (2 * wall_mm))


@dataclass(frozen=True)
class Spectrum:
    """Cycles of pressure: the range and the mean of each kind, and how many of it a year brings."""

    range_mpa: Floats
    mean_mpa: Floats
    cycles_per_year: Floats

    @classmethod
    def counted(cls, pressure_mpa: Floats, years: float) -> Self:
        """By rainflow counting (ASTM E1049) of readings that cover so many years.

        >>> Spectrum.counted(np.array([1.0, 5.0, 1.0, 5.0, 1.0]), 0.5).cycles_per_year.sum().item()
        4.0
        """
        turns = _without_noise(_turning_points(pressure_mpa))
        # The library ignores a last point that it has no third to compare with.
        found = rainflow.extract_cycles([*turns.tolist(), turns[-1]]) if len(turns) > 1 else ()
        ranges, means, counts = np.array([cycle[:3] for cycle in found], dtype=np.float64).reshape(-1, 3).T
        kept = ranges > SMALLEST_RANGE_MPA
        return cls(ranges[kept], means[kept], counts[kept] / years)

    def equivalent_cycles(self, diameter_mm: Values, wall_mm: Values, exponent: float = 3.0) -> Floats:
        """The cycles of 13 ksi a year that do the same damage. With the exponent 3, this is the severity.

        >>> spectrum = Spectrum(np.array([5.9755]), np.array([4.0]), np.array([10.0]))
        >>> round(float(spectrum.equivalent_cycles(600, 10)))
        80
        """
        per_mpa = hoop_stress(1.0, diameter_mm, wall_mm) / REFERENCE_STRESS_MPA
        return np.asarray(per_mpa**exponent * (self.cycles_per_year @ self.range_mpa**exponent))

    def binned(self, step_mpa: float) -> "Spectrum":
        """Fewer kinds of cycle, with the same number of cycles and the same severity."""
        cells = np.floor(np.column_stack([self.range_mpa, self.mean_mpa]) / step_mpa)
        cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        cycles = np.asarray(np.bincount(cell, self.cycles_per_year), dtype=np.float64)
        cubes, means = (np.bincount(cell, self.cycles_per_year * part) for part in (self.range_mpa**3, self.mean_mpa))
        return Spectrum(np.cbrt(cubes / cycles), means / cycles, cycles)


def _turning_points(values: Floats) -> Floats:
    """The ends, peaks and valleys. Only these count, and the library is slow to find them."""
    values = values[np.diff(values, prepend=np.inf) != 0]
    direction = np.sign(np.diff(values))
    return np.asarray(values[np.diff(direction, prepend=0, append=0) != 0])


def _without_noise(turns: Floats) -> Floats:
    """Less most of the cycles too small to keep. Each lies within its neighbours, so the others' count is unchanged."""
    while True:
        swing = np.abs(np.diff(turns))
        inner = swing[1:-1]
        noise = 1 + np.flatnonzero((inner <= SMALLEST_RANGE_MPA) & (inner < swing[:-2]) & (inner <= swing[2:]))
        if len(noise) <= len(turns) // 100:
            return turns
        turns = np.delete(turns, [noise, noise + 1])
