"""Laying an earlier run over the current one, weld by weld."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.anchors import DRIFT, find_anchors, longest_rising
from piperel.reliability.corrosion.repeat_runs.survey import Survey, nearest

_WELD_TOLERANCE_M = 0.4
_LOST_AFTER_M = 300.0
_OVERHANG_M = 25.0


@dataclass(frozen=True)
class Alignment:
    """`welds` has rows of (weld now, weld then), and `knots_m` of (distance now, distance then).

    Without `anchored`, the runs shared no pattern and were laid start to start: a guess that needs other proof.
    """

    welds: Ints
    knots_m: Floats
    anchored: bool

    def to_now(self, then_m: Floats) -> Floats:
        now, then = self.knots_m.T
        return np.asarray(then_m + np.interp(then_m, then, now - then))

    def covers(self, now_m: Floats) -> Bools:
        """Whether each place lies where the runs are tied together."""
        knots = self.knots_m[:, 0]
        gap = np.diff(knots, prepend=-np.inf, append=np.inf)[np.searchsorted(knots, now_m)]
        return np.asarray((gap <= _LOST_AFTER_M) | (np.abs(now_m - knots[nearest(knots, now_m)]) <= _OVERHANG_M))

    def weld_residuals_m(self, now: Survey, then: Survey) -> Floats:
        """By how much the runs disagree on the length between one aligned weld and the next."""
        return np.diff(now.welds_m[self.welds[:, 0]] - then.welds_m[self.welds[:, 1]])

    def aligned_share(self, now: Survey, then: Survey) -> float:
        """The share of welds with a partner, where both runs went, in the run that lists fewer there."""
        if not len(self.welds):
            return float("nan")
        mapped = self.to_now(then.welds_m)
        low, high = max(now.welds_m[0], mapped[0]) - 1e-6, min(now.welds_m[-1], mapped[-1]) + 1e-6
        return len(self.welds) / min(int(((welds >= low) & (welds <= high)).sum()) for welds in (now.welds_m, mapped))


def align(now: Survey, then: Survey) -> Alignment:
    anchors = find_anchors(now, then)
    anchored = len(anchors) > 0
    has_welds = min(len(now.welds_m), len(then.welds_m)) >= 2
    if not anchored:
        anchors = np.array([[now.welds_m[0], then.welds_m[0]]]) if has_welds else np.zeros((1, 2))
    welds = _pair_welds(now.welds_m, then.welds_m, anchors) if has_welds else np.empty((0, 2), dtype=np.int64)
    if len(welds) < 2:
        return Alignment(welds[:0], anchors, anchored)
    return Alignment(welds, np.column_stack([now.welds_m[welds[:, 0]], then.welds_m[welds[:, 1]]]), anchored)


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
