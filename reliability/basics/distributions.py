"""Distributions given by family, mean and deviation, as engineers state them."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, get_args

import numpy as np
import scipy  # loads each submodule on first use, so reading settings does not wait for them

from piperel.reliability.basics.arrays import Floats, Values

Family = Literal["normal", "lognormal", "gumbel", "weibull", "frechet", "gamma", "uniform"]
POSITIVE_FAMILIES = ("lognormal", "weibull", "frechet", "gamma")


@dataclass(frozen=True)
class Distribution:
    """A random variable. A deviation of zero makes it a constant, whatever its family."""

    family: Family
    mean: float
    sd: float

    def __post_init__(self) -> None:
        if self.family not in get_args(Family):
            raise ValueError(f"unknown family {self.family!r}; choose from {', '.join(get_args(Family))}")
        if not (math.isfinite(self.mean) and math.isfinite(self.sd) and self.sd >= 0):
            raise ValueError(f"mean and deviation must be finite and the deviation not negative: {self}")
        if self.family in POSITIVE_FAMILIES and self.sd > 0 and self.mean <= 0:
            raise ValueError(f"a {self.family} variable needs a mean above zero, not {self.mean}")

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls("normal", value, 0.0)

    @classmethod
    def weibull(cls, shape: float, scale: float) -> Self:
        first, second = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
        return cls("weibull", scale * first, scale * math.sqrt(second - first**2))

    @property
    def is_constant(self) -> bool:
        return self.sd == 0

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=self.mean * factor, sd=self.sd * factor)

    def at_score(self, score: Values) -> Floats:
        """The quantile at a standard normal score, accurate far into both tails."""
        z = np.asarray(score, dtype=np.float64)
        if self.is_constant or self.family == "normal":
            return self.mean + self.sd * z
        cov = self.sd / self.mean if self.family in POSITIVE_FAMILIES else 0.0
        match self.family:
            case "lognormal":
                value = lognormal_at_score(self.mean, cov, z)
            case "gumbel":
                value = self.mean - self.sd * math.sqrt(6) / math.pi * (np.euler_gamma + np.log(_minus_log_cdf(z)))
            case "weibull":
                power = _exponential_power(cov, 1)
                value = self.mean / math.gamma(1 + power) * _minus_log_cdf(-z) ** power
            case "frechet":
                power = _exponential_power(cov, -1)
                value = self.mean / math.gamma(1 + power) * _minus_log_cdf(z) ** power
            case "gamma":
                shape, tail = cov**-2, np.maximum(scipy.special.ndtr(-np.abs(z)), 1e-300)
                standard = np.where(
                    z > 0, scipy.special.gammainccinv(shape, tail), scipy.special.gammaincinv(shape, tail)
                )
                value = self.mean / shape * standard
            case "uniform":
                value = self.mean + self.sd * math.sqrt(3) * scipy.special.erf(z / math.sqrt(2))
        return np.asarray(value)


def lognormal_at_score(mean: Values, cov: Values, score: Values) -> Floats:
    variance = np.log1p(np.square(cov))
    return np.asarray(mean * np.exp(np.sqrt(variance) * score - variance / 2))


def exceedance(variable: Distribution, values: Values) -> Floats:
    """The probability that the variable is at or above each value."""
    if variable.is_constant:
        return np.asarray(np.less_equal(values, variable.mean), dtype=np.float64)
    scores = np.linspace(-8.5, 8.5, 1701)
    return np.asarray(scipy.special.ndtr(-np.interp(values, variable.at_score(scores), scores)))


def _minus_log_cdf(score: Floats) -> Floats:
    return np.asarray(np.maximum(-scipy.special.log_ndtr(score), 1e-300))


@lru_cache(maxsize=1024)
def _exponential_power(cov: float, sign: int) -> float:
    """The power of an exponential variable that has this CoV: positive for Weibull, negative for Fréchet."""
    if cov < 1e-5:  # the log-gamma difference below cancels to noise
        return sign * cov * math.sqrt(6) / math.pi

    def excess(power: float) -> float:
        return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(cov**2)

    return float(scipy.optimize.brentq(excess, 0.0, 50.0 if sign > 0 else -0.5 + 1e-15, xtol=1e-14))
