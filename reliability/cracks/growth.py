"""The compiled loops that grow a crack through the cells of a grid of depths.

In each cell it grows by fatigue or by stress corrosion, whichever is faster. Depths are shares of the wall.
"""

import math

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.compiled import compiled

_SLOWEST = 1e-14  # a year: no growth at all, without dividing by zero
_NEGLIGIBLE_WEIGHT = 1e-14
_NEARLY_STEADY = 1.25
_MINOR = 2e-5


@compiled  # type: ignore[untyped-decorator]
def _fill_years_left(grid: Floats, fatigue: Floats, paris: float, scc: float, left: Floats) -> None:
    """The years from each depth of the grid to its end."""
    left[-1] = 0.0
    for cell in range(len(grid) - 2, -1, -1):
        left[cell] = left[cell + 1] + (grid[cell + 1] - grid[cell]) / max(paris * fatigue[cell], scc, _SLOWEST)


@compiled  # type: ignore[untyped-decorator]
def _at(values: Floats, place: float) -> float:
    """Between the entries of an array."""
    cell = min(int(place), len(values) - 2)
    return float(values[cell] + (place - cell) * (values[cell + 1] - values[cell]))


@compiled  # type: ignore[untyped-decorator]
def _place_with(left: Floats, years: float, near: float) -> float:
    """The place on the grid that has so many years left, sought from a place near it."""
    if years <= 0:
        return len(left) - 1.0
    if years >= left[0]:
        return 0.0
    cell = min(int(near), len(left) - 2)
    while left[cell + 1] > years:
        cell += 1
    while left[cell] <= years:
        cell -= 1
    return float(cell + (left[cell] - years) / (left[cell] - left[cell + 1]))


@compiled  # type: ignore[untyped-decorator]
def depths_after(grid: Floats, fatigue: Floats, start: Floats, paris: Floats, scc: Floats, years: float) -> Floats:
    """The depth of each sample after so many years, or before if they are negative, held within the grid."""
    depths, left = np.empty(len(start)), np.empty(len(grid))
    places = np.interp(start, grid, np.arange(len(grid)) * 1.0)
    for sample, place in enumerate(places):
        if math.isnan(place + paris[sample] + scc[sample]):
            depths[sample] = np.nan
        else:
            _fill_years_left(grid, fatigue, paris[sample], scc[sample], left)
            depths[sample] = _at(grid, _place_with(left, _at(left, place) - years, place))
    return depths


@compiled  # type: ignore[untyped-decorator]
def sum_over_histories(
    grid: Floats,
    fatigue: Floats,
    rates: Floats,
    starts: Floats,
    times: Floats,
    test_years: float,
    log_burst: Floats,
    survives: Floats,
) -> tuple[Floats, Floats, float]:
    """The probabilities of surviving the test and then bursting, or leaking, by each time; and of surviving it.

    Args:
        rates: Rows of Paris's coefficient, the rate of stress corrosion, and their weight.
        starts: Rows of the low end, middle and high end of a cell of true depth, as places on the grid, and its weight.
        times: Evenly spaced years from the run.
        log_burst: [place at the test, places gained since]. With no test it has one row, for a place of zero.
        survives: The probability of surviving the test, at each place.
    """
    burst, leak, survival = np.zeros(len(times)), np.zeros(len(times)), 0.0
    left, last, by_gain = np.empty(len(grid)), len(grid) - 2, log_burst[0].copy()
    steady = np.zeros(2)  # at the first and last times, the histories for which a straight line between them will do
    for rate in range(len(rates)):
        _fill_years_left(grid, fatigue, rates[rate, 0], rates[rate, 1], left)
        for start in range(len(starts)):
            weight, place = rates[rate, 2] * starts[start, 3], starts[start, 1]
            if weight < _NEGLIGIBLE_WEIGHT:
                continue
            latest, life, earliest = _at(left, starts[start, 0]), _at(left, place), _at(left, starts[start, 2])
            tested, passes = 0.0, 1.0
            if len(log_burst) > 1:
                tested = _place_with(left, life - test_years, place)
                passes, row = _at(survives, tested), min(int(tested), last)
                for gain in range(len(grid)):
                    by_gain[gain] = log_burst[row, gain] * (row + 1 - tested) + log_burst[row + 1, gain] * (
                        tested - row
                    )
            survival += weight * passes
            bursts_first = math.exp(_at(by_gain, last + 1 - tested))
            leaks, cell = weight * max(passes - bursts_first, 0.0), min(int(place), last)
            first, final = _place_with(left, life - times[0], place), _place_with(left, life - times[-1], place)
            now, then = (
                math.exp(_at(by_gain, max(first - tested, 0.0))),
                math.exp(_at(by_gain, max(final - tested, 0.0))),
            )
            if times[-1] < earliest and (then <= _NEARLY_STEADY * now or weight * then < _MINOR * steady[0]):
                steady[0] += weight * now
                steady[1] += weight * then
                continue
            # Written out, since calls that pass arrays would take most of this loop's time.
            for at in range(len(times)):
                time = times[at]
                if time >= life:
                    burst[at] += weight * bursts_first
                else:
                    while left[cell + 1] > life - time:
                        cell += 1
                    gained = max(cell + (left[cell] - life + time) / (left[cell] - left[cell + 1]) - tested, 0.0)
                    below = min(int(gained), last)
                    burst[at] += weight * math.exp(
                        by_gain[below] + (gained - below) * (by_gain[below + 1] - by_gain[below])
                    )
                if time >= latest:
                    leak[at] += leaks
                elif time > earliest:  # the deeper part of the cell has leaked
                    leak[at] += leaks * (time - earliest) / (latest - earliest)
    return burst + np.linspace(steady[0], steady[1], len(times)), leak, survival


@compiled  # type: ignore[untyped-decorator]
def depth_weights(grid: Floats, fatigue: Floats, rates: Floats, starts: Floats, times: Floats) -> Floats:
    """The probability [time, depth of the grid] of being so deep. The arguments are `sum_over_histories`'."""
    weights, left = np.zeros((len(times), len(grid))), np.empty(len(grid))
    for rate in range(len(rates)):
        _fill_years_left(grid, fatigue, rates[rate, 0], rates[rate, 1], left)
        for start in range(len(starts)):
            weight, place = rates[rate, 2] * starts[start, 3], starts[start, 1]
            life, cell = _at(left, place), min(int(place), len(grid) - 2)
            for at in range(len(times)):
                remaining = max(life - times[at], 0.0)
                while left[cell + 1] > remaining:
                    cell += 1
                share = (left[cell] - remaining) / (left[cell] - left[cell + 1])
                weights[at, cell] += weight * (1 - share)
                weights[at, cell + 1] += weight * share
    return weights
