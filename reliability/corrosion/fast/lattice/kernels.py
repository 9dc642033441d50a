"""The lattice's compiled sums. Growth node 0 lies one step below zero, so a place of p steps is node p + 1.

Numba's cache does not notice a change to `series_kernel`, which is compiled into these: clear it after one.
"""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.compiled import compiled
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK
from piperel.reliability.threat.series_kernel import TOO_RARE, join_year, rescale_outcomes

_WALLS = 4
_LANES = 2 * _WALLS  # at each depth: the burst on each wall, then the rupture


@compiled  # type: ignore[untyped-decorator]
def _cubic(place: float, nodes: int) -> tuple[int, float, float, float, float]:
    """The first of four nodes and their Lagrange weights. Beyond the last cell a function counts as constant."""
    place = min(place, nodes - 3.0)
    first = min(max(int(place), 0), nodes - 4)
    t = place - first
    outer, inner = t * (t - 1) * (1 / 6), (t + 1) * (t - 2) * 0.5
    return first, outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)


@compiled  # type: ignore[untyped-decorator]
def cubic_stencils(places: Floats, nodes: int) -> tuple[Ints, Floats]:
    firsts, weights = np.empty(len(places), np.int64), np.empty((len(places), 4))
    for at in range(len(places)):
        firsts[at], weights[at, 0], weights[at, 1], weights[at, 2], weights[at, 3] = _cubic(places[at], nodes)
    return firsts, weights


@compiled  # type: ignore[untyped-decorator]
def spread_on_nodes(places: Floats, masses: Floats, nodes: int, cubic: bool) -> Floats:
    """Weights [year, node] from masses at rising places [year, point]."""
    table = np.zeros((len(places), nodes))
    for year in range(len(places)):
        first, a, b, c, d = 0, 0.0, 0.0, 0.0, 0.0
        for point in range(len(masses)):
            at, wa, wb, wc, wd = _cubic(places[year, point], nodes)
            if not cubic:
                wc = min(places[year, point] - at, 1.0)
                wa, wb, wd = 0.0, 1 - wc, 0.0
            if at != first:
                _add_four(table[year], first, a, b, c, d)
                first, a, b, c, d = at, 0.0, 0.0, 0.0, 0.0
            mass = masses[point]
            a, b, c, d = a + mass * wa, b + mass * wb, c + mass * wc, d + mass * wd
        _add_four(table[year], first, a, b, c, d)
    return table


@compiled  # type: ignore[untyped-decorator]
def _add_four(row: Floats, first: int, a: float, b: float, c: float, d: float) -> None:
    row[first] += a
    row[first + 1] += b
    row[first + 2] += c
    row[first + 3] += d


@compiled  # type: ignore[untyped-decorator]
def integrate(
    order: Ints,
    strength: Floats,
    shorter: Ints,
    towards_longer: Floats,
    depth_weights: Floats,
    leaks: Floats,
    sizing_index: Ints,
    firsts: Ints,
    stencils: Floats,
    growth: Floats,
    growth_index: Ints,
    out: Floats,
) -> None:
    """Fill out[defect; burst, leak or rupture; year]. Strength is [length, depth * lane]."""
    nodes, width = growth.shape[2], strength.shape[1]
    depths = width // _LANES
    by_depth = np.empty(_LANES * (2 * depths + 12))  # from one step below zero, and constant past the last depth
    by_growth, by_mode = np.empty(_LANES * max(nodes, depths + 2)), np.empty((3, nodes))
    for defect in order:
        short, long, share = strength[shorter[defect]], strength[shorter[defect] + 1], towards_longer[defect]
        inside = by_depth[_LANES : _LANES + width]
        for at in range(width):
            inside[at] = short[at] + share * (long[at] - short[at])
        deepest = inside[width - _LANES :]
        for lane in range(_LANES):
            by_depth[lane] = inside[lane]
        _repeat(deepest, by_depth[_LANES + width :])
        _convolve(by_depth, depth_weights[sizing_index[defect]], deepest, by_growth)
        _mean_over_walls(by_growth, leaks[sizing_index[defect]], deepest, firsts, stencils, by_mode)
        weights = growth[growth_index[defect]]
        for year in range(len(weights)):
            burst = leak = rupture = 0.0
            for node in range(nodes):
                burst += by_mode[0, node] * weights[year, node]
                leak += by_mode[1, node] * weights[year, node]
                rupture += by_mode[2, node] * weights[year, node]
            out[defect, 0, year], out[defect, 1, year], out[defect, 2, year] = burst, leak, rupture


