"""Metal loss as a threat."""

from dataclasses import dataclass

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.cross_check import cross_check
from piperel.reliability.corrosion.fast import failure_curves
from piperel.reliability.corrosion.fast.conditional import add_metal_loss
from piperel.reliability.corrosion.general import solve_defects
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.cross_check import CrossCheck
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.interface import Threat
from piperel.reliability.threat.solver import Solver
from piperel.reliability.threat.states import SharedStates


@dataclass(frozen=True)
class MetalLossThreat(Threat[MetalLoss]):
    line: LineModel

    def nominal_strength_mpa(self) -> Floats:
        model, defects = self.line.burst, self.defects
        stress = model.stress(defects.smys_mpa, defects.smts_mpa)
        return model.pressure(defects.depth, defects.length_mm, defects.wall_mm, self.line.diameter_mm, stress)

    def curves(self, solver: Solver) -> FailureCurves:
        if solver.method == "auto":
            return failure_curves(self.line, self.defects)
        return solve_defects(self.line, self.defects, solver.method, samples=solver.samples, seed=solver.seed)

    def add_to_series(self, series: Floats, system: Ints, states: SharedStates, curves: FailureCurves) -> None:
        add_metal_loss(series, system, self.line, states, self.defects, curves.pf)

    def second_opinion(self, year: int, pf: Floats, solver: Solver) -> list[CrossCheck]:
        return cross_check(self.line, self.defects, year, pf, primary=solver.method, seed=solver.seed)
