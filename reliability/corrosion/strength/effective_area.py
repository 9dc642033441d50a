"""The effective-area method (RSTRENG), and DNV-RP-F101's rule for interacting defects. Both from memory: unverified.

Each tries every stretch of a depth profile as a rectangle of the same length and area, and takes the weakest. They
hold for blunt metal loss in ductile pipe under internal pressure alone, to 80% of the wall (85% for DNV's).
Depths are shares of the wall, and a strength ratio R is a burst pressure over that of sound pipe.
"""

from collections.abc import Callable

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints, Values
from piperel.reliability.corrosion.strength.burst import ahammed_melchers, dnv, folias_factor

_MOST_CELLS = 400  # a profile of boxes with more is coarsened, each cell taking the deepest box that touches it
_MOST_STRETCHES = 2**21  # at a time


def rectangle_ratio(
    depth: Values, length_mm: Values, wall_mm: Values, diameter_mm: Values, by_dnv: bool = False
) -> Floats:
    """R of a flat-bottomed defect, with modified B31G's bulging factor or with DNV's.

    >>> round(float(rectangle_ratio(0.5, 150.0, 10.0, 562.5)), 4)
    0.684
    """
    formula: Callable[..., Floats] = dnv if by_dnv else ahammed_melchers
    return formula(depth, length_mm, wall_mm, diameter_mm, 1.0) / formula(0.0, 0.0, wall_mm, diameter_mm, 1.0)


def rectangle_depth(ratio: Floats, length_mm: Floats, wall_mm: Floats, diameter_mm: Floats) -> Floats:
    """The inverse: the depth of the flat-bottomed defect that has this R, by modified B31G's bulging factor.

    It holds for an R from 0 to 1.

    >>> round(float(rectangle_depth(0.684, 150.0, 10.0, 562.5)), 3)
    0.5
    """
    return np.asarray((1 - ratio) / np.maximum(1 - ratio / folias_factor(length_mm, wall_mm, diameter_mm), 1e-12))


def effective_area_profile(
    position_mm: Floats, depth: Floats, wall_mm: float, diameter_mm: float
) -> tuple[float, float, float]:
    """R of a measured profile, which runs straight between its points, and the ends of its weakest stretch.

    >>> ratio, start, end = effective_area_profile(np.array([0.0, 150]), np.array([0.5, 0.5]), 10.0, 562.5)
    >>> round(ratio, 4), start, end
    (0.684, 0.0, 150.0)
    """
    places = np.union1d(position_mm, np.linspace(position_mm[0], position_mm[-1], 501))
    depths = np.interp(places, position_mm, depth)
    area = np.append(0.0, np.cumsum(np.diff(places) * (depths[1:] + depths[:-1]) / 2))
    weakest = []
    for first, start in enumerate(places[:-1].tolist()):
        lengths = places[first + 1 :] - start
        ratios = rectangle_ratio(
            np.minimum((area[first + 1 :] - area[first]) / lengths, 1), lengths, wall_mm, diameter_mm
        )
        weakest.append((float(ratios.min()), start, float(places[first + 1 + ratios.argmin()])))
    return min(weakest)


def ratios_of_clusters(
    cluster: Ints, start_mm: Floats, end_mm: Floats, depth: Floats, wall_mm: Floats, diameter_mm: Floats, by_dnv: bool
) -> Floats:
    """R of each cluster 0, 1, ..., from its members' boxes projected on the axis. Wall and diameter are by cluster.

    DNV's rule first joins boxes that overlap, at the depth of the deepest. The effective area keeps their outline.

    >>> boxes = np.array([0.0, 100]), np.array([50.0, 150]), np.array([0.6, 0.6])  # as one box of 40% by 150 mm
    >>> ratios_of_clusters(np.array([0, 0]), *boxes, np.array([10.0]), np.array([562.5]), False).round(4)
    array([0.7645])
    """
    order, sizes = np.lexsort((start_mm, cluster)), np.bincount(cluster, minlength=len(wall_mm))
    firsts, ratios = np.cumsum(sizes) - sizes, np.ones(len(sizes))
    for size in np.unique(sizes[sizes > 0]).tolist():
        alike, at_once = np.flatnonzero(sizes == size), max(_MOST_STRETCHES // (2 * size) ** 2, 1)
        for some in np.split(alike, np.arange(at_once, len(alike), at_once)):
            members = order[firsts[some, None] + np.arange(size)]
            origin = start_mm[members[:, :1]]
            start, end, deep = start_mm[members] - origin, end_mm[members] - origin, depth[members]
            edges, cells = _outline(start, end, _joined(start, end, deep) if by_dnv else deep)
            ratios[some] = _weakest(edges, cells, wall_mm[some, None], diameter_mm[some, None], by_dnv)
    return ratios


def _joined(start: Floats, end: Floats, depth: Floats) -> Floats:
    """Each box [cluster, member] at the depth of the deepest that it overlaps, directly or through others."""
    opens = np.ones(start.shape, dtype=bool)
    opens[:, 1:] = start[:, 1:] >= np.maximum.accumulate(end, axis=1)[:, :-1]
    deepest = np.maximum.reduceat(depth.ravel(), np.flatnonzero(opens))
    return np.asarray(deepest[np.cumsum(opens) - 1].reshape(depth.shape))


def _outline(start: Floats, end: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """The edges of cells along each cluster, and the greatest depth in each cell."""
    edges = np.sort(np.hstack([start, end]), axis=1)
    if edges.shape[1] > _MOST_CELLS:
        edges = edges[:, np.linspace(0, edges.shape[1] - 1, _MOST_CELLS).astype(np.int64)]
    cells = [
        np.max(depth * ((start < high[:, None]) & (end > low[:, None])), axis=1)
        for low, high in zip(edges.T[:-1], edges.T[1:], strict=True)
    ]
    return edges, np.column_stack(cells)


def _weakest(edges: Floats, cells: Floats, wall_mm: Floats, diameter_mm: Floats, by_dnv: bool) -> Floats:
    area = np.pad(np.cumsum(np.diff(edges) * cells, axis=1), ((0, 0), (1, 0)))
    first, last = np.triu_indices(edges.shape[1], 1)
    lengths = edges[:, last] - edges[:, first]
    depths = np.minimum((area[:, last] - area[:, first]) / np.maximum(lengths, 1e-6), 1.0)
    return np.asarray(rectangle_ratio(depths, lengths, wall_mm, diameter_mm, by_dnv).min(axis=1))
