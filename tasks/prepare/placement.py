"""Placing defects in segments, and segments in batches."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints

_MOST_DEFECTS, _MOST_JOINTS, _MOST_BATCH_SEGMENTS = 40_000, 1_500, 500


@dataclass(frozen=True)
class Batch:
    """Whole segments, from `first_segment` up to but not including `end_segment`."""

    number: int
    first_segment: int
    end_segment: int
    defects: int


def segment_of(distance_m: Floats, settings: Settings) -> Ints:
    return np.maximum(distance_m // settings.assessment.segment_length_m, 0).astype(np.int64)


def cut_batches(
    segment: Ints, joint: Ints, end_segment: int, settings: Settings, first_segment: int = 0
) -> list[Batch]:
    """The cuts depend on the listing and settings alone, so any cluster can resume a run and gets the same sums."""
    segment, segments = segment - first_segment, end_segment - first_segment
    fewest, most = (700, _MOST_DEFECTS) if settings.assessment.method == "auto" else (100, 1_000)
    size = min(max(len(segment) // 16, fewest), most)
    defects = np.bincount(segment, minlength=segments)
    joints = np.bincount(segment[np.unique(joint, return_index=True)[1]], minlength=segments)
    fullness = np.maximum.reduce([defects / size, joints / _MOST_JOINTS, np.full(segments, 1 / _MOST_BATCH_SEGMENTS)])
    cuts = np.flatnonzero(np.diff(np.floor(np.cumsum(fullness) - fullness / 2), prepend=-1)).tolist()
    return [
        Batch(number, first_segment + first, first_segment + end, int(defects[first:end].sum()))
        for number, (first, end) in enumerate(pairwise([*cuts, segments]))
    ]
