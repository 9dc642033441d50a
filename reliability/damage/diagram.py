"""A gouge in a dent on the failure assessment diagram. Lengths are in mm, stresses in MPa, depth a share of the wall.

The two papers share the stresses and the curve. Bazán and Beck take a random fracture toughness, the inner radius and
collapse at yield. Lee and Kim take toughness from Charpy energy, the outer radius and collapse at a flow stress.

It is meant for an axial gouge in a smooth dent, away from welds, under steady pressure. The polynomials for the stress
intensity are usually quoted to 60% of the wall (from memory), and are carried on beyond. No test data back it here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution

Toughness = Literal["fracture", "charpy"]

# Lee and Kim, Table 4
_CHARPY_EXPONENT = 1 / (2 * 0.495)
_CHARPY_CONSTANTS = {
    "elastic_modulus_mpa": Distribution("normal", 207_000.0, 0.04 * 207_000),
    "charpy_reference_j": Distribution("normal", 112.3, 0.02 * 112.3),
    "charpy_area_mm2": Distribution("normal", 53.55, 0.03 * 53.55),
}

_FRACTURE_TOUGHNESS = Distribution("weibull", 100.0, 5.0)
_CHARPY_ENERGY = Distribution("normal", 55.2, 0.025 * 55.2)
_GOUGE_DEPTH = Distribution.weibull(0.63, 0.73)
_GOUGE_LENGTH = Distribution.weibull(0.84, 183.6)
_FORCE = Distribution.weibull(2.12, 55.0)
_DENT_ERROR = Distribution("normal", 0.0, 0.0039)  # share of the diameter: 0.5% at 80% certainty

_TINY = 1e-9  # keeps a draw from the far tail of a normal variable physical


@dataclass(frozen=True)
class Diagram:
    """One pipe, dent and gouge length, or arrays of them. The gouge's depth and the pressure are left open."""

    radius_mm: Values
    wall_mm: Values
    collapse_mpa: Values
    toughness_mpa_sqrt_m: Values
    dent_mm: Values
    length_mm: Values

    def point(self, depth: Values, pressure_mpa: Values) -> tuple[Floats, Floats]:
        """Sr and Kr (Bazán and Beck, eqs. 1 to 9; Lee and Kim, Table 1, whose Yb has one digit fewer).

        >>> [round(float(one), 2) for one in Diagram(300, 10, 400, 100, 0, 100).point(0.0, 10)]  # sound pipe
        [0.75, 0.0]
        """
        x = np.clip(depth, 0.0, 1 - _TINY)
        hoop = pressure_mpa * self.radius_mm / self.wall_mm
        membrane = hoop * np.maximum(1 - 1.8 * self.dent_mm / (2 * self.radius_mm), _TINY)
        bending = 10.2 * hoop * self.dent_mm / (2 * self.wall_mm)
        folias = np.sqrt(1 + 0.26 * self.length_mm**2 / (self.radius_mm * self.wall_mm))
        y_membrane = 1.12 + x * (-0.23 + x * (10.6 + x * (-21.7 + x * 30.4)))
        y_bending = 1.12 + x * (-1.39 + x * (7.32 + x * (-13.1 + x * 14.0)))
        intensity = (membrane * y_membrane + bending * y_bending) * np.sqrt(np.pi * x * self.wall_mm / 1000)
        return membrane * (1 - x / folias) / (1 - x) / self.collapse_mpa, intensity / self.toughness_mpa_sqrt_m

    def failure_pressure(self, depth: Values) -> Floats:
        """Sr and Kr are both proportional to the pressure, so the curve can be solved for it. Zero through the wall."""
        sr, kr = self.point(depth, 1.0)
        return np.where(np.asarray(depth) >= 1, 0.0, limiting_sr(sr / np.maximum(kr, 1e-100)) / sr)

    def critical_depth(self, pressure_mpa: Values) -> Floats:
        """The shallowest gouge that fails: exactly 0 where the pipe fails without one."""
        intact = self.failure_pressure(0.0) - pressure_mpa
        root = np.zeros_like(intact)
        for halving in range(1, 15):  # of the square root, which Kr follows in a shallow gouge
            trial = root + 0.5**halving
            root = np.where(self.failure_pressure(trial**2) > pressure_mpa, trial, root)
        return np.where(intact <= 0, 0.0, (root + 0.5**15) ** 2)


