"""How a line's defects are spread over true depth and growth rate."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.inference.evidence import Evidence
from piperel.reliability.corrosion.inference.grid import DEPTHS, RATE_EDGES, RATES, TYPICAL_DEPTH
from piperel.reliability.corrosion.inference.parameters import DEPTH_KNOTS, RATE_KNOTS, STEEPEST, Parameters
from piperel.reliability.corrosion.inference.tool import Tool

_AGE_BLUR, _OLDER_SHARE = 0.08, 0.01
_QUICKENING = 2.0  # how much oftener defects may start now than at the last run
_LEAST_AGE_YEARS = 7.0  # for which corrosion is taken to have run before a first inspection
_DEEPEST_BLUR_PCT = 2.5
_CORRODING_SHARES = ((1.0, 0.7), (0.8, 0.3))  # of the line's age, each with its assumed weight
_SLOWEST_THINNING = -0.1  # of the log number of defects, for each percent of depth past the wall
_SCORES = np.linspace(-12.0, 7.0, 191)


@dataclass(frozen=True)
class Population:
    evidence: Evidence
    parameters: Parameters

    @cached_property
    def tools(self) -> list[Tool]:
        """Of each run, the current one first."""
        own = self.parameters
        proportional = float(special.expit(own.proportional[0]))
        searches = zip(special.expit(own.missed), np.exp(own.log_detection), special.expit(own.stray) / 2, strict=True)
        return [
            Tool(float(offset), float(np.exp(log_sd)), proportional, *map(float, search))
            for offset, log_sd, search in zip(own.offsets, own.log_sds, [(), *searches], strict=True)
        ]

    @cached_property
    def growing_years(self) -> list[float]:
        """Since each earlier run: the years that the growth would have taken at the pace between the last two runs."""
        years_ago = [run.sighting.years_ago for run in self.evidence.runs[1:]]
        former_pace = float(np.exp(np.clip(self.parameters.log_former_pace.sum(), -5.0, 5.0)))
        return [years_ago[0] + former_pace * (years - years_ago[0]) for years in years_ago]

    @cached_property
    def depth_weights(self) -> Floats:
        """In proportion to the number of defects at each true depth, those too shallow to report included."""
        return self._usual_depths + self._stranger

    @cached_property
    def rate_spread(self) -> Floats:
        """By depth: about the deviation of the logarithm of rates."""
        own = self.parameters
        return np.asarray(np.exp(own.log_spread) * (np.maximum(DEPTHS, 8.0) / TYPICAL_DEPTH) ** own.spread_trend)

    def rate_weights(self, local_share: float = 0.0, log_level: float = 0.0, level_sd: float = 0.0) -> Floats:
        """[depth, rate]: the probability of each rate, given the depth.

        `local_share` of the variance belongs to the neighbourhood, whose level is known to within `level_sd`.
        """
        age, own = self.evidence.assumptions.age_years, self.parameters
        if age is not None and len(self.evidence.runs) == 1:
            return self._rates_by_age(age)
        rises = np.cumsum([0.0, *(STEEPEST * special.expit(own.steepness) * np.diff(RATE_KNOTS))])
        location = own.log_rate + np.interp(np.log(DEPTHS), RATE_KNOTS, rises - rises[1]) + log_level
        spread = np.sqrt((1 - local_share) * self.rate_spread**2 + level_sd**2)
        oldest = max(self.growing_years, default=0.0) + np.exp(own.log_head_start.item())
        weights = _usual_rates(tuple(location.tolist()), tuple(spread.tolist()), own.lightness.item(), oldest)
        if len(self.evidence.runs) == 1:
            return self._with_steady_starts(weights, _LEAST_AGE_YEARS)
        years = self.evidence.runs[1].sighting.years_ago
        strange = (self._stranger / self.depth_weights)[:, None]
        return (1 - strange) * self._with_steady_starts(weights, years) + strange * _any_rate(years)

    @cached_property
    def _usual_depths(self) -> Floats:
        at_knots = np.cumsum([0.0, *(self.parameters.depth_slopes * np.diff(DEPTH_KNOTS))])
        return np.asarray(special.softmax(np.interp(DEPTHS, DEPTH_KNOTS, at_knots)))

    @cached_property
    def _stranger(self) -> float:
        """One defect of any depth is always allowed for, so that a lone deep report is not taken for a sizing error."""
        reported = self._usual_depths @ _reportable(self.tools[0], self.evidence.runs[0].edges_pct[0])
        return float(reported / (self.evidence.grows.sum() + 1) / len(DEPTHS)) + 1e-30

    def _rates_by_age(self, age_years: float) -> Floats:
        """With one run, the population's depths are all that shows its rates.

        If defects start at a steady pace, the depth that one would have had, had it started with the first, is
        distributed as the population's depths beyond its own. Corrosion may have begun well after the line did.
        """
        slope = min(float(self.parameters.depth_slopes[-2:].mean()), _SLOWEST_THINNING)
        log_deeper = np.log(np.cumsum(self._usual_depths[::-1])[::-1] + self._usual_depths[-1] / -slope + 1e-300)
        survival = np.zeros((len(DEPTHS), len(RATES) - 1))
        for share_of_age, weight in _CORRODING_SHARES:
            reached = RATE_EDGES[1:-1] * share_of_age * age_years
            log_beyond = np.interp(reached, DEPTHS, log_deeper) + slope * np.maximum(reached - DEPTHS[-1], 0.0)
            survival += weight * np.exp(np.minimum(log_beyond - log_deeper[:, None], 0.0))
        return _normalised(1e-14 - np.diff(survival, axis=1, prepend=1.0, append=0.0))

    def _with_steady_starts(self, weights: Floats, years: float) -> Floats:
        """Limit the rates of defects that started in the last few `years`, which no pair of depths can measure.

        Defects that start at a steady pace are equally common at every depth that their rate has had time to reach. So
        a rate is not much commoner among new defects than among the deeper ones that have had it for those years.
        """
        numbers = weights * self.depth_weights[:, None]
        is_new, vouches = _new_and_vouching(years, self.evidence.deepest_pct)
        most = _QUICKENING * (numbers * vouches).max(axis=0)
        return _normalised(weights / np.hypot(1.0, numbers / most, out=np.ones_like(weights), where=is_new))


# Most steps of a fit leave the arguments of these as they were.
@lru_cache(maxsize=32)
def _usual_rates(location: tuple[float, ...], spread: tuple[float, ...], lightness: float, age_years: float) -> Floats:
    """[depth, rate], from the place and spread of the rates' logarithm at each depth."""
    scores = (np.log(RATE_EDGES[1:-1]) - np.array(location)[:, None]) / np.array(spread)[:, None]
    survival = np.exp(np.interp(scores, _SCORES, _log_standard_survival(lightness)))
    survival = np.minimum.accumulate(survival[::-1])[::-1]  # a shallow defect is not likelier to be fast
    return _normalised((1e-14 - np.diff(survival, axis=1, prepend=1.0, append=0.0)) * _within_age(age_years))


