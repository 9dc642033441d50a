"""The top of the pooling: the line's mean rate, the offset between the tools, and their real scatter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.pooled_rates.rate_grid import RATES, chance_above, density, lognormal_weights
from piperel.reliability.corrosion.repeat_runs.history import Sighting, Sizing, weigh

USUAL_SPREAD, SPREAD_DOUBT = 0.55, 0.4  # of the logarithm of rates, and of the logarithm of that spread
_SAMPLE = 4000
_PRIOR_SPREAD = 0.8  # of the logarithm of the line's mean rate, about the assumed one
_OFFSET_FREEDOM = 3
_LEAST_PAIRS = 5


@dataclass(frozen=True)
class LineRate:
    """In mm a year. `apparent` is what the runs show, offset and all; NaN with too few pairs to say."""

    mean: float
    sd: float
    apparent: float
    offset_pct: float
    sizing: Sizing


def fit_line_rate(
    sightings: Sequence[Sighting], wall_mm: Floats, paired: Ints, assumed_rate: float, offset_sd_pct: float
) -> LineRate:
    """`paired` lists the defects that can grow and were measured at least twice."""
    means = np.geomspace(RATES[0], RATES[-1], 2000)
    prior = scipy.stats.norm.pdf(np.log(means), np.log(assumed_rate) - _PRIOR_SPREAD**2 / 2, _PRIOR_SPREAD)
    if len(paired) < _LEAST_PAIRS:
        return LineRate(*_moments(means, prior), np.nan, 0.0, Sizing(np.inf))

    rows = paired[:: len(paired) // _SAMPLE + 1]
    sample, walls = [run.take(rows) for run in sightings], wall_mm[rows]
    apparent, spread, sizing = _apparent_rate(sample, walls, assumed_rate)
    evidence = weigh(sample, walls, sizing)
    per_offset = float(evidence.per_offset.mean())
    # Pairs near the threshold say little, so count two as one.
    sampling_variance = 2 / np.sum(1 / (evidence.error**2 + spread**2)) + (0.01 * apparent) ** 2
    # Only the priors tell growth from offset. Defects that seem to heal prove the tools worse than was thought, and the
    # rate then falls back towards the assumed one, not to zero.
    offset_variance = (offset_sd_pct * per_offset) ** 2 + (3 * min(apparent, 0.0)) ** 2
    scale = np.sqrt(offset_variance / scipy.stats.t.var(_OFFSET_FREEDOM) + sampling_variance)
    mean, sd = _moments(means, prior * scipy.stats.t.pdf((apparent - means) / scale, _OFFSET_FREEDOM))
    offset_share = offset_variance / (offset_variance + sampling_variance)
    return LineRate(mean, sd, apparent, float(offset_share * (apparent - mean) / per_offset), sizing)


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = np.average(values, weights=weights)
    return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def _apparent_rate(sightings: Sequence[Sighting], wall_mm: Floats, assumed_rate: float) -> tuple[float, float, Sizing]:
    """The mean and deviation of rates with the offset left in, and the sizing scatter.

    Each slope is weighed against the slopes that could have been reported, since a defect that measured below the
    threshold the second time left no pair.
    """
    stated = [run.depth_sd_pct[np.isfinite(run.depth_pct)] for run in sightings]
    loosest = max(1.0, *(float(np.median(sd)) for sd in stated if len(sd)))
    start = weigh(sightings, wall_mm, Sizing(loosest))
    unit, per_offset = float(np.median(start.error)), float(start.per_offset.mean())

    def misfit(guess: Floats) -> float:
        apparent, mean, spread, factor = unit * guess[0], *np.exp(guess[1:])
        weights = lognormal_weights(mean, spread)
        seen = weigh(sightings, wall_mm, Sizing(loosest, factor)).less_offset((apparent - weights @ RATES) / per_offset)
        possible = chance_above(seen.lowest, seen.error) @ weights
        likelihood = density(seen.slope, seen.error) @ weights / (possible + 1e-12)
        surprise = np.log([mean / assumed_rate, spread / USUAL_SPREAD, factor]) / [_PRIOR_SPREAD, SPREAD_DOUBT, 0.3]
        return float((surprise @ surprise + (guess[0] / 10) ** 2) / 2 - np.log(likelihood + 1e-9).sum()) / len(wall_mm)

    middle = float(np.median(start.slope))
    first = [middle / unit, np.log(np.clip(middle, 0.03, 5.0)), np.log(USUAL_SPREAD), 0.0]
    bounds = [(None, None), np.log([0.01, 5.0]), np.log([0.2, 1.3]), np.log([0.1, 5.0])]
    fit = scipy.optimize.minimize(misfit, first, method="SLSQP", bounds=bounds, options={"ftol": 1e-6, "maxiter": 200})
    if not fit.success:  # trimming the tolerances puts kinks in the misfit
        fit = scipy.optimize.minimize(misfit, first, method="Powell", bounds=bounds)
    if not fit.success:
        raise FloatingPointError(f"the fit of the line's growth rate did not converge: {fit.message}")
    mean, spread, factor = np.exp(fit.x[1:])
    return float(unit * fit.x[0]), _moments(RATES, lognormal_weights(mean, spread))[1], Sizing(loosest, float(factor))
