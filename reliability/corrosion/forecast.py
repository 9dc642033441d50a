"""How many corrosion failures a line can expect, with the doubt that its runs cannot settle.

A tool's error and the course of growth are each one draw for the whole line, so they do not average out over its
defects. docs/models/forecast.md gives the reasons for the figures, which are judgement.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quantiles import normal_weights

SHALLOW_FACTOR, FAIR_DEPTH_PCT = 1.25, 10.0  # a tool that reads a fifth too shallow, beyond a depth that it reads well
SLOPE_SD = 0.09  # of an unchecked tool, towards reading shallow; half of it the other way

_SCORES = np.linspace(-3.0, 3.0, 13)
# Each course of growth: its weight, and its coming pace over the measured one
_COURSES = {"steady": (0.45, 1.0), "slowing": (0.35, 0.78), "in spells": (0.2, 1.1)}
_PACE_SD, _ASSUMED_PACE_SD = 0.07, 0.35  # of the logarithm
_RANGE = (0.05, 0.95)


@dataclass(frozen=True)
class Failures:
    """The expected count by each year from 0, were the tools fair and growth steady."""

    listed: Floats
    lately_found: Floats  # those of `listed` that no earlier run reported
    if_shallow: Floats  # `listed`, had the tool read shallow
    background: Floats  # the new corrosion that the settings assume
    defects: int


@dataclass(frozen=True)
class Doubt:
    slope_sd: float
    of_growth: bool  # false where the settings state it
    years_between_runs: float | None  # the last two


class Forecast(NamedTuple):
    expected: Floats
    low: Floats
    high: Floats


def if_read_shallow(depth_pct: Floats) -> Floats:
    """
    >>> if_read_shallow(np.array([5.0, 50.0, 90.0])).tolist()
    [5.0, 60.0, 100.0]
    """
    return np.minimum(depth_pct + (SHALLOW_FACTOR - 1) * np.maximum(depth_pct - FAIR_DEPTH_PCT, 0.0), 100.0)


def forecast(failures: Failures, doubt: Doubt) -> Forecast:
    years = np.arange(len(failures.listed), dtype=float)
    paces, pace_weights = _paces(doubt)
    reached = paces[:, None] * years
    fair, shallow = (_at(count, reached, failures.defects) for count in (failures.listed, failures.if_shallow))
    slopes = doubt.slope_sd * np.where(_SCORES > 0, _SCORES, _SCORES / 2)
    factor = np.maximum((shallow + 1e-300) / (fair + 1e-300), 1.0) ** (slopes / (SHALLOW_FACTOR - 1))[:, None, None]
    unlisted = _unlisted(failures, doubt.years_between_runs, reached)
    parts = np.minimum(factor * fair, failures.defects), np.maximum(factor * unlisted, failures.background)
    of_listed, of_unlisted = (np.maximum.accumulate(part, axis=-1).reshape(-1, len(years)) for part in parts)
    means = of_listed + of_unlisted
    weights = np.outer(normal_weights(_SCORES), pace_weights).ravel()
    expected = weights @ means
    low, high = (_count_at(share, means, weights) for share in _RANGE)
    high = np.minimum(high, failures.defects + _count_at(_RANGE[1], of_unlisted, weights))  # each fails only once
    return Forecast(expected, np.minimum(low, expected), np.maximum(high, expected))


def _paces(doubt: Doubt) -> tuple[Floats, Floats]:
    """Growth at another pace reaches in one year what the measured one reaches in so many."""
    if not doubt.of_growth:
        return np.ones(1), np.ones(1)
    weights, paces = np.array(list(_COURSES.values())).T
    sd = _PACE_SD if doubt.years_between_runs else _ASSUMED_PACE_SD
    return np.outer(paces, np.exp(sd * _SCORES)).ravel(), np.outer(weights, normal_weights(_SCORES)).ravel()


def _unlisted(failures: Failures, years_between_runs: float | None, years: Floats) -> Floats:
    """Each further interval brings as many new defects as the last one did, which then fail as those will."""
    count = np.zeros_like(years)
    if years_between_runs:
        interval = max(years_between_runs, 1.0)
        for found_in in np.arange(interval, years.max() + interval, interval):
            arrived = np.clip(1 + (years - found_in) / interval, 0.0, 1.0)
            count += arrived * _at(failures.lately_found, np.maximum(years - found_in, 0.0), failures.defects)
    return count


def _at(count: Floats, years: Floats, most: int) -> Floats:
    """A count between the whole years. Beyond the last it goes on as the power of time that it then follows."""
    logs, last = np.log(np.maximum(count, 1e-300)), len(count) - 1
    power = min((logs[-1] - logs[-2]) / np.log1p(1 / last), 6.0) if last else 0.0
    beyond = power * np.log(np.maximum((years + 1) / (last + 1), 1.0))
    return np.asarray(np.minimum(np.exp(np.interp(years, np.arange(last + 1), logs) + beyond), most))


def _count_at(share: float, means: Floats, weights: Floats) -> Floats:
    """For each year, that quantile of a mixture of Poisson counts, by bisection."""
    below, above = np.full(means.shape[1], -1.0), np.ceil(2 * means.max(axis=0) + 10)
    while (above - below > 1).any():
        middle = np.maximum((below + above) // 2, below + 1)
        enough = weights @ special.pdtr(middle, means) >= share
        below, above = np.where(enough, below, middle), np.where(enough, middle, above)
    return np.asarray(above)
