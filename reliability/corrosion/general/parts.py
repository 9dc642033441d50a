"""A cohort's linearised modes, joined into the parts of burst, leak and rupture."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.general.cohorts import Cohort
from piperel.reliability.corrosion.general.limit_states import VARIABLES
from piperel.reliability.corrosion.general.modes import LastingModes, burst_modes, depth_modes
from piperel.reliability.solvers.design_points.half_spaces import (
    HalfSpaces,
    added_probabilities,
    nearest_point_of_both,
    probability_given,
)

BURST, LEAK, RUPTURE = range(3)


@dataclass(frozen=True)
class Parts:
    """Ways to fail. Those of one outcome are disjoint, and so are bursts and leaks."""

    outcome: Ints  # (part,)
    probability: Floats  # (defect, part)
    point: Floats  # (defect, part, random variable): the likeliest point of each
    governing: Floats  # (defect, random variable): the direction of the likeliest mode
    unresolved: Floats  # (defect,), summed over the modes
    uncorrected: Floats

    @property
    def by_outcome(self) -> Floats:
        """Shaped (outcome, defect)."""
        return np.stack([self.probability[:, self.outcome == one].sum(axis=1) for one in (BURST, LEAK, RUPTURE)])

    @property
    def pf(self) -> Floats:
        return np.asarray(self.by_outcome[[BURST, LEAK]].sum(axis=0))


def failure_parts(cohort: Cohort, lasting: LastingModes, second_order: bool) -> Parts:
    """A defect bursts short of the burst depth or on reaching it. If it holds there, it leaks at the leak depth."""
    parts: list[tuple[int, Floats, Floats]] = []

    def narrowed(part: tuple[Floats, Floats], by: HalfSpaces, given: HalfSpaces) -> tuple[Floats, Floats]:
        return part[0] * probability_given(by, given), nearest_point_of_both(HalfSpaces.beyond(part[1]), by)

    def add(outcome: int, part: tuple[Floats, Floats], strength: HalfSpaces, on_side: HalfSpaces) -> None:
        part = narrowed(part, on_side, strength)
        parts.append((outcome, *part))
        if outcome == BURST:
            parts.append((RUPTURE, *narrowed(part, lasting.runs.event, strength)))

    line = cohort.line
    deep = depth_modes(cohort, second_order, line.burst_depth)
    through = deep if line.leak_depth == line.burst_depth else depth_modes(cohort, second_order, line.leak_depth)
    leaks = [mode.event for mode in through]
    ranked: list[tuple[Floats, Floats]] = []
    weighted = [(mode, np.ones(len(cohort))) for mode in (*deep, *([] if through is deep else through), lasting.runs)]
    for side, on_side, when_deepest in zip(lasting.sides, lasting.on_side, lasting.bursts_when_deepest, strict=True):
        weak = burst_modes(cohort, second_order, side, deep)
        weighted += [(mode, on_side.probability) for mode in (*weak, when_deepest)]
        events = [mode.event for mode in deep + weak]
        ranked += [(_rank(event, on_side), event.direction) for event in (*leaks, *events[len(deep) :])]
        leaked = added_probabilities(leaks)
        for at, (event, added) in enumerate(zip(events, added_probabilities(events), strict=True)):
            whole = (added, event.nearest_point)
            if at < len(deep):
                bursts, holds = when_deepest.event, ~when_deepest.event
                add(BURST, narrowed(whole, bursts, event), bursts, on_side)
                add(LEAK, narrowed((leaked[at], leaks[at].nearest_point), holds, leaks[at]), holds, on_side)
            else:
                add(BURST, whole, event, on_side)

    outcomes, probability, point = zip(*parts, strict=True)
    columns = [VARIABLES.index(name) for name in cohort.random]
    points = np.stack(point, axis=1)[:, :, columns]
    rank, direction = map(np.stack, zip(*ranked, strict=True))
    return Parts(
        np.array(outcomes),
        np.stack(probability, axis=1),
        np.where(np.isfinite(points).all(axis=2, keepdims=True), points, 0.0),
        direction[rank.argmax(axis=0), np.arange(len(cohort))][:, columns],
        np.sum([mode.unresolved * weight for mode, weight in weighted], axis=0),
        np.sum([mode.uncorrected * weight for mode, weight in weighted], axis=0),
    )


def _rank(event: HalfSpaces, on_side: HalfSpaces) -> Floats:
    """A log-probability that still orders events once they are all but certain. Last come those with no direction."""
    likely = special.log_ndtr(-event.beta) + special.log_ndtr(-on_side.beta)
    return np.where(np.isfinite(event.beta), likely, -np.inf)
