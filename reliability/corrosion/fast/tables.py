"""The three kinds of table whose product is a defect's failure probability. Defects that are alike share them.

With B(x) the burst probability at depth x, and S(x) the probability of having reached that depth,

    pf_burst = B(0) + sum over depth cells of (rise of B) * (mean of S)
    pf_leak = (1 - B(burst depth)) * S(leak depth).

A strength table holds the B factors, and a sizing table the S factors for each amount of growth. Both run over the
same terms: depth zero, each cell, the leak depth. A growth table weights the amounts of growth, year by year.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache, cached
from cachetools.keys import hashkey
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.quantiles import SCORES, Quantiles, tabulated
from piperel.reliability.corrosion.fast.grids import Grid, length_nodes
from piperel.reliability.corrosion.fast.sharp_load import burst_and_rupture_by_cell
from piperel.reliability.corrosion.fast.strength import Pipe as Pipe
from piperel.reliability.corrosion.fast.strength import burst_and_rupture, wall_factors
from piperel.reliability.corrosion.growth_laws import GrowthLaw, LinearGrowth
from piperel.reliability.corrosion.metal_loss import LineModel

_Builder = TypeVar("_Builder", bound=Callable[..., Floats])
_CACHE: LRUCache[Any, Floats] = LRUCache(320 * 2**20, getsizeof=lambda table: table.nbytes)
_LOCK = threading.Lock()


def shared_table(build: _Builder) -> _Builder:
    """Keep a table for later defects and batches, in one cache of bounded size."""
    return cached(_CACHE, key=lambda *args: hashkey(build, *args), lock=_LOCK)(build)  # type: ignore[return-value]


def jump_length_mm(line: LineModel, wall_mm: Floats) -> Floats:
    return np.asarray(np.sqrt((line.burst.formula.jump_at or np.inf) * line.diameter_mm * wall_mm))


def true_lengths(line: LineModel, grid: Grid, pipe: Pipe, length_mm: float) -> tuple[Floats, Floats]:
    """The nodes [wall, length] for a reported length, and their weights."""
    walls = pipe.wall_mm * wall_factors(line, grid.wall.nodes[0])
    error = line.length_error_mm
    return length_nodes(
        length_mm,
        error,
        lambda values: np.interp(values, tabulated(error), SCORES),
        jump_length_mm(line, walls),
        grid.load_tail_spread,
    )


def as_terms(by_depth: Floats, at_leak: Floats | float) -> Floats:
    """From a probability at each depth node to its value at zero and its rise in each cell, then the leak's term."""
    rises = np.diff(np.maximum.accumulate(by_depth, axis=-1), prepend=0.0)
    return np.concatenate([rises, np.broadcast_to(at_leak, (*rises.shape[:-1], 1))], axis=-1)


@shared_table
def strength_table(line: LineModel, grid: Grid, pipe: Pipe, profile_share: float, length_mm: float) -> Floats:
    """[burst, leak or rupture; wall node; term]."""
    lengths, weights = true_lengths(line, grid, pipe, length_mm)
    if grid.sharp_load and line.defect_error is None:
        by_length = burst_and_rupture_by_cell(line, pipe, grid.wall, lengths, grid.depths)
    else:
        by_length = burst_and_rupture(line, pipe, profile_share, grid.wall.nodes[0], lengths, grid.depths)
    burst, rupture = (np.minimum((part * weights[..., None]).sum(axis=1), 1.0) for part in by_length)
    return np.stack([as_terms(burst, 0.0), as_terms(0 * burst, 1 - burst[:, -1:]), as_terms(rupture, 0.0)])


def _reach_terms(variable: Quantiles, limits: Floats) -> Floats:
    """The chance that the variable takes the defect to each term. `limits` is how much each of `Grid.limits` needs."""
    reached = variable.survival(limits[..., -1:])
    return np.concatenate([np.ones_like(reached), variable.mean_survival(limits[..., :-1]), reached], axis=-1)


@shared_table
def sizing_table(grid: Grid, error: Distribution, depth: float) -> Floats:
    """[term, growth node]."""
    actual = Quantiles(np.clip(depth + tabulated(error), 0.0, 2.0))
    return np.ascontiguousarray(_reach_terms(actual, grid.limits - grid.growths[:, None]).T)


def _added_depth(law: GrowthLaw, year: float, wall_mm: float) -> Floats:
    return law.added_depth_mm(year).at_score(SCORES) / wall_mm


def _by_year(line: LineModel, grid: Grid, table_at: Callable[[float], Floats]) -> Floats:
    return np.stack([table_at(year) for year in line.years_of_growth]).reshape(line.years + 1, grid.wall.count, -1)


@shared_table
def growth_table(line: LineModel, grid: Grid, law: GrowthLaw, wall_mm: float) -> Floats:
    """[year, wall node, growth node]."""
    nodes = np.outer(wall_factors(line, grid.wall.nodes[0]), grid.growths)
    if not isinstance(law, LinearGrowth):
        return _by_year(line, grid, lambda year: _bounded(_added_depth(law, year, wall_mm)).node_weights(nodes))
    # All years at once from the one rate: measured growth needs hundreds of these tables.
    years = np.array([year or 1.0 for year in line.years_of_growth])[:, None, None]
    table = _bounded(_added_depth(law, 1, wall_mm)).node_weights(nodes / years)
    if not line.age_years:
        table[0] = grid.growths == 0
    return table


@shared_table
def reach_table(line: LineModel, grid: Grid, law: GrowthLaw, wall_mm: float, depth: float) -> Floats:
    """[year, wall node, term]: sizing and growth tables in one, for a depth that is known exactly."""
    missing = grid.limits - depth

    def table_at(year: float) -> Floats:
        added = _added_depth(law, year, wall_mm)
        if grid.wall.kind != "cells" or added[0] < added[-1]:
            return _reach_terms(_bounded(added), np.outer(wall_factors(line, grid.wall.nodes[0]), missing))
        # Only the wall is random, so a depth is reached on all walls up to some thickness: cell by cell, exactly.
        reached = _reach_terms(_bounded(added / wall_factors(line, -SCORES)), missing)
        thinner = special.ndtr(grid.wall.edges[:-1, None])
        return np.asarray(np.clip((reached - thinner) / grid.wall.nodes[1][:, None], 0.0, 1.0))

    return _by_year(line, grid, table_at)


def _bounded(growth: Floats) -> Quantiles:
    return Quantiles(np.clip(growth, 0.0, 4.0))
