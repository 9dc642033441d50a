"""Linearised failure modes, and the probability of two of them together."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.solvers.batch import FARTHEST, dot, norm, unit

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class HalfSpaces:
    """The events `direction . u >= beta`, one for each problem of a batch."""

    beta: Floats
    direction: Floats

    def __invert__(self) -> "HalfSpaces":
        return HalfSpaces(-self.beta, -self.direction)

    @classmethod
    def beyond(cls, points: Floats) -> "HalfSpaces":
        """The half-spaces whose likeliest points these are; for the origin, the whole space."""
        return cls(np.where(points.any(axis=-1), norm(points), -np.inf), unit(points))

    @property
    def probability(self) -> Floats:
        return np.asarray(special.ndtr(-self.beta))

    @property
    def nearest_point(self) -> Floats:
        return np.maximum(self.beta, 0)[..., None] * self.direction

    def where(self, chosen: Bools, other: "HalfSpaces") -> "HalfSpaces":
        return HalfSpaces(
            np.where(chosen, self.beta, other.beta), np.where(chosen[..., None], self.direction, other.direction)
        )


def probability_of_both(one: HalfSpaces, other: HalfSpaces) -> Floats:
    """The bivariate normal tail, as the integral of its density over the correlation. Any indices and angle.

    >>> right, upper = (HalfSpaces(np.zeros(1), axis[None]) for axis in np.eye(2))
    >>> probability_of_both(right, upper).tolist()
    [0.25]
    """
    a, b, rho = np.broadcast_arrays(one.beta, other.beta, np.clip(dot(one.direction, other.direction), -1, 1))
    first, second = special.ndtr(-a), special.ndtr(-b)
    # From independence upwards, or from perfect opposition upwards: no term is negative, so nothing cancels.
    opposed = np.maximum(np.minimum(first, second) - special.ndtr(np.minimum(a, b)), 0)
    both = np.where(rho < 0, opposed, first * second)
    live = (np.abs(a) < FARTHEST) & (np.abs(b) < FARTHEST) & (rho != 0)
    start, end = np.where(rho[live] < 0, -np.pi / 2, 0.0), np.arcsin(rho[live])
    a, b, sine = a[live][:, None], b[live][:, None], np.sin(start[:, None] + (end - start)[:, None] * (_NODES + 1) / 2)
    density = np.exp(-((a - b * sine) ** 2) / (2 * np.maximum(1 - sine**2, 1e-30)) - b**2 / 2)
    both[live] += dot(density, _WEIGHTS) * (end - start) / (4 * np.pi)
    return np.asarray(np.minimum(both, np.minimum(first, second)))


def nearest_point_of_both(one: HalfSpaces, other: HalfSpaces) -> Floats:
    """The likeliest point of the intersection: one event's own, or else on the edge where the two planes meet."""
    rho = np.clip(dot(one.direction, other.direction), -0.9999, 0.9999)
    point = (
        (one.beta - rho * other.beta)[..., None] * one.direction
        + (other.beta - rho * one.beta)[..., None] * other.direction
    ) / (1 - rho**2)[..., None]
    for own, rest in ((one, other), (other, one)):
        inside = dot(own.nearest_point, rest.direction) >= rest.beta
        point = np.where(inside[..., None], own.nearest_point, point)
    return np.asarray(point)


def probability_given(event: HalfSpaces, given: HalfSpaces) -> Floats:
    return np.asarray(probability_of_both(event, given) / np.maximum(given.probability, 1e-300))


def added_probabilities(events: list[HalfSpaces]) -> list[Floats]:
    """What each event adds to those before it. The sum is Ditlevsen's upper bound on the union: exact for two."""
    beta, direction = np.stack([one.beta for one in events]), np.stack([one.direction for one in events])
    return [
        event.probability - probability_of_both(event, HalfSpaces(beta[:at], direction[:at])).max(axis=0, initial=0.0)
        for at, event in enumerate(events)
    ]
