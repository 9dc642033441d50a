"""Places that two runs plainly share, found from patterns alone: no joint number or odometer reading is trusted."""

from bisect import bisect_left
from itertools import combinations

import numpy as np
import scipy

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.landmarks import landmark_anchors
from piperel.reliability.corrosion.repeat_runs.survey import DRIFT, Boxes, Survey, nearest

_WITNESSES, _WITNESSES_ASKED = 3, 10  # asked on each side
_DEEP_DEFECT_SPACING_M = 10.0
_LONG_GAP_M = 1000.0  # landmarks are sought only if the other patterns leave such a gap
_WELL_ANCHORED_M = 100.0  # a landmark adds nothing so near to another anchor


def find_anchors(now: Survey, then: Survey) -> Floats:
    """Rows of (distance now, distance then), rising in both. Empty if the runs share no pattern."""
    found = [_from_joint_lengths(now.welds_m, then.welds_m, scale) for scale in _scales(now.welds_m, then.welds_m)]
    found.append(_from_defects(now.boxes, then.boxes))
    anchors = _rising(np.concatenate([guesses[_witnessed(guesses)] for guesses in found]))
    start, end = now.extent_m()
    if len(anchors) > _WITNESSES_ASKED and np.diff(anchors[:, 0], prepend=start, append=end).max() < _LONG_GAP_M:
        return anchors
    landmarks = landmark_anchors(now, then)
    if len(anchors):
        beside = anchors[nearest(anchors[:, 0], landmarks[:, 0]), 0]
        landmarks = landmarks[np.abs(landmarks[:, 0] - beside) > _WELL_ANCHORED_M]
    return _rising(np.concatenate([anchors, landmarks]))


def _rising(anchors: Floats) -> Floats:
    anchors = np.unique(anchors, axis=0)
    anchors = anchors[np.unique(anchors[:, 0], return_index=True)[1]]
    return anchors[longest_rising(anchors[:, 1])]


def longest_rising(values: Floats | Ints) -> Ints:
    """The places of a longest strictly rising subsequence, by patience sorting."""
    tails: list[float] = []
    ends: list[int] = []
    before = []
    for place, value in enumerate(values.tolist()):
        pile = bisect_left(tails, value)
        tails[pile : pile + 1], ends[pile : pile + 1] = [value], [place]
        before.append(ends[pile - 1] if pile else -1)
    chain, place = [], ends[-1] if ends else -1
    while place >= 0:
        chain.append(place)
        place = before[place]
    return np.array(chain[::-1], dtype=np.int64)


def _scales(now_m: Floats, then_m: Floats) -> list[float]:
    """Ratios between the odometers that are worth trying: none, and that of the typical joints."""
    if min(len(now_m), len(then_m)) < 2:
        return [1.0]
    ratio = float(np.median(np.diff(now_m)) / np.median(np.diff(then_m)))
    return [1.0, ratio] if 0.0005 < abs(ratio - 1) < 0.05 else [1.0]


def _from_joint_lengths(now_m: Floats, then_m: Floats, scale: float) -> Floats:
    """Pair each string of joints with the most similar string. A longer line needs longer strings."""
    joints = max(3, round(0.8 * np.log(len(then_m) + 1)))
    if min(len(now_m), len(then_m)) <= joints:
        return np.empty((0, 2))
    strings_now, strings_then = (
        np.lib.stride_tricks.sliding_window_view(lengths, joints)
        for lengths in (np.diff(now_m), scale * np.diff(then_m))
    )
    starts = np.arange(0, len(strings_now), joints)  # apart, so that each is an independent witness
    distance, place = scipy.spatial.cKDTree(strings_then).query(strings_now[starts], k=2, eps=0.5)
    clear = distance[:, 0] < 0.9 * distance[:, 1] - 1e-6
    return np.column_stack([now_m[starts[clear]], then_m[place[clear, 0]]])


def _from_defects(now: Boxes, then: Boxes) -> Floats:
    """Pair triangles of deep defects. This serves where joints are all alike, or are not listed."""
    if min(len(now), len(then)) < 5:
        return np.empty((0, 2))
    spans = [float(np.ptp(boxes.centre_m)) + 1.0 for boxes in (now, then)]
    per_m = min(len(now) / spans[0], len(then) / spans[1], max(1 / _DEEP_DEFECT_SPACING_M, 300 / max(spans)))
    clocks = all(np.isfinite(boxes.clock_deg).mean() > 0.5 for boxes in (now, then))
    (now_m, shapes_now), (then_m, shapes_then) = (
        _triangles(boxes, max(5, round(per_m * span)), clocks) for boxes, span in zip((now, then), spans, strict=True)
    )
    distance, place = scipy.spatial.cKDTree(shapes_then).query(shapes_now, distance_upper_bound=4.0, eps=0.5)
    close = np.flatnonzero(np.isfinite(distance))
    close = close[np.argsort(distance[close], kind="stable")]
    best = close[np.unique(now_m[close], return_index=True)[1]]
    return np.column_stack([now_m[best], then_m[place[best]]])


def _triangles(boxes: Boxes, count: int, clocks: bool) -> tuple[Floats, Floats]:
    """Where each triangle starts, and its shape in units of the error to be expected."""
    marks = boxes.take(np.sort(np.argsort(-boxes.depth_pct, kind="stable")[:count]))
    first = np.concatenate([np.arange(len(marks) - far) for _, far in combinations(range(1, 5), 2)])
    corners = np.concatenate([np.tile(steps, (len(marks) - steps[1], 1)) for steps in combinations(range(1, 5), 2)])
    others = first[:, None] + corners
    # The error of a gap is constant while it is short, and then grows with it as the odometers drift.
    shape = [np.log(marks.centre_m[others] - marks.centre_m[first, None] + 10.0) / 0.005]
    if clocks:
        turn = np.radians(np.nan_to_num(marks.clock_deg[others] - marks.clock_deg[first, None]))
        shape += [np.cos(turn) / 0.15, np.sin(turn) / 0.15]
    return marks.centre_m[first], np.hstack(shape)


def _witnessed(guesses: Floats) -> Bools:
    """Keep a guess when several of its neighbours imply the same offset between the odometers."""
    now_m, offset = guesses[:, 0], guesses[:, 1] - guesses[:, 0]
    votes = np.zeros(len(guesses), dtype=np.int64)
    for step in range(1, _WITNESSES_ASKED + 1):
        apart = now_m[step:] - now_m[:-step]
        agree = (apart > 2.0) & (np.abs(offset[step:] - offset[:-step]) < np.minimum(0.3 + DRIFT * apart, 5.0))
        votes[step:] += agree
        votes[:-step] += agree
    return votes >= _WITNESSES
