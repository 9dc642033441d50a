"""Whether field depths bear out an inspection tool's stated tolerance: level 2 of API 1163.

The formulas are second-hand: the standard itself was not read.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS

CERTAINTY = 0.8  # at which vendors state a tolerance
_ONE_SIDED_95 = 1.645


@dataclass(frozen=True)
class CertaintyBounds:
    """One-sided 95% bounds on the share of a tool's depths that lie within its tolerance."""

    lower: float
    upper: float

    @property
    def verdict(self) -> Literal["rejected", "not_rejected", "confirmed"]:
        if self.upper < CERTAINTY:
            return "rejected"
        return "confirmed" if self.lower >= CERTAINTY else "not_rejected"


def combined_tolerance(tool_tolerance: Floats, gauge_sd: float) -> Floats:
    """The tolerance on the tool's depth less the field's, in the unit of both arguments.

    Valid for independent normal errors, and a tool's tolerance stated at 80% certainty.

    >>> combined_tolerance(np.array([10.0]), 5.0).round(2)
    array([11.88])
    """
    return np.asarray(np.hypot(tool_tolerance, TOLERANCE_IN_DEVIATIONS * gauge_sd))


def certainty_bounds(within: int, pairs: int) -> CertaintyBounds:
    """The Agresti-Coull bounds, when `within` of `pairs` depths are inside the combined tolerance.

    Valid for independent pairs. It is an approximation, and a rough one for fewer than about five.

    >>> certainty_bounds(13, 20).verdict, certainty_bounds(14, 20).verdict
    ('rejected', 'not_rejected')
    """
    if not 0 <= within <= pairs:
        raise ValueError(f"{within} of {pairs} pairs is not a count")
    padded = pairs + _ONE_SIDED_95**2
    share = (within + _ONE_SIDED_95**2 / 2) / padded
    margin = _ONE_SIDED_95 * math.sqrt(share * (1 - share) / padded)
    return CertaintyBounds(max(share - margin, 0.0), min(share + margin, 1.0))
