"""What it costs to wait one year, two years, and so on, until the next inspection."""

from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats

LONGEST_INTERVAL_YEARS = 10


@dataclass(frozen=True)
class Prices:
    """Of one event each. `burst` is the price of a burst that does not rupture."""

    inspection: float
    dig: float
    leak: float
    burst: float
    rupture: float
    discount_rate: float

    def discount(self, years: Floats) -> Floats:
        return np.asarray((1 + self.discount_rate) ** -years)


@dataclass(frozen=True)
class IntervalCosts:
    """Values on the inspection date, for intervals of 1, 2, ... years."""

    inspection: Floats
    digs: Floats
    failures: Floats
    per_year: Floats


def interval_costs(prices: Prices, digs: Floats, leaks: Floats, bursts: Floats, ruptures: Floats) -> IntervalCosts:
    """The discounted costs of each interval, and the level yearly payment that is worth the same.

    `digs[y]` counts those that an interval of `y` years is the first to need; they are paid for at the start of that
    year. The others count the failures expected in year `y`, paid for at its end; ruptures are among the bursts.
    What no choice of interval avoids (the digs of the first year, and failures in year 0) is left out of `per_year`,
    where it would favour a long interval merely by being spread over it. Valid for one cycle at constant prices.

    >>> none = np.zeros(3)
    >>> costs = interval_costs(Prices(100, 30, 0, 0, 0, 0.0), np.array([4.0, 0, 5]), none, none, none)
    >>> costs.digs.tolist(), costs.per_year.tolist()
    ([120.0, 270.0], [100.0, 125.0])
    """
    years = np.arange(len(digs), dtype=np.float64)
    at_end, at_start = prices.discount(years), prices.discount(np.maximum(years - 1, 0))
    losses = prices.leak * leaks + prices.burst * np.maximum(bursts - ruptures, 0) + prices.rupture * ruptures
    inspection = prices.inspection * at_end[1:]
    dug, failed = np.cumsum(prices.dig * digs * at_start)[1:], np.cumsum(losses * at_end)[1:]
    avoidable = inspection + dug - dug[:1] + failed - losses[0]
    return IntervalCosts(inspection, dug, failed, avoidable / np.cumsum(at_end[1:]))


def cheapest(cost_per_year: Floats, meets_targets: Bools) -> Bools:
    """Marks the cheapest interval that meets the targets, if any does.

    >>> cheapest(np.array([3.0, 2.0, 1.0]), np.array([True, True, False])).tolist()
    [False, True, False]
    """
    chosen = np.zeros(len(cost_per_year), dtype=bool)
    if meets_targets.any():
        chosen[np.argmin(np.where(meets_targets, cost_per_year, np.inf))] = True
    return chosen
