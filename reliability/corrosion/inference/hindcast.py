"""How many deep defects a later run should report, set against how many it did."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.quantiles import normal_weights
from piperel.reliability.corrosion.inference.tool import Tool

LEVELS_PCT = np.arange(20.0, 81.0, 10.0)
GROWTH_SCORES = np.linspace(-4.0, 5.0, 31)

_DEPTH_SCORES = np.linspace(-3.5, 4.0, 11)
_ALLOWED_FACTOR = 1.5  # by which a forecast may be off before chance is allowed for
_TAIL = 0.01


@dataclass(frozen=True)
class DeepCounts:
    """Defects reported at or beyond each of `LEVELS_PCT`. A count from `fewest` to `most` bears the forecast out."""

    predicted: Floats
    observed: Floats
    fewest: Floats
    most: Floats

    @property
    def agrees(self) -> Bools:
        return (self.fewest <= self.observed) & (self.observed <= self.most)


def predicted_counts(depth_pct: Floats, sd_pct: Floats, added_pct: Floats, defects: Floats, tool: Tool) -> Floats:
    """Each row stands for so many `defects`, with a normal true depth and a growth at `GROWTH_SCORES`."""
    then = np.maximum(depth_pct[:, None] + sd_pct[:, None] * _DEPTH_SCORES, 0.0)
    later = np.minimum(then[:, :, None] + np.maximum(added_pct, 0.0)[:, None, :], 100.0)
    weights = defects[:, None, None] * np.outer(normal_weights(_DEPTH_SCORES), normal_weights(GROWTH_SCORES))
    by_depth = np.bincount(np.round(2 * later).astype(np.int64).ravel(), weights.ravel(), 201)
    return np.asarray((1 - tool.below(LEVELS_PCT - 0.5, np.arange(201) / 2)) @ by_depth)


def deep_counts(predicted: Floats, reported_pct: Floats) -> DeepCounts:
    """
    >>> counts = deep_counts(np.full(7, 30.0), np.full(30, 55.0))
    >>> counts.agrees.tolist()
    [True, True, True, True, False, False, False]
    """
    observed = (reported_pct[:, None] >= LEVELS_PCT - 0.5).sum(axis=0).astype(np.float64)
    low, high = np.maximum(predicted / _ALLOWED_FACTOR, 1e-9), predicted * _ALLOWED_FACTOR + 0.2
    return DeepCounts(
        predicted, observed, np.ceil(special.pdtrik(_TAIL, low)), np.ceil(special.pdtrik(1 - _TAIL, high))
    )
