"""Anchors from the few things that stand out on a line of nearly equal joints.

One short joint, wall change or marker could be any of several in the other run. A chain of them, each as far from the
last in both runs, is unlikely by chance. The best chain is found by dynamic programming on its log-likelihood ratio.
"""

from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints, Values
from piperel.reliability.corrosion.repeat_runs.survey import DRIFT, Survey, nearest

_MOST_PARTNERS = 60  # on each side of a landmark
_MOST_SKIPPED = 12  # landmarks in a row that the other run may lack
_FOUND_AGAIN = 0.4  # the chance that the next landmark is in both runs
_JOINT_M = 12.5  # welds fall on a grid, so a gap says no more than how many joints it holds
_PLACE_ERROR_M = 3.0  # a marker is placed from above ground
_LEAST_ODDS = 200.0
_MOST_CHAINS = 20  # a re-route or an odometer's slip ends a chain


@dataclass(frozen=True)
class _Guesses:
    """Pairs of landmarks that look alike, in order of `now_m` and then of `then_m`."""

    now_m: Floats
    then_m: Floats
    per_m: Floats  # how densely partners for the current landmark lie in the earlier run
    landmark: Ints  # the current landmark, counted along the line


def landmark_anchors(now: Survey, then: Survey) -> Floats:
    """Rows of (distance now, distance then), moved onto the nearest weld where both runs have it."""
    guesses = _look_alikes(now, then)
    if len(guesses.now_m) < 2:
        return np.empty((0, 2))
    before, gain = _links(guesses)
    free, kept = np.ones(len(gain), dtype=bool), np.zeros(len(gain), dtype=bool)
    for _ in range(_MOST_CHAINS):
        score, chain = _best_chain(guesses, before, gain, free)
        if score < np.log(_LEAST_ODDS * len(gain)):
            break
        beside = (guesses.now_m >= guesses.now_m[chain[0]]) & (guesses.now_m <= guesses.now_m[chain[-1]])
        # Markers at every kilometre fit as well one kilometre along, and so prove nothing.
        apart = np.abs(guesses.then_m - np.interp(guesses.now_m, guesses.now_m[chain], guesses.then_m[chain]))
        rival = _best_chain(guesses, before, gain, free & beside & (apart > 2 * _JOINT_M))[0]
        kept[chain] = rival < 0.6 * score
        free &= ~beside
    return _onto_welds(np.column_stack([guesses.now_m[kept], guesses.then_m[kept]]), now.welds_m, then.welds_m)


def _look_alikes(now: Survey, then: Survey) -> _Guesses:
    (short_now, length_now), (short_then, length_then) = now.short_joints(), then.short_joints()
    # Places and sizes now, places and sizes then, and by how much sizes may differ
    kinds: list[tuple[Floats, Floats, Floats, Floats, Values]] = [
        (now.welds_m[short_now], length_now, then.welds_m[short_then], length_then, 0.08 + 0.01 * length_now),
        (now.wall_changes_m, now.wall_steps, then.wall_changes_m, then.wall_steps, 0.06),
        (now.markers_m, np.zeros(len(now.markers_m)), then.markers_m, np.zeros(len(then.markers_m)), 1.0),
    ]
    found = [np.empty((3, 0))]
    for now_m, sizes_now, then_m, sizes_then, tolerance in kinds:
        if not len(now_m) or not len(then_m):
            continue
        # Among equal sizes, the partners kept are those about as far along the line.
        (start_now, _), (start, end) = now.extent_m(), then.extent_m()
        keys_now, keys = sizes_now + 1e-10 * (now_m - start_now), sizes_then + 1e-10 * (then_m - start)
        order = np.argsort(keys)
        low, middle, high = (
            np.asarray(np.searchsorted(keys[order], keys_now + side * tolerance)) for side in (-1, 0, 1)
        )
        first = np.maximum(low, middle - _MOST_PARTNERS)
        counts = np.minimum(high, middle + _MOST_PARTNERS) - first
        owner = np.repeat(np.arange(len(now_m)), counts)
        partner = order[np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]]
        found.append(np.stack([now_m[owner], then_m[partner], (high - low)[owner] / (end - start + 1.0)]))
    pairs = np.hstack(found)
    now_m, then_m, per_m = pairs[:, np.lexsort(pairs[1::-1])]
    return _Guesses(now_m, then_m, per_m, np.unique(now_m, return_inverse=True)[1])


def _links(guesses: _Guesses) -> tuple[Ints, Floats]:
    """For each guess and each of the landmarks before it, the guess there that fits best and what the link is worth."""
    offset = guesses.then_m - guesses.now_m
    stride = 2 * (np.ptp(offset) + 1.0)
    keys, steps = guesses.landmark * stride + offset, np.arange(1, _MOST_SKIPPED + 2)
    before = nearest(keys, keys[:, None] - steps * stride)
    gap, slip = guesses.now_m[:, None] - guesses.now_m[before], np.abs(offset[:, None] - offset[before])
    fits = (guesses.landmark[before] == guesses.landmark[:, None] - steps) & (slip < _PLACE_ERROR_M + DRIFT * gap)
    fits &= (guesses.then_m[:, None] > guesses.then_m[before]) & (gap > _PLACE_ERROR_M)
    by_chance = guesses.per_m[:, None] * np.maximum(_JOINT_M, 6 * slip)
    gain = np.log(_FOUND_AGAIN * (1 - _FOUND_AGAIN) ** (steps - 1) / by_chance)
    # Landmarks crowd together at stations and crossings, where a short gap is no coincidence.
    return before, np.where(fits, np.minimum(gain, np.log1p(gap / _JOINT_M) + 2), -np.inf)


def _best_chain(guesses: _Guesses, before: Ints, gain: Floats, free: Bools) -> tuple[float, Ints]:
    score, rows = np.full(len(gain), -np.inf), np.flatnonzero(free)
    for own in np.split(rows, np.flatnonzero(np.diff(guesses.landmark[rows])) + 1):
        score[own] = (score[before[own]] + gain[own]).max(axis=1, initial=0.0)
    chain = [int(score.argmax())]
    while score[last := chain[-1]] > 0:
        chain.append(int(before[last, np.argmax(score[before[last]] + gain[last])]))
    return float(score.max()), np.array(chain[::-1])


def _onto_welds(anchors: Floats, now_m: Floats, then_m: Floats) -> Floats:
    if not len(now_m) or not len(then_m):
        return anchors
    weld = now_m[nearest(now_m, anchors[:, 0])]
    expected = weld + anchors[:, 1] - anchors[:, 0]
    partner = then_m[nearest(then_m, expected)]
    close = (np.abs(partner - expected) < _PLACE_ERROR_M) & (np.abs(weld - anchors[:, 0]) < 2 * _JOINT_M)
    return np.where(close[:, None], np.column_stack([weld, partner]), anchors)
