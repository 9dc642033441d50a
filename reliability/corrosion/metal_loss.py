"""The metal-loss model: what is uncertain about a line and its defects, and what a method must return."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.growth_laws import GrowthLaw, LinearGrowth
from piperel.reliability.corrosion.strength.burst import BurstModel
from piperel.reliability.threat.columns import DefectColumns, optional

TOLERANCE_IN_DEVIATIONS = NormalDist().inv_cdf(0.9)  # vendors state a sizing tolerance at 80% certainty


@dataclass(frozen=True)
class LineModel:
    """What all defects of a line have in common. `pressure` to `model_error` multiply a nominal value."""

    diameter_mm: float
    maop_mpa: float
    burst: BurstModel
    leak_depth: float
    years: int
    pressure: Distribution
    wall: Distribution
    yield_strength: Distribution
    tensile_strength: Distribution
    model_error: Distribution
    depth_error: Distribution
    length_error_mm: Distribution
    growth: GrowthLaw
    valid_depth: float = 1.0  # the burst formula is never evaluated deeper than this

    @property
    def burst_depth(self) -> float:
        """The depth beyond which a defect gets no weaker: if it holds there, it leaks rather than bursts."""
        return min(self.leak_depth, self.valid_depth)

    def depth_error_with(self, sd: float) -> Distribution:
        """The sizing error of a defect with a deviation of its own; NaN keeps the line's."""
        if np.isnan(sd):
            return self.depth_error
        family = "normal" if self.depth_error.is_constant else self.depth_error.family
        return Distribution(family, self.depth_error.mean, sd)

    def growth_with(self, mean_mm_per_year: float, cov: float) -> GrowthLaw:
        """The law of a defect with a lognormal rate of its own; a NaN mean keeps the line's."""
        if np.isnan(mean_mm_per_year):
            return self.growth
        return LinearGrowth(Distribution("lognormal", mean_mm_per_year, mean_mm_per_year * cov))


@dataclass(frozen=True)
class MetalLoss(DefectColumns):
    """Nominal values, one entry a defect. Depths are shares of the wall.

    NaN in `depth_sd` or `growth_mean_mm_per_year` means the line's distribution. A mean of zero does not grow.
    """

    depth: Floats
    length_mm: Floats
    wall_mm: Floats
    smys_mpa: Floats
    smts_mpa: Floats
    depth_sd: Floats = optional(np.nan)
    growth_mean_mm_per_year: Floats = optional(np.nan)
    growth_cov: Floats = optional(0.0)
    growth_is_gamma: Floats = optional(0.0)  # 1 for a gamma rate, 0 for a lognormal one
    profile_share: Floats = optional(np.nan)
