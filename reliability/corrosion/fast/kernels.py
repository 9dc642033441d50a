"""Compiled products of the general grids' tables. No formula of the model stands here."""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.compiled import compiled
from piperel.reliability.corrosion.fast.lattice import kernels as lattice
from piperel.reliability.threat.series_kernel import add_outcomes_apart


@compiled  # type: ignore[untyped-decorator]
def multiply_tables(
    strength: Floats,
    below: Ints,
    above: Ints,
    share: Floats,
    sizing: Floats,
    sizing_index: Ints,
    growth: Floats,
    growth_index: Ints,
    out: Floats,
) -> None:
    """Fill out[defect, mode, year]. Strength is [table, mode * wall, term], growth [table, year, wall * node]."""
    terms = np.empty_like(strength[0])
    for defect in range(len(out)):
        shorter, longer, weight = strength[below[defect]], strength[above[defect]], share[defect]
        for row in range(terms.shape[0]):
            for term in range(terms.shape[1]):
                terms[row, term] = (1 - weight) * shorter[row, term] + weight * longer[row, term]
        by_growth = (np.dot(terms, sizing[sizing_index[defect]]) if len(sizing) else terms).reshape(3, -1)
        weights = growth[growth_index[defect]]
        for year in range(weights.shape[0]):
            burst = leak = rupture = 0.0
            for node in range(weights.shape[1]):
                burst += by_growth[0, node] * weights[year, node]
                leak += by_growth[1, node] * weights[year, node]
                rupture += by_growth[2, node] * weights[year, node]
            out[defect, 0, year], out[defect, 1, year], out[defect, 2, year] = burst, leak, rupture


@compiled  # type: ignore[untyped-decorator]
def add_defects_to_series(
    strength: Floats,
    strength_index: Ints,
    sizing: Floats,
    sizing_index: Ints,
    growth: Floats,
    growth_index: Ints,
    weights: Floats,
    own: Floats,
    system_index: Ints,
    series: Floats,
) -> None:
    """Strength is [table, wall, term, load], sizing [table, node, term] and growth [table, wall, year, node]."""
    walls, terms, loads = strength.shape[1:]
    either, burst, leak = np.empty(series.shape[2:]), np.empty(series.shape[2:]), np.empty(series.shape[2:])
    for defect in range(len(own)):
        for wall in range(walls):
            table, reach = strength[strength_index[defect], wall], growth[growth_index[defect], wall]
            reach = np.dot(reach, sizing[sizing_index[defect]]) if len(sizing) else reach.copy()
            through = reach[:, terms - 1].copy()  # the last term is the leak
            reach[:, terms - 1] = 0.0
            by_load = np.dot(reach, table)
            for year in range(len(by_load)):
                for load in range(loads):
                    state, leaks = wall * loads + load, through[year] * table[terms - 1, load]
                    burst[year, state], leak[year, state] = by_load[year, load], leaks
                    either[year, state] = by_load[year, load] + leaks
        add_outcomes_apart(either, burst, leak, weights, own[defect], series[system_index[defect]])


def compile_kernels() -> None:
    """Compile what the default model needs ahead of its first use, or load it from Numba's cache."""
    rows, values, table, cube = np.zeros(0, np.int64), np.zeros(0), np.zeros((1, 8)), np.zeros((1, 1, 1))
    lattice.cubic_stencils(values, 4)
    lattice.spread_on_nodes(table, values, 4, True)
    lattice.integrate(rows, table, rows, values, table, table, rows, np.zeros((1, 1), np.int64), cube, cube, rows, cube)
    lattice.grown(table, table, rows, cube, rows)
    lattice.add_defects_to_series(cube, rows, cube, table, rows, values, cube[:0], rows, rows, cube[None])
