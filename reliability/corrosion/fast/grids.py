"""Quadrature nodes, spaced by the spreads in the settings.

Linear interpolation of a probability that changes by a factor exp(k) across a cell overstates it by about k^2 / 12.
At 1e-9 that factor is exp(6 * step / spread), so a step of 0.05 spreads errs by under 1%, and on the safe side.
The nodes depend on neither depth nor pressure, which keeps the results monotone in both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.quadrature import WallRule, hermite

_LEGENDRE = np.polynomial.legendre.leggauss(6)
_STEP = 0.05
_FINEST = 1e-4  # of the wall
_MOST_WORK = 3e7  # wall nodes * depth nodes * growth nodes


@dataclass(frozen=True)
class Grid:
    """Nodes for depth, growth and wall. `sizing_spread` is a share of the wall; the other spreads are relative."""

    burst_depth: float
    leak_depth: float
    sizing_spread: float
    growth_spread: float
    load_spread: float
    load_tail_spread: float
    wall: WallRule
    coarsening: float = 1.0
    most_nodes: int = 10**6
    sharp_load: bool = False  # the load is all but certain, so the wall stands in for it, and is integrated by cells

    @property
    def exact_sizing(self) -> bool:
        return self.sizing_spread == 0

    @cached_property
    def depths(self) -> Floats:
        def step(depth: float) -> float:
            for_tails = _STEP * math.hypot(self.sizing_spread, self.load_tail_spread * (1 - depth))
            # The burst probability must be resolved for itself, or its step located finely within the sizing error.
            for_step = max(0.5 * self.load_spread * (1 - depth), 0.005 * self.sizing_spread)
            return max(min(for_tails, for_step), _FINEST)

        return self._march(step, self.burst_depth)

    @cached_property
    def limits(self) -> Floats:
        """The depth nodes, and then the leak depth."""
        return np.append(self.depths, self.leak_depth)

    @cached_property
    def growths(self) -> Floats:
        def step(growth: float) -> float:
            for_tails = _STEP * math.hypot(self.sizing_spread, self.growth_spread * growth)
            for_step = max(0.5 * self.sizing_spread, 0.004 * self.growth_spread * growth)
            return max(min(for_tails, for_step), _FINEST / 10)

        return self._march(step, self.leak_depth)

    @property
    def length_step(self) -> float:
        """The relative spacing of tabulated lengths; zero when each length needs a table of its own."""
        return (
            0.0
            if self.sharp_load or self.load_tail_spread < 0.03
            else min(0.07 * self.load_tail_spread, 0.02) * self.coarsening
        )

    @property
    def resolves(self) -> bool:
        """False when so little is random that failure is a step which these nodes cannot locate."""
        if self.exact_sizing and self.load_tail_spread < 0.008:
            return False
        growths = 30 if self.exact_sizing else len(self.growths)
        return self.wall.count * len(self.depths) * growths <= _MOST_WORK

    def _march(self, step: Callable[[float], float], last: float) -> Floats:
        nodes = [0.0]
        while nodes[-1] < last:
            nodes.append(nodes[-1] + step(nodes[-1]))
        count = min(math.ceil(len(nodes) / self.coarsening), self.most_nodes)
        end = np.interp(last, nodes, np.arange(len(nodes)))
        spaced = np.interp(np.linspace(0, end, max(count, 8)), np.arange(len(nodes)), nodes)
        spaced[-1] = last
        return np.asarray(spaced)


def length_nodes(
    length_mm: float, error: Distribution, error_scores: Callable[[Floats], Floats], jumps_mm: Floats, spread: float
) -> tuple[Floats, Floats]:
    """Actual lengths and their weights, a row for each of `jumps_mm`, the length at which the capacity jumps."""
    rows = len(jumps_mm)
    if error.is_constant:
        return np.full((rows, 1), max(length_mm + error.mean, 0.0)), np.ones((rows, 1))
    jumps = error_scores(jumps_mm - length_mm)
    sharpness = 0.6 * error.sd / max(length_mm + error.mean, 1e-9) / max(spread, 1e-9)
    if sharpness < 0.3 and (np.abs(jumps) > 7).all():
        scores, weights = (np.tile(values, (rows, 1)) for values in hermite(5))
    else:
        panels = 4 if spread > 0.1 else 12
        edges = np.column_stack([np.tile(np.linspace(-7, 7, panels + 1), (rows, 1)), np.clip(jumps, -7, 7)])
        edges.sort(axis=1)
        points, shares = _LEGENDRE
        half = np.diff(edges)[..., None] / 2
        scores = (edges[:, :-1, None] + half * (1 + points)).reshape(rows, -1)
        weights = (half * shares).reshape(rows, -1) * np.exp(-0.5 * scores**2)
        weights /= weights.sum(axis=1, keepdims=True)
    return np.maximum(length_mm + error.at_score(scores), 0.0), weights
