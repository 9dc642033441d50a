"""The failure probability of sets of defects, given the state that they share.

These tables are coarser than those behind each defect's own probability. They give only the shape of the dependence:
each defect is rescaled to its own probability, so the system agrees with the defects whichever method solved them.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints, twins
from piperel.reliability.basics.quadrature import WallRule
from piperel.reliability.corrosion.fast.grids import Grid
from piperel.reliability.corrosion.fast.groups import depth_tables, groups_of, length_places, stacked, within_memory
from piperel.reliability.corrosion.fast.kernels import add_defects_to_series
from piperel.reliability.corrosion.fast.lattice.conditional import add_on_lattice
from piperel.reliability.corrosion.fast.lattice.spacing import lattice_steps, rows_by_pipe
from piperel.reliability.corrosion.fast.strength import Pipe, burst_given_load
from piperel.reliability.corrosion.fast.tables import as_terms, shared_table, true_lengths
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.states import SharedStates


def add_metal_loss(
    series: Floats, system: Ints, line: LineModel, states: SharedStates, defects: MetalLoss, curves: FailureCurves
) -> None:
    """Join each defect to series[system[defect], outcome, year, state]."""
    first, model = twins(vars(defects).values(), curves.burst, curves.leak)  # a repair can set a defect apart
    models, own = defects.take(first), curves.take(first).by_defect
    on_lattice = np.sign(lattice_steps(line, models)) * (states.wall.count == 1)
    for some, pipe, _ in rows_by_pipe(models, on_lattice):
        rows = np.flatnonzero(np.isin(model, some))
        place = np.searchsorted(some, model[rows])
        add_on_lattice(series, system[rows], place, line, states, pipe, models.take(some), own[some])
    for group in groups_of(line, defects, np.flatnonzero(on_lattice[model] == 0)):
        grid = _coarse(group.grid, states.wall)
        for rows in within_memory(line, group, grid, defects, strength_rows=len(states.log_loads) // 4):
            rows = rows[np.argsort(system[rows], kind="stable")]  # one system at a time stays in the cache
            part = defects.take(rows)
            below, above, share = length_places(part.length_mm, 0.0 if group.near_jump else grid.length_step)
            strength, index = stacked(
                partial(_strength_table, line, states, grid, group.pipe),
                np.nan_to_num(part.profile_share),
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
                own[model[rows]],
                system[rows],
                series,
            )


@lru_cache(maxsize=1024)
def _coarse(grid: Grid, wall: WallRule) -> Grid:
    return replace(grid, wall=wall, coarsening=3.0, most_nodes=96)


@shared_table
def _strength_table(
    line: LineModel, states: SharedStates, grid: Grid, pipe: Pipe, profile_share: float, length_mm: float
) -> Floats:
    """[wall cell, term, load]."""
    burst = burst_given_load(line, states, pipe, profile_share, true_lengths(line, grid, pipe, length_mm), grid.depths)
    return np.ascontiguousarray(as_terms(burst, 1 - burst[..., -1:]).transpose(0, 2, 1))
