"""Compiled products of the tables. No formula of the model stands here."""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.compiled import compiled
from piperel.reliability.threat.series_kernel import add_to_series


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
    pf: Floats,
    system_index: Ints,
    series: Floats,
) -> None:
    """Strength is [table, wall, term, load], sizing [table, node, term] and growth [table, wall, year, node]."""
    walls, loads = strength.shape[1], strength.shape[3]
    conditional = np.empty(series.shape[1:])
    for defect in range(len(pf)):
        for wall in range(walls):
            reach = growth[growth_index[defect], wall]
            if len(sizing):
                reach = np.dot(reach, sizing[sizing_index[defect]])
            by_load = np.dot(reach, strength[strength_index[defect], wall])
            for year in range(len(by_load)):
                for load in range(loads):
                    conditional[year, wall * loads + load] = by_load[year, load]
        add_to_series(conditional, weights, pf[defect], series[system_index[defect]])


def compile_kernels() -> None:
    """Compile ahead of the first use, or load from Numba's cache, by running on no defects."""
    rows, values, cube, tables = np.zeros(0, np.int64), np.zeros(0), np.zeros((1, 1, 1)), np.zeros((1, 1, 1, 1))
    multiply_tables(cube, rows, rows, values, cube, rows, cube, rows, np.zeros((0, 3, 1)))
    add_defects_to_series(tables, rows, cube, rows, tables, rows, values, np.zeros((0, 1)), rows, cube)
