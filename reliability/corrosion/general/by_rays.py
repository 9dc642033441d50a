"""Directional simulation of a cohort, guided by its design points."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.probability import NEGLIGIBLE_PF
from piperel.reliability.corrosion.general.cohorts import Cohort
from piperel.reliability.corrosion.general.estimates import Estimates, Trouble, searches_converged
from piperel.reliability.corrosion.general.modes import LastingModes
from piperel.reliability.corrosion.general.parts import BURST, LEAK, RUPTURE, Parts, failure_parts
from piperel.reliability.solvers.batch import FARTHEST, fails, norm
from piperel.reliability.solvers.simulation.directional import (
    GUIDES,
    RayPlan,
    allot_guides,
    mean_and_cov,
    simulate_directions,
)
from piperel.reliability.solvers.simulation.sampling import TRUSTED_COV

_REPLICATES = 8
_SAMPLES_PER_RAY = 200
_USUAL_COV = 0.035
_FEW_VARIABLES = 4  # up to here rays converge quickly enough to be refined to `_FINE_COV`
_FINE_COV, _THRIFTY_COV = 0.004, 0.01
_SMALLEST_SHARE = 1e-6  # of pf: a part below it gets no rays of its own


def by_rays(cohort: Cohort, lasting: LastingModes, samples: int, seed: int, thrifty: bool) -> Estimates:
    """`thrifty` asks only for the fast path's accuracy: each part to about 1% of the total, down to 1e-9."""
    count, dimension = len(cohort), len(cohort.random)
    margins, rows = partial(_margins, cohort), np.arange(count)
    if dimension == 0:
        failed = fails(margins(np.zeros((0, count, 1)), rows)[..., 0])
        return Estimates(_outcomes(failed).astype(np.float64), np.zeros(count, dtype=np.int64))
    if dimension == 1:
        plan = RayPlan(replicates=1, rays=2, steps=76, tolerance=1e-9, seed=seed)
        exact = simulate_directions(
            margins, _outcomes, rows, np.zeros((count, GUIDES, 1)), np.full(count, FARTHEST), plan
        )
        return Estimates(exact[..., 0], np.zeros(count, dtype=np.int64))

    parts = failure_parts(cohort, lasting, second_order=False)
    guides = _guides(parts)
    reach = np.sqrt(norm(guides).max(axis=1) ** 2 + special.chdtri(dimension, 1e-8))
    reach = np.where(parts.pf > 0, np.minimum(reach, 1.1 * FARTHEST), FARTHEST)
    out_of_reach = searches_converged(parts) & (parts.pf < NEGLIGIBLE_PF)
    usual = 2 ** max(round(np.log2(samples / _SAMPLES_PER_RAY / _REPLICATES)), 3)
    few = dimension <= _FEW_VARIABLES
    plan = RayPlan(_REPLICATES, 16 if thrifty else min(usual, 64) if few else usual, steps=5, tolerance=1e-3, seed=seed)
    probabilities, cov = np.zeros((3, count)), np.zeros(count)
    while len(rows):
        replicates = simulate_directions(margins, _outcomes, rows, guides[rows], reach[rows], plan)
        probabilities[:, rows], split_cov = mean_and_cov(replicates)
        pf, cov[rows] = mean_and_cov(replicates[BURST] + replicates[LEAK])
        again = cov[rows] > _USUAL_COV
        if thrifty:
            again = (probabilities[:, rows] * np.nan_to_num(split_cov) > _THRIFTY_COV * pf).any(axis=0) & (pf > 1e-10)
            again |= cov[rows] > TRUSTED_COV
        elif few:
            matters = probabilities[:, rows] > np.maximum(1e-3 * pf, 1e-11)
            again |= (matters & (split_cov > _FINE_COV)).any(axis=0)
        rows = rows[again & ~(out_of_reach[rows] & (pf < NEGLIGIBLE_PF)) & (plan.rays < 16 * usual)]
        plan = replace(plan, rays=4 * plan.rays)
    trusted = (cov <= TRUSTED_COV) | (out_of_reach & (probabilities.sum(axis=0) < NEGLIGIBLE_PF))
    return Estimates(probabilities, np.where(trusted, Trouble.NONE, Trouble.IMPRECISE))


def _guides(parts: Parts) -> Floats:
    """Most guides go to the largest part, but each outcome gets some, so that a small leak or rupture is resolved."""
    weights = np.zeros_like(parts.probability)
    for outcome, total in zip((BURST, LEAK, RUPTURE), parts.by_outcome, strict=True):
        share = total / np.maximum(parts.pf, 1e-300)
        within = np.sqrt(parts.probability[:, parts.outcome == outcome] / np.maximum(total, 1e-300)[:, None])
        weight = np.where(share > _SMALLEST_SHARE, share**0.12, 0.0) / np.maximum(within.sum(axis=1), 1)
        weights[:, parts.outcome == outcome] = weight[:, None] * within
    return allot_guides(parts.point, weights)


def _margins(cohort: Cohort, scores: Floats, rows: Ints) -> Floats:
    """Continuous modes, so that the scan of a ray cannot step over the sliver beside a formula's jump."""
    state = cohort.state(cohort.random, scores, rows)
    modes = [state.leak_margin(), state.running_margin()]
    if cohort.line.burst.formula.jump_at:
        modes += [state.burst_margin("short"), state.burst_margin("long"), state.jump_margin()]
    else:
        modes.append(state.burst_margin())
    return np.stack([np.broadcast_to(mode, scores.shape[1:]) for mode in modes])


def _outcomes(failed: Bools) -> Bools:
    deep, runs, *strength = failed
    burst = strength[0] if len(strength) == 1 else np.where(strength[2], strength[1], strength[0])
    return np.stack([burst, deep & ~burst, burst & runs])
