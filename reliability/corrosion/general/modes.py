"""The design points of a cohort's failure modes.

The model's clips and B31G's jump would put design points on corners, where no search converges. So each mode here is
a smooth piece of the model, and `parts` puts the pieces together again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.general.cohorts import Cohort
from piperel.reliability.corrosion.general.limit_states import DEPTH_ERROR, GROWTH, VARIABLES, Side, State
from piperel.reliability.solvers.batch import FARTHEST, fails, margin_at, norm
from piperel.reliability.solvers.design_points.curvature import breitung_index, principal_curvatures
from piperel.reliability.solvers.design_points.half_spaces import HalfSpaces
from piperel.reliability.solvers.design_points.search import search_design_points

_ITERATIONS = 60
_OF_DEPTH = ("wall_thickness", DEPTH_ERROR, GROWTH)
_OF_STRENGTH = tuple(name for name in VARIABLES if name not in (DEPTH_ERROR, GROWTH))
_OF_RUNNING = ("pressure", "wall_thickness", "tensile_strength", "length_error_mm")

Margin = Callable[[State], Floats]


@dataclass(frozen=True)
class Mode:
    """One search's outcome for each defect, in the scores of all of `VARIABLES`."""

    event: HalfSpaces
    point: Floats  # where the search ended
    found: Bools
    unresolved: Floats  # the probability that a search which did not converge may have missed
    uncorrected: Floats  # the probability left at first order because Breitung's formula does not hold


@dataclass(frozen=True)
class LastingModes:
    """The modes that do not depend on the year. Each list has an entry for each of `sides`."""

    sides: list[Side | None]
    on_side: list[HalfSpaces]
    bursts_when_deepest: list[Mode]
    runs: Mode


def lasting_modes(cohort: Cohort, second_order: bool) -> LastingModes:
    solve = partial(_solve, cohort, second_order)
    sides: list[Side | None] = [None]
    on_side = [HalfSpaces.beyond(np.zeros((len(cohort), len(VARIABLES))))]
    if cohort.line.burst.formula.jump_at:
        start = _on_axis(cohort, State.jump_margin, "length_error_mm")
        long = solve(State.jump_margin, ("wall_thickness", "length_error_mm"), [start])[0].event
        sides, on_side = ["short", "long"], [~long, long]
    when_deepest = [solve(partial(_burst_when_deepest, side), _OF_STRENGTH, [None])[0] for side in sides]
    return LastingModes(sides, on_side, when_deepest, solve(State.running_margin, _OF_RUNNING, [None])[0])


def depth_modes(cohort: Cohort, second_order: bool, limit: float) -> list[Mode]:
    """Reaching a depth: mainly by the sizing error, mainly by growth, or by growth from no depth at all."""
    solve = partial(_solve, cohort, second_order)
    sized, unsized = (partial(_short_of, limit, _smooth_depth(cohort, from_zero)) for from_zero in (False, True))
    modes = solve(sized, _OF_DEPTH, [None, _on_axis(cohort, sized, GROWTH)])
    if (shallow := _may_be_clipped(cohort)).any():
        modes += solve(unsized, ("wall_thickness", GROWTH), [_on_axis(cohort, unsized, GROWTH)], shallow)
    return modes


def burst_modes(cohort: Cohort, second_order: bool, side: Side | None, deep: list[Mode]) -> list[Mode]:
    """Bursting: mainly by weakness, or mainly by depth, for which the search starts at the depth modes' points."""
    solve = partial(_solve, cohort, second_order, covered=_at_burst_depth_anyway)
    starts = [np.where(mode.found[:, None], mode.point, np.nan) for mode in deep]
    modes = solve(partial(_burst, _smooth_depth(cohort, False), side), VARIABLES, [None, *starts[:2]])
    if (shallow := _may_be_clipped(cohort)).any():
        unsized = partial(_burst, _smooth_depth(cohort, True), side)
        modes += solve(unsized, (*_OF_STRENGTH, GROWTH), [None, starts[2]], shallow)
    return modes


def _may_be_clipped(cohort: Cohort) -> Bools:
    """Whether the sizing error takes the depth below zero often enough to show beside a first-order error."""
    return (cohort.depth_sd > 0) & (cohort.defects.depth + cohort.line.depth_error.mean < cohort.depth_sd)


def _smooth_depth(cohort: Cohort, from_zero: bool) -> Margin:
    """The clipped depth is the greater of two smooth ones: as sized, and grown from zero."""
    least_sized = -np.inf if DEPTH_ERROR in cohort.random else 0.0
    least_grown = -np.inf if GROWTH in cohort.random else 0.0

    def depth(state: State) -> Floats:
        grown = np.maximum(state.grown_depth, least_grown)
        return grown if from_zero else np.maximum(state.sized_depth, least_sized) + grown

    return depth


