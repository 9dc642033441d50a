"""Burst pressure of corroded pipe.

Every formula takes depth as a share of the wall, lengths in mm and a stress in MPa, and returns MPa. The fast path
relies on two properties: the pressure is proportional to the stress, and it never rises with depth.

All are for blunt metal loss in ductile pipe under internal pressure alone: not for cracks, gouges or corrosion in a
brittle seam. Their limits of depth are from memory of the codes, and unverified. Most examples are a defect of 40% by
8 in, in X52 pipe of 30 in by 0.375 in, with inches and psi, as any one set of units will do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.strength.cronin_pick import cronin_pick, error_trend

FlowStressRule = Literal["smys_plus_69", "1.1_smys"]

VALID_DEPTH = 0.85  # of the wall: the deepest defect for which DNV-RP-F101 gives its formula
B31G_LONG_DEFECT = 20.0  # L^2 / (D t) beyond which B31G takes the defect as infinitely long
_SHORTEST_MM = 1e-3  # a length of zero is the limit of a very short defect, not sound pipe


def _slenderness(length_mm: Values, wall_mm: Values, diameter_mm: Values) -> Floats:
    return np.asarray(np.maximum(length_mm, _SHORTEST_MM) ** 2 / (diameter_mm * wall_mm))


def _strength_ratio(area_lost: Values, folias: Floats) -> Floats:
    return np.asarray((1 - area_lost) / (1 - area_lost / folias))


def folias_factor(length_mm: Values, wall_mm: Values, diameter_mm: Values) -> Floats:
    """The bulging factor of modified B31G (Lee and Kim, Table 2). Valid at any length: it is linear past L^2/Dt = 50.

    >>> round(float(folias_factor(8, 0.375, 30)), 3)
    2.112
    """
    z = _slenderness(length_mm, wall_mm, diameter_mm)
    short = np.minimum(z, 50.0)
    return np.where(z <= 50, np.sqrt(1 + 0.6275 * short - 0.003375 * short**2), 3.3 + 0.032 * z)


def b31g(depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, flow_mpa: Values) -> Floats:
    """ASME B31G (Lee and Kim, Table 2): a parabola when short, a rectangle when long.

    Valid from 10% to 80% of the wall. The flow stress is 1.1 times yield.

    >>> round(float(b31g(0.4, 8, 0.375, 30, 1.1 * 52_000)), 1)
    1182.5
    """
    z = _slenderness(length_mm, wall_mm, diameter_mm)
    ratio = np.where(z <= B31G_LONG_DEFECT, _strength_ratio(2 / 3 * depth, np.sqrt(1 + 0.8 * z)), 1 - depth)
    return 2 * wall_mm * flow_mpa / diameter_mm * ratio


def modified_b31g(depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, flow_mpa: Values) -> Floats:
    """Modified B31G, the 0.85 dL method (Lee and Kim, Table 2).

    Valid from 10% to 80% of the wall. It overstates the strength of long, flat-bottomed defects.

    >>> round(float(modified_b31g(0.4, 8, 0.375, 30, 52_000 + 10_000)), 1)
    1219.3
    """
    ratio = _strength_ratio(0.85 * depth, folias_factor(length_mm, wall_mm, diameter_mm))
    return 2 * wall_mm * flow_mpa / diameter_mm * ratio


def dnv(depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, tensile_mpa: Values) -> Floats:
    """DNV-RP-F101, single defect (Bazán and Beck, eqs. 11 and 12).

    Valid to 85% of the wall, in tough steel up to X80. At the full wall it falls to zero, however short the defect.

    >>> round(float(dnv(0.4, 8, 0.375, 30, 66_700)), 1)
    1334.2
    """
    q = np.sqrt(1 + 0.31 * _slenderness(length_mm, wall_mm, diameter_mm))
    return 2 * wall_mm * tensile_mpa / (diameter_mm - wall_mm) * _strength_ratio(depth, q)


def ahammed_melchers(
    depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, flow_mpa: Values
) -> Floats:
    """A rectangular defect, with a flow stress of mt times yield (Chaves et al., eqs. 17, 18 and 21).

    The paper gives no range; it is modified B31G's form, so take it to 80% of the wall.

    >>> round(float(ahammed_melchers(0.4, 8, 0.375, 30, 1.1 * 52_000)))
    1058
    """
    return 2 * wall_mm * flow_mpa / diameter_mm * _strength_ratio(depth, folias_factor(length_mm, wall_mm, diameter_mm))


def pcorrc(depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, tensile_mpa: Values) -> Floats:
    """Battelle's PCORRC, for tough steel. As in the R package pipenostics, which rounds 0.157 to 0.16.

    Valid to 80% of the wall, where the steel fails by plastic collapse.

    >>> round(float(pcorrc(0.4, 8, 0.375, 30, 66_700)))
    1337
    """
    over_ligament = 2 * _slenderness(length_mm, wall_mm, diameter_mm) / np.maximum(1 - depth, 1e-30)
    ratio = 1 + depth * np.expm1(-0.157 * np.sqrt(over_ligament))
    return np.asarray(2 * wall_mm * tensile_mpa / diameter_mm * ratio)


def b31g_safe_pressure(
    depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, smys_mpa: Values, design_factor: float
) -> Floats:
    """B31G-1991's safe maximum pressure, which never exceeds the design pressure. Valid as `b31g` is.

    >>> round(float(b31g_safe_pressure(0.4, 8, 0.375, 30, 52_000, 0.72)))
    851
    """
    burst = b31g(depth, length_mm, wall_mm, diameter_mm, 1.1 * smys_mpa)
    return np.asarray(design_factor * np.minimum(burst, 2 * wall_mm * smys_mpa / diameter_mm))


def rupture_pressure(length_mm: Values, wall_mm: Values, diameter_mm: Values, tensile_mpa: Values) -> Floats:
    """The pressure at which a through-wall flaw runs. From memory: unverified.

    Valid for tough steel, where flow stress governs. A brittle one runs at a lower pressure.

    >>> round(float(rupture_pressure(8, 0.375, 30, 66_700)))
    711
    """
    return 2 * wall_mm * 0.9 * tensile_mpa / (folias_factor(length_mm, wall_mm, diameter_mm) * diameter_mm)


@dataclass(frozen=True)
class BurstModel:
    """A formula of the registry, with the choices that some formulas leave open."""

    name: str
    flow_stress_rule: FlowStressRule = "smys_plus_69"
    mt: float = 1.1  # Ahammed and Melchers' flow stress over yield
    yield_to_tensile: float = 0.8  # nominal; sets Cronin-Pick's hardening
    own_model_error: bool = True  # false where the user gives one, which then replaces the formula's trend too

    def __post_init__(self) -> None:
        if self.name not in FORMULAS:
            raise ValueError(f"unknown burst model {self.name!r}; choose from {', '.join(FORMULAS)}")

    @property
    def formula(self) -> "Formula":
        return FORMULAS[self.name]

    def stress(self, yield_mpa: Values, tensile_mpa: Values) -> Values:
        """The stress that the formula scales with. It depends on one of the two strengths."""
        return self.formula.stress(self, yield_mpa if self.formula.strength == "yield" else tensile_mpa)

    def pressure(
        self, depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, stress_mpa: Values
    ) -> Floats:
        """The formula's own prediction."""
        options = {name: getattr(self, name) for name in self.formula.options}
        return self.formula.pressure(depth, length_mm, wall_mm, diameter_mm, stress_mpa, **options)

    def capacity(
        self, depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, stress_mpa: Values
    ) -> Floats:
        """What a one-part model error multiplies in a limit state."""
        pressure = self.pressure(depth, length_mm, wall_mm, diameter_mm, stress_mpa)
        trend = self.formula.error_trend
        return pressure * trend(length_mm, diameter_mm) if trend and self.own_model_error else pressure


