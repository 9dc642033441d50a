"""Which input each defect's probability is most sensitive to: the largest share at its likeliest design point."""

from dataclasses import replace

import numpy as np

from piperel.reliability.basics.arrays import Ints
from piperel.reliability.corrosion.general.cohorts import Cohort, cohort_rows
from piperel.reliability.corrosion.general.modes import lasting_modes
from piperel.reliability.corrosion.general.parts import failure_parts
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.inputs import most_important


def most_sensitive_inputs(line: LineModel, defects: MetalLoss, years: Ints) -> list[str]:
    """A name in plain words for each defect, in its own year."""
    # A rate of the defect's own is linear, so its years fold into it, and all years are then solved together.
    own = ~np.isnan(defects.growth_mean_mm_per_year)
    elapsed = line.age_years + years
    folded = replace(defects, growth_mean_mm_per_year=defects.growth_mean_mm_per_year * elapsed)
    elapsed, names = np.where(own, 1.0, elapsed), np.empty(len(defects), dtype=object)
    with np.errstate(all="ignore"):
        for year in np.unique(elapsed).tolist():
            chosen = np.flatnonzero(elapsed == year)
            for rows in cohort_rows(line, folded.take(chosen)):
                cohort = Cohort(line, folded.take(chosen[rows]), year)
                parts = failure_parts(cohort, lasting_modes(cohort, second_order=False), second_order=False)
                names[chosen[rows]] = most_important(cohort.random, parts.governing**2)
    return list(names)
