"""A mixture of normal distributions to sample from in place of the standard one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.solvers.batch import dot, norm, unit

_LEAST_VARIANCE = 0.6  # at one half or less the weights can have infinite variance


@dataclass(frozen=True)
class Mixture:
    """Each component has unit variance towards its centre and `variance` across; at the origin, in all directions."""

    centres: Floats
    variance: Floats
    shares: Floats

    @classmethod
    def around(cls, centres: Floats) -> Self:
        return cls(centres, np.ones(len(centres)), np.full(len(centres), 1 / len(centres)))

    def with_wide_share(self) -> "Mixture":
        """With a component about the origin that reaches as far as the others, to catch what they miss."""
        dimension = self.centres.shape[1]
        return Mixture(
            np.vstack([self.centres, np.zeros(dimension)]),
            np.append(self.variance, 1 + dot(self.centres, self.centres).min() / dimension),
            np.append(0.85 * self.shares, 0.15),
        )

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        component = rng.choice(len(self.shares), count, p=self.shares)
        points = rng.standard_normal((count, self.centres.shape[1]))
        for at in np.flatnonzero(self.variance != 1):
            rows, spread, axis = np.flatnonzero(component == at), np.sqrt(self.variance[at]), unit(self.centres)[at]
            noise = points[rows]
            points[rows] = spread * noise + np.outer((1 - spread) * dot(noise, axis), axis)
        return np.add(points, self.centres.take(component, axis=0), out=points)

    def weigh(self, points: Floats) -> tuple[Floats, Floats]:
        """The log of the standard normal density over the mixture's, and each component's part in each point."""
        along, across = self._offsets(points)
        dimensions_across = points.shape[1] - self.centres.any(axis=1)
        scales = np.log(self.shares) - dimensions_across * np.log(self.variance) / 2
        logs = scales[:, None] - (along + across / self.variance[:, None]) / 2
        peak = logs.max(axis=0)
        parts = np.exp(logs - peak)
        total = parts.sum(axis=0)
        return -dot(points, points) / 2 - peak - np.log(total), (parts / total).T

    def refitted(self, points: Floats, weights: Floats) -> "Mixture":
        """One step of expectation-maximisation. A component with few points behind it moves little."""
        dimension = points.shape[1]
        claims = self.weigh(points)[1] * (weights / weights.max())[:, None]
        mass = claims.sum(axis=0) + 1e-300
        claims /= mass
        support = claims.sum(axis=0) / np.maximum((claims**2).sum(axis=0), 1e-12)
        trust = support / (support + 2 * dimension + 10)
        centres = self.centres + trust[:, None] * (claims.T @ points - self.centres)
        across = Mixture(centres, self.variance, self.shares)._offsets(points)[1].T
        fitted = (claims * across).sum(axis=0) / max(dimension - 1, 1)
        variance = np.maximum(self.variance + trust * (fitted - self.variance), _LEAST_VARIANCE)
        # No component is starved: one that looks idle may cover a region that has been sampled too thinly.
        return Mixture(centres, variance, 0.85 * mass / mass.sum() + 0.15 / len(mass))

    def _offsets(self, points: Floats) -> tuple[Floats, Floats]:
        """[component, point]: squared distances from the centre, along its direction and across it."""
        reach = unit(self.centres) @ points.T
        return (reach - norm(self.centres)[:, None]) ** 2, dot(points, points) - reach**2
