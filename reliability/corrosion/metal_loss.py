"""The metal-loss model: what is uncertain about a line and its defects, and what a method must return."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.growth_laws import GrowthLaw, LinearGrowth
from piperel.reliability.corrosion.strength.burst import BurstModel
from piperel.reliability.threat.columns import DefectColumns, optional

TOLERANCE_IN_DEVIATIONS = NormalDist().inv_cdf(0.9)  # vendors state a sizing tolerance at 80% certainty


@dataclass(frozen=True)
class LineModel:
    """What all defects of a line have in common. `pressure` to `model_error` multiply a nominal value.

    With a `defect_error`, `model_error` is that of sound pipe and is shared in a joint: see `strength.model_error`.
    Without one, it multiplies the formula's pressure and is each defect's own.
    """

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
    defect_error: Distribution | None = None  # Xd of a defect that is known only as a box
    profile_error: Distribution | None = None  # Xd of one whose profile is known
    age_years: float = 0.0  # from the run that sized the defects to year 0

    @property
    def years_of_growth(self) -> list[float]:
        """For how long the defects have grown, in each year from 0."""
        return [self.age_years + year for year in range(self.years + 1)]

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

    def growth_with(self, mean_mm_per_year: float, cov: float, is_gamma: float = 0.0) -> GrowthLaw:
        """The law of a defect with a rate of its own; a NaN mean keeps the line's."""
        return self.growth if np.isnan(mean_mm_per_year) else LinearGrowth(own_rate(mean_mm_per_year, cov, is_gamma))

    def defect_error_with(self, profile_share: float) -> Distribution:
        """Xd of a defect. A share of zero or NaN means a box."""
        error = self.profile_error if profile_share > 0 and self.profile_error else self.defect_error
        return error or Distribution.constant(1.0)

    def sound_pressure(self, wall_mm: Values, stress_mpa: Values) -> Floats:
        """The formula's pressure with no defect."""
        return self.burst.pressure(0.0, 0.0, wall_mm, self.diameter_mm, stress_mpa)

    def strength_ratio(self, depth: Values, length_mm: Values, wall_mm: Values) -> Floats:
        """R: the formula's pressure over sound pipe's."""
        ratio = self.burst.pressure(depth, length_mm, wall_mm, self.diameter_mm, 1.0) / self.sound_pressure(
            wall_mm, 1.0
        )
        return np.asarray(np.clip(ratio, 1e-300, 1.0))


def own_rate(mean_mm_per_year: float, cov: float, is_gamma: float) -> Distribution:
    return Distribution("gamma" if is_gamma else "lognormal", mean_mm_per_year, mean_mm_per_year * cov)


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
    profile_share: Floats = optional(np.nan)  # a known profile's log R over its box's; NaN if only the box is known

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.profile_share <= 0).any():
            raise ValueError("profile_share must be above zero, or NaN where no profile is known")

    @property
    def growth_laws(self) -> tuple[Floats, Floats, Floats]:
        """The arguments of `LineModel.growth_with`."""
        return self.growth_mean_mm_per_year, self.growth_cov, self.growth_is_gamma
