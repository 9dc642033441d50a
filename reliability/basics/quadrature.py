"""Nodes and weights for integrating over a standard normal score."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quantiles import normal_weights


@dataclass(frozen=True)
class WallRule:
    """Nodes for the wall: `count` Gauss-Hermite points, an even grid, or cells that split the whole range."""

    kind: str
    count: int
    reach: float = 6.8

    @classmethod
    def for_sharpness(cls, sharpness: float) -> "WallRule":
        """`sharpness` is the effect of one deviation of wall, in deviations of what smooths it."""
        if sharpness == 0:
            return cls("hermite", 1)
        if sharpness <= 0.55:
            return cls("hermite", 5 if sharpness <= 0.33 else 9)
        step = max(1.1 / math.hypot(1, sharpness), 0.008)
        return cls("even", math.ceil(2 * cls.reach / step) + 1)

    @cached_property
    def edges(self) -> Floats:
        """The cells' limits, as normal scores."""
        return np.concatenate([[-np.inf], np.linspace(-self.reach, self.reach, self.count + 1)[1:-1], [np.inf]])

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """Normal scores and their weights."""
        if self.kind == "hermite":
            return hermite(self.count)
        if self.kind == "even":
            scores = np.linspace(-self.reach, self.reach, self.count)
            return scores, normal_weights(scores)
        weights = np.diff(special.ndtr(self.edges))
        return -np.diff(np.exp(-0.5 * self.edges**2)) / math.sqrt(2 * math.pi) / weights, weights


@cache
def hermite(count: int) -> tuple[Floats, Floats]:
    scores, weights = np.polynomial.hermite_e.hermegauss(count)
    return scores, weights / weights.sum()
