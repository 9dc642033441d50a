"""What each method gives for a cohort in one year, and FORM's and SORM's way of giving it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.probability import NEGLIGIBLE_PF
from piperel.reliability.corrosion.general.parts import Parts


class Trouble(IntEnum):
    NONE = 0
    NO_DESIGN_POINT = 1
    TOO_CURVED = 2
    FEW_FAILURES = 3
    IMPRECISE = 4
    UNDEFINED = 5


REASONS = {
    Trouble.NO_DESIGN_POINT: "the search for a design point did not converge",
    Trouble.TOO_CURVED: "the surface is too curved for Breitung's formula",
    Trouble.FEW_FAILURES: "fewer than 100 samples failed (the rule N >= 100/pf)",
    Trouble.IMPRECISE: "the sampling error is above 10%",
    Trouble.UNDEFINED: "the limit state is not a number",
}


@dataclass(frozen=True)
class Estimates:
    probabilities: Floats  # burst, leak and rupture along the first axis, then defects
    trouble: Ints


def searches_converged(parts: Parts) -> Bools:
    return parts.unresolved <= np.maximum(0.01 * parts.pf, NEGLIGIBLE_PF)


def from_design_points(parts: Parts) -> Estimates:
    too_curved = parts.uncorrected > np.maximum(0.05 * parts.pf, NEGLIGIBLE_PF)
    trouble = np.select([~searches_converged(parts), too_curved], [Trouble.NO_DESIGN_POINT, Trouble.TOO_CURVED])
    return Estimates(parts.by_outcome, trouble)
