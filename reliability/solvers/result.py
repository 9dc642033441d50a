"""What a solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from piperel.reliability.basics.probability import reliability_index


@dataclass(frozen=True)
class Result:
    """A probability of failure. Where `converged` is false it is not to be trusted, and `message` says why."""

    pf: float
    beta: float  # negative when failure is more likely than not
    converged: bool
    cov: float = 0.0  # of the sampling error: zero for a method that does not sample, infinite if nothing failed
    message: str = ""
    method: str = ""
    evaluations: int = 0
    design_point: Mapping[str, float] = field(default_factory=dict)
    importance: Mapping[str, float] = field(default_factory=dict)  # shares that sum to one
    origin_in_failure_region: bool = False  # whether the medians fail
    upper_bound: float | None = None  # at 95% confidence, where nothing failed


def estimate(pf: float, cov: float, converged: bool, message: str, upper_bound: float | None = None) -> Result:
    """A result whose index follows from its probability."""
    pf = float(np.clip(pf, 0.0, 1.0))
    beta = float(reliability_index(np.asarray(pf)))
    return Result(pf, beta, bool(converged), float(cov), message, upper_bound=upper_bound)


def bound_without_failures(samples: int) -> float:
    """The largest probability that leaves so many samples without a failure one time in twenty.

    >>> round(bound_without_failures(1000), 5)
    0.00299
    """
    return float(-np.expm1(np.log(0.05) / samples))
