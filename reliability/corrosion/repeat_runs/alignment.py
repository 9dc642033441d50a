"""Laying an earlier run over the current one, weld by weld."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.anchors import find_anchors, longest_rising
from piperel.reliability.corrosion.repeat_runs.same_pipe import fewer_in_overlap, weigh_pipe
from piperel.reliability.corrosion.repeat_runs.survey import DRIFT, Survey, nearest

_WELD_TOLERANCE_M = 0.4
_LOST_AFTER_M = 300.0
_OVERHANG_M = 25.0
_PLENTY_OF_ANCHORS = 50  # no run in the other direction gives so many


@dataclass(frozen=True)
class Alignment:
    """`welds` has rows of (weld now, weld then), and `knots_m` of (distance now, distance then), in the current order.

    Without `anchored`, the runs shared no pattern and were laid start to start: a guess that needs other proof.
    `same_pipe` says that joint lengths, markers or wall changes agree as those of two different lines would not.
    With `reversed`, the earlier tool went the other way, so its distances fall as the current ones rise.
    """

    welds: Ints
    knots_m: Floats
    anchored: bool
    reversed: bool = False
    same_pipe: bool = False

    def to_now(self, then_m: Floats) -> Floats:
        """Where points of the earlier run lie in the current one. For a defect's upstream end, use `start_to_now`."""
        now, then = self.knots_m[:, 0], self._sign * self.knots_m[:, 1]
        return np.asarray(self._sign * then_m + np.interp(self._sign * then_m, then, now - then))

    def start_to_now(self, start_m: Floats, length_m: Floats) -> Floats:
        """The upstream end now of what began at `start_m` then: its other end, if the earlier run was reversed."""
        return self.to_now(start_m + self.reversed * np.nan_to_num(length_m))

    def clock_to_now(self, clock_deg: Floats) -> Floats:
        """The clock is read looking downstream, so a reversed run mirrors it. A tool's own error stays."""
        return np.asarray(self._sign * clock_deg % 360)

    def covers(self, now_m: Floats) -> Bools:
        """Whether each place lies where the runs are tied together."""
        knots = self.knots_m[:, 0]
        gap = np.diff(knots, prepend=-np.inf, append=np.inf)[np.searchsorted(knots, now_m)]
        return np.asarray((gap <= _LOST_AFTER_M) | (np.abs(now_m - knots[nearest(knots, now_m)]) <= _OVERHANG_M))

    def weld_residuals_m(self, now: Survey, then: Survey) -> Floats:
        """By how much the runs disagree on the length between one aligned weld and the next."""
        return np.diff(now.welds_m[self.welds[:, 0]] - self._sign * then.welds_m[self.welds[:, 1]])

    def aligned_share(self, now: Survey, then: Survey) -> float:
        """The share of welds with a partner, where both runs went, in the run that lists fewer there."""
        if not len(self.welds):
            return float("nan")
        mapped = self.to_now(then.welds_m)
        return len(self.welds) / fewer_in_overlap(now.welds_m, mapped, now.welds_m, mapped)

    @property
    def _sign(self) -> int:
        return -1 if self.reversed else 1


def align(now: Survey, then: Survey) -> Alignment:
    """Lay `then` over `now`, in whichever direction it fits. Neither needs to have any metal loss."""
    anchors = find_anchors(now, then)
    forward = _aligned_from(anchors, now, then)
    if forward.anchored and len(anchors) >= _PLENTY_OF_ANCHORS:
        return forward
    mirrored = then.mirrored()
    other_anchors = find_anchors(now, mirrored)
    backward = _aligned_from(other_anchors, now, mirrored)
    ahead = (forward.anchored, forward.same_pipe, 1.5 * len(anchors))
    if not backward.anchored or ahead >= (True, backward.same_pipe, len(other_anchors)):
        return forward
    welds = np.column_stack([backward.welds[:, 0], len(then.welds_m) - 1 - backward.welds[:, 1]])
    return replace(backward, welds=welds, knots_m=backward.knots_m * [1, -1], reversed=True)


def _aligned_from(anchors: Floats, now: Survey, then: Survey) -> Alignment:
    anchored = len(anchors) > 0
    has_welds = min(len(now.welds_m), len(then.welds_m)) >= 2
    if not anchored:
        anchors = np.array([[now.welds_m[0], then.welds_m[0]]]) if has_welds else np.zeros((1, 2))
    welds = _pair_welds(now.welds_m, then.welds_m, anchors) if has_welds else np.empty((0, 2), dtype=np.int64)
    if len(welds) < 2:
        return Alignment(welds[:0], anchors, anchored)
    alignment = Alignment(welds, np.column_stack([now.welds_m[welds[:, 0]], then.welds_m[welds[:, 1]]]), anchored)
    same_pipe, other_pipe = weigh_pipe(now, then, welds, alignment.to_now, anchored)
    return replace(alignment, anchored=same_pipe or (anchored and not other_pipe), same_pipe=same_pipe)


def _pair_welds(now_m: Floats, then_m: Floats, anchors: Floats) -> Ints:
    """Walk from each anchor to the next, both ways, so that a slip or a cut-out costs only the welds within it."""
    weld = nearest(now_m, anchors[:, 0])
    expected = now_m[weld] + anchors[:, 1] - anchors[:, 0]
    partner = nearest(then_m, expected)
    seeds = np.column_stack([weld, partner])[np.abs(then_m[partner] - expected) < _WELD_TOLERANCE_M]
    if not len(seeds):
        return seeds
    seeds = _in_order(seeds)
    forward = _walk(now_m, then_m, seeds)
    last = np.array([len(now_m) - 1, len(then_m) - 1])
    backward = last - _walk(-now_m[::-1], -then_m[::-1], last - seeds[::-1])
    # Where the walks disagree, trust the pair that is nearer to its anchor.
    pairs = np.concatenate([forward, backward])
    walked = np.concatenate(
        [
            forward[:, 0] - seeds[np.searchsorted(seeds[:, 0], forward[:, 0], side="right") - 1, 0],
            seeds[np.searchsorted(seeds[:, 0], backward[:, 0]), 0] - backward[:, 0],
        ]
    )
    return _in_order(pairs[np.argsort(walked, kind="stable")])


def _in_order(pairs: Ints) -> Ints:
    """The first pair given for each weld, less those that would cross others."""
    pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1]]
    return pairs[longest_rising(pairs[:, 1])]


def _walk(now_m: Floats, then_m: Floats, seeds: Ints) -> Ints:
    """Pair welds downstream of each seed, measuring from the last pair so that drift cannot add up."""
    now, then = now_m.tolist(), then_m.tolist()
    between = ((then_m[1:] + then_m[:-1]) / 2).tolist()
    pairs = []
    for (weld, partner), stop in zip(seeds.tolist(), [*seeds[1:, 0].tolist(), len(now)], strict=True):
        pairs.append((weld, partner))
        for following in range(weld + 1, stop):
            gone = now[following] - now[weld]
            if gone > _LOST_AFTER_M:
                break
            expected = then[partner] + gone
            found = bisect_left(between, expected)
            miss = abs(then[found] - expected)
            # Of two welds close together, only the nearer may take the partner.
            outdone = (
                following + 1 < len(now) and abs(then[found] - expected - now[following + 1] + now[following]) < miss
            )
            if found > partner and miss < _WELD_TOLERANCE_M + DRIFT * gone and not outdone:
                weld, partner = following, found
                pairs.append((weld, partner))
    return np.array(pairs, dtype=np.int64)
