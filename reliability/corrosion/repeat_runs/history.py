"""What all the runs together say about each defect's rate, before any pooling. Rates are in mm a year."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.depth_profile import DepthProfile

_LEAST_SD_PCT = 0.5


@dataclass(frozen=True)
class Sighting:
    """One run's view of each current defect.

    `depth_pct` is NaN where the run did not report it. There `ceiling_pct` is the most that the run can have measured
    without reporting it, or NaN if it did not look. `missed` is the chance that it overlooked a defect above that.
    """

    years_ago: float
    depth_pct: Floats
    depth_sd_pct: Floats
    ceiling_pct: Floats
    profile: DepthProfile
    missed: float

    def take(self, rows: Ints | Bools) -> Self:
        return replace(
            self,
            depth_pct=self.depth_pct[rows],
            depth_sd_pct=self.depth_sd_pct[rows],
            ceiling_pct=self.ceiling_pct[rows],
        )


@dataclass(frozen=True)
class Evidence:
    """An apparent rate with its standard error, and the rate that tool offsets of one deviation would feign.

    A `measured` slope could not have been seen below `lowest`: the defect would have dropped out of a later run.
    Otherwise `slope` is a lower bound that fails with probability `missed`, or NaN.
    """

    measured: Bools
    slope: Floats
    error: Floats
    lowest: Floats
    per_offset: Floats
    missed: Floats

    def take(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def less_offset(self, offset_pct: float) -> Self:
        """Bounds stay as they are: a new report at the threshold shows no growth, whichever tool reads deeper."""
        shift = np.where(self.measured, offset_pct * self.per_offset, 0.0)
        return replace(self, slope=self.slope - shift, lowest=self.lowest - shift)


@dataclass(frozen=True)
class Sizing:
    """The scatter between runs against the stated tolerances.

    Below 1, `factor` trims the loosest tolerance first: a wide one is more often caution than a worse tool.
    """

    loosest_sd_pct: float
    factor: float = 1.0

    def sd_pct(self, stated: Floats) -> Floats:
        scaled = stated * self.factor if self.factor >= 1 else np.minimum(stated, self.factor * self.loosest_sd_pct)
        return np.maximum(scaled, _LEAST_SD_PCT)


def weigh(sightings: Sequence[Sighting], wall_mm: Floats, sizing: Sizing) -> Evidence:
    """Fit a weighted straight line to each defect's depths. The current run comes first, then the others by age."""
    depth = np.array([run.depth_pct for run in sightings])
    sd = sizing.sd_pct(np.array([run.depth_sd_pct for run in sightings]))
    year = -np.array([[run.years_ago] for run in sightings])
    margin = np.maximum(depth - np.array([[run.profile.threshold_pct] for run in sightings]), 0.0)
    seen = np.isfinite(depth)
    measured = seen[1:].any(axis=0)
    first_year = np.where(seen, year, 0.0).min(axis=0)
    for number, run in enumerate(sightings[1:], start=1):
        first = first_year == year[number]
        depth[number, first], sd[number, first] = run.profile.true_depth(depth[number, first], sd[number, first])

    weight = np.where(seen & measured, sd**-2, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):  # defects seen once give NaN, and are filled in below
        lever = year - (weight * year).sum(axis=0) / weight.sum(axis=0)
        information = (weight * lever**2).sum(axis=0)
        influence = weight * lever / information
        slope = (influence * np.nan_to_num(depth)).sum(axis=0)
        error = information**-0.5
        per_offset = np.sqrt((influence**2).sum(axis=0))
        lowest = slope - np.where(seen & (year > first_year), margin / (year - first_year), np.inf).min(axis=0)

    missed = np.zeros(len(wall_mm))
    for run in sightings[1:]:
        absent = np.isnan(slope) & np.isfinite(run.ceiling_pct)
        slope[absent] = (depth[0] - run.ceiling_pct)[absent] / run.years_ago
        error[absent] = np.sqrt(2) * sd[0, absent] / run.years_ago
        missed[absent] = run.missed
    slope, error, lowest, per_offset = (pct * wall_mm / 100 for pct in (slope, error, lowest, per_offset))
    return Evidence(measured, slope, error, lowest, per_offset, missed)
