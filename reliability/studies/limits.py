"""The probability along one variable, and the limit of that variable for a target (Lee and Kim, Fig. 7 and Table 6)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.probability import reliability_index

Probability = Callable[[float], tuple[float, bool]]  # at a value of the variable, and whether it converged


@dataclass(frozen=True)
class Sweep:
    values: Floats
    pf: Floats
    converged: Bools


@dataclass(frozen=True)
class Limit:
    """Where the target is not crossed, `value` is the end of the range that comes nearest to it."""

    outcome: Literal["found", "met_throughout", "missed_from_the_start"]
    value: float
    converged: bool


def sweep(probability: Probability, values: Floats) -> Sweep:
    pf, converged = zip(*(probability(float(value)) for value in values), strict=True)
    if not np.isfinite(pf).all():
        raise FloatingPointError("a probability of the sweep is not a number")
    return Sweep(values, np.array(pf), np.array(converged))


def find_limit(probability: Probability, swept: Sweep, target: float) -> Limit:
    """The first crossing of the target, in a sweep that starts at its safe end."""
    missed = np.flatnonzero(swept.pf > target)
    if not len(missed):
        return Limit("met_throughout", float(swept.values[-1]), bool(swept.converged[-1]))
    if missed[0] == 0:
        return Limit("missed_from_the_start", float(swept.values[0]), bool(swept.converged[0]))

    def excess(value: float) -> float:
        found, wanted = reliability_index(np.array([probability(value)[0], target]))
        return float(wanted - found)

    safe, unsafe = swept.values[missed[0] - 1 : missed[0] + 1]
    root = scipy.optimize.brentq(excess, safe, unsafe, xtol=1e-5 * abs(unsafe - safe))
    # Where the probability jumps, as B31G's does, the root itself may lie on the wrong side.
    for share in (0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0):
        value = float(root + share * (safe - root))
        pf, converged = probability(value)
        if pf <= target:
            break
    return Limit("found", value, converged)
