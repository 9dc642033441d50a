"""Making a station's raw pressure readings fit to count: order, faults, spikes, gaps and shutdowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats

_VACUUM_MPA = -0.11
_IMPOSSIBLE_OVER_MAOP = 1.5
_SPIKE_OVER_MAOP = 0.25
_MOST_SPIKES = 0.01  # more of the readings than this, and they are how the line is run
_SHUTDOWN_OVER_USUAL = 0.1
_GAP_IN_STEPS = 10
_HOUR_S = 3600.0
_FROZEN_S = 48 * _HOUR_S


@dataclass(frozen=True)
class Readings:
    """Pressures in order of time."""

    seconds: Floats
    pressure_mpa: Floats

    @cached_property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.seconds)))

    @cached_property
    def gaps(self) -> Bools:
        """The intervals in which cycles went unseen. They count as no time, or they would dilute the severity."""
        return np.diff(self.seconds) > max(_GAP_IN_STEPS * self.step_s, _HOUR_S)

    @property
    def covered_s(self) -> float:
        return float(np.diff(self.seconds)[~self.gaps].sum())

    @property
    def shutdowns(self) -> int:
        """How often the pressure fell to almost nothing. Each is a real cycle, and among the most damaging."""
        down = self.pressure_mpa < _SHUTDOWN_OVER_USUAL * np.quantile(self.pressure_mpa, 0.95)
        return int((down[1:] & ~down[:-1]).sum())

    @property
    def frozen_s(self) -> float:
        """How long the gauge held exactly one working pressure, in stretches of two days or more."""
        starts = np.flatnonzero(np.diff(self.pressure_mpa, prepend=np.inf))
        ends = np.append(starts[1:], len(self.seconds)) - 1
        held = self.seconds[ends] - self.seconds[starts]
        working = self.pressure_mpa[starts] > _SHUTDOWN_OVER_USUAL * self.pressure_mpa.max()
        return float(held[working & (held >= _FROZEN_S)].sum())

    def at(self, seconds: Floats) -> Floats:
        """The pressure at other times: NaN in a gap, and beyond either end."""
        after = np.clip(np.searchsorted(self.seconds, seconds), 1, len(self.seconds) - 1)
        in_gap = self.gaps[after - 1] & (self.seconds[after - 1] < seconds) & (seconds < self.seconds[after])
        return np.where(in_gap, np.nan, np.interp(seconds, self.seconds, self.pressure_mpa, np.nan, np.nan))


@dataclass(frozen=True)
class Cleaned:
    """The readings that are kept, those before the spikes were taken out, and how many others were left out."""

    readings: Readings
    with_spikes: Readings
    unreadable: int
    impossible: int
    repeated: int
    contradicted: int  # of the repeated times, those with another pressure

    @property
    def spikes(self) -> int:
        return len(self.with_spikes.seconds) - len(self.readings.seconds)


def clean(seconds: Floats, pressure_mpa: Floats, maop_mpa: float) -> Cleaned:
    """Of a time that comes twice, as when clocks go back, the first reading is kept.

    >>> clean(np.array([0.0, 120, 60, 180]), np.array([5.0, 6, -999, np.nan]), 7).readings.pressure_mpa
    array([5., 6.])
    """
    readable = np.isfinite(seconds) & np.isfinite(pressure_mpa)
    usual_top = np.quantile(pressure_mpa[readable], 0.9) if readable.any() else 0.0
    possible = (pressure_mpa >= _VACUUM_MPA) & (pressure_mpa <= _IMPOSSIBLE_OVER_MAOP * max(maop_mpa, usual_top))
    usable = readable & possible
    times, first, same = np.unique(seconds[usable], return_index=True, return_inverse=True)
    ordered = Readings(times, pressure_mpa[usable][first])
    sound = ~_spikes(ordered, _SPIKE_OVER_MAOP * maop_mpa)
    return Cleaned(
        Readings(times[sound], ordered.pressure_mpa[sound]),
        ordered,
        unreadable=int((~readable).sum()),
        impossible=int((readable & ~possible).sum()),
        repeated=len(same) - len(times),
        contradicted=int((np.abs(ordered.pressure_mpa[same] - pressure_mpa[usable]) > 0.005 * maop_mpa).sum()),
    )


def _spikes(readings: Readings, least_mpa: float) -> Bools:
    """Single readings far from the two on either side, at nearly zero or at a pressure that the line never holds.

    Other such readings stay, since a pump's trip looks the same, and so do all of them in a coarse record.
    """
    spikes = np.zeros(len(readings.seconds), dtype=bool)
    if len(spikes) >= 5 and readings.step_s <= _HOUR_S:
        windows = np.lib.stride_tricks.sliding_window_view(readings.pressure_mpa, 5)
        around = windows[:, [0, 1, 3, 4]]
        low, high = around.min(axis=1), around.max(axis=1)
        jump = np.maximum(windows[:, 2] - high, low - windows[:, 2])
        spikes[2:-2] = jump > np.maximum(least_mpa, 2 * (high - low))
    if not 0 < spikes.sum() <= _MOST_SPIKES * len(spikes):
        return np.zeros_like(spikes)
    pressure, held = readings.pressure_mpa, readings.pressure_mpa[~spikes]
    lowest = max(held.min(), _SHUTDOWN_OVER_USUAL * held.max())
    return np.asarray(spikes & ((pressure > held.max()) | (pressure < lowest)))
