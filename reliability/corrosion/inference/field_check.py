"""What field depths say of a tool's bias, and the depths and rates corrected for it.

Field depths stay out of the population's fit, where thousands of reports would outvote them. Each step here is
non-decreasing in every field depth, so a deeper finding never makes another defect shallower or slower.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.inference.laws import Laws

_KNOTS_PCT = np.arange(0.0, 101.0, 10.0)  # reported depths at which the bias is estimated
_OFFSET_PCT = 10.0  # a bias is taken to be in proportion to the depth plus this, and so part offset and part slope
_STEEPEST = 0.25  # points of undercall for each point of depth; the rest of a larger one is offset
_SLOPE_SD = 0.1  # of the bias about that shape: a dig says less of defects far from its own depth
_USUAL_UNDERCALL_PCT, _USUAL_OVERCALL_PCT = 2.5, 1.5  # prior deviations of the bias
_PLAIN_ERRORS = 2.0  # an undercall of more standard errors than this outgrows its prior
_MOST_OVERCALL = 2.5  # in deviations of one pair
_TAIL_SCORE = 4.0  # further out than a depth lies at a failure that decides a dig


@dataclass(frozen=True)
class FieldDepths:
    """Depths measured in digs. `defect` holds places among the run's defects."""

    defect: Ints
    depth_pct: Floats
    years_after: Floats  # the run
    gauge_sd_pct: float

    def __len__(self) -> int:
        return len(self.defect)


@dataclass(frozen=True)
class Undercall:
    """How much deeper the dug defects are than the runs alone made them, in percent of the wall."""

    reported_pct: Floats
    excess_pct: Floats
    sd_pct: Floats  # of each excess, were the tool fair
    gauge_sd_pct: float

    @classmethod
    def of(cls, digs: FieldDepths, laws: Laws, reported_pct: Floats, grows: Bools) -> Self:
        at, gauge_sd = digs.defect, max(digs.gauge_sd_pct, 1.0)
        grown = digs.years_after * grows[at] * laws.rate_pct_per_year[at]
        sd = np.sqrt(laws.depth_sd_pct[at] ** 2 + gauge_sd**2 + (grown * laws.rate_cov[at]) ** 2)
        scores = (digs.depth_pct - laws.depth_pct[at] - grown) / sd
        # Any one finding may be of an odd defect, so it counts only as far as a second bears it out.
        ranked = np.sort(scores)
        least, most = max(ranked[1:].min(initial=0.0), -_MOST_OVERCALL), ranked[:-1].max(initial=0.0)
        return cls(reported_pct[at], sd * np.clip(scores, least, most), sd, gauge_sd)

    def at(self, reported_pct: float) -> tuple[float, float]:
        """The undercall that is credited at a reported depth, and its standard error.

        Each pair is scaled to that depth, and the nearer ones weigh more. Their mean is drawn towards zero: good news
        strongly, and bad news hardly once the digs together make it plain.
        """
        apart = _SLOPE_SD * (self.reported_pct - reported_pct)
        weights = 1 / (self.sd_pct**2 + len(apart) * apart**2)  # one slope serves all pairs, and does not average out
        mean, variance = float(weights @ self._scaled_to(reported_pct) / weights.sum()), float(1 / weights.sum())
        share = self._share_of_bad_news if mean > 0 else _USUAL_OVERCALL_PCT**2 / (_USUAL_OVERCALL_PCT**2 + variance)
        return mean * share, float(np.hypot(np.sqrt(variance), mean * (1 - share) / 2))

    @property
    def _share_of_bad_news(self) -> float:
        variance = float(1 / np.sum(self.sd_pct**-2))
        mean = max(float(self.excess_pct @ self.sd_pct**-2) * variance, 0.0)
        prior = max(_USUAL_UNDERCALL_PCT**2, mean**2 - _PLAIN_ERRORS**2 * variance)
        return prior / (prior + variance)

    def _scaled_to(self, reported_pct: float) -> Floats:
        """Each excess, as it would be at another reported depth. Good news is not scaled up."""
        slope = np.minimum(self.excess_pct / (self.reported_pct + _OFFSET_PCT), _STEEPEST)
        scaled = self.excess_pct + slope * (reported_pct - self.reported_pct)
        return np.asarray(np.maximum(scaled, np.minimum(self.excess_pct, 0.0)))

    @property
    def typical_pct(self) -> float:
        """The reported depth of which the digs say most."""
        return float(np.median(self.reported_pct))

    def corrected(self, laws: Laws, reported_pct: Floats, rate_power: float, rate_per_point: float) -> Laws:
        """A rate follows its depth to `rate_power`, and gains `rate_per_point` for each point of undercall.

        Good news lowers the mean depth, but neither its far tail nor the rate.
        """
        shift = np.interp(reported_pct, _KNOTS_PCT, [self.at(knot)[0] for knot in _KNOTS_PCT])
        deeper, sd = np.maximum(shift, 0.0), laws.depth_sd_pct
        # An undercall that was found at one defect could be at any that is sized as poorly.
        found = [np.minimum(self._scaled_to(knot), self.excess_pct).max() for knot in _KNOTS_PCT]
        as_poorly = (self.excess_pct / self.sd_pct).max() * np.hypot(sd, self.gauge_sd_pct)
        worst = np.minimum(np.interp(reported_pct, _KNOTS_PCT, found), as_poorly)
        tail = np.maximum(deeper + _TAIL_SCORE * sd, worst + sd)
        return replace(
            laws,
            depth_pct=np.clip(laws.depth_pct + shift, np.minimum(laws.depth_pct, 1.0), 100.0),
            depth_sd_pct=(tail - shift) / _TAIL_SCORE,
            rate_pct_per_year=laws.rate_pct_per_year * (1 + deeper / np.maximum(laws.depth_pct, 10.0)) ** rate_power
            + deeper * rate_per_point,
        )