def _short_of(limit: float, depth_of: Margin, state: State) -> Floats:
    return limit - depth_of(state)


def _at_burst_depth_anyway(state: State) -> Floats:
    return state.line.burst_depth - state.depth - 0.01


def _smooth_length(state: State, side: Side | None) -> Floats:
    return state.length_on(side, rounding_mm=0.3 * state.line.length_error_mm.sd)


def _burst_when_deepest(side: Side | None, state: State) -> Floats:
    return state.burst_margin_at(state.line.burst_depth, _smooth_length(state, side))


def _burst(depth_of: Margin, side: Side | None, state: State) -> Floats:
    """Continued along its tangent below zero and past the burst depth, where the formulas have poles."""
    depth, length = depth_of(state), _smooth_length(state, side)
    held = np.clip(depth, 0.0, state.line.burst_depth)
    margin = state.burst_margin_at(held, length)
    if (held == depth).all():
        return margin
    inwards = np.where(depth > held, -1e-3, 1e-3)
    inside = np.clip(held + inwards, 0.0, state.line.burst_depth)
    return margin + (depth - held) * (state.burst_margin_at(inside, length) - margin) / inwards


def smooth_burst_margin(state: State) -> Floats:
    return _burst(lambda state: state.depth, None, state)


def _on_axis(cohort: Cohort, margin: Margin, name: str) -> Floats:
    """A start where this variable alone first brings failure; the origin if it never does."""
    starts = np.zeros((len(cohort), len(VARIABLES)))
    if name in cohort.random:
        scores = np.broadcast_to(np.arange(0.0, 20.0, 0.5), (1, len(cohort), 40))
        failed = fails(cohort.margins([name], margin)(scores, np.arange(len(cohort))))
        starts[:, VARIABLES.index(name)] = scores[0, 0, failed.argmax(axis=1)]
    return starts


def _solve(
    cohort: Cohort,
    second_order: bool,
    margin: Margin,
    reads: Sequence[str],
    starts: Sequence[Floats | None],
    wanted: Bools | None = None,
    covered: Margin | None = None,
) -> list[Mode]:
    """A mode for each start, where None is the origin and NaN no start. A point found twice counts once.

    A search that stops where `covered` fails has missed nothing, since another mode holds there.
    """
    names = [name for name in cohort.random if name in reads]
    columns, margins = [VARIABLES.index(name) for name in names], cohort.margins(names, margin)
    shape = (len(starts), len(cohort))
    wanted = np.ones(len(cohort), dtype=bool) if wanted is None else wanted
    origin_fails = wanted & fails(margin_at(margins, np.zeros((len(cohort), len(names))), np.arange(len(cohort))))
    point = np.stack([np.zeros((len(cohort), len(VARIABLES))) if start is None else start for start in starts])
    beta, direction, found = np.full(shape, np.inf), np.zeros_like(point), np.zeros(shape, dtype=bool)
    unresolved, uncorrected = np.zeros(shape), np.zeros(shape)
    if names:
        tried = wanted & np.isfinite(point).all(axis=2)
        tried[1:] &= (point[1:] != point[0]).any(axis=2)
        rows, embed = np.nonzero(tried)[1], np.eye(len(VARIABLES))[columns]
        search = search_design_points(margins, point[tried][:, columns], rows, _ITERATIONS, FARTHEST)
        point[tried], direction[tried] = search.point @ embed, search.direction @ embed
        found[tried] = search.converged & (np.where(origin_fails[rows], -1, 1) * search.beta > -1e-4)
        # A margin that has flattened out far from zero cannot reach it: its variables are bounded or do not act.
        flat = ~search.out_of_steps & ~(np.abs(search.beta) < FARTHEST)
        harmless = found[tried] | (flat & np.isfinite(margin_at(margins, search.point, rows)))
        if covered:
            harmless |= fails(margin_at(cohort.margins(names, covered), search.point, rows))
        unresolved[tried] = np.where(harmless, 0.0, special.ndtr(-norm(search.point)))
        for later in range(1, len(starts)):
            found[later] &= ~(found[:later] & (norm(point[:later] - point[later]) < 0.2)).any(axis=0)
        beta[found] = search.beta[found[tried]]
    if second_order and len(names) > 1:
        bends = principal_curvatures(
            margins, point[found][:, columns], direction[found][:, columns], np.nonzero(found)[1]
        )
        corrected = breitung_index(beta[found], bends)
        uncorrected[found] = np.where(np.isnan(corrected), special.ndtr(-np.abs(beta[found])), 0.0)
        beta[found] = np.where(np.isnan(corrected), beta[found], corrected)
    beta[0, origin_fails & ~found.any(axis=0)] = -np.inf
    direction[~found] = 0.0
    return [
        Mode(HalfSpaces(beta[at], direction[at]), point[at], found[at], unresolved[at], uncorrected[at])
        for at in range(len(starts))
    ]