def limiting_sr(sr_over_kr: Values) -> Floats:
    """Where a ray from the origin meets the curve. Unlike the printed form, it holds at and past plastic collapse.

    >>> limiting_sr(np.array([0.5, 100.0])).round(2)  # nearly brittle fracture, and pure collapse
    array([0.47, 1.  ])
    """
    exponent = np.pi**2 / 8 * np.square(sr_over_kr)
    return np.asarray(4 / np.pi * np.arcsin(np.sqrt(-np.expm1(-exponent) / 2)))  # (2/pi) acos(exp(-exponent))


def dent_from_force(force_kn: Values, pressure_mpa: Values, radius_mm: Values, wall_mm: Values, sy: Values) -> Floats:
    """Bazán and Beck, eq. 14, with the fourth root outside the square root, where it belongs.

    In mm, for an excavator's tooth on pressurised steel pipe. The paper gives no range.

    >>> round(float(dent_from_force(55, 7, 296, 8.7, 448)), 1)
    1.7
    """
    stiffness = 0.49 * (80 * wall_mm * sy) ** 0.25 * np.sqrt(wall_mm + 1.4 * pressure_mpa * radius_mm / (1.15 * sy))
    return np.asarray((np.maximum(force_kn, 0.0) / stiffness) ** 2.38)


@dataclass(frozen=True)
class DamageModel:
    """The defaults are Bazán and Beck's Table 1 and Lee and Kim's Charpy energy. The dent's sizing error is assumed."""

    toughness: Toughness = "fracture"
    fracture_toughness_mpa_sqrt_m: Distribution = _FRACTURE_TOUGHNESS
    charpy_energy_j: Distribution = _CHARPY_ENERGY
    gouge_depth_mm: Distribution = _GOUGE_DEPTH
    gouge_length_mm: Distribution = _GOUGE_LENGTH
    force_kn: Distribution = _FORCE
    dent_error: Distribution = _DENT_ERROR

    def toughness_variables(self) -> dict[str, Distribution]:
        if self.toughness == "charpy":
            return {"charpy_energy_j": self.charpy_energy_j} | _CHARPY_CONSTANTS
        return {"toughness_mpa_sqrt_m": self.fracture_toughness_mpa_sqrt_m}

    def diagram(self, diameter_mm: Values, draw: Mapping[str, Values], dent_mm: Values, length_mm: Values) -> Diagram:
        """`draw` holds wall_mm, yield_mpa, tensile_mpa and the toughness variables."""

        def positive(name: str) -> Floats:
            return np.asarray(np.maximum(draw[name], _TINY))

        wall, radius = positive("wall_mm"), diameter_mm / 2
        if self.toughness == "charpy":
            reference = positive("charpy_reference_j")
            # Joules in place of the table's mJ turn its MPa sqrt(mm) into MPa sqrt(m).
            toughness = np.sqrt(positive("elastic_modulus_mpa") * reference / positive("charpy_area_mm2"))
            toughness = toughness * (positive("charpy_energy_j") / reference) ** _CHARPY_EXPONENT
            collapse = (positive("yield_mpa") + positive("tensile_mpa")) / 2
        else:
            toughness, collapse = positive("toughness_mpa_sqrt_m"), positive("yield_mpa")
            radius = np.maximum(radius - wall, _TINY)
        return Diagram(radius, wall, collapse, toughness, np.maximum(dent_mm, 0.0), np.maximum(length_mm, 0.0))

    def diagram_after_hit(self, diameter_mm: float, draw: Mapping[str, Values]) -> Diagram:
        """`draw` also holds pressure_mpa, force_kn and length_mm."""
        wall, sy, pressure = (np.maximum(draw[name], _TINY) for name in ("wall_mm", "yield_mpa", "pressure_mpa"))
        dent = dent_from_force(draw["force_kn"], pressure, np.maximum(diameter_mm / 2 - wall, _TINY), wall, sy)
        return self.diagram(diameter_mm, draw, dent, draw["length_mm"])
