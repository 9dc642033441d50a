"""Pressure, strength and model error act on a defect only as one ratio, whose distribution is tabulated here."""

import threading
from collections.abc import Hashable

import numpy as np
from cachetools import LRUCache, cached
from scipy import ndimage

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quantiles import (
    SCORES,
    Quantiles,
    logarithm,
    minus_logarithm,
    normal_weights,
    tabulated,
)
from piperel.reliability.corrosion.metal_loss import LineModel

_SHARE_SCORES = np.linspace(-5.0, 8.0, 261)
_PLACES = np.arange(len(_SHARE_SCORES), dtype=np.float64)


class LoadRatio:
    """The load ratio is pressure / (model error * stress). A defect bursts when it reaches the defect's capacity.

    A capacity here is a burst pressure at a stress of 1 MPa, so it depends on sizes alone. Everything is in logarithms.
    """

    def __init__(self, line: LineModel, smys_mpa: float, smts_mpa: float) -> None:
        tensile = smts_mpa * tabulated(line.tensile_strength)
        stress = np.asarray(line.burst.stress(smys_mpa * tabulated(line.yield_strength), tensile))
        pressure = logarithm(line.maop_mpa * tabulated(line.pressure))
        self.median_stress_mpa = float(np.median(stress))
        self.per_stress = minus_logarithm(stress)
        self.per_model_error = minus_logarithm(tabulated(line.model_error))
        rupture = pressure.plus(minus_logarithm(tensile))
        # Burst and rupture have the pressure in common, and the strength too if both use the tensile one.
        if line.burst.formula.strength == "tensile":
            common, burst_only, rupture_only = rupture, self.per_model_error, Quantiles(np.zeros_like(SCORES))
        else:
            common, burst_only = pressure, self.per_model_error.plus(self.per_stress)
            rupture_only = minus_logarithm(tensile)
        self.log_ratio = common.plus(burst_only)

        widening = np.linspace(-1e-9, 1e-9, len(_SHARE_SCORES))  # keeps the grid of a constant rising
        self._burst_grid = self.log_ratio.at_score(_SHARE_SCORES) + widening
        self._rupture_grid = rupture.at_score(_SHARE_SCORES) + widening
        bursts = burst_only.survival(self._burst_grid[:, None] - common.values) * normal_weights(SCORES)
        ruptures = rupture_only.survival(self._rupture_grid[:, None] - common.values)
        bursts[-1] = np.where(bursts[-1].any(), bursts[-1], bursts[0])
        self._rupture_share = bursts @ ruptures.T / np.maximum(bursts.sum(axis=1, keepdims=True), 1e-300)

    def burst(self, log_capacity: Floats) -> Floats:
        return self.log_ratio.survival(log_capacity)

    def rupture_given_burst(self, log_capacity: Floats, log_rupture_capacity: Floats) -> Floats:
        rows = np.interp(log_capacity, self._burst_grid, _PLACES)
        columns = np.broadcast_to(self.rupture_place(log_rupture_capacity), rows.shape)
        return np.asarray(ndimage.map_coordinates(self._rupture_share, [rows, columns], order=1, mode="nearest"))

    def rupture_place(self, log_rupture_capacity: Floats) -> Floats:
        """The column of the table of rupture shares, with its fraction."""
        return np.asarray(np.interp(log_rupture_capacity, self._rupture_grid, _PLACES))

    def mean_rupture_share(self, log_capacity: Floats, weights: Floats) -> Floats:
        """[row, rupture place]: the share of bursts that run, averaged over each row's capacities."""
        size, place = len(_PLACES), np.interp(log_capacity, self._burst_grid, _PLACES)
        below = np.minimum(place.astype(np.int64), size - 2)
        cell, upper = (below + size * np.arange(len(place))[:, None]).ravel(), (weights * (place - below)).ravel()
        mix = np.bincount(np.append(cell, cell + 1), np.append(weights.ravel() - upper, upper), size * len(place))
        return np.asarray(mix.reshape(-1, size) @ self._rupture_share)


def _all_that_matters(line: LineModel, smys_mpa: float, smts_mpa: float) -> Hashable:
    """Lines of one steel and pressure share a ratio, whatever their size, growth or horizon."""
    steel = (line.yield_strength, line.tensile_strength, smys_mpa, smts_mpa)
    return (*steel, line.burst, line.model_error, line.maop_mpa, line.pressure)


@cached(LRUCache(64), key=_all_that_matters, lock=threading.Lock())
def load_ratio(line: LineModel, smys_mpa: float, smts_mpa: float) -> LoadRatio:
    return LoadRatio(line, smys_mpa, smts_mpa)
