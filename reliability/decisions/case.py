"""One segment with its background and its targets, and the questions that are asked of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints, as_slice
from piperel.reliability.basics.probability import per_km, pf_of
from piperel.reliability.decisions.derating import PRESSURE_SCALES, derated_pf, highest_pressure_scales, local_scales
from piperel.reliability.decisions.dig_plan import Segment
from piperel.reliability.decisions.outlook import JUDGED, Outlook, annual_by_outcome, limit_of
from piperel.reliability.decisions.schedule import NOT_DUG, annual_pf_after
from piperel.reliability.decisions.solved import SolvedDefects
from piperel.reliability.system.series import system_pf

SOLVED_SCALES = PRESSURE_SCALES[::20]  # at which a hit is solved


@dataclass(frozen=True)
class Background:
    """Of one segment. The hazards are [outcome, year]."""

    maop_mpa: float  # of the pipe that it was solved for, without the head
    head_mpa: float
    pf_given_hit: float
    mechanical_by_scale: Floats  # [solved scale, outcome, year]
    new_corrosion: Floats

    @property
    def mechanical(self) -> Floats:
        return np.asarray(self.mechanical_by_scale[0])

    @property
    def pf(self) -> Floats:
        return pf_of(self.mechanical + self.new_corrosion)

    def pf_at(self, scales: Floats) -> Floats:
        """[scale, outcome, year] at these shares of the pressure, for which new corrosion takes no credit."""
        weights = [np.interp(-scales, -SOLVED_SCALES, one) for one in np.eye(len(SOLVED_SCALES))]
        return pf_of(np.tensordot(np.transpose(weights), self.mechanical_by_scale, axes=1) + self.new_corrosion)


@dataclass(frozen=True, eq=False)
class SegmentCase:
    """One segment of a batch. Decisions are made on `standing`, which leaves out the defects repaired since."""

    number: int
    km: float
    targets: Floats  # per km and year, for bursts and for leaks
    background: Background
    history: SolvedDefects
    standing: SolvedDefects

    @cached_property
    def pieces(self) -> Ints:
        return np.flatnonzero(self.standing.pieces.segment == self.number)

    @property
    def joints(self) -> Ints:
        return self.standing.pieces.joint[self.pieces]

    @cached_property
    def outlook(self) -> Outlook:
        """Without digging, and with each repaired defect until its repair."""
        return self._outlook_of(self.history)

    @cached_property
    def annual_standing(self) -> Floats:
        outlook = self.outlook if self.standing is self.history else self._outlook_of(self.standing)
        return annual_by_outcome(outlook.pf)

    def annual_history(self) -> Floats:
        """[outcome, year]. A repaired defect is known not to have failed, so later years are not conditioned on it."""
        stops = self.history.stops
        repaired = (self.history.segment == self.number) & (stops != self.standing.stops)
        if not repaired.any():
            return self.annual_standing
        since = np.arange(self.annual_standing.shape[1]) > stops[repaired].max()
        return np.where(since, self.annual_standing, annual_by_outcome(self.outlook.pf))

    def for_plan(self, years: int) -> Segment:
        hazards, weights = self._judged(self.standing.hazards.pieces, years), self.standing.states.reached_weights
        return Segment(hazards, weights, self.background.pf[JUDGED, : years + 1], self._limits)

    def annual_after(self, gone: Ints, years: int) -> Floats:
        """[outcome, year]. `gone` is by joint of the batch."""
        if (gone[self.joints] == NOT_DUG).all():
            return self.annual_standing[:, : years + 1]
        hazards = self.standing.hazards.pieces[:, as_slice(self.pieces), : years + 1].swapaxes(0, 1)
        whole = Segment(hazards, self.standing.states.reached_weights, self.background.pf[:, : years + 1], np.inf)
        return annual_pf_after(whole, gone[self.joints], annual_by_outcome)

    def exceeds(self, annual_pf: Floats) -> Bools:
        """[judged outcome, year]. Written so that NaN would exceed."""
        return ~(per_km(annual_pf[JUDGED], self.km) <= self.targets[:, None])

    def highest_pressures_mpa(self, highest: float, pressures: Floats) -> tuple[float, float]:
        """For both targets and for bursts alone, up to `highest`. `pressures` is MAOP and head [2, batch's piece]."""
        years = self.standing.cut_years
        too_many_bursts, too_many_leaks = map(np.any, self.exceeds(self.annual_standing[:, : years + 1]))
        if not too_many_bursts and not too_many_leaks:
            return highest, highest
        hazards = self._judged(self.standing.hazards.for_cuts, years)
        levels, level = np.unique(pressures[:, self.pieces].T, axis=0, return_inverse=True)
        parts = [(hazards[level == at].sum(axis=0), local_scales(highest, *one)) for at, one in enumerate(levels)]
        background = self.background.pf_at(local_scales(highest, self.background.maop_mpa, self.background.head_mpa))[
            :, JUDGED, : years + 1
        ]
        defects = derated_pf(parts, self.standing.states) if parts else 0 * background
        both, bursts = highest_pressure_scales(defects, background, self._limits)
        return highest * both, highest * bursts if too_many_bursts else highest

    @property
    def _limits(self) -> Floats:
        return np.array([[limit_of(target, self.km)] for target in self.targets])

    def _judged(self, hazards: Floats, years: int) -> Floats:
        """The segment's part of the batch's hazards, as [piece, judged outcome, year, pressure]."""
        return np.asarray(hazards[as_slice(np.array(JUDGED)), :, : years + 1][:, as_slice(self.pieces)].swapaxes(0, 1))

    def _outlook_of(self, solved: SolvedDefects) -> Outlook:
        hazard = solved.hazards.pieces[:, as_slice(self.pieces)].sum(axis=1)
        series = system_pf(hazard, solved.states.reached_weights)
        own = solved.pf[:, as_slice(np.flatnonzero(solved.segment == self.number))]
        return Outlook.of(series, own, self.background.mechanical, self.background.new_corrosion)
