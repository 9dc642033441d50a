"""Metal loss as a threat."""

from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints, distinct
from piperel.reliability.corrosion.cross_check import cross_check
from piperel.reliability.corrosion.fast import failure_curves
from piperel.reliability.corrosion.fast.conditional import add_metal_loss
from piperel.reliability.corrosion.fast.strength import Pipe, log_load_on_sound_pipe
from piperel.reliability.corrosion.general import solve_defects
from piperel.reliability.corrosion.general.sensitivity import most_sensitive_inputs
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
        add_metal_loss(series, system, self.line, states, self.defects, curves)

    def log_load_on_sound_pipe(self) -> Floats:
        if self.line.defect_error is None:
            return super().log_load_on_sound_pipe()
        pipes, pipe = distinct(self.defects.wall_mm, self.defects.smys_mpa, self.defects.smts_mpa)
        return np.array([log_load_on_sound_pipe(self.line, Pipe(*one)) for one in pipes.tolist()])[pipe]

    def most_sensitive_input(self, years: Ints) -> list[str]:
        return most_sensitive_inputs(self.line, self.defects, years)

    def second_opinion(self, year: int, pf: Floats, solver: Solver) -> list[CrossCheck]:
        return cross_check(self.line, self.defects, year, pf, primary=solver.method, seed=solver.seed)
