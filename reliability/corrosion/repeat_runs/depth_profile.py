"""The depths that a run reported, as a population: where they stop, and how they thin out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from piperel.reliability.basics.arrays import Floats

_USUAL_THRESHOLD_PCT, _HIGHEST_THRESHOLD_PCT = 10.0, 30.0
_USUAL_EXCESS_PCT = 10.0  # mean depth above the threshold, where there are too few depths to tell
_RIDGE = 0.02


@dataclass(frozen=True)
class DepthProfile:
    """`slope` and `curvature` are the derivatives of the logarithm of the density of reported depths."""

    threshold_pct: float
    depths_pct: Floats
    slope: Floats
    curvature: Floats

    @classmethod
    def of(cls, reported_pct: Floats) -> Self:
        threshold = _threshold_pct(reported_pct)
        counts, edges = np.histogram(reported_pct, np.arange(threshold, 101.0))
        depths = edges[:-1] + 0.5
        slope = np.gradient(_smooth_log_density(depths, counts.astype(float)), depths, edge_order=2)
        return cls(threshold, depths, slope, np.gradient(slope, depths))

    def true_depth(self, reported_pct: Floats, sd_pct: Floats) -> tuple[Floats, Floats]:
        """The mean and deviation of the true depth behind each reported one, by Tweedie's formula.

        Where shallow defects outnumber deep ones, a report is more often too deep than too shallow. Left in, that
        regression to the mean would hide growth.
        """
        slope, curvature = (np.interp(reported_pct, self.depths_pct, v) for v in (self.slope, self.curvature))
        shift = np.clip(sd_pct**2 * slope, -np.minimum(reported_pct, 2 * sd_pct), 2 * sd_pct)
        return reported_pct + shift, sd_pct * np.sqrt(np.clip(1 + sd_pct**2 * curvature, 0.25, 1.0))


def _threshold_pct(reported_pct: Floats) -> float:
    """The depth below which the run reports next to nothing, allowing for its rounding."""
    if not len(reported_pct):
        return _USUAL_THRESHOLD_PCT
    step = np.diff(np.unique(reported_pct)).min(initial=1.0)
    lowest = np.quantile(reported_pct, 0.02, method="lower")
    # The shallowest of a few defects may be far above the threshold.
    highest = _HIGHEST_THRESHOLD_PCT if len(reported_pct) >= 30 else _USUAL_THRESHOLD_PCT
    return float(min(lowest, highest) - step / 2)


def _smooth_log_density(depths_pct: Floats, counts: Floats) -> Floats:
    """A cubic in the logarithm of depth, fitted to the histogram by damped Newton steps."""
    powers = np.log((depths_pct[:, None] + 10) / (depths_pct[0] + 20)) ** np.arange(1, 4)
    usual = -depths_pct / _USUAL_EXCESS_PCT
    terms, total = np.zeros(3), counts.sum()
    for _ in range(60):
        shares = softmax(usual + powers @ terms)
        centred = powers - shares @ powers
        information = total * (centred.T * shares) @ centred + _RIDGE * np.eye(3)
        step = np.linalg.solve(information, counts @ centred - _RIDGE * terms)
        terms += step / max(1.0, np.sqrt(shares @ (centred @ step) ** 2), np.abs(step).max() / 3)
    return np.asarray(usual + powers @ terms)
