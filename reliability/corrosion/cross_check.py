"""A second opinion on a run's worst metal loss."""

from dataclasses import replace

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.probability import NEGLIGIBLE_PF
from piperel.reliability.corrosion.general.cohorts import Cohort, cohort_rows
from piperel.reliability.corrosion.general.estimates import searches_converged
from piperel.reliability.corrosion.general.limit_states import VARIABLES, defect_problem
from piperel.reliability.corrosion.general.modes import lasting_modes
from piperel.reliability.corrosion.general.parts import RUPTURE, failure_parts
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.solvers.auto import importance_sampling
from piperel.reliability.solvers.problem import Problem
from piperel.reliability.solvers.result import Result, estimate
from piperel.reliability.solvers.simulation.directional import allot_guides
from piperel.reliability.solvers.simulation.mixture import Mixture
from piperel.reliability.solvers.simulation.sampling import TRUSTED_COV
from piperel.reliability.threat.cross_check import ALLOWED_FACTOR, CrossCheck, compare_with

_SAMPLES = 60_000
_TARGET_COV = 0.02


def cross_check(
    line: LineModel, defects: MetalLoss, year: int, pf: Floats, *, primary: str, seed: int
) -> list[CrossCheck]:
    """Recompute each defect's `pf` at a year by importance sampling, which no primary method uses.

    It samples the model itself, clips and jumps included. Design points only say where to look, so they cannot bias it.
    """
    if primary not in ALLOWED_FACTOR:
        raise ValueError(f"unknown primary method {primary!r}; choose from {', '.join(ALLOWED_FACTOR)}")
    if len(pf) != len(defects):
        raise ValueError(f"{len(pf)} probabilities were given for {len(defects)} defects")
    checks: dict[int, CrossCheck] = {}
    with np.errstate(all="ignore"):
        for rows in cohort_rows(line, defects):
            cohort = Cohort(line, defects.take(rows), line.age_years + year)
            parts = failure_parts(cohort, lasting_modes(cohort, second_order=False), second_order=False)
            out_of_reach = searches_converged(parts) & (parts.pf < NEGLIGIBLE_PF)
            guides = allot_guides(parts.point, np.sqrt(parts.probability) * (parts.outcome != RUPTURE))
            for at, row in enumerate(rows.tolist()):
                limit_state, variables = defect_problem(line, defects, row, year)
                read = {name: one if name in cohort.random else one.mean for name, one in variables.items()}
                problem = Problem([limit_state], read)
                result = _sample(problem, guides[at], bool(out_of_reach[at]), seed)
                importance = dict.fromkeys(VARIABLES, 0.0) | problem.named_importance(parts.governing[at])
                check = replace(
                    result,
                    converged=result.cov <= TRUSTED_COV,
                    method="importance_sampling" if problem.dimension else "exact",
                    importance=importance,
                    origin_in_failure_region=problem.origin_fails,
                )
                checks[row] = compare_with(float(pf[row]), primary, check)
    return [checks[row] for row in range(len(defects))]


def _sample(problem: Problem, guides: Floats, out_of_reach: bool, seed: int) -> Result:
    if problem.dimension == 0:
        return estimate(float(problem.origin_fails), 0.0, True, "no variable is random")
    mixture = Mixture.around(guides).with_wide_share()
    # A stream apart from the primary method's, even under the same seed.
    result = importance_sampling(problem, mixture, np.random.default_rng([seed, 1]), _SAMPLES, _TARGET_COV)
    if out_of_reach and (result.cov == np.inf or result.pf < NEGLIGIBLE_PF):
        return estimate(0.0, 0.0, True, f"neither the search nor the samples found a pf above {NEGLIGIBLE_PF:g}")
    return result
