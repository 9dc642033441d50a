"""Each defect's growth rate, by partial pooling over defect, neighbourhood and line. See docs/models/growth.md."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import ndtri

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.pooled_rates.line_rate import SPREAD_DOUBT, USUAL_SPREAD, LineRate, fit_line_rate
from piperel.reliability.corrosion.pooled_rates.rate_grid import chance_above, density, lognormal_weights, quantiles
from piperel.reliability.corrosion.repeat_runs.history import Evidence, Sighting, weigh
from piperel.reliability.corrosion.repeat_runs.neighbourhoods import CELL_M, LEVELS, beliefs, log_evidence, persistence

_DEFECT_SPREADS = (0.25, 0.35, 0.45, 0.57, 0.72, 0.9, 1.15)
_LOCAL_SPREADS = (0.15, 0.25, 0.38, 0.55, 0.8, 1.1)
_REACHES_M = (15.0, 60.0, 250.0, 1000.0)
_BLOCK, _SAMPLE_BLOCKS = 2000, 10
_CHUNK = 100_000
_MOST_SHRINKAGE = 2.0  # standard errors
_FITTED_SHARES = (0.25, 0.99)  # the lognormal passes through these quantiles
_MOST_COV = 1.2
_ERROR_STEP, _SLOPE_STEPS = 0.03, 16  # tables are shared within 3% of error and a sixteenth of it in slope


@dataclass(frozen=True)
class PooledRates:
    """The mean and cov of a lognormal rate for each defect, and for a defect of which nothing is known."""

    mean: Floats
    cov: Floats
    measured: Bools
    unknown: tuple[float, float]
    line: LineRate


def pool_rates(
    sightings: Sequence[Sighting],
    distance_m: Floats,
    wall_mm: Floats,
    grows: Bools,
    assumed_rate: float,
    offset_sd_pct: float,
) -> PooledRates:
    """Defects are in order of distance, and the current run is the first sighting. Only those that `grows` inform."""
    paired = np.flatnonzero(grows & np.any([np.isfinite(run.depth_pct) for run in sightings[1:]], axis=0))
    line = fit_line_rate(sightings, wall_mm, paired, assumed_rate, offset_sd_pct)
    evidence = weigh(sightings, wall_mm, line.sizing).less_offset(line.offset_pct)
    least = evidence.slope - _MOST_SHRINKAGE * evidence.error
    # Most unmatched defects have merely crossed the threshold. Only one too deep for that is news to its neighbours.
    informs = grows & (evidence.measured | (least > line.mean))

    places, cell = np.unique(np.floor(distance_m / CELL_M), return_inverse=True)
    cells_m = places * CELL_M
    spread, local_spread, reach_m = _choose_spreads(evidence.take(informs), cells_m[cell[informs]], line.mean)
    by_level = lognormal_weights(LEVELS, spread)
    prior = lognormal_weights(line.mean, local_spread, LEVELS)

    log_likelihood = np.zeros((len(cells_m), len(LEVELS)))
    for rows in _chunks(informs):
        _add_by_cell(log_likelihood, cell[rows], np.log(_level_likelihood(evidence.take(rows), by_level)))
    levels = beliefs(_scaled(log_likelihood), persistence(cells_m, reach_m), prior)

    ends = np.empty((2, len(cell)))
    for rows in _chunks(np.ones(len(cell), dtype=bool)):
        others = levels[cell[rows]]
        others[informs[rows]] /= _level_likelihood(evidence.take(rows[informs[rows]]), by_level)  # count it only once
        ends[:, rows] = quantiles(_updated(others @ by_level, evidence.take(rows)), line.sd, _FITTED_SHARES)
    low, high = ends
    # However rare fast defects are on this line, one that measures fast is not averaged away.
    fast = least > np.sqrt(low * high)
    high = np.where(fast, np.maximum(high, evidence.slope), high)
    mean, cov = _lognormal_through(np.where(fast, least**2 / high, low), high)
    unknown = _lognormal_through(*quantiles(prior[None] @ by_level, line.sd, _FITTED_SHARES))
    return PooledRates(np.fmax(mean, least), cov, evidence.measured, (unknown[0].item(), unknown[1].item()), line)


def _lognormal_through(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Mean and cov. A law that would be too wide keeps its upper quantile."""
    low_score, high_score = ndtri(_FITTED_SHARES)
    spread = np.minimum(np.log(high / low) / (high_score - low_score), np.sqrt(np.log1p(_MOST_COV**2)))
    return high * np.exp(spread**2 / 2 - high_score * spread), np.sqrt(np.expm1(spread**2))


