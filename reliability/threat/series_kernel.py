"""The compiled steps that join one defect to a series system.

A defect comes with its probability given each shared state, `conditional[year, state]`, which may be coarse. That is
first rescaled so that its mean over the states is the defect's own probability, and then joined to `series`.
"""

import math

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.compiled import compiled
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK

TOO_RARE = 1e-13  # the states do not reach so far. A million such defects, taken as independent, add only 1e-7.


@compiled  # type: ignore[untyped-decorator]
def rescale_outcomes(given: Floats, weights: Floats, either: float, burst: float, leak: float) -> None:
    """Rescale one year's given[burst or leak, state] to a defect's own probabilities, and fill in given[any]."""
    # The same steps as `add_outcomes_apart` takes, in fewer passes: this is the hot loop of a large run.
    states = len(weights)
    if either < TOO_RARE:
        for state in range(states):
            given[ANY, state], given[BURST, state], given[LEAK, state] = either, burst, leak
        return
    burst_floor, burst_gain = _mend(rescale_odds(given[BURST], weights, burst, TOO_RARE), burst)
    gain, leak_target = _leak_gain(_mean(given[LEAK], weights), leak, burst)
    leak_mean = any_mean = 0.0
    for state in range(states):
        bursts, leaks = burst_floor + burst_gain * given[BURST, state], min(gain * given[LEAK, state], 1.0)
        given[BURST, state], given[LEAK, state] = bursts, leaks
        leak_mean += weights[state] * leaks
        any_mean += weights[state] * min(bursts + leaks, 1.0)
    leak_floor, leak_gain = _mend(leak_mean, leak_target)
    any_floor, any_gain = _mend(any_mean, either)
    for state in range(states):
        given[ANY, state] = any_floor + any_gain * min(given[BURST, state] + given[LEAK, state], 1.0)
        given[LEAK, state] = leak_floor + leak_gain * given[LEAK, state]


@compiled  # type: ignore[untyped-decorator]
def add_outcomes_apart(
    either: Floats, burst: Floats, leak: Floats, weights: Floats, own: Floats, series: Floats
) -> None:
    """Join a defect of probability own[outcome, year] to series[outcome, year, state]. Rupture is not among them."""
    for year in range(len(burst)):
        mean = rescale_odds(either[year], weights, own[ANY, year], 0.0)
        _join(either[year], mean, own[ANY, year], series[ANY, year])
        mean = rescale_odds(burst[year], weights, own[BURST, year], TOO_RARE)
        _join(burst[year], mean, own[BURST, year], series[BURST, year])
        gain, target = _leak_gain(_mean(leak[year], weights), own[LEAK, year], own[BURST, year])
        for state in range(len(weights)):
            leak[year, state] = min(gain * leak[year, state], 1.0)
        _join(leak[year], _mean(leak[year], weights), target, series[LEAK, year])


@compiled  # type: ignore[untyped-decorator]
def join_year(given: Floats, model: Ints, system: Ints, year: int, series: Floats) -> None:
    """Join defects, in order of their systems, whose rescaled probabilities are given[model, outcome * state]."""
    states, joined, start = series.shape[3], np.empty(given.shape[1]), 0
    while start < len(model):
        end = start
        while end < len(model) and system[end] == system[start]:
            end += 1
        joined[:] = 0.0
        fours = end - (end - start) % 4
        for first in range(start, fours, 4):  # the processor can fetch several rows at once
            a, b = given[model[first]], given[model[first + 1]]
            c, d = given[model[first + 2]], given[model[first + 3]]
            for at in range(len(joined)):
                joined[at] = _either(joined[at], _either(_either(a[at], b[at]), _either(c[at], d[at])))
        for defect in range(fours, end):
            pf = given[model[defect]]
            for at in range(len(joined)):
                joined[at] = _either(joined[at], pf[at])
        for outcome in range(series.shape[1]):
            whole, part = series[system[start], outcome, year], joined[outcome * states :]
            for state in range(states):
                whole[state] = _either(whole[state], part[state])
        start = end


@compiled  # type: ignore[untyped-decorator]
def _either(one: float, other: float) -> float:
    return one + other * (1 - one)


@compiled  # type: ignore[untyped-decorator]
def rescale_odds(given: Floats, weights: Floats, target: float, least_target: float) -> float:
    """Scale the odds, which leaves certain and impossible states alone, until the mean is near the target. Gives it."""
    mean = 0.0
    for state in range(len(weights)):
        given[state] = min(given[state], 1.0)
        mean += weights[state] * given[state]
    if target < least_target:
        return mean
    odds = target * (1 - mean) / (mean * (1 - target)) if 1e-200 < mean < 1 and 0 < target < 1 else 1.0
    for _ in range(40):
        mean = slope = 0.0
        for state in range(len(weights)):
            scaled = odds * given[state]
            scaled /= 1 - given[state] + scaled
            given[state] = scaled
            mean += weights[state] * scaled
            slope += weights[state] * scaled * (1 - scaled)
        # Relative, since what is left over counts as independent, and a line has many defects.
        if abs(mean - target) <= 1e-4 * min(target, 1 - target) or slope <= 1e-300:
            break
        odds = math.exp(min(max((target - mean) / slope, -1.0), 1.0))
    return mean


@compiled  # type: ignore[untyped-decorator]
def _leak_gain(mean: float, target: float, burst_target: float) -> tuple[float, float]:
    """A leak depends little on the state, so one factor rescales it. Also gives the mean to aim at."""
    # Where bursts leave next to no leaks at MAOP, their ratio is noise, and must not hide those at a lower pressure.
    if target < mean < 1e-6 * burst_target:
        return 1.0, mean
    return min(target / mean, 1e3) if mean > 0 else 1.0, target


@compiled  # type: ignore[untyped-decorator]
def _mend(mean: float, target: float) -> tuple[float, float]:
    """The floor and gain that take this mean to the target, and keep every probability within 0 and 1."""
    if mean > target:
        return 0.0, target / mean
    floor = (target - mean) / (1 - mean) if mean < 1 else 0.0
    return floor, 1 - floor


@compiled  # type: ignore[untyped-decorator]
def _join(given: Floats, mean: float, target: float, series: Floats) -> None:
    floor, gain = _mend(mean, target)
    for state in range(len(given)):
        series[state] = _either(series[state], floor + gain * given[state])


@compiled  # type: ignore[untyped-decorator]
def _mean(given: Floats, weights: Floats) -> float:
    mean = 0.0
    for state in range(len(weights)):
        mean += weights[state] * given[state]
    return mean
