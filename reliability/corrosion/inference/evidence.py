"""What is known of a line's defects before any inference."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.history import Sighting

LEAST_SD_PCT = 1.0  # the grid resolves no better tool
_TROUBLING_MISSES = 0.1
_PILED_UP = 3.0  # times the next bins
_LEAST_PAIRS = 30


@dataclass(frozen=True)
class Assumptions:
    """What is believed where the runs say little."""

    rate_pct_per_year: float  # the mean rate of a defect of 20%
    age_years: float | None  # of the line at the current run
    offset_sd_pct: float  # of each tool
    # The offset and its deviation of each earlier run's tool, by its place among the sightings, where digs measured it
    measured_offsets: dict[int, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Reports:
    """One run's reports, in bins of depth from its reporting threshold. The last bin has no upper end."""

    sighting: Sighting

    @cached_property
    def edges_pct(self) -> Floats:
        depths = np.unique(self.sighting.depth_pct[self.seen])
        # Bins narrower than the vendor's rounding would stand empty by turns.
        rounding = np.median(np.diff(depths)) if self.seen.sum() > 5 * len(depths) > 10 else 1.0
        threshold = self.sighting.profile.threshold_pct
        # The profile's threshold leaves the shallowest reports out, and they would crowd the first bin.
        just_below = depths[(depths > threshold - 1) & (depths < threshold)]
        step = min(rounding, 10.0) if rounding > 0.7 else 1.0
        edges = np.arange(just_below.min(initial=threshold) - 1e-6, 100.0, step)
        first, *following = np.histogram(self.sighting.depth_pct[self.seen], edges[:4])[0]
        # A run that lists every shallower reading as its least depth has no threshold, but a first bin with no floor.
        if first > _PILED_UP * (max(following) + 10):
            edges[0] = -100.0
        return edges

    @cached_property
    def seen(self) -> Bools:
        return np.isfinite(self.sighting.depth_pct)

    @cached_property
    def claimed_sd_pct(self) -> float:
        """The sizing deviation that the listing claims for a typical defect."""
        stated = self.sighting.depth_sd_pct[self.seen]
        return max(float(np.sqrt(np.mean(stated**2))), LEAST_SD_PCT) if len(stated) else 7.8

    @cached_property
    def outcome(self) -> Ints:
        """Each defect's bin; `len(edges)` if the run looked and did not report it; -1 if it says nothing exact."""
        bins = np.maximum(np.searchsorted(self.edges_pct, self.sighting.depth_pct, side="right") - 1, 0)
        unreported = self.sighting.ceiling_pct <= self.sighting.profile.threshold_pct
        return np.where(self.seen, bins, np.where(unreported, len(self.edges_pct), -1))

    @property
    def trust(self) -> float:
        """The weight of the mere fact that the run reported a defect or did not.

        A run that misses many defects misses them in patches, which would otherwise pass for patches of new corrosion.
        """
        return 1 / (1 + (self.sighting.missed / _TROUBLING_MISSES) ** 2)

    @cached_property
    def stray_shares(self) -> Floats:
        """Where the depth of a wrong match falls: as the run's depths do, and anywhere else now and then."""
        counts = np.bincount(self.outcome[self.seen], minlength=len(self.edges_pct)) + 0.2
        smooth = np.convolve(counts, np.ones(5), mode="same") / np.convolve(np.ones(len(counts)), np.ones(5), "same")
        return np.asarray(smooth / smooth.sum())


@dataclass(frozen=True)
class Evidence:
    """The current run comes first in `runs`. Only defects that `grows` say anything of the population."""

    runs: tuple[Reports, ...]
    grows: Bools
    assumptions: Assumptions

    @cached_property
    def deepest_pct(self) -> float:
        return float(self.runs[0].sighting.depth_pct.max())

    @cached_property
    def measures_scatter(self) -> bool:
        """Whether enough defects were sized twice. One run alone cannot tell a wide population from a poor tool."""
        return bool(sum(run.seen.sum() for run in self.runs[1:]) >= _LEAST_PAIRS)

    @classmethod
    def of(cls, sightings: list[Sighting], grows: Bools, assumptions: Assumptions) -> Self:
        now, *earlier = sightings
        nothing = np.full(len(grows), np.nan)
        earlier = [
            replace(
                run,
                depth_pct=np.where(grows, run.depth_pct, nothing),
                ceiling_pct=np.where(grows, run.ceiling_pct, nothing),
            )
            for run in earlier
        ]
        return cls(tuple(map(Reports, [now, *earlier])), grows, assumptions)
