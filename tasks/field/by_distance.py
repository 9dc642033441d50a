"""The joint and the defect that a record means, where it gives only a distance. In doubt, there are several."""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.tasks.register.pipe.joints import LONGEST_JOINT_M, Joint
from piperel.tasks.register.runs import StoredRun

DISTANCE_TOLERANCE_M = 2.0
_ROUNDING_M = 0.05
_AT_WELD_M = 0.1
_NEAR_M = 0.5


def joints_at(run: StoredRun, distance_m: float) -> list[Joint]:
    """Return the joints that the distance may be in."""
    tally = run.tally
    rows = tally.rows_between(distance_m - LONGEST_JOINT_M, distance_m + LONGEST_JOINT_M)
    defects = _defects(run, rows)
    off = np.abs(tally.distance_m[defects] - distance_m)
    if (off <= _ROUNDING_M).any():
        return [tally.joint(number) for number in np.unique(tally.joint_numbers[defects[off <= _ROUNDING_M]]).tolist()]
    joints = [tally.joint(number) for number in np.unique(tally.joint_numbers[rows]).tolist()]
    if holding := [joint for joint in joints if joint.gap_m(distance_m) <= _AT_WELD_M]:
        # A rounded distance may have slipped over the weld from the defect that was dug.
        beside = tally.joint_numbers[defects[off <= _NEAR_M]]
        return [joint for joint in joints if joint in holding or joint.number in beside]
    return [
        joint
        for joint in joints
        if joint.gap_m(distance_m) <= DISTANCE_TOLERANCE_M
        and not (joint.starts_at_weld if distance_m < joint.start_m else joint.ends_at_weld)
    ]


def defects_at(run: StoredRun, joint: Joint, distance_m: float) -> Ints:
    """Return the rows of the joint's defects that the distance may mean."""
    rows = _defects(run, run.tally.rows(joint.number))
    if len(rows) < 2:
        return rows
    start, end = run.tally.distance_m[rows], run.tally.end_m[rows]
    if (exact := np.abs(start - distance_m) <= _ROUNDING_M).any():
        return np.asarray(rows[exact])
    gaps: Floats = np.maximum(np.maximum(start - distance_m, distance_m - end), 0.0)
    return rows[gaps <= gaps.min() + _NEAR_M] if gaps.min() <= DISTANCE_TOLERANCE_M else rows


def _defects(run: StoredRun, rows: Ints) -> Ints:
    """A vendor's cluster gives way to its members."""
    rows = rows[run.family[run.tally.order[rows]] >= 0]
    some = run.tally.features.iloc[rows]
    return np.asarray(rows[~some["feature_id"].isin(some["parent_id"].dropna()).to_numpy(dtype=bool)])