def _chunks(wanted: Bools) -> Iterator[Ints]:
    rows = np.flatnonzero(wanted)
    return (rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK))


def _add_by_cell(totals: Floats, cell: Ints, values: Floats) -> None:
    cells, starts = np.unique(cell, return_index=True)
    totals[cells] += np.add.reduceat(values, starts)


def _scaled(log_likelihood: Floats) -> Floats:
    return np.asarray(np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=1, keepdims=True), -200.0)))


def _tabulated(function: Callable[[Floats, Floats], Floats], slope: Floats, error: Floats) -> Floats:
    """A function of slope and error, evaluated once for all rows that are nearly alike."""
    size = np.round(np.log(error) / _ERROR_STEP)
    step = np.exp(size * _ERROR_STEP) / _SLOPE_STEPS
    place = np.round(np.clip(slope / step, -1e6, 1e6))
    _, first, row = np.unique(size * 4e6 + place, return_index=True, return_inverse=True)
    return function((place * step)[first], _SLOPE_STEPS * step[first])[row]


def _level_likelihood(evidence: Evidence, by_level: Floats) -> Floats:
    """The likelihood of each local level, a row for each defect, given that the defect was reported as it was."""

    def above(slope: Floats, error: Floats) -> Floats:
        return _tabulated(lambda s, e: chance_above(s, e) @ by_level.T, slope, error)

    likelihood = np.empty((len(evidence.slope), len(by_level)))
    seen, new = evidence.take(evidence.measured), evidence.take(~evidence.measured)
    found = _tabulated(lambda s, e: density(s, e) @ by_level.T, seen.slope, seen.error)
    likelihood[evidence.measured] = (found + 1e-30) / (above(seen.lowest, seen.error) + 1e-20)
    likelihood[~evidence.measured] = _or_missed(above(new.slope, new.error), new)
    return likelihood


def _or_missed(chance: Floats, new: Evidence) -> Floats:
    return chance + new.missed[:, None] * (1 - chance)


def _updated(weights: Floats, evidence: Evidence) -> Floats:
    """Weights on the rates, times the likelihood of each defect's own depths. Selection drops out of this step."""
    bounded = ~evidence.measured & np.isfinite(evidence.slope)
    seen, new = evidence.take(evidence.measured), evidence.take(bounded)
    weights[evidence.measured] *= _tabulated(density, seen.slope, seen.error)
    weights[bounded] *= _or_missed(_tabulated(chance_above, new.slope, new.error), new)
    return weights


def _choose_spreads(evidence: Evidence, cell_m: Floats, line_mean: float) -> tuple[float, float, float]:
    """The likeliest spread of rates within a neighbourhood and between them, and a neighbourhood's reach."""
    if not len(cell_m):
        return USUAL_SPREAD, USUAL_SPREAD, _REACHES_M[1]
    stride = len(cell_m) // (_BLOCK * _SAMPLE_BLOCKS) + 1
    sampled = np.arange(len(cell_m)) // _BLOCK % stride == 0
    evidence = evidence.take(sampled)
    cells_m, cell = np.unique(cell_m[sampled], return_inverse=True)
    chains = list(product(_LOCAL_SPREADS, _REACHES_M))
    priors = np.array([lognormal_weights(line_mean, local, LEVELS) for local, _ in chains])
    keeps = persistence(cells_m, np.array([reach for _, reach in chains]))

    scores = {}
    for spread in _DEFECT_SPREADS:
        totals = np.zeros((len(cells_m), len(LEVELS)))
        _add_by_cell(totals, cell, np.log(_level_likelihood(evidence, lognormal_weights(LEVELS, spread))))
        fits = log_evidence(_scaled(totals), keeps, priors) + totals.max(axis=1).sum()
        for (local, reach), fit in zip(chains, fits, strict=True):
            surprise = np.log([spread / USUAL_SPREAD, local / USUAL_SPREAD]) / [SPREAD_DOUBT, 2 * SPREAD_DOUBT]
            scores[spread, local, reach] = fit - surprise @ surprise / 2
    return max(scores, key=lambda choice: scores[choice])
