"""The reliability index as a function of depth, and its sum over a growing depth (Alamilla et al., eqs. 16 to 20)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution, exceedance

Exceedance = Callable[[Floats], Floats]  # the probability that the depth has reached each of these

_SCORES = np.linspace(-8.5, 8.5, 1701)


def grown_depth(measured: float, error: Distribution, added: Distribution) -> Exceedance:
    """Of `max(0, measured + error) + max(0, added)`, all as shares of the wall."""
    weights = np.exp(-(_SCORES**2) / 2)

    def reached(depths: Floats) -> Floats:
        at_inspection = depths[:, None] - np.maximum(added.at_score(_SCORES), 0.0)
        chance = np.where(at_inspection <= 0, 1.0, exceedance(error, at_inspection - measured))
        return np.asarray(chance @ weights / weights.sum())

    return reached


@dataclass(frozen=True)
class ReliabilityFunction:
    """Eq. 16: the signed index, given the depth. Depths rise from 0, and beyond the last failure is certain."""

    depths: Floats
    beta: Floats

    def __post_init__(self) -> None:
        if not (np.isfinite(self.beta).all() and self.depths[0] == 0 and (np.diff(self.depths) > 0).all()):
            raise ValueError("a reliability function needs finite indices, at depths that rise from 0")

    def depth_at(self, beta: Values) -> Floats:
        """The depth at which the index has fallen to `beta`. At 0, the origin enters the failure region."""
        return np.asarray(np.interp(np.negative(beta), np.maximum.accumulate(-self.beta), self.depths))

    def integral(self, reached: Exceedance) -> float:
        """Eq. 17, by parts as in eq. 18: each rise in the probability counts if the depth gets that far."""
        depths = np.linspace(0.0, self.depths[-1], 401)
        pf = special.ndtr(-np.interp(depths, self.depths, self.beta))
        places = np.append((depths[1:] + depths[:-1]) / 2, depths[-1])
        return float(np.clip(pf[0] + np.diff(pf, append=1.0) @ reached(places), 0.0, 1.0))

    def two_point_estimate(self, reached: Exceedance) -> float:
        """Eq. 20. It sees only indices of 1 and -1, so it can be far too low where the probability is small."""
        return float(np.mean(reached(self.depth_at(np.array([-1.0, 1.0])))))
