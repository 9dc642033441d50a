"""Each defect's failure probabilities, year by year."""

import numpy as np

from piperel.reliability.basics.arrays import Floats, twins
from piperel.reliability.corrosion.fast.groups import (
    Group,
    depth_tables,
    groups_of,
    length_places,
    stacked,
    within_memory,
)
from piperel.reliability.corrosion.fast.kernels import multiply_tables
from piperel.reliability.corrosion.fast.lattice.curves import lattice_curves
from piperel.reliability.corrosion.fast.lattice.spacing import lattice_steps, rows_by_pipe
from piperel.reliability.corrosion.fast.tables import strength_table
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.curves import FailureCurves

_RAY_SAMPLES = 400_000


def failure_curves(line: LineModel, defects: MetalLoss) -> FailureCurves:
    """Deterministic, and for each defect independent of the others. Tools report in steps, so many are alike."""
    first, alike = twins(vars(defects).values())
    return _curves(line, defects.take(first)).take(alike)


def _curves(line: LineModel, defects: MetalLoss) -> FailureCurves:
    modes = np.full((len(defects), 3, line.years + 1), np.nan)
    converged = np.ones((len(defects), line.years + 1), dtype=bool)
    messages: dict[int, str] = {}
    steps = lattice_steps(line, defects)
    for rows, pipe, step in rows_by_pipe(defects, steps):
        modes[rows] = lattice_curves(line, pipe, step, defects.take(rows))
    for group in groups_of(line, defects, np.flatnonzero(steps == 0)):
        if group.grid.resolves:
            for rows in within_memory(line, group, group.grid, defects, strength_rows=3):
                modes[rows] = _integrate(line, group, defects.take(rows))
        else:
            # Few variables are random here, and that is where rays from the origin do best.
            from piperel.reliability.corrosion.general import solve_defects

            rays = solve_defects(
                line, defects.take(group.rows), "directional", samples=_RAY_SAMPLES, seed=0, thrifty=True
            )
            modes[group.rows] = np.stack([rays.burst, rays.leak, rays.rupture], axis=1)
            converged[group.rows] = rays.converged
            messages |= {int(group.rows[row]): message for row, message in rays.messages.items()}
    if not np.isfinite(modes).all():
        raise FloatingPointError("the quadrature gave a probability that is not a number")
    np.maximum.accumulate(np.clip(modes, 0.0, 1.0, out=modes), axis=2, out=modes)
    burst, leak, rupture = modes.transpose(1, 0, 2)
    return FailureCurves(burst, np.minimum(leak, 1 - burst), np.minimum(rupture, burst), converged, messages)


def _integrate(line: LineModel, group: Group, defects: MetalLoss) -> Floats:
    grid = group.grid
    below, above, share = length_places(defects.length_mm, 0.0 if group.near_jump else grid.length_step)
    strength, index = stacked(
        lambda profile, length: strength_table(line, grid, group.pipe, profile, length),
        np.tile(np.nan_to_num(defects.profile_share), 2),
        np.append(below, above),
    )
    strength *= grid.wall.nodes[1][:, None]
    tables = depth_tables(line, group, grid, defects)
    modes = np.empty((len(defects), 3, line.years + 1))
    multiply_tables(
        strength.reshape(len(strength), 3 * grid.wall.count, -1),
        *np.split(index, 2),
        share,
        tables.sizing,
        tables.sizing_index,
        tables.growth.reshape(len(tables.growth), line.years + 1, -1),
        tables.growth_index,
        modes,
    )
    return modes
