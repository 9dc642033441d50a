"""The grid on which rates are integrated, and the distributions laid on it."""

import numpy as np
from scipy.special import expit, ndtr

from piperel.reliability.basics.arrays import Floats, Values

RATES = np.geomspace(0.002, 20.0, 60)  # mm a year
_LOG_RATES = np.log(RATES)
_CELL = (_LOG_RATES[1] - _LOG_RATES[0]) * RATES
_OUTLIER_SHARE, _OUTLIER_SPREAD = 0.01, 1.0
_LOGISTIC_SCALE = 0.58  # per deviation: between equal variance (0.55) and the closest fit to a normal curve (0.59)


def lognormal_weights(mean: Values, spread: float, rates: Floats = RATES) -> Floats:
    """Weights on a geometric grid for each mean. `spread` is the deviation of the logarithm.

    A few outliers are mixed in, so that a fast defect or a hot spot is not explained away as noise.
    """
    distance = np.log(rates) - (np.log(np.asarray(mean))[..., None] - spread**2 / 2)
    usual, wide = (np.exp(-0.5 * (distance / s) ** 2) / s for s in (spread, np.hypot(spread, _OUTLIER_SPREAD)))
    weights = (1 - _OUTLIER_SHARE) * usual + _OUTLIER_SHARE * wide
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _scale(error: Floats) -> Floats:
    # A node stands for its whole cell, so that a sharp measurement cannot fall between two.
    return np.asarray(_LOGISTIC_SCALE * np.sqrt(error[:, None] ** 2 + _CELL**2 / 6))


def chance_above(slope: Floats, error: Floats) -> Floats:
    """The chance of measuring more than each slope, at each true rate.

    Errors are logistic: like normal ones in the middle, but one wrong match cannot outvote its neighbours.
    """
    return np.asarray(expit((RATES - slope[:, None]) / _scale(error)))


def density(slope: Floats, error: Floats) -> Floats:
    scale = _scale(error)
    tail = np.exp(-np.minimum(np.abs(slope[:, None] - RATES) / scale, 200.0))
    return np.asarray(tail / (1 + tail) ** 2 / scale)


def quantiles(weights: Floats, doubt: float, shares: tuple[float, ...]) -> Floats:
    """Quantiles of each row of weights, with a normal `doubt` added and negative rates dropped."""
    spread = np.sqrt(doubt**2 + _CELL**2 / 6)[:, None]
    edges = np.concatenate([[0.0], RATES, [2 * RATES[-1]]])
    below = ndtr((edges - RATES[:, None]) / spread)
    below = weights @ ((below - below[:, :1]) / (1 - below[:, :1]))
    rows, found = np.arange(len(weights)), []
    for share in shares:
        wanted = share * below[:, -1]
        after = (below < wanted[:, None]).sum(axis=1)
        low, high = below[rows, after - 1], below[rows, after]
        found.append(edges[after - 1] + np.diff(edges)[after - 1] * (wanted - low) / (high - low))
    return np.array(found)
