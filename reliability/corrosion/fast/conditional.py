"""The failure probability of sets of defects, given the state that they share.

These tables are coarser than those behind each defect's own probability. They give only the shape of the dependence:
each defect is rescaled to its own probability, so the system agrees with the defects whichever method solved them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.quadrature import WallRule
from piperel.reliability.corrosion.fast.grids import Grid
from piperel.reliability.corrosion.fast.groups import depth_tables, groups_of, length_places, stacked, within_memory
from piperel.reliability.corrosion.fast.kernels import add_defects_to_series
from piperel.reliability.corrosion.fast.load_ratio import load_ratio
from piperel.reliability.corrosion.fast.shared_states import WALL_EXPONENT
from piperel.reliability.corrosion.fast.tables import Pipe, as_terms, log_capacities, shared_table, wall_factors
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.states import SharedStates


def add_metal_loss(
    series: Floats, system: Ints, line: LineModel, states: SharedStates, defects: MetalLoss, pf: Floats
) -> None:
    """Join each defect, of probability pf[defect, year], to series[system[defect], year, state]."""
    for group in groups_of(line, defects):
        grid = _coarse(group.grid, states.wall)
        for rows in within_memory(line, group, grid, defects, strength_rows=len(states.log_loads) // 4):
            rows = rows[np.argsort(system[rows], kind="stable")]  # one system at a time stays in the cache
            part = defects.take(rows)
            below, above, share = length_places(part.length_mm, 0.0 if group.near_jump else grid.length_step)
            strength, index = stacked(
                lambda length, grid=grid, pipe=group.pipe: _strength_table(line, states, grid, pipe, length),
                np.where(share < 0.5, below, above),
            )
            tables = depth_tables(line, group, grid, part)
            add_defects_to_series(
                strength,
                index,
                np.ascontiguousarray(tables.sizing.transpose(0, 2, 1)),
                tables.sizing_index,
                np.ascontiguousarray(tables.growth.transpose(0, 2, 1, 3)),
                tables.growth_index,
                states.weights,
                pf[rows],
                system[rows],
                series,
            )


@lru_cache(maxsize=1024)
def _coarse(grid: Grid, wall: WallRule) -> Grid:
    return replace(grid, wall=wall, coarsening=3.0, most_nodes=96)


@shared_table
def _strength_table(line: LineModel, states: SharedStates, grid: Grid, pipe: Pipe, length_mm: float) -> Floats:
    """[wall cell, term, load]."""
    ratio = load_ratio(line, pipe.smys_mpa, pipe.smts_mpa)
    capacity, _, weights = log_capacities(line, grid, pipe, length_mm)
    # The load already holds the wall's first-order effect on capacity.
    thicker = WALL_EXPONENT * np.log(wall_factors(line, grid.wall.nodes[0]) / wall_factors(line, np.zeros(1)))
    margin = capacity - thicker[:, None, None] + np.log(ratio.median_stress_mpa / line.maop_mpa)
    bursts = ratio.per_model_error.survival(margin[:, :, None, :] - states.log_loads[:, None])
    burst = np.minimum(np.einsum("wl,wlud->wud", weights, bursts), 1.0)
    return np.ascontiguousarray(as_terms(burst, 1 - burst[..., -1:]).transpose(0, 2, 1))
