"""The compiled step that joins one defect to a series system."""

import math

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.compiled import compiled


@compiled  # type: ignore[untyped-decorator]
def add_to_series(conditional: Floats, weights: Floats, pf: Floats, series: Floats) -> None:
    """Join one defect's conditional[year, state] to a series system, after giving it the mean pf[year].

    The odds are scaled, which leaves certain and impossible states alone. What that misses is mended linearly.
    """
    states = len(weights)
    for year in range(len(pf)):
        given, target = conditional[year], pf[year]
        mean = 0.0
        for state in range(states):
            given[state] = min(given[state], 1.0)
            mean += weights[state] * given[state]
        odds = target * (1 - mean) / (mean * (1 - target)) if 1e-200 < mean < 1 and 0 < target < 1 else 1.0
        for _ in range(40):
            mean = slope = 0.0
            for state in range(states):
                scaled = odds * given[state]
                scaled /= 1 - given[state] + scaled
                given[state] = scaled
                mean += weights[state] * scaled
                slope += weights[state] * scaled * (1 - scaled)
            # Relative, since what is left over counts as independent, and a line has many defects.
            if abs(mean - target) <= 1e-4 * min(target, 1 - target) or slope <= 1e-300:
                break
            odds = math.exp(min(max((target - mean) / slope, -1.0), 1.0))
        if mean > target:
            floor, gain = 0.0, target / mean
        else:
            floor = (target - mean) / (1 - mean) if mean < 1 else 0.0
            gain = 1 - floor
        for state in range(states):
            series[year, state] += (floor + gain * given[state]) * (1 - series[year, state])
