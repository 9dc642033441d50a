"""Which defects the lattice can integrate, and how fine it must be for each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints, distinct
from piperel.reliability.corrosion.fast.groups import growth_spread, near_jump, rows_by_key
from piperel.reliability.corrosion.fast.load_ratio import load_ratio
from piperel.reliability.corrosion.fast.strength import Pipe
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss

_STEPS = np.array([0.01, 0.005, 0.0025])  # of the wall
_STEPS_IN_A_SPREAD = 5.0  # at 1e-9 a probability then changes by a factor of about 3 in a step


@dataclass(frozen=True)
class Lattice:
    """Depths 0, step, 2 step, ..., with the burst depth at node `top`."""

    top: int
    step: float
    leak_depth: float

    @classmethod
    def of(cls, line: LineModel, widest_step: float) -> "Lattice":
        top = math.ceil(line.burst_depth / widest_step - 1e-9)
        return cls(top, line.burst_depth / top, line.leak_depth)

    @cached_property
    def depths(self) -> Floats:
        return np.linspace(0.0, self.top * self.step, self.top + 1)

    @cached_property
    def growths(self) -> Floats:
        """From one step below zero, which centres the first cubic, to what takes any wall to the leak depth."""
        return self.step * np.arange(-1.0, math.ceil(1.1 * self.leak_depth / self.step) + 3)


def lattice_steps(line: LineModel, defects: MetalLoss) -> Floats:
    """The step for each defect. It is zero where too little is random to smooth the integrand, or it jumps."""
    if line.burst_depth > 0.9 or line.depth_error_with(1.0).family != "normal" or not len(defects):
        return np.zeros(len(defects))
    steels, steel = distinct(defects.smys_mpa, defects.smts_mpa)
    ratios = [load_ratio(line, smys, smts).log_ratio for smys, smts in steels.tolist()]
    load = np.array([min(ratio.spread, ratio.tail_spread) for ratio in ratios])[steel]
    depth, sd = sized_depths(line, defects)
    mean, cov = defects.growth_mean_mm_per_year, np.minimum(defects.growth_cov, 0.44)
    growth = np.where(np.isnan(mean), growth_spread(line.growth, line.years), np.where(mean > 0, cov, 0.44))

    # How far the depth must move to change each outcome's reliability index by one
    ligament = 1 - np.minimum(depth + 2 * sd, line.burst_depth)
    of_burst = np.hypot(sd, load * ligament * (1.0 if line.defect_error is None else 1.5))
    to_go = line.leak_depth - depth
    of_leak = np.hypot(sd, growth * np.maximum(to_go - 6 * sd, 0.0) / (1 + 5 * growth))
    widest = np.minimum(np.minimum(of_burst, of_leak) / _STEPS_IN_A_SPREAD, 1.25 * sd)
    steps = np.max(_STEPS * (widest[:, None] >= _STEPS), axis=1)

    smooth = (load >= 0.04) & (line.wall.sd / line.wall.mean <= 0.55 * np.minimum(load, np.hypot(growth, sd)))
    # The released model stays on the general grids, and so keeps its values to the last digit.
    released = (line.defect_error is None and line.valid_depth == 1) & (defects.growth_is_gamma == 0)
    return np.where(smooth & ~released & ~near_jump(line, defects), steps, 0.0)


def sized_depths(line: LineModel, defects: MetalLoss) -> tuple[Floats, Floats]:
    """The mean and deviation of each depth at the inspection, before it is clipped at zero."""
    sd = np.where(np.isnan(defects.depth_sd), line.depth_error.sd, defects.depth_sd)
    return defects.depth + line.depth_error.mean, sd


def rows_by_pipe(defects: MetalLoss, steps: Floats) -> Iterator[tuple[Ints, Pipe, float]]:
    """The rows that share a pipe and a step other than zero."""
    for (wall, smys, smts, step), rows in rows_by_key(defects.wall_mm, defects.smys_mpa, defects.smts_mpa, steps):
        if step:
            yield rows, Pipe(wall, smys, smts), step
