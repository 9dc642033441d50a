"""Defects whose own probabilities are known, and the hazards of the joints that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.decisions.repairs import GONE, stopped
from piperel.reliability.system.series import Hazards, Members, Pieces, outcome_hazards
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.interface import Threat
from piperel.reliability.threat.outcomes import ANY
from piperel.reliability.threat.states import SharedStates


@dataclass(frozen=True, eq=False)
class SolvedDefects:
    """Each array has an entry for each defect, and each threat comes with the places of its own."""

    threats: Sequence[tuple[Ints, Threat[Any]]]
    unrepaired: FailureCurves
    stops: Floats  # when a recorded repair stops the probability from rising
    joint: Ints
    segment: Ints
    counted: Bools  # whether its joint counts towards the line here, should it be the joint's first defect
    states: SharedStates
    cut_years: int  # up to which a pressure cut is judged

    @cached_property
    def curves(self) -> FailureCurves:
        return stopped(self.unrepaired, self.stops)

    @cached_property
    def pf(self) -> Floats:
        """[outcome, defect, year]."""
        return self.curves.by_outcome

    @cached_property
    def pieces(self) -> Pieces:
        return Pieces.of(self.joint, self.segment)

    @cached_property
    def hazards(self) -> Hazards:
        pieces, years = self.pieces, self.unrepaired.burst.shape[1] - 1
        members = [Members(threat, self.curves.take(rows), pieces.of_defect[rows]) for rows, threat in self.threats]
        counted = self.counted[pieces.first_of_joint]
        hazards = outcome_hazards(members, self.states, pieces.joint, years, counted, self.cut_years)
        # The dependence between defects follows their growth. Where all have stopped, it must not drift on.
        last = np.full(len(pieces.joint), GONE)
        np.maximum.at(last, pieces.of_defect, np.ceil(self.stops))
        for by_year in (hazards.pieces, hazards.for_cuts):
            for piece in np.flatnonzero((last >= 0) & (last < by_year.shape[2] - 1)):
                by_year[:, piece, int(last[piece]) :] = by_year[:, piece, int(last[piece]), None]
        return hazards

    def take(self, kept: Bools) -> "SolvedDefects":
        rows, place = np.flatnonzero(kept), np.cumsum(kept) - 1
        threats = [
            (place[own[kept[own]]], threat.take(np.flatnonzero(kept[own])))
            for own, threat in self.threats
            if kept[own].any()
        ]
        columns = self.stops[rows], self.joint[rows], self.segment[rows], self.counted[rows]
        return SolvedDefects(threats, self.unrepaired.take(rows), *columns, self.states, self.cut_years)

    def hazard_of_some(self, kept: Bools) -> tuple[Ints, Floats]:
        """The segments that hold any of these defects, and the hazard [segment, year, pressure] of these alone."""
        pieces = self.pieces
        has_kept, has_other = (np.isin(np.arange(len(pieces.joint)), pieces.of_defect[rows]) for rows in (kept, ~kept))
        segment, hazard = pieces.segment[has_kept & ~has_other], self.hazards.pieces[ANY][has_kept & ~has_other]
        if (mixed := kept & has_other[pieces.of_defect]).any():  # only these need solving again
            apart = self.take(mixed)
            segment = np.concatenate([segment, apart.pieces.segment])
            hazard = np.concatenate([hazard, apart.hazards.pieces[ANY]])
        segments = np.unique(segment)
        return segments, np.stack([hazard[segment == one].sum(axis=0) for one in segments])

    def most_sensitive_inputs(self, rows: Ints, years: Ints) -> list[str]:
        """The input on which each of these defects' probability in its year depends most."""
        inputs = np.full(len(rows), "", dtype=object)
        for own, threat in self.threats:
            if (asked := np.isin(rows, own)).any():
                inputs[asked] = threat.take(np.searchsorted(own, rows[asked])).most_sensitive_input(years[asked])
        return list(inputs)
