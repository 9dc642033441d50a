"""The compiled steps that join one defect to a series system.

A defect comes with its probability given each shared state, `conditional[year, state]`, which may be coarse. That is
first rescaled so that its mean over the states is the defect's own probability, and then joined to `series`.
"""

import math

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.compiled import compiled
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK


@compiled  # type: ignore[untyped-decorator]
def add_outcomes(burst: Floats, leak: Floats, weights: Floats, own: Floats, series: Floats) -> None:
    """Join a defect of probability own[outcome, year] to series[outcome, year, state]. Rupture is not among them."""
    for year in range(len(burst)):
        rescale_odds(burst[year], weights, own[BURST, year])
        _join(burst[year], weights, own[BURST, year], series[BURST, year])
        _add_leak(leak[year], weights, own[LEAK, year], own[BURST, year], series[LEAK, year])
        for state in range(len(weights)):
            burst[year, state] = min(burst[year, state] + leak[year, state], 1.0)
        _join(burst[year], weights, own[ANY, year], series[ANY, year])


@compiled  # type: ignore[untyped-decorator]
def add_outcomes_apart(
    either: Floats, burst: Floats, leak: Floats, weights: Floats, own: Floats, series: Floats
) -> None:
    """The same, for a threat whose conditional probability of any failure is known better than its parts."""
    for year in range(len(burst)):
        rescale_odds(either[year], weights, own[ANY, year])
        _join(either[year], weights, own[ANY, year], series[ANY, year])
        rescale_odds(burst[year], weights, own[BURST, year])
        _join(burst[year], weights, own[BURST, year], series[BURST, year])
        _add_leak(leak[year], weights, own[LEAK, year], own[BURST, year], series[LEAK, year])


@compiled  # type: ignore[untyped-decorator]
def rescale_odds(given: Floats, weights: Floats, target: float) -> None:
    """Scale the odds until the mean is near the target, which leaves certain and impossible states alone."""
    mean = 0.0
    for state in range(len(weights)):
        given[state] = min(given[state], 1.0)
        mean += weights[state] * given[state]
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


@compiled  # type: ignore[untyped-decorator]
def _add_leak(given: Floats, weights: Floats, target: float, burst_target: float, series: Floats) -> None:
    """A leak depends little on the state, so one factor rescales it."""
    mean = _mean(given, weights)
    # Where bursts leave next to no leaks at MAOP, their ratio is noise, and must not hide those at a lower pressure.
    if target < mean < 1e-6 * burst_target:
        target = mean
    gain = min(target / mean, 1e3) if mean > 0 else 1.0
    for state in range(len(weights)):
        given[state] = min(gain * given[state], 1.0)
    _join(given, weights, target, series)


@compiled  # type: ignore[untyped-decorator]
def _join(given: Floats, weights: Floats, target: float, series: Floats) -> None:
    """What the mean still misses of the target is mended linearly."""
    mean = _mean(given, weights)
    if mean > target:
        floor, gain = 0.0, target / mean
    else:
        floor = (target - mean) / (1 - mean) if mean < 1 else 0.0
        gain = 1 - floor
    for state in range(len(weights)):
        series[state] += (floor + gain * given[state]) * (1 - series[state])


@compiled  # type: ignore[untyped-decorator]
def _mean(given: Floats, weights: Floats) -> float:
    mean = 0.0
    for state in range(len(weights)):
        mean += weights[state] * given[state]
    return mean
