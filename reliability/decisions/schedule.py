"""By when each joint must be dug.

Year `y` is the twelve months that end `y` years after the inspection, and year 0 is the inspection itself. A joint that
is "gone" from year `y` adds nothing to it or to later years, so its dig is due by the end of year `y - 1`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.probability import annual
from piperel.reliability.decisions.dig_plan import Segment, add_digs, choose_digs, must_dig

NOT_DUG = np.iinfo(np.int64).max


def gone_by_rule(due_years: Floats, last_year: int) -> Ints:
    """The first whole year that a dig due at this time clears. One due after `last_year` is no part of the plan.

    >>> gone_by_rule(np.array([0.0, 0.5, 2.0]), 5).tolist()
    [0, 2, 3]
    """
    years = np.ceil(np.minimum(due_years, last_year)).astype(np.int64) + (due_years > 0)
    return np.where(due_years <= last_year, years, NOT_DUG)


def plan_digs(
    segments: Sequence[Segment], joints: Sequence[Ints], joint_count: int, last_year: int, by_rule: Ints | None = None
) -> Ints:
    """The year from which the targets need each joint gone. `joints` numbers each segment's; neighbours may share one.

    `by_rule` is when rules take joints away in any case. Those digs count first, and are brought forward if that
    saves another. A joint that its rule removes soon enough is `NOT_DUG` here.
    """
    by_rule = np.full(joint_count, NOT_DUG) if by_rule is None else by_rule
    planned = [(segment.until(last_year), own) for segment, own in zip(segments, joints, strict=True) if len(own)]
    dug = by_rule != NOT_DUG
    for segment, own in planned:
        dug[own] |= must_dig(segment)
    # A dig for one segment changes its neighbour, so go round until nothing is added.
    count = -1
    while count != dug.sum():
        count = dug.sum()
        for segment, own in planned:
            dug[own] = choose_digs(segment, dug[own])
    needed = np.where(dug & (by_rule == NOT_DUG), last_year, NOT_DUG)
    for segment, own in planned:
        if dug[own].any():
            years = _needed_years(segment, by_rule[own], dug[own], range(last_year + 1))
            needed[own] = np.minimum(needed[own], years)
    return needed


def extend_plan(segments: Sequence[Segment], joints: Sequence[Ints], needed: Ints, by_rule: Ints, years: range) -> Ints:
    """`needed`, with the digs that each of these later years adds. Nothing is searched, which keeps it cheap."""
    needed = needed.copy()
    for segment, own in zip(segments, joints, strict=True):
        if len(own) and len(years):
            gone = np.minimum(needed[own], by_rule[own])
            added = _needed_years(segment.until(years[-1]), gone, np.ones(len(own), dtype=bool), years)
            needed[own] = np.minimum(needed[own], added)
    return needed


def _needed_years(segment: Segment, gone: Ints, allowed: Bools, years: range) -> Ints:
    """For each allowed joint, the first of these years whose targets are met only without it."""
    needed = np.full(len(gone), NOT_DUG)
    if segment.meets_target_without(gone <= years[0]):
        return needed
    for year in years:
        before = dug = np.minimum(gone, needed) <= year
        # A joint that a rule has dug within this year costs nothing more to dig at its start, so it goes first.
        if (free := allowed & ~before & (gone == year + 1)).any():
            dug = add_digs(segment, before | free, allowed, slice(year, year + 1)) & ~free
        needed[add_digs(segment, dug, free if free.any() else allowed, slice(year, year + 1)) & ~before] = year
    return needed


def annual_pf_after(segment: Segment, gone: Ints, annual_of: Callable[[Floats], Floats] = annual) -> Floats:
    """[outcome, year], with each joint taken away from the year in which it is gone."""
    left = segment.hazards[gone == NOT_DUG].sum(axis=0)
    result = annual_of(segment.pf(left))
    for year in np.unique(gone[gone != NOT_DUG])[::-1]:
        left = left + segment.hazards[gone == year].sum(axis=0)
        result[..., :year] = annual_of(segment.pf(left))[..., :year]
    return result


def shares_of_limits(segment: Segment, gone: Ints, year: Ints) -> Floats:
    """[joint, outcome]: the share of each limit that a joint takes in its `year`. The largest is what drives its dig.

    A limit that the segment would meet in that year without that year's digs drives none of them.
    """
    over = annual_pf_after(segment, gone + (gone != NOT_DUG)) > segment.limit
    share, over = segment.own_share[np.arange(len(year)), :, year], over[:, year].T
    return np.where(over | ~over.any(axis=1, keepdims=True), share, 0.0)
