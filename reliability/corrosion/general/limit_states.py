"""The metal-loss model as limit states. Variables are named after their keys in the settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.growth_laws import GrowthLaw
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.corrosion.strength.burst import rupture_pressure

GROWTH = "depth_growth_mm_per_year"  # the mean rate up to the year in question, whatever the law
DEPTH_ERROR = "depth_error"
DEFECT_ERROR = "defect_model_error"  # Xd, which only the default model error has
VARIABLES = (
    "pressure",
    "wall_thickness",
    "yield_strength",
    "tensile_strength",
    "model_error",
    "length_error_mm",
    DEPTH_ERROR,
    GROWTH,
    DEFECT_ERROR,
)

Side = Literal["short", "long"]  # of the length at which a formula jumps


def line_variables(line: LineModel) -> dict[str, Distribution]:
    """The variables that are distributed alike for every defect."""
    alike = (line.pressure, line.wall, line.yield_strength, line.tensile_strength, line.model_error)
    return dict(zip(VARIABLES, (*alike, line.length_error_mm), strict=False))


def mean_rate(law: GrowthLaw, year: float) -> Distribution:
    return law.added_depth_mm(year).scaled(1 / year) if year else Distribution.constant(0.0)


@dataclass
class State:
    """Defects at given values of the variables. Margins are dimensionless, and fail at or below zero."""

    line: LineModel
    defects: MetalLoss
    rows: Ints | int  # broadcasts against the values
    year: Values  # of growth
    values: Mapping[str, Values]

    @cached_property
    def wall_mm(self) -> Floats:
        # Far enough into its tail a normal wall is negative, which the formulas would take for strength.
        return np.asarray(self.defects.wall_mm[self.rows] * np.maximum(self.values["wall_thickness"], 1e-6))

    @cached_property
    def length_mm(self) -> Floats:
        return np.asarray(np.maximum(self.defects.length_mm[self.rows] + self.values["length_error_mm"], 0))

    @cached_property
    def pressure_mpa(self) -> Floats:
        return np.asarray(self.line.maop_mpa * np.maximum(self.values["pressure"], 1e-9))

    @cached_property
    def tensile_mpa(self) -> Floats:
        return np.asarray(self.defects.smts_mpa[self.rows] * np.maximum(self.values["tensile_strength"], 0))

    @cached_property
    def stress_mpa(self) -> Values:
        yield_mpa = self.defects.smys_mpa[self.rows] * np.maximum(self.values["yield_strength"], 0)
        return self.line.burst.stress(yield_mpa, self.tensile_mpa)

    @property
    def sized_depth(self) -> Floats:
        """The depth at the inspection, before it is clipped at zero."""
        return np.asarray(self.defects.depth[self.rows] + self.values[DEPTH_ERROR])

    @property
    def grown_depth(self) -> Floats:
        """The depth gained since, before it is clipped at zero."""
        return np.asarray(self.values[GROWTH] * self.year / self.wall_mm)

    @cached_property
    def depth(self) -> Floats:
        return np.asarray(np.maximum(self.sized_depth, 0) + np.maximum(self.grown_depth, 0))

    @cached_property
    def jump_mm(self) -> Floats:
        return np.sqrt((self.line.burst.formula.jump_at or np.inf) * self.line.diameter_mm * self.wall_mm)

    def length_on(self, side: Side | None, rounding_mm: float = 0.0) -> Floats:
        """The length, held on one side of the formula's jump so that the margin is continuous."""
        if side is None:
            return self.length_mm
        middle, gap = (self.length_mm + self.jump_mm) / 2, np.hypot(self.length_mm - self.jump_mm, rounding_mm) / 2
        return (middle + gap) * (1 + 1e-9) if side == "long" else np.maximum(middle - gap, 0) * (1 - 1e-9)

    def burst_margin_at(self, depth: Values, length_mm: Values) -> Floats:
        line = self.line
        if line.defect_error is None:
            capacity = line.burst.capacity(depth, length_mm, self.wall_mm, line.diameter_mm, self.stress_mpa)
        else:
            share = self.defects.profile_share[self.rows]
            power = np.maximum(self.values[DEFECT_ERROR], 0) * np.where(share > 0, share, 1.0)
            ratio = line.strength_ratio(depth, length_mm, self.wall_mm)
            capacity = line.sound_pressure(self.wall_mm, self.stress_mpa) * ratio**power
        return self.values["model_error"] * capacity / self.pressure_mpa - 1

    def burst_margin(self, side: Side | None = None) -> Floats:
        return self.burst_margin_at(np.minimum(self.depth, self.line.burst_depth), self.length_on(side))

    def leak_margin(self) -> Floats:
        """Of reaching the leak depth, which is a leak only if the defect has not burst."""
        return self.line.leak_depth - self.depth

    def running_margin(self) -> Floats:
        """Of a through-wall flaw running, which is a rupture only if the defect has burst."""
        holds_mpa = rupture_pressure(self.length_mm, self.wall_mm, self.line.diameter_mm, self.tensile_mpa)
        return holds_mpa / self.pressure_mpa - 1

    def jump_margin(self) -> Floats:
        """At or below zero on the long side of the jump."""
        return (1 + 1e-15) - self.length_mm / self.jump_mm

    def margin(self) -> Floats:
        return np.minimum(self.burst_margin(), self.leak_margin())


def defect_problem(
    line: LineModel, defects: MetalLoss, row: int, year: int
) -> tuple[Callable[..., Floats], dict[str, Distribution]]:
    """The limit state and variables for `solve` of one defect having burst or leaked by a year."""
    growth = line.growth_with(*(float(column[row]) for column in defects.growth_laws))
    elapsed = line.age_years + year
    own = {DEPTH_ERROR: line.depth_error_with(float(defects.depth_sd[row])), GROWTH: mean_rate(growth, elapsed)}
    if line.defect_error is not None:
        own[DEFECT_ERROR] = line.defect_error_with(float(defects.profile_share[row]))

    def limit_state(**values: Floats) -> Floats:
        return State(line, defects, row, elapsed, values).margin()

    return limit_state, line_variables(line) | own