@dataclass(frozen=True)
class Formula:
    pressure: Callable[..., Floats]  # of depth, length, wall, diameter, stress and the options
    strength: Literal["yield", "tensile"]
    model_error: Distribution  # in one part, on the whole pressure. The default has two: see `model_error.FITS`.
    stress: Callable[[BurstModel, Values], Values] = lambda _, strength: strength
    jump_at: float | None = None  # L^2 / (D t) at which the pressure is discontinuous
    options: tuple[str, ...] = ()  # fields of BurstModel that `pressure` takes by name
    error_trend: Callable[[Values, Values], Floats] | None = None  # the model error's mean, by length and diameter


def _modified_flow_stress(model: BurstModel, yield_mpa: Values) -> Values:
    return yield_mpa + 68.95 if model.flow_stress_rule == "smys_plus_69" else 1.1 * yield_mpa


# DNV's and Cronin-Pick's one-part errors are published. The others are fitted to the ratios of 75 burst tests.
# A new formula also needs a line in `model_error.FITS`, which benchmarks/model_error.py prints.
FORMULAS: dict[str, Formula] = {
    "dnv": Formula(dnv, "tensile", Distribution("normal", 1.05, 0.105)),
    "b31g": Formula(b31g, "yield", Distribution("lognormal", 1.566, 0.395), lambda _, s: 1.1 * s, B31G_LONG_DEFECT),
    "modified_b31g": Formula(modified_b31g, "yield", Distribution("lognormal", 1.287, 0.308), _modified_flow_stress),
    "ahammed_melchers": Formula(
        ahammed_melchers, "yield", Distribution("lognormal", 1.570, 0.342), lambda m, s: m.mt * s
    ),
    "pcorrc": Formula(pcorrc, "tensile", Distribution("lognormal", 1.378, 0.319)),
    "cps": Formula(
        cronin_pick,
        "tensile",
        Distribution("lognormal", 1.0, 0.12**0.5),
        options=("yield_to_tensile",),
        error_trend=error_trend,
    ),
}
