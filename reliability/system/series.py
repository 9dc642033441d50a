"""Series systems under the model's sharing: pressure for the line; wall, strength and sound pipe's error for a joint.

A hazard here is -log(survival), by year and pressure node. Given the pressure, joints are independent, so the hazard
of any set of joints is the sum of theirs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from piperel.reliability.basics.arrays import Bools, Floats, Ints, as_slice
from piperel.reliability.basics.probability import hazard_of, pf_of, union
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.interface import Threat
from piperel.reliability.threat.outcomes import BURST, OUTCOMES, RUPTURE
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


@dataclass(frozen=True)
class Hazards:
    """`states.reached_weights` weigh the pressure nodes of the first two."""

    pieces: Floats  # [outcome, piece, year, reached pressure]
    line: Floats  # [outcome, year, reached pressure], of the counted joints
    for_cuts: Floats  # [outcome, piece, year, pressure], at every pressure but only for the first years


def outcome_hazards(
    members: Sequence[Members], states: SharedStates, joint_of_piece: Ints, years: int, counted: Bools, cut_years: int
) -> Hazards:
    """`counted` is by joint. A pressure cut can be judged up to year `cut_years`."""
    shape = (len(OUTCOMES), len(joint_of_piece))
    pieces = np.empty((*shape, years + 1, len(states.reached_weights)))
    for_cuts = np.empty((*shape, min(cut_years, years) + 1, len(states.log_pressures)))
    line, is_whole = np.zeros((len(OUTCOMES), *pieces.shape[2:])), counted[joint_of_piece]
    independent = _independent_hazards(members, len(joint_of_piece), years)
    for alike, own_states in _alike_pieces(members, states, joint_of_piece, years):
        series, reached = _series(members, alike, own_states, years), own_states.given_pressure[states.reached]
        for start in range(0, len(alike), _PIECES_IN_CACHE):
            some, early = slice(start, start + _PIECES_IN_CACHE), slice(cut_years + 1)
            own = independent[:, place := as_slice(alike[some])]
            pieces[:, place] = _hazard(series[some], own, reached)
            for_cuts[:, place] = _hazard(series[some, :, early], own[..., early], own_states.given_pressure)
        # The pieces of a joint share its state, so their hazards do not add up.
        joints, firsts, counts = np.unique(joint_of_piece[alike], return_index=True, return_counts=True)
        for split in np.flatnonzero((counts > 1) & counted[joints]):
            some = slice(firsts[split], firsts[split] + counts[split])
            together = independent[:, alike[some]].sum(axis=1, keepdims=True)
            line += _hazard(union(*series[some])[None], together, reached)[:, 0]
            is_whole[alike[some]] = False
    of_whole = is_whole.astype(np.float64) @ pieces.reshape(*shape, line[0].size)
    return Hazards(pieces, line + of_whole.reshape(line.shape), for_cuts)


def system_pf(hazard: Floats, pressure_weights: Floats) -> Floats:
    """The cumulative probability [..., year] of a system with this hazard [..., year, pressure]."""
    return np.maximum.accumulate(np.minimum(-np.expm1(-hazard) @ pressure_weights, 1.0), axis=-1)


def _series(members: Sequence[Members], pieces: Ints, states: SharedStates, years: int) -> Floats:
    """The probability [piece, outcome, year, state] that any of a piece's defects fails."""
    series = np.zeros((len(pieces), RUPTURE, years + 1, len(states.weights)))
    for part in members:
        if len(rows := np.flatnonzero(np.isin(part.piece, pieces))):
            system = np.searchsorted(pieces, part.piece[rows])
            part.threat.take(rows).add_to_series(series, system, states, part.curves.take(rows))
    return series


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


def _hazard(series: Floats, independent: Floats, given_pressure: Floats) -> Floats:
    """[outcome, piece, year, pressure]. Rupture is the share of the piece's bursts that its defects' own give."""
    pf = np.empty((len(OUTCOMES), len(series), series.shape[2], len(given_pressure)))
    np.matmul(series.swapaxes(0, 1), np.ascontiguousarray(given_pressure.T), out=pf[:RUPTURE])
    burst, rupture = pf_of(independent)
    np.multiply(pf[BURST], (rupture / np.maximum(burst, 1e-300))[..., None], out=pf[RUPTURE])
    return hazard_of(pf)
