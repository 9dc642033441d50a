"""Any distribution as a table of quantiles, so that the fast path needs one set of integrals for all of them."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution

SCORES = np.linspace(-8.5, 8.5, 3401)
_SURVIVAL = np.concatenate([[1.0], special.ndtr(-SCORES[1:-1]), [0.0]])
_PLACES = np.arange(len(SCORES), dtype=np.float64)
_TIE = 1e-12  # so that a constant counts as reaching a limit that it equals but for rounding


def normal_weights(scores: Floats) -> Floats:
    """Trapezoid weights of evenly spaced standard normal scores."""
    density = np.exp(-0.5 * scores**2)
    return np.asarray(density / density.sum())


class Quantiles:
    """A variable by its values at `SCORES`, uniform between them. Equal values are a point mass."""

    def __init__(self, values: Floats) -> None:
        self.values = np.maximum.accumulate(values)

    def at_score(self, score: Values) -> Floats:
        return np.asarray(np.interp(score, SCORES, self.values))

    def survival(self, limit: Values) -> Floats:
        """P(X >= limit)."""
        return np.asarray(np.interp(limit - _TIE, self.values, _SURVIVAL))

    def mean_survival(self, edges: Floats) -> Floats:
        """The mean of `survival` over each interval between edges, which rise along the last axis."""
        return np.clip(-np.diff(self._mean_excess(edges)) / np.diff(edges), 0.0, 1.0)

    def node_weights(self, nodes: Floats) -> Floats:
        """Weights that integrate exactly a function that is linear between nodes, and constant beyond them."""
        cells = np.minimum.accumulate(self.mean_survival(nodes), axis=-1)
        return -np.diff(cells, prepend=1.0, append=0.0)

    @property
    def spread(self) -> float:
        """The deviation of a normal variable with the same central part."""
        return float(self.at_score(1.0) - self.at_score(-1.0)) / 2

    @property
    def tail_spread(self) -> float:
        """The deviation of a normal variable whose upper tail falls as steeply, down to 1e-9."""
        scores = np.arange(1.0, 7.0)
        slopes = self.at_score(scores + 0.5) - self.at_score(scores - 0.5)
        return max(float(np.min(slopes * 6 / scores)), 0.15 * self.spread)  # a bounded tail would give zero

    def plus(self, other: "Quantiles") -> "Quantiles":
        """The sum with an independent variable."""
        narrow, wide = sorted((self, other), key=lambda term: term.spread)
        if narrow.spread == 0:
            return Quantiles(wide.values + narrow.values[0])
        sums = (wide.values + narrow.values)[::5]
        return wide.plus_points(narrow.values[::2], normal_weights(SCORES[::2]), sums)

    def plus_points(self, points: Floats, weights: Floats, sums: Floats | None = None) -> "Quantiles":
        """The sum with an independent variable that takes these values. It is worked out at `sums`."""
        if sums is None:
            sums = np.linspace(self.values[0] + points.min(), self.values[-1] + points.max(), 2001)
        survival = self.survival(sums[:, None] - points) @ weights
        scores = np.maximum.accumulate(-special.ndtri(np.clip(survival, 1e-18, 1 - 1e-15)))
        return Quantiles(np.interp(SCORES, scores, sums))

    @cached_property
    def _excess_at_values(self) -> Floats:
        areas = np.diff(self.values) * (_SURVIVAL[:-1] + _SURVIVAL[1:]) / 2
        return np.append(np.cumsum(areas[::-1])[::-1], 0.0)

    def _mean_excess(self, limit: Floats) -> Floats:
        """E[max(X - limit, 0)]."""
        # One search gives both the survival and the table's next entry; interp is quick on rising limits.
        place = np.interp(limit, self.values, _PLACES)
        above = np.minimum(place.astype(np.int64) + 1, len(SCORES) - 1)
        survival_above = _SURVIVAL[above]
        survival = survival_above + (above - place) * (_SURVIVAL[above - 1] - survival_above)
        width = np.maximum(self.values[above] - limit, 0.0)
        excess = self._excess_at_values[above] + width * (survival + survival_above) / 2
        from_below = self._excess_at_values[0] + self.values[0] - limit
        return np.asarray(np.where(limit < self.values[0], from_below, excess))


@lru_cache(maxsize=512)
def tabulated(distribution: Distribution) -> Floats:
    return distribution.at_score(SCORES)


def logarithm(values: Floats) -> Quantiles:
    """The logarithm of a positive variable. What a normal law puts at or below zero counts as almost zero."""
    return Quantiles(np.log(np.maximum(values, 1e-6)))


def minus_logarithm(values: Floats) -> Quantiles:
    return Quantiles(-logarithm(values).values[::-1])
