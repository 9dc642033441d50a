"""Which metal-loss defects lie close enough to act as one.

Each defect is a box on the unrolled pipe, grown by half of the rule's spacing on every side, so two defects interact
when their boxes touch. The spacings are from memory of ASME B31G and DNV-RP-F101: unverified.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from piperel.reliability.basics.arrays import Bools, Floats, Ints, Values

# The largest gaps, along and around the pipe in mm, from the wall and the diameter
RULES: dict[str, Callable[[Floats, float], tuple[Values, Values]]] = {
    "6t": lambda wall, _: (6 * wall, 6 * wall),
    "3t": lambda wall, _: (3 * wall, 3 * wall),
    "1in_6t": lambda wall, _: (25.4, 6 * wall),
    "dnv": lambda wall, diameter: (2 * np.sqrt(diameter * wall), np.pi * np.sqrt(diameter * wall)),
}

_TURN = 2**26  # whole steps around the pipe, so that the sweep compares integers
_TOUCH_MM = 1e-4  # a gap of exactly the limit interacts, however it was rounded


@dataclass(frozen=True)
class Boxes:
    """Where defects lie. A clock position of NaN is aligned with every other; a size of NaN counts as zero."""

    start_mm: Floats
    length_mm: Floats
    clock_deg: Floats  # of the centre
    width_mm: Floats

    def __getitem__(self, rows: Ints | Bools) -> "Boxes":
        return Boxes(self.start_mm[rows], self.length_mm[rows], self.clock_deg[rows], self.width_mm[rows])

    @property
    def end_mm(self) -> Floats:
        return self.start_mm + np.nan_to_num(self.length_mm)

    def half_angle_deg(self, diameter_mm: float, margin_mm: Values = 0.0) -> Floats:
        return np.asarray((np.nan_to_num(self.width_mm) + margin_mm) * 180 / (np.pi * diameter_mm))


def turn_between(from_deg: Floats, to_deg: Floats) -> Floats:
    """The shorter way round, from -180 to 180 degrees."""
    return (to_deg - from_deg + 180) % 360 - 180


def interacting_groups(boxes: Boxes, wall_mm: Floats, diameter_mm: float, rule: str) -> Ints:
    """A label for each defect, shared by those that interact directly or through others.

    >>> row = Boxes(np.array([0.0, 70, 500]), np.full(3, 20.0), np.array([359.0, 1, 0]), np.full(3, 20.0))
    >>> interacting_groups(row, np.full(3, 10.0), 610, "6t").tolist()
    [0, 0, 1]
    """
    count = len(wall_mm)
    if rule == "none" or count < 2:
        return np.arange(count)
    along, around = RULES[rule](wall_mm, diameter_mm)
    start, end = boxes.start_mm - along / 2, boxes.end_mm + along / 2 + _TOUCH_MM
    order = np.argsort(start, kind="stable")
    # From here a box is its rank along the pipe, and reaches to the rank of the last box that starts within it.
    reach = np.searchsorted(start[order], end[order], side="right") - 1
    stretch = np.cumsum(_opens_block(np.arange(count), reach)) - 1
    crowded = np.flatnonzero(np.bincount(stretch)[stretch] > 1)
    half_angle = boxes.half_angle_deg(diameter_mm, around)
    piece, low, high = _arcs(boxes.clock_deg[order[crowded]], half_angle[order[crowded]])
    box = crowded[piece]
    offset = stretch[box] * (_TURN + 1)  # keeps stretches that cannot touch apart, and the tree shallow
    labels = np.arange(count)
    for first, second in _links(box, reach, low + offset, high + offset):
        graph = coo_array((np.ones(len(first), bool), (labels[first], labels[second])), shape=(count, count))
        labels = connected_components(graph, directed=False)[1][labels]
    groups = np.empty(count, np.int64)
    groups[order] = labels
    return groups


def overlapping_pairs(first: Boxes, second: Boxes, diameter_mm: float) -> tuple[Ints, Ints]:
    """The positions, in `first` and in `second`, of every two boxes that touch."""
    holder, held = _starts_within(first, second)
    other_holder, other_held = _starts_within(second, first)
    new = first.start_mm[other_held] > second.start_mm[other_holder]
    i, j = np.concatenate([holder, other_held[new]]), np.concatenate([held, other_holder[new]])
    allowed = first[i].half_angle_deg(diameter_mm) + second[j].half_angle_deg(diameter_mm)
    apart = np.abs(turn_between(first.clock_deg[i], second.clock_deg[j])) > allowed
    return i[~apart], j[~apart]


def _starts_within(outer: Boxes, inner: Boxes) -> tuple[Ints, Ints]:
    order = np.argsort(inner.start_mm, kind="stable")
    starts = inner.start_mm[order]
    first = np.searchsorted(starts, outer.start_mm)
    counts = np.searchsorted(starts, outer.end_mm + _TOUCH_MM, side="right") - first
    holder = np.repeat(np.arange(len(counts)), counts)
    return holder, order[np.arange(len(holder)) + (first + counts - np.cumsum(counts))[holder]]


def _opens_block(start: Ints, end: Ints) -> Bools:
    """Of intervals sorted by start, those that touch none before them."""
    opens = np.ones(len(start), bool)
    opens[1:] = start[1:] > np.maximum.accumulate(end)[:-1]
    return opens


def _arcs(centre_deg: Floats, half_deg: Floats) -> tuple[Ints, Ints, Ints]:
    """Each box's span around the pipe, cut in two where it passes twelve o'clock: whose it is, and its ends."""
    whole = np.isnan(centre_deg) | (half_deg >= 180)
    low_deg = np.where(whole, 0, (centre_deg - half_deg) % 360)
    high_deg = np.where(whole, 360, low_deg + 2 * half_deg)
    low = np.floor(low_deg / 360 * _TURN).astype(np.int64)
    high = np.ceil(high_deg / 360 * _TURN).astype(np.int64)
    wraps = np.flatnonzero(~whole & (high >= _TURN))
    return (
        np.concatenate([np.arange(len(low)), wraps]),
        np.concatenate([low, np.zeros_like(wraps)]),
        np.concatenate([np.minimum(high, _TURN), high[wraps] - _TURN]),
    )


def _links(box: Ints, reach: Ints, low: Ints, high: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Enough pairs of boxes to connect all that touch, without listing every pair.

    Two arcs overlap when one holds the other's low end. The low ends are the leaves of a segment tree, and an arc is
    a few of its nodes. So each level is a set of problems along the pipe alone: between the boxes that cover a node,
    and those that have a leaf under it.
    """
    leaves, leaf = np.unique(low, return_inverse=True)
    owner, left, right = box, leaf, np.searchsorted(leaves, high, side="right")
    stride = len(reach)
    while len(owner):
        at_left, at_right = left % 2 == 1, right % 2 == 1
        node = np.concatenate([left[at_left], right[at_right] - 1])
        if len(node):
            covered = np.zeros(len(leaves), bool)
            covered[node] = True
            visits = covered[leaf]
            covers = np.sort(node * stride + np.concatenate([owner[at_left], owner[at_right]]))
            yield _links_along(covers, leaf[visits] * stride + box[visits], reach)
        left, right, leaf = (left + 1) // 2, right // 2, leaf // 2
        unfinished = left < right
        owner, left, right = owner[unfinished], left[unfinished], right[unfinished]


def _links_along(covers: Ints, visitors: Ints, reach: Ints) -> tuple[Ints, Ints]:
    """Links within the nodes of one level. Both arguments hold node * len(reach) + box, and `covers` is sorted."""
    cover, visitor = covers % len(reach), visitors % len(reach)
    cover_end = covers - cover + reach[cover]
    opens = _opens_block(covers, cover_end)
    heads = np.flatnonzero(opens)
    head = cover[heads]
    # A visitor touches a run of blocks: it is linked to the first, and each of them to the next.
    first = np.searchsorted(np.maximum.reduceat(cover_end, heads), visitors)
    last = np.searchsorted(covers[heads], visitors - visitor + reach[visitor], side="right") - 1
    touches = first <= last
    first, last = first[touches], last[touches]
    bridged = np.flatnonzero(
        np.cumsum(np.bincount(first, minlength=len(head)) - np.bincount(last, minlength=len(head)))
    )
    one = np.concatenate([cover, visitor[touches], head[bridged]])
    other = np.concatenate([head[np.cumsum(opens) - 1], head[first], head[bridged + 1]])
    return one[one != other], other[one != other]
