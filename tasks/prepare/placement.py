"""Placing defects in joints and segments, and segments in batches."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints

NOMINAL_JOINT_M = 12.0
_LONGEST_JOINT_M = 30.0
_LONGEST_LABEL_M = 250.0  # leaves room for many missed welds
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


def place_in_joints(defects: pd.DataFrame) -> tuple[pd.Series, Ints, int]:
    """For defects in order of distance: each one's joint by name and by number, and how many had no usable joint.

    Those are put in nominal joints, named by where they start.
    """
    distance = defects["distance_m"]
    runs = distance.groupby(numbers := _number_joints(defects["joint"], distance))
    # A label that covers this much pipe without a gap is a placeholder, not a joint.
    unknown = defects["joint"].isna() | (runs.transform("max") - runs.transform("min") > _LONGEST_LABEL_M)
    if not unknown.any():
        return defects["joint"].astype("str"), numbers, 0
    starts = (distance[unknown] // NOMINAL_JOINT_M * NOMINAL_JOINT_M).astype("int64")
    labels = defects["joint"].astype("str").mask(unknown, "at " + starts.astype("str") + " m")
    return labels, _number_joints(labels, distance), int(unknown.sum())


def _number_joints(labels: pd.Series, distance_m: pd.Series) -> Ints:
    """0, 1, ... in order of distance. A label that comes back far down the line is another joint."""
    label = pd.factorize(labels)[0]
    order = np.argsort(label, kind="stable")
    starts = (np.diff(label[order], prepend=-2) != 0) | (
        np.diff(distance_m.to_numpy()[order], prepend=0) > _LONGEST_JOINT_M
    )
    joint = np.empty(len(label), dtype=np.int64)
    joint[order] = np.cumsum(starts)
    return np.asarray(pd.factorize(joint)[0], dtype=np.int64)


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
