"""Distributions given by family, mean and deviation, as engineers state them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, get_args

import numpy as np
import scipy  # loads each submodule on first use, so reading settings does not wait for them

from piperel.reliability.basics.arrays import Floats, Values

Family = Literal["normal", "lognormal", "gumbel", "weibull", "frechet", "gamma", "uniform"]
POSITIVE_FAMILIES = ("lognormal", "weibull", "frechet", "gamma")
_GAMMA_SCORES = 4 * np.sinh(np.linspace(-2.92, 2.92, 1201))  # out to 37, where the normal tail underflows


@dataclass(frozen=True)
class Distribution:
    """A random variable. A deviation of zero makes it a constant, whatever its family."""

    family: Family
    mean: float
    sd: float
    lowest: float = 0.0  # where a positive family starts

    def __post_init__(self) -> None:
        if self.family not in get_args(Family):
            raise ValueError(f"unknown family {self.family!r}; choose from {', '.join(get_args(Family))}")
        if not (math.isfinite(self.mean) and math.isfinite(self.sd) and self.sd >= 0):
            raise ValueError(f"mean and deviation must be finite and the deviation not negative: {self}")
        if self.family in POSITIVE_FAMILIES and self.sd > 0 and self.mean <= self.lowest:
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
        return replace(self, mean=self.mean * factor, sd=self.sd * factor, lowest=self.lowest * factor)

    def at_score(self, score: Values) -> Floats:
        """The quantile at a standard normal score, accurate far into both tails."""
        z = np.asarray(score, dtype=np.float64)
        if self.is_constant or self.family == "normal":
            return self.mean + self.sd * z
        if self.lowest:
            return self.lowest + Distribution(self.family, self.mean - self.lowest, self.sd).at_score(z)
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
                value = gamma_at_score(self.mean, cov, z)
            case "uniform":
                value = self.mean + self.sd * math.sqrt(3) * scipy.special.erf(z / math.sqrt(2))
        return np.asarray(value)


def lognormal_at_score(mean: Values, cov: Values, score: Values) -> Floats:
    variance = np.log1p(np.square(cov))
    return np.asarray(mean * np.exp(np.sqrt(variance) * score - variance / 2))


def gamma_at_score(mean: Values, cov: Values, score: Values) -> Floats:
    """The quantile of a gamma variable. It is quick where the values of `cov` are few.

    >>> round(float(gamma_at_score(1.0, 1.0, 0.0)), 6)  # an exponential variable's median is log 2
    0.693147
    """
    covs, z = np.unique(cov), np.clip(score, *_GAMMA_SCORES[[0, -1]])
    if len(covs) == 1:
        return np.asarray(mean * np.exp(_log_unit_gamma(float(covs[0]))(z)))
    cov, z = np.broadcast_arrays(cov, z)
    logs = np.empty(z.shape)
    for one in covs.tolist():
        logs[cov == one] = _log_unit_gamma(one)(z[cov == one])
    return np.asarray(mean * np.exp(logs))


def _log_unit_gamma(cov: float) -> Callable[[Floats], Floats]:
    return _gamma_spline(float(f"{cov:.12g}"))  # a cov that differs by rounding alone finds the same spline


@lru_cache(maxsize=512)
def _gamma_spline(cov: float) -> Callable[[Floats], Floats]:
    """The log of the quantile at a mean of one, by score. Inverting the gamma function each time is slow."""
    if cov < 1e-3:
        return lambda score: np.log(lognormal_at_score(1.0, cov, score))
    shape, low, high = cov**-2, _GAMMA_SCORES[_GAMMA_SCORES <= 0], _GAMMA_SCORES[_GAMMA_SCORES > 0]
    special = scipy.special
    exact = np.append(special.gammaincinv(shape, special.ndtr(low)), special.gammainccinv(shape, special.ndtr(-high)))
    near_zero = (special.log_ndtr(_GAMMA_SCORES) + math.lgamma(shape + 1)) / shape  # where `exact` underflows
    logs = np.where(exact > 1e-100, np.log(np.maximum(exact, 1e-100)), near_zero)
    spline: Callable[[Floats], Floats] = scipy.interpolate.CubicSpline(_GAMMA_SCORES, logs - math.log(shape))
    return spline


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
