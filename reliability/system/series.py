"""Series systems under the model's sharing: pressure for the line; wall, strength and sound pipe's error for a joint.

A hazard here is -log(survival), by year and pressure node. Given the pressure, joints are independent, so the hazard
of any set of joints is the sum of theirs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.probability import hazard_of, pf_of, union
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.interface import Threat
from piperel.reliability.threat.outcomes import ANY, BURST, OUTCOMES, RUPTURE
from piperel.reliability.threat.states import SharedStates

_MOST_BYTES = 128 * 2**20
_PIECES_IN_CACHE = 32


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


def outcome_hazards(
    members: Sequence[Members], states: SharedStates, joint_of_piece: Ints, years: int, counted: Bools
) -> tuple[Floats, Floats]:
    """The hazards [outcome, piece, year, pressure], and their sum [outcome, year, pressure] over the counted joints."""
    of_pieces, split = _hazards(members, states, joint_of_piece, years)
    whole = counted[joint_of_piece] & ~np.isin(joint_of_piece, list(split))
    of_line = whole.astype(np.float64) @ of_pieces.reshape(len(OUTCOMES), len(whole), np.prod(of_pieces.shape[2:]))
    of_line = of_line.reshape(len(OUTCOMES), *of_pieces.shape[2:])
    return of_pieces, of_line + sum(hazard for joint, hazard in split.items() if counted[joint])


def joint_hazards(
    members: Sequence[Members], states: SharedStates, joint_of_piece: Ints, years: int
) -> tuple[Floats, Floats]:
    """The hazards of any failure: [piece, year, pressure] and [joint, year, pressure]."""
    of_pieces, split = _hazards(members, states, joint_of_piece, years)
    of_joints = of_pieces[ANY, np.unique(joint_of_piece, return_index=True)[1]]
    for joint, hazard in split.items():
        of_joints[joint] = hazard[ANY]
    return of_pieces[ANY], of_joints


def system_pf(hazard: Floats, pressure_weights: Floats) -> Floats:
    """The cumulative probability [..., year] of a system with this hazard [..., year, pressure]."""
    return np.maximum.accumulate(np.minimum(-np.expm1(-hazard) @ pressure_weights, 1.0), axis=-1)


def _hazards(
    members: Sequence[Members], states: SharedStates, joint_of_piece: Ints, years: int
) -> tuple[Floats, dict[int, Floats]]:
    """The hazards of the pieces, and of each joint that has several."""
    of_pieces = np.empty((len(OUTCOMES), len(joint_of_piece), years + 1, len(states.log_pressures)))
    split: dict[int, Floats] = {}
    independent = _independent_hazards(members, len(joint_of_piece), years)
    for pieces, own_states in _alike_pieces(members, states, joint_of_piece, years):
        series = np.zeros((len(pieces), RUPTURE, years + 1, len(own_states.weights)))
        for part in members:
            if len(rows := np.flatnonzero(np.isin(part.piece, pieces))):
                system = np.searchsorted(pieces, part.piece[rows])
                part.threat.take(rows).add_to_series(series, system, own_states, part.curves.take(rows))
        for start in range(0, len(pieces), _PIECES_IN_CACHE):
            some = slice(start, start + _PIECES_IN_CACHE)
            of_pieces[:, pieces[some]] = _hazard(series[some], independent[:, pieces[some]], own_states)
        joints, firsts, counts = np.unique(joint_of_piece[pieces], return_index=True, return_counts=True)
        for joint, first, count in zip(joints[counts > 1], firsts[counts > 1], counts[counts > 1], strict=True):
            some = slice(first, first + count)
            together = independent[:, pieces[some]].sum(axis=1, keepdims=True)
            split[int(joint)] = _hazard(union(*series[some])[None], together, own_states)[:, 0]
    return of_pieces, split


def _alike_pieces(
    members: Sequence[Members], states: SharedStates, joint_of_piece: Ints, years: int
) -> Iterator[tuple[Ints, SharedStates]]:
    """The pieces of whole joints that can use the same states, as many at a time as fit in memory."""
    sound_load = np.full(int(joint_of_piece.max(initial=-1)) + 1, np.inf)
    for part in members:
        np.minimum.at(sound_load, joint_of_piece[part.piece], part.threat.log_load_on_sound_pipe())
    for load in np.unique(sound_load).tolist():
        own_states, joints = states.up_to(load), np.flatnonzero(sound_load == load)
        at_once = max(1, _MOST_BYTES // (8 * RUPTURE * (years + 1) * len(own_states.weights)))
        for start in range(0, len(joints), at_once):
            yield np.flatnonzero(np.isin(joint_of_piece, joints[start : start + at_once])), own_states


def _independent_hazards(members: Sequence[Members], pieces: int, years: int) -> Floats:
    """[burst or rupture, piece, year], were the defects independent."""
    hazards = np.zeros((2, pieces, years + 1))
    for part in members:
        count = len(part.piece)
        holds = csr_array((np.ones(count), (part.piece, np.arange(count))), shape=(pieces, count))
        hazards += [holds @ hazard_of(part.curves.burst), holds @ hazard_of(part.curves.rupture)]
    return hazards


def _hazard(series: Floats, independent: Floats, states: SharedStates) -> Floats:
    """[outcome, piece, year, pressure]. Rupture is the share of the piece's bursts that its defects' own give."""
    given_pressure = series.reshape(-1, series.shape[-1]) @ states.given_pressure.T
    by_outcome = given_pressure.reshape(*series.shape[:-1], -1).swapaxes(0, 1)
    burst, rupture = pf_of(independent)
    share = rupture / np.maximum(burst, 1e-300)
    return hazard_of(np.concatenate([by_outcome, [by_outcome[BURST] * share[..., None]]]))
