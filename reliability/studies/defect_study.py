"""One defect on its own: its probability as one input changes, and its reliability function."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import reliability_index
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.corrosion.threat import MetalLossThreat
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.gouges import Gouges
from piperel.reliability.damage.threat import DamageThreat
from piperel.reliability.studies.reliability_function import Exceedance, ReliabilityFunction, grown_depth
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.solver import Method, Solver

Variable = Literal["pressure", "depth", "length", "wall", "radius", "dent"]

INDEX_RANGE = (-7.0, 8.0)  # beyond it, no method tells the probability from 1 or 0


@dataclass(frozen=True)
class DefectCase:
    """The line's last year is the one studied. With a `damage` model, the defect is assessed on the diagram."""

    line: LineModel
    depth_mm: float
    length_mm: float
    wall_mm: float
    smys_mpa: float
    smts_mpa: float
    dent_mm: float = 0.0
    damage: DamageModel | None = None
    method: Method = "auto"
    samples: int = 100_000
    seed: int = 0

    def with_value(self, variable: Variable, value: float) -> "DefectCase":
        """In MPa or mm. The depth keeps its millimetres when the wall changes."""
        match variable:
            case "pressure":
                return replace(self, line=replace(self.line, maop_mpa=value))
            case "radius":
                return replace(self, line=replace(self.line, diameter_mm=2 * value))
            case "depth":
                return replace(self, depth_mm=value)
            case "length":
                return replace(self, length_mm=value)
            case "wall":
                return replace(self, wall_mm=value)
            case "dent":
                return replace(self, dent_mm=value)

    def curves(self) -> FailureCurves:
        return self._solve(self.line, np.array([self.depth_mm / self.wall_mm]))

    def probability(self) -> tuple[float, bool]:
        curves = self.curves()
        return float(curves.pf[0, -1]), bool(curves.converged[0, -1])

    def reliability_function(self, points: int) -> tuple[ReliabilityFunction, Bools]:
        """Given the true depth, up to the leak depth, and whether each index converged."""
        depths = np.linspace(0.0, self.line.leak_depth * (1 - 1e-6), points)
        curves = self._solve(replace(self.line, years=0, depth_error=Distribution.constant(0.0)), depths)
        beta = np.clip(reliability_index(curves.pf[:, 0]), *INDEX_RANGE)
        return ReliabilityFunction(depths, beta), curves.converged[:, 0]

    def depth_in(self, year: int) -> Exceedance:
        """Growth is divided by the nominal wall, because eq. 17 takes the depth as independent of the pipe."""
        added = self.line.growth.added_depth_mm(year).scaled(1 / self.wall_mm)
        return grown_depth(self.depth_mm / self.wall_mm, self.line.depth_error, added)

    def _solve(self, line: LineModel, depths: Floats) -> FailureCurves:
        sizes = {"depth": depths, "length_mm": self.length_mm, "wall_mm": self.wall_mm}
        sizes |= {"smys_mpa": self.smys_mpa, "smts_mpa": self.smts_mpa}
        solver = Solver(self.method, self.samples, self.seed)
        if self.damage is None:
            return MetalLossThreat(MetalLoss.of(**sizes), line).curves(solver)
        return DamageThreat(Gouges.of(**sizes, dent_depth_mm=self.dent_mm), line, self.damage).curves(solver)
