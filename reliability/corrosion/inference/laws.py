"""From a defect's posterior on the grid to the two simple laws that every method can use."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse, special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.inference.grid import DEPTH_STEP, DEPTHS, RATES

COVS = np.geomspace(0.15, 2.0, 14).round(3)  # few, so that defects share the fast path's tables
RATE_STEP = 1.06  # between the mean rates that are published, for the same reason
_HORIZON_YEARS = 5.0
_FAILING_DEPTH_PCT = 86.0
_FORECAST_EDGES = np.arange(0.0, 320.0, 2.0)
# Both tails are matched at one score. Were the depth's matched nearer in, the rest of it would pass for fast growth.
_TAIL_SCORE = 3.5
_LEAST_SCORE = 1.5  # for a defect that is nearer to failing, the forecast is matched nearer to its middle


@dataclass(frozen=True)
class Laws:
    """A normal true depth and an independent gamma rate, an entry a defect."""

    depth_pct: Floats
    depth_sd_pct: Floats
    rate_pct_per_year: Floats
    rate_cov: Floats


def laws_of(posterior: Floats) -> Laws:
    """`posterior` is [defect, depth, rate], and sums to one for each defect.

    The means are the posterior's own. The depth's deviation matches its upper tail. The rate's cov is the one with
    which the depth some years on has the posterior's upper tail, so it also carries the link between depth and rate.
    """
    by_depth = posterior.sum(axis=2)
    depth, rate = by_depth @ DEPTHS, posterior.sum(axis=1) @ RATES
    edges = np.append(DEPTHS - DEPTH_STEP / 2, 100.0)
    central = np.sqrt(np.maximum(by_depth @ DEPTHS**2 - depth**2, 0.0))
    sd = np.maximum((_at_score(_scores(by_depth), edges, _TAIL_SCORE) - depth) / _TAIL_SCORE, 0.9 * central)

    scores = _scores(posterior.reshape(len(posterior), -1) @ _forecast_bins())
    score = np.clip(scores[:, np.searchsorted(_FORECAST_EDGES, _FAILING_DEPTH_PCT)], _LEAST_SCORE, _TAIL_SCORE)
    wanted = _at_score(scores, _FORECAST_EDGES, score)
    reached = depth[:, None] + _sum_at_score(sd[:, None], _HORIZON_YEARS * rate[:, None], COVS, score[:, None])
    return Laws(depth, sd, rate, COVS[np.abs(np.maximum.accumulate(reached, axis=1) - wanted[:, None]).argmin(axis=1)])


@cache
def _forecast_bins() -> sparse.csr_array:
    """[cell of the grid, bin of the depth at the horizon]."""
    forecast = (DEPTHS[:, None] + _HORIZON_YEARS * RATES).ravel()
    bins = np.searchsorted(_FORECAST_EDGES, forecast) - 1
    return sparse.csr_array((np.ones(len(bins)), (np.arange(len(bins)), bins)), (len(bins), len(_FORECAST_EDGES) - 1))


def _scores(weights: Floats) -> Floats:
    """The normal score of each edge of some bins."""
    above = np.cumsum(np.pad(weights, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(-special.ndtri(np.clip(above, 1e-15, 1 - 1e-9)))


def _at_score(scores: Floats, edges: Floats, wanted: Floats | float) -> Floats:
    after, rows = (scores < np.reshape(wanted, (-1, 1))).sum(axis=1), np.arange(len(scores))
    low, high = scores[rows, after - 1], scores[rows, after]
    return np.asarray(edges[after - 1] + np.diff(edges)[after - 1] * (wanted - low) / (high - low))


def _sum_at_score(sd: Floats, mean: Floats, cov: Floats, score: Floats) -> Floats:
    """The quantile of a centred normal plus a gamma variable, by the gamma law with the same three moments."""
    variance = sd**2 + (mean * cov) ** 2
    shape = np.minimum(variance**3 / (mean**3 * cov**4) ** 2, 1e6)
    standard = (special.gammainccinv(shape, special.ndtr(-score)) - shape) / np.sqrt(shape)
    return np.asarray(mean + np.sqrt(variance) * standard)