@lru_cache(maxsize=32)
def _reportable(tool: Tool, threshold_pct: float) -> Floats:
    """By depth: the share of defects that read as deep as the threshold."""
    return np.asarray(1 - tool.below(np.array([threshold_pct]), DEPTHS)[0])


@lru_cache(maxsize=32)
def _new_and_vouching(years: float, deepest_pct: float) -> tuple[Bools, Floats]:
    """[depth, rate]: whether a defect started in the last `years`, and how far an older one vouches for its rate."""
    is_new = DEPTHS[:, None] < np.minimum(RATES * years, DEPTHS[-1])
    # The population beyond the deepest report is a guess, and vouches for no rate.
    return is_new, np.where(is_new, 0.0, special.expit((deepest_pct - DEPTHS[:, None]) / _DEEPEST_BLUR_PCT))


@lru_cache(maxsize=32)
def _log_standard_survival(lightness: float) -> Floats:
    """At `_SCORES`, of Prentice's generalised gamma, whose tail runs from lognormal at 0 to Weibull at 1."""
    shape = 0.05 + 1.2 * special.expit(lightness - 0.5)
    return np.asarray(np.log(np.maximum(special.gammaincc(shape**-2, np.exp(shape * _SCORES) / shape**2), 1e-30)))


@lru_cache(maxsize=32)
def _within_age(age_years: float) -> Floats:
    """Hardly a defect is older than the line's corrosion, so a deep one cannot have been very slow."""
    return np.asarray(_OLDER_SHARE + special.expit(np.log(age_years * RATES / DEPTHS[:, None]) / _AGE_BLUR))


@lru_cache(maxsize=32)
def _any_rate(years_since_last_run: float) -> Floats:
    """The stranger may have any rate, up to that of a defect which started well after the last run."""
    return _normalised(np.diff(np.minimum(RATE_EDGES, 1.6 * DEPTHS[:, None] / max(years_since_last_run, 3.0)), axis=1))


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
