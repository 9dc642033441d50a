"""What is uncertain about cracks, and the sizes of those that a tool reported."""

from dataclasses import dataclass, field

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.cracks.corlas import JOULES_PER_FT_LBF, Shape
from piperel.reliability.threat.columns import DefectColumns, optional

USUAL_DEPTH_SD_MM = 0.78  # ±1 mm at 80% certainty, as crack tools commonly state (from memory)


def assumed_charpy_j(*, seam: bool, after_incident: bool = False) -> float:
    """The toughness that 49 CFR 192.712(e)(2)(i) allows where none was measured.

    >>> round(assumed_charpy_j(seam=False), 1)
    17.6
    """
    body, cold_weld = (5, 1) if after_incident else (13, 4)
    return JOULES_PER_FT_LBF * (cold_weld if seam else body)


@dataclass(frozen=True)
class CrackModel:
    """A crack fails at `sound_pipe_error * sound * (CorLAS / sound) ** loss_error`, `sound` being CorLAS with no crack.

    So the model's error vanishes with the crack. Where the crack takes half of the strength, test over prediction has
    a mean of 0.96 and a CoV of 0.23, as Yan, Zhang and Zhou found in 2014 (from memory, unverified).
    Paris's law is the upper branch for steel in air of the JCSS Probabilistic Model Code, used with no threshold.
    """

    shape: Shape = "ellipse"
    charpy_energy_j: Distribution = field(default=Distribution.constant(assumed_charpy_j(seam=False)))
    seam_charpy_energy_j: Distribution = field(default=Distribution.constant(assumed_charpy_j(seam=True)))
    sound_pipe_error: Distribution = field(default=Distribution("lognormal", 1.05, 0.063))
    loss_error: Distribution = field(default=Distribution("normal", 1.16, 0.32))
    depth_error_mm: Distribution | None = None
    length_error_mm: Distribution = field(default=Distribution("normal", 0.0, 7.8))
    paris_coefficient: Distribution = field(default=Distribution("lognormal", 5.86e-13, 0.6 * 5.86e-13))
    paris_exponent: float = 2.88
    scc_growth_mm_per_year: Distribution = field(default=Distribution.constant(0.0))

    def depth_error(self, depth: float, wall_mm: float, stated_sd: float) -> Distribution:
        """As a share of the wall: the listing's deviation unless that is NaN, then this model's, then the usual one.

        The usual one is at most half the reported depth, or the faintest indication could be a deep crack.
        """
        usual = Distribution("normal", 0.0, min(USUAL_DEPTH_SD_MM, depth * wall_mm / 2))
        error = (self.depth_error_mm or usual).scaled(1 / wall_mm)
        if np.isnan(stated_sd):
            return error
        return Distribution("normal" if error.is_constant else error.family, error.mean, stated_sd)


@dataclass(frozen=True)
class Cracks(DefectColumns):
    """Axial cracks as reported. Depths are shares of the wall; one given as a band runs from `depth_low` to `depth`."""

    depth: Floats
    length_mm: Floats
    wall_mm: Floats
    smys_mpa: Floats
    smts_mpa: Floats
    depth_low: Floats = optional(np.nan)
    depth_sd: Floats = optional(np.nan)
    in_seam: Floats = optional(0.0)  # 1 or 0, as are the next two. Such a flaw does not grow by stress corrosion.
    at_seam: Floats = optional(0.0)  # a crack of any other origin that has the seam's toughness
    internal: Floats = optional(0.0)
    cycles_per_year: Floats = optional(0.0)  # of 13 ksi, equivalent under the model's Paris exponent
    age_years: Floats = optional(0.0)  # from the run that sized it to year 0
    test_mpa: Floats = optional(np.nan)  # a hydrotest that it survived
    test_years: Floats = optional(0.0)  # from the run to that test: negative if the test came first
