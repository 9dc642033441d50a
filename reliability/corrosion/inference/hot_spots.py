"""How much faster or slower each defect's neighbours grow than their depths alone suggest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from piperel.reliability.basics.arrays import Floats, Ints, equal_rows
from piperel.reliability.corrosion.inference.cases import Cases, Likelihood
from piperel.reliability.corrosion.inference.population import Population
from piperel.reliability.corrosion.repeat_runs.neighbourhoods import CELL_M, beliefs, log_evidence, persistence

_LOG_LEVELS = np.linspace(-1.6, 2.0, 19)
_LOCAL_SHARES = (0.05, 0.25, 0.45, 0.65)  # of the variance of the logarithm of rates
_REACHES_M = np.array([25.0, 100.0, 500.0])
_HOT_SHARE, _HOT_SPREAD = 0.01, 0.9  # a few places are unlike the rest
_SAMPLED_CELLS = 3000
_CHUNK = 2000


@dataclass(frozen=True)
class LocalLevels:
    """For each defect, the mean and deviation of its neighbourhood's log level, from the other defects alone."""

    share: float
    mean: Floats
    sd: Floats


def local_levels(cases: Cases, population: Population, distance_m: Floats) -> LocalLevels:
    """Defects are in order of distance."""
    if len(population.evidence.runs) == 1:
        return LocalLevels(0.0, np.zeros(len(distance_m)), np.zeros(len(distance_m)))
    by_level = _level_likelihoods(cases, population)
    places, starts, cell = np.unique(np.floor(distance_m / CELL_M), return_index=True, return_inverse=True)
    cells_m = places * CELL_M
    typical_spread = float(np.average(population.rate_spread, weights=population.depth_weights))

    sampled = min(len(starts), _SAMPLED_CELLS)
    end = starts[sampled] if sampled < len(starts) else len(cell)
    scores = []
    for share, log_likelihood in zip(_LOCAL_SHARES, by_level, strict=True):
        totals = np.add.reduceat(log_likelihood[cases.of_defect[:end]], starts[:sampled])
        priors = np.tile(_level_prior(share, typical_spread), (len(_REACHES_M), 1))
        keeps = persistence(cells_m[:sampled], _REACHES_M)
        scores.append(log_evidence(_scaled(totals), keeps, priors) + totals.max(axis=1).sum())
    best, reach = np.unravel_index(np.argmax(scores), (len(_LOCAL_SHARES), len(_REACHES_M)))

    own = by_level[best][cases.of_defect]
    prior = _level_prior(_LOCAL_SHARES[best], typical_spread)
    levels = beliefs(_scaled(np.add.reduceat(own, starts)), persistence(cells_m, _REACHES_M[reach]), prior)
    others = levels[cell] / _scaled(own)  # a defect's own reports count once, in its posterior
    others /= others.sum(axis=1, keepdims=True)
    mean = others @ _LOG_LEVELS
    return LocalLevels(_LOCAL_SHARES[best], mean, np.sqrt(np.maximum(others @ _LOG_LEVELS**2 - mean**2, 0.0)))


def _level_likelihoods(cases: Cases, population: Population) -> Floats:
    """The logarithm of [local share, case, level]."""
    rates = [population.rate_weights(share, level).ravel() for share in _LOCAL_SHARES for level in _LOG_LEVELS]
    columns, likelihood = np.array(rates).T, Likelihood(cases, population)

    def log_totals(of: Callable[[Ints], NDArray[np.float32]], rows: Ints) -> Floats:
        chunks = np.array_split(rows, len(rows) // _CHUNK + 1)
        return np.log(np.concatenate([of(part).reshape(len(part), -1) @ columns for part in chunks]) + 1e-300)

    earlier = population.evidence.runs[1:]
    reported = [
        np.where(own < len(run.edges_pct), np.minimum(own, 0), 1)
        for run, own in zip(earlier, cases.outcomes[1:], strict=True)
    ]
    first, alike = equal_rows(cases.outcomes[0], *reported)
    # The depths in earlier runs count in full, but whether those runs reported the defect only as far as is trusted.
    doubt = 1 - min(run.trust for run in earlier)
    whole = log_totals(likelihood.of, np.arange(len(cases))) - doubt * log_totals(likelihood.of_sightings, first)[alike]
    return np.asarray(whole.reshape(len(cases), len(_LOCAL_SHARES), -1).transpose(1, 0, 2))


def _level_prior(share: float, spread: float) -> Floats:
    usual = max(np.sqrt(share) * spread, 0.1)
    narrow, wide = (np.exp(-0.5 * (_LOG_LEVELS / sd) ** 2) / sd for sd in (usual, np.hypot(usual, _HOT_SPREAD)))
    weights = (1 - _HOT_SHARE) * narrow + _HOT_SHARE * wide
    return np.asarray(weights / weights.sum())


def _scaled(log_likelihood: Floats) -> Floats:
    return np.asarray(np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=1, keepdims=True), -200.0)))
