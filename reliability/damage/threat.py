"""The gouges and dents of a listing as a threat."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.gouges import Gouges
from piperel.reliability.damage.sampling import BURST_ONLY, LEAK, RUPTURE, Damage, draw_at, sample_modes, sobol_scores
from piperel.reliability.solvers.solve import Method, solve
from piperel.reliability.threat.cross_check import CrossCheck, compare_with
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.inputs import most_important
from piperel.reliability.threat.interface import LoadThreat
from piperel.reliability.threat.solver import Solver

_RELATIVE_ERROR = 0.03
_NEGLIGIBLE = 1e-9  # below it the error is judged against this, not against the probability
# The names that the cross-check's table has for the variables
_INPUTS = {
    "pressure_mpa": "pressure",
    "wall_mm": "wall_thickness",
    "yield_mpa": "yield_strength",
    "tensile_mpa": "tensile_strength",
    "growth_mm": "depth_growth",
    "toughness_mpa_sqrt_m": "toughness",
    "charpy_energy_j": "toughness",
}


@dataclass(frozen=True)
class DamageThreat(LoadThreat[Gouges]):
    """Failure on the diagram is a burst, unless the gouge is by then past the burst depth: that is a leak."""

    line: LineModel
    model: DamageModel

    def nominal_strength_mpa(self) -> Floats:
        gouges = self.defects
        draw: dict[str, Values] = {name: one.mean for name, one in self.model.toughness_variables().items()}
        draw |= {"wall_mm": gouges.wall_mm, "yield_mpa": gouges.smys_mpa, "tensile_mpa": gouges.smts_mpa}
        diagram = self.model.diagram(self.line.diameter_mm, draw, gouges.dent_depth_mm, gouges.length_mm)
        return diagram.failure_pressure(gouges.depth)

    def curves(self, solver: Solver) -> FailureCurves:
        """A method other than auto gives the total, which is split into its parts in auto's proportions."""
        shape = (len(self.defects), self.line.years + 1)
        curves = FailureCurves(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool), {})
        for row in range(len(self.defects)):
            one = Damage.of(self.line, self.model, self.defects, row)
            modes, curves.converged[row], message = _sample_until_precise(one)
            if solver.method != "auto":
                pf, curves.converged[row], message = _solve_each_year(one, solver.method, solver.samples, solver.seed)
                total = modes.sum(axis=0)
                pf = np.where(curves.converged[row], pf, total)
                shares = np.where(total > 0, modes / np.maximum(total, 1e-300), np.eye(3)[:, [BURST_ONLY]])
                modes = np.maximum.accumulate(pf * shares, axis=1)
            curves.burst[row] = np.minimum(modes[BURST_ONLY] + modes[RUPTURE], 1.0)
            curves.leak[row] = np.minimum(modes[LEAK], 1 - curves.burst[row])
            curves.rupture[row] = np.minimum(modes[RUPTURE], 1.0)
            if not curves.converged[row].all():
                curves.messages[row] = message
        return curves

    def given_load(self, loads: Floats) -> Floats:
        pf = np.zeros((len(self.defects), len(loads), self.line.years + 1))
        ratios = np.asarray(loads, dtype=np.float64)[:, None]
        for row in range(len(self.defects)):
            one = Damage.of(self.line, self.model, self.defects, row)
            base = sobol_scores(128, len(one.variables) + 1)
            draw: dict[str, Values] = {**draw_at(one.variables, base[:-1]), "pressure_mpa": ratios * self.line.maop_mpa}
            draw.update({name: one.variables[name].mean for name in ("wall_mm", "yield_mpa", "tensile_mpa")})
            margins, weights, _ = one.margins(draw, base[-1])
            pf[row] = one.by_year(margins, weights / len(weights), np.arange(len(ratios))[:, None, None], len(ratios))
        order = np.argsort(loads)
        pf[:, order] = np.maximum.accumulate(pf[:, order], axis=1)  # against rounding
        return np.minimum(pf, 1.0)

    def second_opinion(self, year: int, pf: Floats, solver: Solver) -> list[CrossCheck]:
        """By the general solver, which samples every variable where the default method sums two on grids."""
        checks = []
        for row, value in enumerate(pf.tolist()):
            problem = self.problem(row, year)
            check = replace(solve(*problem, seed=solver.seed + 1), importance=self._importance(row, year))
            checks.append(compare_with(value, solver.method, check))
        return checks

    def most_sensitive_input(self, years: Ints) -> list[str]:
        shares = (self._importance(row, year) for row, year in enumerate(years.tolist()))
        return [most_important(list(one), np.array([list(one.values())]))[0] for one in shares]

    def _importance(self, row: int, year: int) -> dict[str, float]:
        importance: dict[str, float] = {}
        for name, share in solve(*self.problem(row, year), "form").importance.items():
            importance[_INPUTS.get(name, name)] = importance.get(_INPUTS.get(name, name), 0.0) + share
        return importance

    def problem(self, row: int, year: int) -> tuple[list[Callable[..., Floats]], dict[str, Distribution]]:
        """The limit states, in series, and the variables for `solve` of one defect having failed by a year."""
        return Damage.of(replace(self.line, years=year), self.model, self.defects, row).problem(year)


def _sample_until_precise(damage: Damage) -> tuple[Floats, Bools, str]:
    for points in (1024, 4096, 16384):
        modes, error = sample_modes(damage, points)
        relative = error / np.maximum(modes.sum(axis=0), _NEGLIGIBLE)
        if (relative <= _RELATIVE_ERROR / 2).all():
            break
    return modes, relative <= _RELATIVE_ERROR, f"the sampling error on the diagram is still {relative.max():.0%}"


def _solve_each_year(damage: Damage, method: Method, samples: int, seed: int) -> tuple[Floats, Bools, str]:
    budget = samples if method == "monte_carlo" else None
    years = {added: year for year, added in enumerate(damage.added_mm)}  # just one where nothing grows
    by_growth = {
        added: solve(*damage.problem(year), method, seed=seed, samples=budget) for added, year in years.items()
    }
    results = [by_growth[added] for added in damage.added_mm]
    pf = np.array([result.pf for result in results])
    message = next((f"year {year}: {one.message}" for year, one in enumerate(results) if not one.converged), "")
    return pf, np.array([result.converged for result in results]), message
