"""The axial cracks of a listing as a threat."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.cracks.flaw import Flaw, flaws_of
from piperel.reliability.cracks.integration import Integral, credit_test, given_loads, integrate
from piperel.reliability.cracks.limit_states import CrackProblem
from piperel.reliability.cracks.model import CrackModel, Cracks
from piperel.reliability.threat.cross_check import CrossCheck, compare_with
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.inputs import most_important
from piperel.reliability.threat.interface import LoadThreat
from piperel.reliability.threat.solver import Solver

# The variables that the cross-check's table counts under another name
_INPUTS = {"sound_pipe_error": "model_error", "loss_error": "model_error", "band": "depth_error"}
_LOAD_STEP = 0.002
_CONTRADICTED = "the hydrotest is not credited: a crack of this size could hardly have survived it"


@dataclass(frozen=True)
class CrackThreat(LoadThreat[Cracks]):
    """Failure by CorLAS at or before the leak depth is a burst, and every burst counts as a rupture."""

    line: LineModel
    model: CrackModel

    def flaws(self) -> Iterator[Flaw]:
        return flaws_of(self.defects, self.line, self.model)

    def nominal_strength_mpa(self) -> Floats:
        return np.array([flaw.nominal_strength_mpa() for flaw in self.flaws()], dtype=np.float64)

    def curves(self, solver: Solver) -> FailureCurves:
        """A method other than auto gives the total, which is split into its parts in auto's proportions."""
        shape = (len(self.defects), self.line.years + 1)
        burst, leak, converged, messages = np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool), {}
        for row, reported in enumerate(self.flaws()):
            flaw = credit_test(reported)
            found = integrate(flaw)
            if solver.method == "auto":
                burst[row], leak[row], converged[row] = found.burst, found.leak, found.converged
                message = "" if found.converged.all() else "the finest two grids still differ by more than 3%"
            else:
                burst[row], leak[row], converged[row], message = _solve_each_year(flaw, found, solver)
            if message or flaw is not reported:
                messages[row] = message or _CONTRADICTED
        return FailureCurves(burst, leak, burst.copy(), converged, messages)

    def given_load(self, loads: Floats) -> Floats:
        pf = np.zeros((len(self.defects), len(loads), self.line.years + 1))
        for row, flaw in enumerate(self.flaws()):
            pf[row] = given_loads(flaw, loads)
        return pf

    def log_load_on_sound_pipe(self) -> Floats:
        # Rounded up, so that joints of nearly the same pipe share their states.
        loads = [flaw.log_load_on_sound_pipe if flaw.shares_sound_pipe_error else np.inf for flaw in self.flaws()]
        return np.asarray(np.ceil(np.array(loads, dtype=np.float64) / _LOAD_STEP) * _LOAD_STEP)

    def most_sensitive_input(self, years: Ints) -> list[str]:
        problems = [CrackProblem(flaw) for flaw in self.flaws()]
        shares = [one.rough_importance(one.flaw.age_years + year) for one, year in zip(problems, years, strict=True)]
        names = [_INPUTS.get(name, name) for one in problems[:1] for name in one.variables]
        return most_important(names, np.reshape(shares, (len(problems), len(names))))

    def second_opinion(self, year: int, pf: Floats, solver: Solver) -> list[CrossCheck]:
        """By the general solver, which samples every variable where the default method sums tables and grids."""
        checks = []
        for flaw, value in zip(self.flaws(), pf.tolist(), strict=True):
            problem, years = CrackProblem(credit_test(flaw)), flaw.age_years + year
            check = problem.failed_by(years, "auto", solver.seed + 1)
            importance: dict[str, float] = {}
            for name, share in check.importance.items():
                importance[_INPUTS.get(name, name)] = importance.get(_INPUTS.get(name, name), 0.0) + share
            checks.append(compare_with(value, solver.method, replace(check, importance=importance)))
        return checks


def _solve_each_year(flaw: Flaw, default: Integral, solver: Solver) -> tuple[Floats, Floats, Bools, str]:
    grows = any(law.mean or law.sd for law in flaw.growth_laws)
    times = (flaw.times * grows).tolist()
    budget = solver.samples if solver.method == "monte_carlo" else None
    problem = CrackProblem(flaw)
    by_time = {time: problem.failed_by(time, solver.method, solver.seed, budget) for time in set(times)}
    results = [by_time[time] for time in times]
    converged, total = np.array([one.converged for one in results]), default.burst + default.leak
    pf = np.where(converged, [one.pf for one in results], total)
    leak = pf * default.leak / np.maximum(total, 1e-300)
    burst = np.maximum.accumulate(np.clip(pf - leak, 0.0, 1.0))
    message = next((f"year {year}: {one.message}" for year, one in enumerate(results) if not one.converged), "")
    return burst, np.minimum(np.maximum.accumulate(leak), 1 - burst), converged, message
