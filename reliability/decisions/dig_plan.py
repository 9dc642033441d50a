"""Which joints of a segment to dig, so that it meets its targets until the next inspection."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Values
from piperel.reliability.basics.probability import annual, pf_of, union

_MOST_COMBINATIONS = 1000  # enough to search every choice among twelve joints
_MOST_CANDIDATES = 8


@dataclass(frozen=True)
class Segment:
    """The joints of a segment, with an axis for the outcomes that each have a target, such as burst and leak."""

    hazards: Floats  # [joint, outcome, year, pressure]
    pressure_weights: Floats
    background_pf: Floats  # [outcome, year]: what no dig removes
    limit: Values  # [outcome, 1]: on the annual probability of the whole segment

    def pf(self, hazard: Floats) -> Floats:
        """[..., outcome, year] of any sums of the joints' hazards."""
        return union(pf_of(np.maximum(hazard, 0.0)) @ self.pressure_weights, self.background_pf)

    def annual_pf(self, hazard: Floats) -> Floats:
        return annual(self.pf(hazard))

    def annual_pf_without(self, dug: Bools) -> Floats:
        return self.annual_pf(self.hazards[~dug].sum(axis=0))

    def meets_target_without(self, dug: Bools) -> bool:
        return bool((self.annual_pf_without(dug) <= self.limit).all())

    @cached_property
    def own_share(self) -> Floats:
        """[joint, outcome, year]: each joint's annual probability by itself, over the limit."""
        return annual(pf_of(self.hazards) @ self.pressure_weights) / self.limit

    def during(self, years: slice) -> "Segment":
        """The first of these years then stands for all up to it."""
        return replace(self, hazards=self.hazards[:, :, years], background_pf=self.background_pf[:, years])

    def until(self, year: int) -> "Segment":
        """The part that a plan looks at. Where the background alone is too much, the plan deals with the defects."""
        likely, background = self.pressure_weights > 1e-15, self.background_pf[..., : year + 1]
        hopeless = (annual(background) > self.limit).any(axis=-1, keepdims=True)
        return replace(
            self,
            hazards=np.compress(likely, self.hazards[..., : year + 1, :], axis=-1),
            pressure_weights=self.pressure_weights[likely],
            background_pf=np.where(hopeless, 0.0, background),
        )


def add_digs(segment: Segment, dug: Bools, allowed: Bools, years: slice = slice(None)) -> Bools:
    """Add allowed joints, the most useful first, until the targets are met in these years or none is left."""
    first = years.start or 0
    span = slice(max(first - 1, 0), years.stop)  # a year's own probability needs only that year and the one before
    part = segment.during(span)

    def excess(hazard: Floats) -> Floats:
        return np.maximum(part.annual_pf(hazard) / part.limit - 1, 0.0)[..., first - span.start :]

    if not excess(part.hazards[~dug].sum(axis=0)).any():
        return dug.copy()
    own = _by_row(segment.own_share[..., years])
    dug = dug | (allowed & (own > 1).any(axis=1))  # these exceed a target by themselves
    left = part.hazards[~dug].sum(axis=0)
    over, in_all = excess(left).ravel(), own.sum(axis=1)
    while over.any() and len(free := np.flatnonzero(allowed & ~dug)):
        # Small probabilities nearly add up, which ranks the joints cheaply. The best few are then tried exactly.
        useful = np.lexsort((-in_all[free], -np.minimum(own[free], over).sum(axis=1)))
        candidates = free[useful[:_MOST_CANDIDATES]]
        without = left - part.hazards[candidates]
        overs = _by_row(excess(without))
        best = overs.sum(axis=1).argmin()
        dug[candidates[best]], left, over = True, without[best], overs[best]
    return dug


def must_dig(segment: Segment) -> Bools:
    """Joints that exceed a target by themselves."""
    none = np.zeros(len(segment.hazards), dtype=bool)
    return none if segment.meets_target_without(none) else np.asarray((_by_row(segment.own_share) > 1).any(axis=1))


def choose_digs(segment: Segment, already: Bools) -> Bools:
    """The fewest joints found that, with those dug already, meet the targets in every year."""
    dug = add_digs(segment, already, ~already)
    while (shorter := _one_fewer(segment, dug, already)) is not None:
        dug = shorter
    return dug


def _one_fewer(segment: Segment, dug: Bools, already: Bools) -> Bools | None:
    """Search the plans with one dig fewer, among the chosen joints and as many of the next worst as is cheap."""
    chosen = np.flatnonzero(dug & ~already)
    size = len(chosen) - 1
    if size < 1:
        return None
    worst_first = np.argsort(-_by_row(segment.own_share).max(axis=1), kind="stable")
    others = worst_first[~dug[worst_first]]
    extra = 0
    while extra < len(others) and math.comb(len(chosen) + extra + 1, size) <= _MOST_COMBINATIONS:
        extra += 1
    pool = np.concatenate([chosen, others[:extra]])
    kept = _choices(len(pool), len(pool) - size)
    outside = segment.hazards[others[extra:]].sum(axis=0)

    def worst_shares(years: slice) -> Floats:
        part = segment.during(years)
        left = part.annual_pf(outside[:, years] + np.tensordot(kept.astype(np.float64), part.hazards[pool], axes=1))
        return np.asarray((left / segment.limit).max(axis=1))

    kept = kept[~(worst_shares(slice(-2, None))[:, -1] > 1)]  # the last year alone rules out most, and cheaply
    worst = worst_shares(slice(None)).max(axis=1)
    if not len(worst) or worst.min() > 1:
        return None
    shorter = already.copy()
    shorter[pool] = ~kept[np.argmin(worst)]
    return shorter


@lru_cache(maxsize=256)
def _choices(count: int, chosen: int) -> Bools:
    """[choice, item]: every way to choose so many."""
    items = np.array(list(combinations(range(count), chosen)))
    return np.asarray((items[:, :, None] == np.arange(count)).any(axis=1))


def _by_row(values: Floats) -> Floats:
    return values.reshape(len(values), math.prod(values.shape[1:]))
