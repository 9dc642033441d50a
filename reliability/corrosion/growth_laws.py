"""How much depth a defect gains after the inspection."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

from piperel.reliability.basics.distributions import Distribution


class GrowthLaw(Hashable, Protocol):
    def added_depth_mm(self, years: float) -> Distribution:
        """The depth gained in so many years. Users of a law count a negative draw as none."""


@dataclass(frozen=True)
class LinearGrowth:
    """One random rate, kept for life (Bazán and Beck, eq. 13). Valid while the conditions that drive it last.

    >>> LinearGrowth(Distribution("gamma", 0.25, 0.125)).added_depth_mm(8).mean
    2.0
    """

    rate_mm_per_year: Distribution

    def added_depth_mm(self, years: float) -> Distribution:
        return self.rate_mm_per_year.scaled(years)


@dataclass(frozen=True)
class PowerLawGrowth:
    """Fréchet depth with mean `coefficient * years^exponent` and deviation `sd * years` (Alamilla et al., section 5).

    The paper prints the exponent with a minus, which would shrink the defect. The years count from the inspection.

    >>> PowerLawGrowth(1.0, 0.5, 0.1).added_depth_mm(9).mean
    3.0
    """

    coefficient_mm: float
    exponent: float
    sd_mm_per_year: float

    def added_depth_mm(self, years: float) -> Distribution:
        return Distribution("frechet", self.coefficient_mm * years**self.exponent, self.sd_mm_per_year * years)
