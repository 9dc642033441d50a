"""One earlier run against the current one: align, match, and judge whether they are of the same line."""

from dataclasses import dataclass, replace

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.repeat_runs.alignment import Alignment, align
from piperel.reliability.corrosion.repeat_runs.depth_profile import DepthProfile
from piperel.reliability.corrosion.repeat_runs.history import Sighting
from piperel.reliability.corrosion.repeat_runs.matching import Matching, match_boxes
from piperel.reliability.corrosion.repeat_runs.survey import Boxes, Survey

_ENOUGH_TO_JUDGE = 20
_ENOUGH_TO_OUTWEIGH_JOINTS = 100
_LEAST_ALIGNED_SHARE = 0.8
_CLEARLY_ABOVE_PCT = 15.0


@dataclass(frozen=True)
class Comparison:
    """`refusal` says why the runs are not taken for the same line, or is empty. `pairs` indexes the surveys' boxes.

    So does `splits`, which pairs an earlier box with the further current ones inside it.
    """

    alignment: Alignment
    matching: Matching
    pairs: Ints
    sighting: Sighting
    refusal: str
    splits: Ints


def compare(now: Survey, then: Survey, years_ago: float) -> Comparison:
    alignment = align(now, then)
    clock = alignment.clock_to_now(then.boxes.clock_deg)
    moved = replace(then.boxes, centre_m=alignment.to_now(then.boxes.centre_m), clock_deg=clock)
    # Matching may reach past the last knot, because without welds the knots are few.
    rows = np.flatnonzero(_between(moved.centre_m, now.extent_m()))[:: -1 if alignment.reversed else 1]
    shared = moved.take(rows)
    matching = match_boxes(now.boxes, shared)
    pairs, splits = (np.column_stack([found[:, 0], rows[found[:, 1]]]) for found in (matching.pairs, matching.splits))

    depth, depth_sd, ceiling, pairs = _earlier_depths(now.boxes, then.boxes, pairs, splits)
    start, end = np.sort(alignment.to_now(np.array(then.extent_m())))
    covered = alignment.covers(now.boxes.centre_m) & _between(now.boxes.centre_m, (start, end))
    profile = DepthProfile.of(then.boxes.depth_pct)
    ceiling = np.where(covered & np.isnan(depth), np.fmax(ceiling, profile.threshold_pct), np.nan)
    deep = rows[shared.depth_pct > DepthProfile.of(now.boxes.depth_pct).threshold_pct + _CLEARLY_ABOVE_PCT]
    missed = (np.isin(deep, pairs[:, 1], invert=True).sum() + 0.5) / (len(deep) + 10)
    sighting = Sighting(years_ago, depth, depth_sd, ceiling, profile, float(missed))

    comparable = min(len(shared), int(_between(now.boxes.centre_m, (start, end)).sum()))
    refusal = _refusal(alignment, alignment.aligned_share(now, then), matching, len(shared), comparable)
    return Comparison(alignment, matching, pairs, sighting, refusal, splits)


def _between(places: Floats, extent: tuple[float, float]) -> Bools:
    return (places >= extent[0] - 1.0) & (places <= extent[1] + 1.0)


def _earlier_depths(now: Boxes, then: Boxes, pairs: Ints, splits: Ints) -> tuple[Floats, Floats, Floats, Ints]:
    """Each current box's depth then with its deviation, the most it can have been otherwise, and the pairs to publish.

    A box reports its deepest point. So a merged defect is compared with its deepest part, and an earlier box that has
    split with its deepest heir; for the other heirs it is only a ceiling.
    """
    links = np.concatenate([pairs, splits])
    is_split = np.arange(len(links)) >= len(pairs)
    deepest_heir = np.zeros(len(then))
    np.maximum.at(deepest_heir, links[:, 1], now.depth_pct[links[:, 0]])
    inherits = now.depth_pct[links[:, 0]] == deepest_heir[links[:, 1]]

    depth, ceiling, depth_sd = np.full((3, len(now)), np.nan)
    np.fmax.at(ceiling, links[:, 0], then.depth_pct[links[:, 1]])
    a, b = links[inherits].T
    np.fmax.at(depth, a, then.depth_pct[b])
    np.fmax.at(depth_sd, a, then.depth_sd_pct[b])
    return depth, depth_sd, ceiling, links[inherits | ~is_split]


def _refusal(alignment: Alignment, aligned_share: float, matching: Matching, earlier: int, comparable: int) -> str:
    """`earlier` counts the earlier defects where both runs went, and `comparable` those of the run with fewer there."""
    found, by_chance = matching.agreement * earlier, matching.chance * earlier
    beyond_chance = found - by_chance - 3 * np.sqrt(by_chance)
    # The margin allows for the rotation and the local shifts, which were chosen to make the runs agree.
    if beyond_chance >= 3 + (0.1 if alignment.anchored else 0.4) * max(comparable - by_chance, 0.0):
        return ""
    if not alignment.anchored:
        return "neither its joint lengths nor its defects form a pattern found in the current run; is it of this line?"
    welds_align = aligned_share >= _LEAST_ALIGNED_SHARE
    if welds_align and alignment.same_pipe:
        # The pipe is the same. An older tool may share few defects with a newer one, but of hundreds it shares some.
        if comparable < _ENOUGH_TO_OUTWEIGH_JOINTS or beyond_chance >= 2 + 0.02 * comparable:
            return ""
    elif comparable < _ENOUGH_TO_JUDGE:
        if not welds_align:
            return "too few of its welds align, and it has too few defects to tell by; is it of this line?"
        if beyond_chance >= min(comparable, 2) - 0.5:
            return ""
    return (
        f"only {found:.0f} of its {earlier} defects lie where the current run has one, "
        f"and {by_chance:.0f} would by chance; is it of this line?"
    )
