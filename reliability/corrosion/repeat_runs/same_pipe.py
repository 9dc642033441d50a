"""Whether two runs, laid over each other, saw the same pipe.

Nearly equal joints pair off on any two lines, so only what stands out counts as proof, for or against.
"""

from collections.abc import Callable

import numpy as np
import scipy

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.repeat_runs.survey import DRIFT, Survey, nearest

_LEAST_SHORT_JOINTS, _LEAST_MARKERS, _LEAST_WALL_CHANGES = 3, 5, 8
_SAME_PLACE_M = 3.0


def weigh_pipe(
    now: Survey, then: Survey, welds: Ints, to_now: Callable[[Floats], Floats], anchored: bool
) -> tuple[bool, bool]:
    """Whether the pipe is plainly the same, and whether it is plainly another. `welds` are the aligned pairs.

    Markers and walls count only if a pattern `anchored` the runs: laid start to start, regular ones agree on any line.
    """
    mapped = to_now(then.welds_m)
    firsts = welds[:-1][(np.diff(welds, axis=0) == 1).all(axis=1)]
    lengths_now, lengths_then = np.diff(now.welds_m)[firsts[:, 0]], np.diff(then.welds_m)[firsts[:, 1]]
    single = lengths_now < 1.5 * now.usual_joint_m()[0]  # not a gap in a run that lists only some welds
    if _correlated(lengths_now[single], lengths_then[single]):
        return True, False

    short_now, short_then = now.short_joints()[0], then.short_joints()[0]
    shorts = fewer_in_overlap(now.welds_m, mapped, now.welds_m[short_now], mapped[short_then])
    alike = np.abs(lengths_now - lengths_then) < 0.1 + DRIFT * lengths_now
    found = int((np.isin(firsts[:, 0], short_now) & alike).sum())
    if shorts >= _LEAST_SHORT_JOINTS and found < 0.3 * shorts:
        return False, True

    def coincide(now_m: Floats, then_m: Floats, least: int) -> bool:
        if not anchored or min(len(now_m), len(then_m)) < least:
            return False
        then_m = to_now(then_m)
        met = int((np.abs(now_m[nearest(now_m, then_m)] - then_m) < _SAME_PLACE_M).sum())
        return met >= max(least, fewer_in_overlap(now.welds_m, mapped, now_m, then_m) / 2)

    same = (
        found >= max(_LEAST_SHORT_JOINTS, shorts / 2)
        or coincide(now.markers_m, then.markers_m, _LEAST_MARKERS)
        or coincide(now.wall_changes_m, then.wall_changes_m, _LEAST_WALL_CHANGES)
    )
    return same, False


def fewer_in_overlap(welds_m: Floats, other_welds_m: Floats, places_m: Floats, other_places_m: Floats) -> int:
    """How many places lie where both runs have welds, in the run that has fewer there. All are current distances."""
    low, high = max(welds_m.min(), other_welds_m.min()) - 1e-6, min(welds_m.max(), other_welds_m.max()) + 1e-6
    return min(int(((places >= low) & (places <= high)).sum()) for places in (places_m, other_places_m))


def _correlated(lengths_m: Floats, others_m: Floats) -> bool:
    """By rank, and by more than five deviations of Fisher's z."""
    ranks = [scipy.stats.rankdata(lengths.round(4)) for lengths in (lengths_m, others_m)]
    if len(lengths_m) < 6 or not all(map(np.ptp, ranks)):
        return False
    correlation = min(np.corrcoef(*ranks)[0, 1], 0.999)
    return bool(correlation > 0.4 and np.arctanh(correlation) * np.sqrt(len(lengths_m) - 3) > 5)
