"""Sorting defects into groups that share a grid, and gathering each group's tables."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints, distinct
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.quadrature import WallRule
from piperel.reliability.basics.quantiles import Quantiles, logarithm, tabulated
from piperel.reliability.corrosion.fast.grids import Grid
from piperel.reliability.corrosion.fast.load_ratio import load_ratio
from piperel.reliability.corrosion.fast.strength import Pipe, wall_factors
from piperel.reliability.corrosion.fast.tables import (
    growth_table,
    jump_length_mm,
    reach_table,
    sizing_table,
)
from piperel.reliability.corrosion.growth_laws import GrowthLaw
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss

_MOST_TABLE_BYTES = 150 * 2**20
_LENGTH_OFFSET_MM = 2.0  # makes a geometric grid of lengths start at zero


@dataclass(frozen=True)
class Group:
    rows: Ints
    pipe: Pipe
    depth_error: Distribution
    grid: Grid
    near_jump: bool
    own_growth: bool  # each defect has a law of its own, rather than the line's


@dataclass(frozen=True)
class DepthTables:
    """The tables of some defects, and which one each defect uses. `sizing` is empty if `growth` has it in already."""

    sizing: Floats
    sizing_index: Ints
    growth: Floats
    growth_index: Ints


def rows_by_key(*columns: Floats | Bools) -> Iterator[tuple[list[float], Ints]]:
    """Each distinct row of some columns, with the rows that equal it."""
    keys, index = distinct(*columns)
    order = np.argsort(index, kind="stable")
    return zip(keys.tolist(), np.split(order, np.cumsum(np.bincount(index))[:-1]), strict=False)


def groups_of(line: LineModel, defects: MetalLoss, rows: Ints) -> Iterator[Group]:
    """The groups among some rows of the defects."""
    part = defects.take(rows)
    laws, law_index = distinct(*part.growth_laws)
    spreads = np.array([growth_spread(line.growth_with(*law), line.years) for law in laws])
    own_growth = ~np.isnan(part.growth_mean_mm_per_year)
    steel = part.wall_mm, part.smys_mpa, part.smts_mpa
    for key, alike in rows_by_key(*steel, part.depth_sd, spreads[law_index], near_jump(line, part), own_growth):
        wall, smys, smts, depth_sd, spread, near, own = key
        pipe, error = Pipe(wall, smys, smts), line.depth_error_with(depth_sd)
        yield Group(rows[alike], pipe, error, _grid(line, pipe, error, spread, bool(near)), bool(near), bool(own))


@lru_cache(maxsize=4096)
def growth_spread(law: GrowthLaw, years: int) -> float:
    """The relative spread of a law's upper tail, rounded down so that similar laws share a grid."""
    depths = [law.added_depth_mm(year) for year in (1, max(years, 1))]
    if depths[0].is_constant and depths[0].mean <= 0:
        return 0.44  # no growth puts all weight on the first node, whatever the grid
    return _rounded_down(min(0.44, *(logarithm(tabulated(depth)).tail_spread for depth in depths)), 0.44, 2.0)


def _rounded_down(value: float, anchor: float, ratio: float) -> float:
    return anchor * ratio ** math.floor(math.log(value / anchor, ratio) + 1e-9) if value > 0 else 0.0


def near_jump(line: LineModel, defects: MetalLoss) -> Bools:
    """Whether a defect's true length may lie on either side of the length at which the formula jumps."""
    reach = np.array([-7.0, 7.0])
    jumps = jump_length_mm(line, np.outer(defects.wall_mm, wall_factors(line, reach)))
    lengths = defects.length_mm[:, None] + line.length_error_mm.at_score(reach)
    return np.asarray((lengths[:, 1] > 0.9 * jumps[:, 0]) & (lengths[:, 0] < 1.1 * jumps[:, 1]))


