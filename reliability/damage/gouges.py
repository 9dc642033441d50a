"""The sizes of gouges and of flaws in dents."""

from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.threat.columns import DefectColumns, optional


@dataclass(frozen=True)
class Gouges(DefectColumns):
    """Gouges, with or without a dent around them. Metal loss in a dent counts as a gouge that grows.

    Depths are shares of the wall. NaN in `depth_sd` or `growth_mean_mm_per_year` means the line's distribution.
    """

    depth: Floats
    length_mm: Floats
    dent_depth_mm: Floats
    wall_mm: Floats
    smys_mpa: Floats
    smts_mpa: Floats
    depth_sd: Floats = optional(np.nan)
    growth_mean_mm_per_year: Floats = optional(np.nan)
    growth_cov: Floats = optional(0.0)
    growth_is_gamma: Floats = optional(0.0)  # 1 for a gamma rate, 0 for a lognormal one
