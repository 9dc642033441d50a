"""Which reported defects of two aligned runs are the same.

Depth takes no part: matching on it would favour pairs that have not grown.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.ndimage import median_filter

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.survey import Boxes, turn_deg

_SAMPLE = 30_000
_MOST_CANDIDATES = 60  # on each side of a box
_GATE = 4.5  # deviations of position
_TREND_PAIRS = 21
_DECOY_SHIFTS_M = (-1.7, 1.3)


@dataclass(frozen=True)
class Scatter:
    """Deviations of the differences between two reports of one defect."""

    axial_m: float = 0.1
    clock_deg: float = 10.0
    log_length: float = 0.5
    log_width: float = 0.5


@dataclass(frozen=True)
class Matching:
    """`pairs` has rows of (box now, box then); a merged defect has several.

    `splits` pairs an earlier box with the other current ones inside it. `agreement` is the share of the earlier boxes
    with a partner of their own, and `chance` the share that finds one when the runs are laid wrongly on purpose.
    """

    pairs: Ints
    splits: Ints
    rotation_deg: float
    scatter: Scatter
    agreement: float
    chance: float


def match_boxes(now: Boxes, then: Boxes) -> Matching:
    """`then` is already in the current run's distances."""
    if not len(now) or not len(then):
        nothing = np.empty((0, 2), dtype=np.int64)
        return Matching(nothing, nothing, np.nan, Scatter(np.nan, np.nan), 0.0, 0.0)
    sample = then.take(slice(None, None, len(then) // _SAMPLE + 1))
    rotation = _rotation_deg(now, sample)
    then, sample = (replace(boxes, clock_deg=boxes.clock_deg + np.nan_to_num(rotation)) for boxes in (then, sample))
    scatter = Scatter()
    for _ in range(2):
        scatter = _scatter(now, sample, _one_to_one(now, sample, scatter))

    then, order = _detrended(now, then, _one_to_one(now, then, scatter))
    sample = then.take(slice(None, None, len(then) // _SAMPLE + 1))
    scatter = _scatter(now, sample, _one_to_one(now, sample, scatter))
    decoys = [replace(sample, centre_m=sample.centre_m + shift) for shift in _DECOY_SHIFTS_M]
    chance = float(np.mean([len(_one_to_one(now, decoy, scatter)) for decoy in decoys])) / len(sample)

    near = _candidates(now, then, scatter)
    single = _mutual_best(near, _cost(now, then, near, scatter))
    merged = _enclosed(now, then, near, single, scatter)
    pairs = np.concatenate([single, merged])
    splits = _enclosed(then, now, near[:, ::-1], pairs[:, ::-1], scatter)[:, ::-1]
    pairs[:, 1], splits[:, 1] = order[pairs[:, 1]], order[splits[:, 1]]
    return Matching(pairs, splits, rotation, scatter, len(single) / len(then), chance)


def _rotation_deg(now: Boxes, then: Boxes) -> float:
    """The commonest turn between boxes at the same distance; NaN if there are no clock positions to compare."""
    near = _within(then.centre_m, np.full(len(then), 0.2), now.centre_m)[:, ::-1]
    turns = _offsets(now, then, near)[1]
    known = np.isfinite(turns)
    if not known.any():
        return np.nan
    weights = 1 / np.bincount(near[:, 1])[near[known, 1]]  # a crowd says less than a lone defect
    counts = np.bincount(np.round(turns[known]).astype(np.int64) % 360, weights, minlength=360)
    degrees = np.arange(360.0)
    support = np.exp(-0.5 * (turn_deg(degrees[:, None] - degrees) / 6) ** 2) @ counts
    # One pair alone would agree with itself under any turn.
    return float(turn_deg(degrees[np.argmax(support)])) if support.max() > 1.2 else 0.0


def _offsets(now: Boxes, then: Boxes, pairs: Ints) -> tuple[Floats, Floats]:
    a, b = pairs.T
    return now.centre_m[a] - then.centre_m[b], turn_deg(now.clock_deg[a] - then.clock_deg[b])


def _size_ratios(now: Boxes, then: Boxes, pairs: Ints) -> tuple[Floats, Floats]:
    """Logarithms, padded by about a tool's resolution so that small boxes do not dominate."""
    a, b = pairs.T
    return (
        np.log((now.length_m[a] + 0.02) / (then.length_m[b] + 0.02)),
        np.log((now.width_deg[a] + 4.0) / (then.width_deg[b] + 4.0)),
    )


def _scatter(now: Boxes, then: Boxes, pairs: Ints) -> Scatter:
    """Measured from the pairs, within bounds. It is taken about zero, so that a bias widens it."""

    def spread(values: Floats, least: float, usual: float, most: float) -> float:
        values = values[np.isfinite(values)]
        if len(values) < 10:
            return usual
        about_zero = scipy.stats.median_abs_deviation(np.concatenate([values, -values]), scale="normal")
        return float(np.clip(about_zero, least, most))

    (axial, clock), (length, width), usual = _offsets(now, then, pairs), _size_ratios(now, then, pairs), Scatter()
    return Scatter(
        spread(axial, 0.01, usual.axial_m, 0.2),
        spread(clock, 2.0, usual.clock_deg, 20.0),
        spread(length, 0.1, usual.log_length, 1.0),
        spread(width, 0.1, usual.log_width, 1.0),
    )


def _detrended(now: Boxes, then: Boxes, pairs: Ints) -> tuple[Boxes, Ints]:
    """The earlier boxes without the local errors of odometer and clock, in their new order, and that order."""
    pairs = pairs[np.argsort(pairs[:, 1])]

    def trend(offsets: Floats) -> Floats:
        known = np.isfinite(offsets)
        if known.sum() < _TREND_PAIRS:
            return np.zeros(len(then))
        smooth = median_filter(offsets[known], _TREND_PAIRS, mode="mirror")
        return np.asarray(np.interp(then.centre_m, then.centre_m[pairs[known, 1]], smooth))

    axial, clock = map(trend, _offsets(now, then, pairs))
    moved = replace(then, centre_m=then.centre_m + axial, clock_deg=then.clock_deg + clock)
    order = np.argsort(moved.centre_m, kind="stable")
    return moved.take(order), order


def _within(centres: Floats, reach: Floats, ordered: Floats) -> Ints:
    """Rows of (centre, entry of `ordered` within its reach)."""
    middle = np.searchsorted(ordered, centres)
    first = np.maximum(np.searchsorted(ordered, centres - reach), middle - _MOST_CANDIDATES)
    counts = np.minimum(np.searchsorted(ordered, centres + reach, side="right"), middle + _MOST_CANDIDATES) - first
    owner = np.repeat(np.arange(len(centres)), counts)
    return np.column_stack([owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]])


def _candidates(now: Boxes, then: Boxes, scatter: Scatter) -> Ints:
    """Pairs in which the centre of one box is in or near the other, found from the side of the longer box."""
    found = []
    for outer, inner, side in ((now, then, 1), (then, now, -1)):
        lengths, others = np.nan_to_num(outer.length_m), np.nan_to_num(inner.length_m)
        for start in range(0, len(outer), 100_000):
            rows = slice(start, start + 100_000)
            pairs = _within(outer.centre_m[rows], lengths[rows] / 2 + _GATE * scatter.axial_m, inner.centre_m)
            pairs[:, 0] += start
            a, b = pairs.T
            longer = lengths[a] >= others[b] if side == 1 else lengths[a] > others[b]
            reach = np.nan_to_num(np.fmax(outer.width_deg[a], inner.width_deg[b])) / 2 + _GATE * scatter.clock_deg
            apart = np.abs(_offsets(outer, inner, pairs)[1]) > reach
            found.append(pairs[longer & ~apart][:, ::side])
    return np.concatenate(found)


def _cost(now: Boxes, then: Boxes, pairs: Ints, scatter: Scatter) -> Floats:
    """Twice the negative log-likelihood of each pair, and infinity beyond the gate."""
    a, b = pairs.T
    (axial, clock), (length, width) = _offsets(now, then, pairs), _size_ratios(now, then, pairs)
    # A box that changed size has a less certain centre.
    axial_variance = scatter.axial_m**2 + np.nan_to_num((now.length_m[a] - then.length_m[b]) / 4) ** 2
    clock_variance = scatter.clock_deg**2 + np.nan_to_num((now.width_deg[a] - then.width_deg[b]) / 4) ** 2
    position = axial**2 / axial_variance + np.nan_to_num(clock**2 / clock_variance, nan=1.0)
    cost = position + np.log(axial_variance / scatter.axial_m**2 * clock_variance / scatter.clock_deg**2)
    for ratio, deviation in ((length, scatter.log_length), (width, scatter.log_width)):
        cost += 5 * np.log1p(np.nan_to_num(ratio / deviation, nan=1.0) ** 2 / 4)  # Student's t: sizes can jump
    return np.where((position < _GATE**2) & (cost < 1.3 * _GATE**2), cost, np.inf)


def _one_to_one(now: Boxes, then: Boxes, scatter: Scatter) -> Ints:
    near = _candidates(now, then, scatter)
    return _mutual_best(near, _cost(now, then, near, scatter))


def _is_first(keys: Ints) -> Bools:
    first = np.full(keys.max(initial=0) + 1, len(keys))
    places = np.arange(len(keys))
    np.minimum.at(first, keys, places)
    return np.asarray(first[keys] == places)


def _mutual_best(pairs: Ints, cost: Floats) -> Ints:
    """Greedy assignment, cheapest first, in rounds."""
    allowed = np.isfinite(cost)
    pairs = pairs[allowed][np.argsort(cost[allowed], kind="stable")]
    chosen = [pairs[:0]]
    while len(pairs):
        best = pairs[_is_first(pairs[:, 0]) & _is_first(pairs[:, 1])]
        chosen.append(best)
        pairs = pairs[~np.isin(pairs[:, 0], best[:, 0], kind="table") & ~np.isin(pairs[:, 1], best[:, 1], kind="table")]
    return np.concatenate(chosen)


def _enclosed(outer: Boxes, inner: Boxes, near: Ints, taken: Ints, scatter: Scatter) -> Ints:
    """Pair each inner box that has no partner with a larger outer box that holds it."""
    near = near[~np.isin(near[:, 1], taken[:, 1])]
    a, b = near.T
    axial, clock = _offsets(outer, inner, near)
    spare_length, spare_width = outer.length_m[a] - inner.length_m[b], outer.width_deg[a] - inner.width_deg[b]
    outside = (np.maximum(np.abs(axial) - np.maximum(spare_length, 0) / 2, 0) / scatter.axial_m) ** 2
    outside += np.nan_to_num(np.maximum(np.abs(clock) - np.fmax(spare_width, 0) / 2, 0) / scatter.clock_deg) ** 2

    # A box that its own partner already fills has no room for another.
    partner = np.full(len(outer), -1)
    partner[taken[:, 0]] = taken[:, 1]
    filled_by = np.column_stack([a, np.where(partner[a] >= 0, partner[a], b)])
    length, width = _size_ratios(outer, inner, filled_by)
    roomy = (length > 1.5 * scatter.log_length) | (width > 2.5 * scatter.log_width)
    holds = roomy & (spare_length > -scatter.axial_m) & (outside < 3.0**2)
    near = near[holds][np.argsort(outside[holds], kind="stable")]
    return near[_is_first(near[:, 1])]
