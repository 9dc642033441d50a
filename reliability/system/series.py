"""Series systems under the model's sharing: pressure for the line, wall and strength for a joint.

A hazard here is -log(survival), by year and pressure node. Given the pressure, joints are independent, so the hazard
of any set of joints is the sum of theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.probability import hazard_of, union
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.interface import Threat
from piperel.reliability.threat.states import SharedStates

_MOST_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Pieces:
    """A piece is the part of a joint that lies in one segment. Joints are numbered 0, 1, ... in order."""

    joint: Ints  # of each piece
    segment: Ints  # of each piece
    of_defect: Ints  # each defect's piece
    first_of_joint: Ints  # each joint's first defect

    @classmethod
    def of(cls, joint: Ints, segment: Ints) -> "Pieces":
        """From each defect's joint and segment."""
        _, first_of_joint, joint = np.unique(joint, return_index=True, return_inverse=True)
        width = int(segment.max(initial=0)) + 1
        pieces, of_defect = np.unique(joint * width + segment, return_inverse=True)
        return cls(pieces // width, pieces % width, of_defect, first_of_joint)


@dataclass(frozen=True)
class Members:
    """The defects of one threat, their probabilities, and the piece that holds each."""

    threat: Threat[Any]
    curves: FailureCurves
    piece: Ints


def joint_hazards(
    members: Sequence[Members], states: SharedStates, joint_of_piece: Ints, years: int
) -> tuple[Floats, Floats]:
    """The hazards [piece, year, pressure] and [joint, year, pressure]."""
    joints = int(joint_of_piece.max(initial=-1)) + 1
    shape = (years + 1, len(states.log_pressures))
    of_pieces, of_joints = np.empty((len(joint_of_piece), *shape)), np.empty((joints, *shape))
    at_once = max(1, _MOST_BYTES // (8 * shape[0] * len(states.weights)))
    for first_joint in range(0, joints, at_once):
        start, stop = np.searchsorted(joint_of_piece, [first_joint, first_joint + at_once])
        series = np.zeros((stop - start, shape[0], len(states.weights)))
        for part in members:
            if len(rows := np.flatnonzero((start <= part.piece) & (part.piece < stop))):
                part.threat.take(rows).add_to_series(series, part.piece[rows] - start, states, part.curves.take(rows))
        of_pieces[start:stop] = _hazard(series, states)
        ids, firsts, counts = np.unique(joint_of_piece[start:stop], return_index=True, return_counts=True)
        of_joints[ids] = of_pieces[start + firsts]
        for joint, first, count in zip(ids[counts > 1], firsts[counts > 1], counts[counts > 1], strict=True):
            of_joints[joint] = _hazard(union(*series[first : first + count]), states)
    return of_pieces, of_joints


def _hazard(series: Floats, states: SharedStates) -> Floats:
    given_pressure = series.reshape(-1, series.shape[-1]) @ states.given_pressure.T
    return hazard_of(given_pressure.reshape(*series.shape[:-1], -1))


def system_pf(hazard: Floats, pressure_weights: Floats) -> Floats:
    """The cumulative probability [..., year] of a system with this hazard [..., year, pressure]."""
    return np.maximum.accumulate(np.minimum(-np.expm1(-hazard) @ pressure_weights, 1.0), axis=-1)
