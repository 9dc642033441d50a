"""Which joints of a segment to dig, and by when, so that it meets its target until the next inspection."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.probability import annual, pf_of, union

NOT_DUG = np.iinfo(np.int64).max
_MOST_COMBINATIONS = 1000  # enough to search every choice among twelve joints
_MOST_CANDIDATES = 48


@dataclass(frozen=True)
class Segment:
    """`hazards` is [joint, year, pressure]. `background_pf` [year] is what no dig removes."""

    hazards: Floats
    pressure_weights: Floats
    background_pf: Floats
    limit: float  # on the annual probability of the whole segment

    def annual_pf(self, hazard: Floats) -> Floats:
        """[..., year] of any sums of the joints' hazards."""
        return annual(union(pf_of(np.maximum(hazard, 0.0)) @ self.pressure_weights, self.background_pf))

    def annual_pf_without(self, dug: Bools) -> Floats:
        return self.annual_pf(self.hazards[~dug].sum(axis=0))

    def meets_target_without(self, dug: Bools) -> bool:
        return bool((self.annual_pf_without(dug) <= self.limit).all())

    def own_annual_pf(self) -> Floats:
        """[joint, year], each joint by itself."""
        return annual(pf_of(self.hazards) @ self.pressure_weights)

    def until(self, year: int) -> "Segment":
        """The part that a plan looks at. If the background alone is too much, the plan deals with the defects."""
        likely = self.pressure_weights > 1e-15
        segment = Segment(
            self.hazards[:, : year + 1, likely],
            self.pressure_weights[likely],
            self.background_pf[: year + 1],
            self.limit,
        )
        hopeless = (annual(segment.background_pf) > self.limit).any()
        return replace(segment, background_pf=0 * segment.background_pf) if hopeless else segment


def must_dig(segment: Segment) -> Bools:
    """Joints that exceed the target by themselves."""
    return np.asarray((segment.own_annual_pf() > segment.limit).any(axis=1))


def choose_digs(segment: Segment, already: Bools) -> Bools:
    """The fewest joints found that, with those dug already, meet the target in every year."""
    dug = already.copy()
    if segment.meets_target_without(dug):
        return dug
    worst_first = np.argsort(-segment.own_annual_pf().max(axis=1), kind="stable")
    while not dug.all() and not segment.meets_target_without(dug):
        candidates = worst_first[~dug[worst_first]][:_MOST_CANDIDATES]
        left = segment.annual_pf(segment.hazards[~dug].sum(axis=0) - segment.hazards[candidates])
        dug[candidates[np.argmin(np.maximum(left - segment.limit, 0.0).sum(axis=1))]] = True
    while (shorter := _one_fewer(segment, dug, already, worst_first)) is not None:
        dug = shorter
    return dug


def _one_fewer(segment: Segment, dug: Bools, already: Bools, worst_first: Ints) -> Bools | None:
    """Search the plans with one dig fewer, among the chosen joints and as many of the next worst as is cheap."""
    chosen = np.flatnonzero(dug & ~already)
    size = len(chosen) - 1
    if size < 1:
        return None
    others = worst_first[~dug[worst_first]]
    extra = 0
    while extra < len(others) and math.comb(len(chosen) + extra + 1, size) <= _MOST_COMBINATIONS:
        extra += 1
    pool = np.concatenate([chosen, others[:extra]])
    kept = pool[np.array(list(combinations(range(len(pool)), len(pool) - size)))]
    outside = segment.hazards[others[extra:]].sum(axis=0)
    worst_year = segment.annual_pf(outside + sum(segment.hazards[column] for column in kept.T)).max(axis=1)
    if worst_year.min() > segment.limit:
        return None
    shorter = already.copy()
    shorter[pool] = True
    shorter[kept[np.argmin(worst_year)]] = False
    return shorter


def needed_years(segment: Segment, dug: Bools) -> Ints:
    """For each dug joint, the first year whose target is met only without it; `NOT_DUG` for the others."""
    years = np.full(len(dug), NOT_DUG)
    own = segment.own_annual_pf()
    for year in range(own.shape[1]):
        waiting = np.flatnonzero(dug & (years == NOT_DUG))
        waiting = waiting[np.argsort(-own[waiting, year], kind="stable")]
        # Row n holds what is left once the n worst of them are gone.
        left = np.cumsum([segment.hazards[~dug].sum(axis=0), *segment.hazards[waiting[::-1]]], axis=0)[::-1]
        meets = np.append(segment.annual_pf(left[:-1])[:, year] <= segment.limit, True)
        years[waiting[: meets.argmax()]] = year
    return years


def annual_pf_after(segment: Segment, needed: Ints) -> Floats:
    """[year], with each joint gone from the year in which it is needed."""
    result = segment.annual_pf_without(needed < 0)
    for year in np.unique(needed[needed != NOT_DUG]):
        result[year:] = segment.annual_pf_without(needed <= year)[year:]
    return result


def plan_digs(segments: list[Segment], joints: list[Ints], joint_count: int, last_year: int) -> Ints:
    """The year in which each joint must be gone. `joints` numbers each segment's joints; neighbours may share one."""
    planned = [segment.until(last_year) for segment in segments]
    dug = np.zeros(joint_count, dtype=bool)
    for segment, own in zip(planned, joints, strict=True):
        dug[own] |= must_dig(segment)
    # A dig for one segment changes its neighbour, so go round until nothing is added.
    count = -1
    while count != dug.sum():
        count = dug.sum()
        for segment, own in zip(planned, joints, strict=True):
            dug[own] = choose_digs(segment, dug[own])
    needed = np.where(dug, last_year, NOT_DUG)
    for segment, own in zip(planned, joints, strict=True):
        needed[own] = np.minimum(needed[own], needed_years(segment, dug[own]))
    return needed
