"""The probability of failure from records alone, with no assumed distribution (Chaves, Machado and Chaves Neto)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.strength.burst import ahammed_melchers

Interval = tuple[float, float]

NESTED_REPEATS = 100_000  # the paper's NMC


@dataclass(frozen=True)
class Records:
    """The paper's [d, D, L, mt, Pa, sy, t], an entry a record."""

    depth_mm: Floats
    diameter_mm: Floats
    length_mm: Floats
    mt: Floats
    pressure_mpa: Floats
    yield_mpa: Floats
    wall_mm: Floats

    def burst_mpa(self) -> Floats:
        depth = np.minimum(self.depth_mm / self.wall_mm, 1.0)
        return ahammed_melchers(depth, self.length_mm, self.wall_mm, self.diameter_mm, self.mt * self.yield_mpa)

    def failed(self) -> Bools:
        """Eq. 19, written so that a NaN fails."""
        return ~(self.burst_mpa() > self.pressure_mpa)


@dataclass(frozen=True)
class Bootstrap:
    """Where all records agree, every resample does too. The intervals are then the exact one-sided bound."""

    records: int
    failures: int
    replicates: Floats
    basic: Interval
    studentized: Interval
    percentile: Interval
    exact: Interval  # Clopper and Pearson's, which keeps its confidence however few the failures
    nested_mean: float
    nested_error: float
    nested: Interval  # the noise of an average over resamples, which says nothing about the pipe

    @property
    def pf(self) -> float:
        return self.failures / self.records

    @property
    def bias(self) -> float:
        return float(self.replicates.mean() - self.pf)

    @property
    def standard_error(self) -> float:
        return float(self.replicates.std(ddof=1))


def bootstrap(failed: Bools, resamples: int = 10_000, confidence: float = 0.95, seed: int = 0) -> Bootstrap:
    """Eqs. 5 to 14, with the ends of 8 and 13 the right way round, and the nested scheme of eqs. 22 to 27."""
    if not len(failed) or resamples < 2 or not 0 < confidence < 1:
        raise ValueError("the bootstrap needs a record, two resamples and a confidence between 0 and 1")
    count, failures, rng = len(failed), int(np.sum(failed)), np.random.default_rng(seed)
    pf, tail = failures / count, (1 - confidence) / 2

    def ends(values: Floats) -> Floats:
        rank = max(int((len(values) + 1) * tail + 1e-9), 1)
        return np.sort(values)[[rank - 1, -rank]]

    # The failures among records drawn with replacement are exactly binomial, so the counts are drawn directly.
    replicates = rng.binomial(count, pf, resamples) / count
    averages = rng.binomial(count * resamples, pf, NESTED_REPEATS) / (count * resamples)
    if 0 < failures < count:
        # Each resample has its own error. With one for all, as eq. 12 prints, this is the basic interval again.
        with np.errstate(divide="ignore"):
            pivots = (replicates - pf) / np.sqrt(replicates * (1 - replicates))
        percentile = _interval(ends(replicates))
        basic = _interval(2 * pf - ends(replicates))
        studentized = _interval(pf - ends(pivots) * np.sqrt(pf * (1 - pf)))
        exact = _exact(failures, count, tail)
    else:
        basic = studentized = percentile = exact = _exact(failures, count, 2 * tail)
    nested = float(averages.mean()), float(averages.std(ddof=1)), _interval(ends(averages))
    return Bootstrap(count, failures, replicates, basic, studentized, percentile, exact, *nested)


def _interval(ends: Floats) -> Interval:
    low, high = np.sort(np.clip(ends, 0.0, 1.0))
    return float(low), float(high)


def _exact(failures: int, count: int, tail: float) -> Interval:
    low = special.betaincinv(failures, count - failures + 1, tail) if failures else 0.0
    high = special.betaincinv(failures + 1, count - failures, 1 - tail) if failures < count else 1.0
    return float(low), float(high)
