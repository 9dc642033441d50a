"""Defects with the same reports in every run, which share one likelihood."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from piperel.reliability.basics.arrays import Floats, Ints, equal_rows
from piperel.reliability.corrosion.inference.evidence import Evidence
from piperel.reliability.corrosion.inference.grid import DEPTHS, RATES, places_then
from piperel.reliability.corrosion.inference.population import Population

_TOLERANCE_STEP = 1.15


@dataclass(frozen=True)
class Cases:
    """Each array has an entry for each case, but for `of_defect`."""

    of_defect: Ints
    outcomes: Ints  # [run, case]
    sd_factor: Floats  # the current report's tolerance over the typical one

    @classmethod
    def of(cls, evidence: Evidence) -> Self:
        now = evidence.runs[0]
        ratio = np.clip(now.sighting.depth_sd_pct / now.claimed_sd_pct, 0.1, 4.0)
        steps = np.round(np.log(ratio) / np.log(_TOLERANCE_STEP)).astype(np.int64)
        outcomes = np.array([run.outcome for run in evidence.runs])
        first, of_defect = equal_rows(steps, *outcomes)
        return cls(of_defect, outcomes[:, first], _TOLERANCE_STEP ** steps[first].astype(float))

    def __len__(self) -> int:
        return len(self.sd_factor)


class Likelihood:
    """Of the cases' reports, under one population."""

    def __init__(self, cases: Cases, population: Population) -> None:
        self.cases, self.evidence = cases, population.evidence
        now, *earlier = self.evidence.runs
        factors, self.factor = np.unique(cases.sd_factor, return_inverse=True)
        reads = np.stack([population.tools[0].reads(now.edges_pct, DEPTHS, factor) for factor in factors])
        # Scaled to the defects that the run can report, so that populations can be added up.
        reads = (reads + 1e-30) * population.depth_weights
        self.current = (reads / reads.sum(axis=(1, 2), keepdims=True)).astype(np.float32)
        self.earlier = []
        for run, tool, years in zip(earlier, population.tools[1:], population.growing_years, strict=True):
            outcomes = tool.earlier_outcomes(run)
            outcomes = np.vstack([outcomes, np.ones_like(outcomes[:1])]).astype(np.float32)  # last: it says nothing
            below, share = places_then(years)
            weight = share.astype(np.float32)
            self.earlier.append(outcomes[:, below] * (1 - weight) + outcomes[:, below + 1] * weight)

    def of(self, rows: Ints) -> NDArray[np.float32]:
        """[case, depth, rate], times the population's weight of that depth."""
        cases = self.cases
        by_depth = self.current[self.factor[rows], cases.outcomes[0, rows]]
        by_depth = np.where(by_depth > 1e-9 * by_depth.max(axis=1, keepdims=True), by_depth, 0)  # no slow subnormals
        likelihood = np.repeat(by_depth[:, :, None], len(RATES), axis=2)
        for table, outcomes in zip(self.earlier, cases.outcomes[1:], strict=True):
            likelihood *= table[outcomes[rows]]
        return likelihood

    def of_sightings(self, rows: Ints) -> NDArray[np.float32]:
        """The same for only the fact that each earlier run did or did not report the defect."""
        by_depth = self.current[self.factor[rows], self.cases.outcomes[0, rows]]
        likelihood = np.repeat(by_depth[:, :, None], len(RATES), axis=2)
        for table, outcomes in zip(self.earlier, self.cases.outcomes[1:, rows], strict=True):
            reported = (outcomes >= 0) & (outcomes < len(table) - 2)
            likelihood *= np.where(reported[:, None, None], 1 - table[-2], table[outcomes])
        return likelihood
