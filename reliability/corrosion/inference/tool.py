"""How an inspection tool's reports follow from true depths."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.corrosion.inference.evidence import LEAST_SD_PCT, Reports
from piperel.reliability.corrosion.inference.grid import OTHER_DEPTHS, TYPICAL_DEPTH

_PADDING_PCT = 5.0  # even a proportional error does not vanish with the depth
_UNIT_PCT = TYPICAL_DEPTH + _PADDING_PCT


@dataclass(frozen=True)
class Tool:
    """The last three fields matter only for an earlier run, which is searched for today's defects.

    >>> Tool(offset_pct=0.0, sd_pct=5.0).below(np.array([45.0]), np.array([40.0])).round(3)
    array([[0.841]])
    """

    offset_pct: float  # above zero where it reads too deep
    sd_pct: float  # at the typical depth
    proportional: float = 0.0  # 0 where the error is normal and alike at all depths, 1 where it is a lognormal factor
    missed: float = 0.0  # the share of deep defects that it overlooked, or that were not matched
    detection_depth_pct: float = 1.0  # shallower defects are mostly overlooked
    stray: float = 0.0  # the share of wrong matches

    def sd_at(self, depth_pct: Values) -> Floats:
        return np.asarray(self.sd_pct * ((depth_pct + _PADDING_PCT) / _UNIT_PCT) ** self.proportional)

    def below(self, edges_pct: Floats, depths_pct: Floats, sd_factor: float = 1.0) -> Floats:
        """[edge, true depth]: the probability of reading less than each edge."""
        read, true = (self._evened(depths) for depths in (edges_pct[:, None] - self.offset_pct, depths_pct))
        return np.asarray(special.ndtr((read - true) / max(sd_factor * self.sd_pct, LEAST_SD_PCT)))

    def reads(self, edges_pct: Floats, depths_pct: Floats, sd_factor: float = 1.0) -> Floats:
        """[bin, true depth]: the probability of each report. The last bin has no upper end."""
        return np.diff(self.below(edges_pct, depths_pct, sd_factor), axis=0, append=1.0)

    def earlier_outcomes(self, run: Reports) -> Floats:
        """[outcome, node of OTHER_DEPTHS]: the probability of each report, and last that of none."""
        found = (1 - self.missed) * -np.expm1(-((OTHER_DEPTHS / self.detection_depth_pct) ** 2))
        reported = (1 - self.stray) * found * self.reads(run.edges_pct, OTHER_DEPTHS)
        reported += self.stray * run.stray_shares[:, None]
        return np.vstack([reported, np.maximum(1 - reported.sum(axis=0), 1e-9)])

    def _evened(self, depth_pct: Floats) -> Floats:
        """Depth on the Box-Cox scale on which the error is normal. At the typical depth it is the usual scale."""
        relative = (depth_pct + _PADDING_PCT) / _UNIT_PCT
        curved = special.boxcox(np.maximum(relative, 0.1), 1 - self.proportional)
        return np.asarray(_UNIT_PCT * (curved + np.minimum(relative - 0.1, 0.0)))