@compiled  # type: ignore[untyped-decorator]
def _repeat(lanes: Floats, out: Floats) -> None:
    for node in range(len(out) // _LANES):
        for lane in range(_LANES):
            out[node * _LANES + lane] = lanes[lane]


@compiled  # type: ignore[untyped-decorator]
def _convolve(by_depth: Floats, weights: Floats, deepest: Floats, out: Floats) -> None:
    """out[growth] = the sum of weights[depth] * by_depth[depth + growth], four depths to a pass."""
    low, high = 0, len(weights)
    while low < high - 1 and weights[low] == 0:
        low += 1
    while high > low + 1 and weights[high - 1] == 0:
        high -= 1
    size = _LANES * (len(weights) - low)
    for at in range(size):
        out[at] = 0.0
    for depth in range(low, high, 4):
        a, b = weights[depth], weights[depth + 1] if depth + 1 < high else 0.0
        c, d = weights[depth + 2] if depth + 2 < high else 0.0, weights[depth + 3] if depth + 3 < high else 0.0
        shifted = by_depth[_LANES * depth :]
        for at in range(size):
            near = a * shifted[at] + b * shifted[at + _LANES]
            out[at] += near + c * shifted[at + 2 * _LANES] + d * shifted[at + 3 * _LANES]
    _repeat(deepest, out[size:])


@compiled  # type: ignore[untyped-decorator]
def _mean_over_walls(
    by_growth: Floats, leaks: Floats, deepest: Floats, firsts: Ints, stencils: Floats, by_mode: Floats
) -> None:
    for node in range(len(firsts)):
        burst = leak = rupture = 0.0
        for wall in range(_WALLS):
            first, through = np.uint64(firsts[node, wall]), 0.0  # unsigned, which spares the test for a negative index
            for step in range(4):
                weight, source = stencils[node, wall, step], first + np.uint64(step)
                lane = source * np.uint64(_LANES) + np.uint64(wall)
                burst += weight * by_growth[lane]
                rupture += weight * by_growth[lane + np.uint64(_WALLS)]
                through += weight * leaks[source]
            leak += through * (1 - deepest[wall])
        by_mode[0, node], by_mode[1, node], by_mode[2, node] = burst, leak, rupture


@compiled  # type: ignore[untyped-decorator]
def grown(depth_weights: Floats, leaks: Floats, sizing: Ints, growth: Floats, law: Ints) -> tuple[Floats, Floats]:
    """For pairs of a sizing and a law: each depth's weight [year, pair, depth], and the chance of the leak depth."""
    depths, (years, nodes) = depth_weights.shape[1], growth.shape[1:]
    reach, through = np.empty((years, len(law), depths)), np.empty((len(law), years))
    by_year = np.empty((years, depths))
    moves = np.zeros((nodes, depths))  # the weight of each depth after each growth
    moves[depths:, -1] = 1.0
    for pair in range(len(law)):
        sized, beyond = depth_weights[sizing[pair]], 0.0
        for shift in range(depths - 1):
            beyond += sized[depths - 1 - shift]
            moved = moves[shift + 1, shift:]
            for depth in range(depths - 1 - shift):
                moved[depth] = sized[depth]
            moves[shift + 1, depths - 1] = beyond
        np.dot(growth[law[pair]], moves, by_year)
        for year in range(years):
            for depth in range(depths):
                reach[year, pair, depth] = by_year[year, depth]
        np.dot(growth[law[pair]], leaks[sizing[pair]], through[pair])
    return reach, through


@compiled  # type: ignore[untyped-decorator]
def add_defects_to_series(
    strength: Floats,
    table: Ints,
    reach: Floats,
    through: Floats,
    pair: Ints,
    weights: Floats,
    own: Floats,
    model: Ints,
    system: Ints,
    series: Floats,
) -> None:
    """Strength is [table, depth, load]. `table`, `pair` and `own` [outcome, year] are by model, the rest by defect.

    It goes a year at a time, so that all the models stay in the cache while their defects are joined.
    """
    depths, loads = strength.shape[1:]
    given, burst = np.empty((len(own), 3, loads)), np.empty(loads)
    for year in range(series.shape[2]):
        shape = (-1, -1)  # that `burst` holds: the next model often has it too
        for one in range(len(own)):
            if not own[one, ANY, year] < TOO_RARE:
                bursts, leaks = strength[table[one]], through[pair[one], year]
                if shape != (table[one], pair[one]):
                    shape = table[one], pair[one]
                    _weighted_rows(reach[year, pair[one]], bursts, burst)
                for load in range(loads):
                    given[one, BURST, load] = burst[load]
                    given[one, LEAK, load] = leaks * (1 - bursts[depths - 1, load])
            rescale_outcomes(given[one], weights, own[one, ANY, year], own[one, BURST, year], own[one, LEAK, year])
        join_year(given.reshape(len(own), 3 * loads), model, system, year, series)


@compiled  # type: ignore[untyped-decorator]
def _weighted_rows(weights: Floats, rows: Floats, out: Floats) -> None:
    """out = weights @ rows, which for so small a table is quicker than BLAS. Eight rows to a pass."""
    out[:] = 0.0
    whole = len(weights) - len(weights) % 8
    for first in range(0, whole, 8):
        for at in range(len(out)):
            total = out[at]
            for row in range(8):
                total += weights[first + row] * rows[first + row, at]
            out[at] = total
    for row in range(whole, len(weights)):
        for at in range(len(out)):
            out[at] += weights[row] * rows[row, at]
