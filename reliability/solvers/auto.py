"""Method `auto`: the simplest sampling that reaches the requested precision."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.solvers.batch import norm
from piperel.reliability.solvers.design_points.form import DesignPoints
from piperel.reliability.solvers.problem import Problem
from piperel.reliability.solvers.result import Result, estimate
from piperel.reliability.solvers.simulation.directional import mean_and_cov
from piperel.reliability.solvers.simulation.mixture import Mixture
from piperel.reliability.solvers.simulation.sampling import monte_carlo, nothing_failed
from piperel.reliability.solvers.simulation.subset import subset_simulation, wander

_BLOCK = 20_000
_PLAIN_SAMPLES = 500_000  # plain Monte Carlo cannot be misled, so it is used whenever this many are enough
_CHEAP_SAMPLES = 160_000  # until then importance sampling aims at half the target, so that misses of 10% are rare
_POPULATION = 2000
_HEAVIEST_SHARE = 0.01  # a single weight above this share of the sum means that the reported error is unreliable


def auto(problem: Problem, found: DesignPoints, rng: np.random.Generator, samples: int, target_cov: float) -> Result:
    """Plain Monte Carlo, else importance sampling, else repeated subset simulation. Each may draw `samples`."""
    pilot = problem.fails(rng.standard_normal((_BLOCK, problem.dimension))).mean()
    if pilot > 0 and (1 - pilot) / pilot / target_cov**2 < _PLAIN_SAMPLES:
        result = monte_carlo(problem, rng, samples, target_cov)
        return replace(result, message=f"plain Monte Carlo: {result.message}")
    by_levels, by_spread = subset_simulation(problem, rng, _POPULATION)[1], _failures_far_out(problem, rng)
    seen = [_cluster_centres(points, rng) for points in (by_levels, by_spread) if len(points)]
    centres = np.vstack([found.points, *seen])
    if not len(centres):
        return nothing_failed(_BLOCK)
    result = importance_sampling(problem, _adapted(problem, Mixture.around(centres), rng), rng, samples, target_cov)
    if result.converged or not len(by_levels):
        return result
    second = _repeated_subsets(problem, rng, samples, target_cov)
    # Subset simulation can lose a region and not know it, so it may not overrule a clearly larger estimate.
    lost_a_region = second.pf * (1 + 3 * second.cov) < result.pf * (1 - 3 * result.cov)
    return second if (second.converged or second.cov < result.cov) and not lost_a_region else result


def importance_sampling(
    problem: Problem, mixture: Mixture, rng: np.random.Generator, samples: int, target_cov: float
) -> Result:
    """Fresh samples from a fixed mixture, so the estimate is unbiased however the mixture was found."""
    drawn, log_total, log_squares, log_heaviest = 0, -np.inf, -np.inf, -np.inf
    cov, even = np.inf, False
    while drawn < samples and not (even and cov < target_cov / (2 if drawn < _CHEAP_SAMPLES else 1)):
        points = mixture.draw(rng, min(_BLOCK, samples - drawn))
        drawn += len(points)
        logs = mixture.weigh(points[problem.fails(points)])[0]
        if len(logs):
            log_total = np.logaddexp(log_total, logsumexp(logs))
            log_squares = np.logaddexp(log_squares, logsumexp(2 * logs))
            log_heaviest = max(log_heaviest, logs.max())
        cov = np.sqrt(max(np.exp(log_squares - 2 * log_total) - 1 / drawn, 0.0)) if log_total > -np.inf else np.inf
        even = log_heaviest - log_total < np.log(_HEAVIEST_SHARE)
    if log_total == -np.inf:
        return estimate(1.0, cov, False, f"failure is possible, but none of {drawn:,} importance samples failed")
    message = f"importance sampling: {drawn:,} samples" + ("" if even else ", of which a few outweigh the rest")
    return estimate(np.exp(log_total) / drawn, cov, even and cov < target_cov, message)


def _failures_far_out(problem: Problem, rng: np.random.Generator) -> Floats:
    """Failed points found by sampling a wider distribution, then moved by Markov steps towards likelier failures.

    Only the margin's sign is used, so a margin that slopes towards an unimportant mode cannot mislead the search.
    """
    points = np.empty((0, problem.dimension))
    for spread in (1.5, 2, 3, 5, 8, 14):
        trial = spread * rng.standard_normal((_BLOCK // 2, problem.dimension))
        points = np.vstack([points, trial[problem.fails(trial)]])
        if len(points) >= _POPULATION // 2:
            break
    points = points[np.argsort(norm(points))[: _POPULATION // 2]]
    return wander(problem, rng, points, np.zeros(len(points)), 0.0, 0.3, steps=60)[0] if len(points) else points


def _cluster_centres(points: Floats, rng: np.random.Generator) -> Floats:
    points = np.unique(points, axis=0)
    # The centre of too few points is mostly noise, and in many dimensions that noise ruins the weights.
    count = int(np.clip(len(points) // (4 * points.shape[1]), 1, 12))
    with warnings.catch_warnings(action="ignore"):  # an empty cluster keeps its start, which is a failed point
        return np.asarray(kmeans2(points, count, minit="++", rng=rng)[0])


def _adapted(problem: Problem, mixture: Mixture, rng: np.random.Generator) -> Mixture:
    """The mixture fitted to the failure region by cross-entropy."""
    for _ in range(4):
        proposal = mixture.with_wide_share()
        points = proposal.draw(rng, _BLOCK)
        points = points[problem.fails(points)]
        if len(points):
            logs = proposal.weigh(points)[0]
            mixture = mixture.refitted(points, np.exp(logs - logs.max()))
    return mixture.with_wide_share()


def _repeated_subsets(problem: Problem, rng: np.random.Generator, samples: int, target_cov: float) -> Result:
    """Independent runs, because the error formula of a single run is known to be too small."""
    runs: list[float] = []
    pf, cov, last = 0.0, np.inf, problem.evaluations + samples
    while problem.evaluations < last and not (len(runs) >= 20 and cov < target_cov):
        runs.append(subset_simulation(problem, rng, 2 * _POPULATION)[0])
        if len(runs) >= 5:
            pf, cov = map(float, mean_and_cov(np.array(runs)))
    return estimate(pf, cov, len(runs) >= 20 and cov < target_cov, f"subset simulation: {len(runs)} runs")