@lru_cache(maxsize=1024)
def _grid(line: LineModel, pipe: Pipe, depth_error: Distribution, growth: float, near_jump: bool) -> Grid:
    ratio = load_ratio(line, pipe.smys_mpa, pipe.smts_mpa).log_ratio
    # Rounding keeps the grid the same at every pressure.
    load, load_tail = (_rounded_down(spread, 0.1003, 1.1) for spread in (ratio.spread, ratio.tail_spread))
    error = Quantiles(tabulated(depth_error))
    sizing = min(error.spread, error.tail_spread)
    only_wall_moves_depth = sizing == 0 and growth == 0
    smoothing = [min(load, load_tail)]
    if not only_wall_moves_depth:
        smoothing.append(math.hypot(growth, sizing / line.leak_depth))
    if near_jump:
        smoothing.append(2 * line.length_error_mm.sd / float(jump_length_mm(line, np.array(pipe.wall_mm))))
    wall = WallRule.for_sharpness(line.wall.sd / line.wall.mean / max(min(smoothing), 1e-12))
    if only_wall_moves_depth and wall.count > 1:
        wall = WallRule("cells", max(55, min(4 * wall.count, 1701)))
    grid = Grid(line.burst_depth, line.leak_depth, sizing, growth, min(load, load_tail), load_tail, wall)
    wall_cov = line.wall.sd / line.wall.mean
    if grid.resolves or load > 0.3 * wall_cov or wall_cov < 0.008 or math.hypot(growth, sizing) < 0.6 * wall_cov:
        return grid
    return replace(grid, load_spread=wall_cov, load_tail_spread=wall_cov, wall=WallRule("cells", 55), sharp_load=True)


def length_places(lengths_mm: Floats, step: float) -> tuple[Floats, Floats, Floats]:
    """The tabulated lengths below and above each length, and its share of the way between them."""
    if step == 0:
        return lengths_mm, lengths_mm, np.zeros_like(lengths_mm)
    place = np.floor(np.log1p(lengths_mm / _LENGTH_OFFSET_MM) / step)
    below, above = (_LENGTH_OFFSET_MM * np.expm1(step * (place + offset)) for offset in (0, 1))
    return below, above, np.clip((lengths_mm - below) / (above - below), 0.0, 1.0)


def stacked(build: Callable[..., Floats], *columns: Floats) -> tuple[Floats, Ints]:
    """One table for each distinct row of the columns, and each row's place among them."""
    keys, index = distinct(*columns)
    return np.stack([build(*key) for key in keys.tolist()]), index


def depth_tables(line: LineModel, group: Group, grid: Grid, defects: MetalLoss) -> DepthTables:
    wall_mm, laws = group.pipe.wall_mm, defects.growth_laws
    if grid.exact_sizing:
        depths = np.maximum(defects.depth + group.depth_error.mean, 0.0)
        reach, index = stacked(
            lambda depth, *law: reach_table(line, grid, line.growth_with(*law), wall_mm, depth), depths, *laws
        )
        return DepthTables(np.zeros((0, 0, 0)), index, reach, index)
    sizing, index = stacked(lambda depth: sizing_table(grid, group.depth_error, depth), defects.depth)
    if not group.own_growth:  # one product for each depth, rather than for each defect
        shared = growth_table(line, grid, line.growth, wall_mm)
        reach = shared.reshape(-1, shared.shape[-1]) @ sizing.transpose(0, 2, 1)
        return DepthTables(np.zeros((0, 0, 0)), index, reach.reshape(len(sizing), *shared.shape[:2], -1), index)
    growth = stacked(lambda *law: growth_table(line, grid, line.growth_with(*law), wall_mm), *laws)
    return DepthTables(sizing, index, *growth)


def within_memory(line: LineModel, group: Group, grid: Grid, defects: MetalLoss, strength_rows: int) -> Iterator[Ints]:
    """Split a group's rows, in order of depth, until the tables of each part fit in memory together."""
    rows = group.rows
    part = defects.take(rows)
    terms, depths = len(grid.depths) + 1, len(np.unique(part.depth))
    laws = len(distinct(*part.growth_laws)[0])
    growth_rows = (line.years + 1) * grid.wall.count
    size = 0 if grid.exact_sizing else (depths * terms + laws * growth_rows) * len(grid.growths)
    if grid.exact_sizing or not group.own_growth:
        size += min(depths * laws, len(rows)) * growth_rows * terms
    size += 2 * len(distinct(part.length_mm, part.profile_share)[0]) * strength_rows * grid.wall.count * terms
    order = rows[np.argsort(part.depth, kind="stable")]
    if 8 * size <= _MOST_TABLE_BYTES or len(rows) == 1:
        yield order
    else:
        for half in np.array_split(order, 2):
            yield from within_memory(line, replace(group, rows=half), grid, defects, strength_rows)
