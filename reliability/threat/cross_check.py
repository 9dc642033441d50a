"""A probability set beside an independent estimate of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.probability import NEGLIGIBLE_PF
from piperel.reliability.solvers.result import Result
from piperel.reliability.solvers.simulation.sampling import TRUSTED_COV

# The factor by which each primary method may be off, before the check's own sampling error is allowed for.
ALLOWED_FACTOR = {"auto": 1.05, "form": 2.0, "sorm": 1.3, "directional": 1.3, "monte_carlo": 1.3}
_SMALLEST_JUDGED = 1e-9  # no method claims accuracy below it, and no decision turns on it


@dataclass(frozen=True)
class CrossCheck:
    method: str
    pf: float
    cov: float
    converged: bool
    ratio: float  # the primary pf over this one: finite, and 1 where both are negligible
    agrees: bool  # never true of a check that did not converge
    importance: Mapping[str, float]  # at the governing design point; all zero where there is none
    origin_in_failure_region: bool
    message: str


def compare_with(pf: float, primary: str, check: Result) -> CrossCheck:
    """Judge the `pf` that the method `primary` gave."""
    ratio = float(np.maximum(pf, NEGLIGIBLE_PF) / max(check.pf, NEGLIGIBLE_PF))
    converged = check.converged and check.cov <= TRUSTED_COV
    close = abs(np.log(ratio)) <= np.log(ALLOWED_FACTOR[primary]) + 4 * check.cov
    agrees = converged and bool(close or (pf < _SMALLEST_JUDGED and check.pf < _SMALLEST_JUDGED))
    origin_fails = check.origin_in_failure_region
    return CrossCheck(
        check.method, check.pf, check.cov, converged, ratio, agrees, check.importance, origin_fails, check.message
    )
