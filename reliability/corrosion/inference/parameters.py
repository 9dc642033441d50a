"""The numbers that describe a line and its tools, and what is believed of them before the depths are looked at."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Self

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.inference.evidence import Evidence
from piperel.reliability.corrosion.inference.grid import TYPICAL_DEPTH

DEPTH_KNOTS = np.array([0.0, 8.0, 16.0, 25.0, 35.0, 48.0, 65.0, 100.0])
RATE_KNOTS = np.log([8.0, TYPICAL_DEPTH, 40.0, 80.0])
STEEPEST = 1.8  # the rate rises with depth, as at most this power of it
ASSUMED_POWER = 0.6  # where neither runs nor the line's age say

_ACTIVE_SHARE_OF_AGE = 0.6  # a defect starts some time after the line does
_USUAL_AGE_YEARS = 45.0
_SLOWING_SD, _QUICKENING_SD = 0.05, 0.15  # good news needs more evidence than bad


@dataclass(frozen=True)
class Parameters:
    """Each is on a scale where any real number is valid: a logarithm where it is positive, a logit where bounded."""

    depth_slopes: Floats  # of the logarithm of the density of true depths, between `DEPTH_KNOTS`
    log_rate: Floats  # of a defect of the typical depth
    steepness: Floats  # the power of depth that the rate follows between `RATE_KNOTS`, as a share of `STEEPEST`
    log_spread: Floats  # of rates at the typical depth
    spread_trend: Floats  # the power of depth that the spread follows
    lightness: Floats  # of the tail of rates
    log_head_start: Floats  # the years for which corrosion had run before the oldest run
    log_former_pace: Floats  # of growth before the last two runs, over that between them; empty with fewer than three
    proportional: Floats  # how far sizing errors grow with depth
    offsets: Floats  # of each run's tool
    log_sds: Floats  # of each run's tool
    missed: Floats  # this and the next two are of each earlier run; see `Tool`
    log_detection: Floats
    stray: Floats

    def vector(self) -> Floats:
        return np.concatenate(list(vars(self).values()))

    def like(self, vector: Floats) -> Self:
        """Parameters of the same shape as these, with the vector's values."""
        ends = accumulate(map(len, vars(self).values()), initial=0)
        return type(self)(*(vector[start:end] for start, end in pairwise(ends)))


def expected_parameters(evidence: Evidence) -> Parameters:
    assumed, earlier = evidence.assumptions, evidence.runs[1:]
    rate, power = 0.9 * assumed.rate_pct_per_year, ASSUMED_POWER
    if assumed.age_years is not None:
        rate, power = TYPICAL_DEPTH / (_ACTIVE_SHARE_OF_AGE * assumed.age_years), 0.9
    head_start = (assumed.age_years or _USUAL_AGE_YEARS) - evidence.runs[-1].sighting.years_ago
    return Parameters(
        depth_slopes=np.where(DEPTH_KNOTS[1:] <= 8, 0.0, -0.08),
        log_rate=np.log([rate]),
        steepness=np.full(len(RATE_KNOTS) - 1, special.logit(power / STEEPEST)),
        log_spread=np.log([0.5]),
        spread_trend=np.zeros(1),
        lightness=np.zeros(1),
        log_head_start=np.log([max(head_start, 1.0)]),
        log_former_pace=np.zeros(int(len(earlier) > 1)),
        proportional=np.full(1, -2.0 if evidence.measures_scatter else -5.0),
        offsets=np.zeros(len(evidence.runs)),
        log_sds=np.log([run.claimed_sd_pct for run in evidence.runs]),
        missed=special.logit(np.clip([run.sighting.missed for run in earlier], 0.01, 0.9)),
        log_detection=np.full(len(earlier), 1.5),
        stray=np.full(len(earlier), -4.5),
    )


def young_parameters(evidence: Evidence) -> Parameters:
    """Another start for the fit, in which deep defects are fast only because none has had long to grow."""
    expected, years_ago = expected_parameters(evidence), evidence.runs[-1].sighting.years_ago
    head_start = max(0.8 * years_ago, 3.0)
    return replace(
        expected,
        log_rate=np.log([TYPICAL_DEPTH / (years_ago + head_start)]),
        steepness=np.full_like(expected.steepness, -2.0),
        log_head_start=np.log([head_start]),
    )


def surprise(found: Parameters, expected: Parameters, evidence: Evidence) -> Floats:
    """How far the parameters lie from what was expected, in deviations of that belief."""
    off = found.like(found.vector() - expected.vector())
    has_history = len(evidence.runs) > 1
    # One run measures nothing of the rates, and their spread already holds what is not known of them.
    rate_doubt = 1.0 if has_history else 0.2
    of_rates = [
        off.log_rate / 0.9,
        off.steepness,
        np.diff(off.steepness) / 0.8,
        off.log_spread / 0.6,
        off.spread_trend / 0.25,
        off.lightness,
        off.log_head_start / (1.0 if evidence.assumptions.age_years is None else 0.2),
        with_heavy_tails(off.log_former_pace / np.where(off.log_former_pace > 0, _SLOWING_SD, _QUICKENING_SD)),
    ]
    if evidence.measures_scatter:
        of_scatter = [with_heavy_tails(off.log_sds / 0.3), off.proportional / 1.5]
    else:  # sharp features of the population can show a tool to be better than it claims, but nothing can show it worse
        of_scatter = [off.log_sds / 0.2, np.logaddexp(0.0, off.log_sds / 0.01), off.proportional / 0.02]
    of_tools = [
        *of_scatter,
        # Pairs show the sum of two tools' scatter well and its split badly, so their ratio stays near half the claimed.
        (off.log_sds[1:] - off.log_sds[0] + (expected.log_sds[1:] - expected.log_sds[0]) / 2) / 0.15,
        _offset_surprise(found.offsets, evidence),
        off.missed,
        off.log_detection,
        off.stray,
    ]
    of_depths = [off.depth_slopes / 0.12, np.diff(off.depth_slopes) / 0.06]
    return np.concatenate([*of_depths, np.concatenate(of_rates) / rate_doubt, *of_tools])


def _offset_surprise(offsets: Floats, evidence: Evidence) -> Floats:
    """An offset of the usual size is not fitted, since it cannot be told from growth. Only a plain one is.

    Reports cannot show the current tool's own, so it is held at zero.
    """
    assumed, current = evidence.assumptions, offsets[0]
    usual = max(assumed.offset_sd_pct, 0.01)
    surprises = [current / (usual / 10)]
    for place, offset in enumerate(offsets[1:], start=1):
        if place in assumed.measured_offsets:
            measured, sd = assumed.measured_offsets[place]
            surprises.append((offset - measured) / sd)
        else:
            surprises.append(with_heavy_tails(offset / (usual / 2)))
    return np.array(surprises)


def with_heavy_tails(score: Floats) -> Floats:
    """The normal score that is as surprising as this one is under Student's t with 3 degrees of freedom."""
    return np.asarray(np.sign(score) * np.sqrt(4 * np.log1p(score**2 / 3)))
