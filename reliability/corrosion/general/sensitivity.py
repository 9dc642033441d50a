"""Which input each defect's probability is most sensitive to: the largest share at its nearest design point.

Only the largest share is wanted, and for thousands of defects, so a few plain Rackwitz-Fiessler steps find the points.
"""

from dataclasses import replace

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.general.cohorts import Cohort, cohort_rows
from piperel.reliability.corrosion.general.limit_states import DEPTH_ERROR, GROWTH, VARIABLES, State
from piperel.reliability.corrosion.general.modes import Margin, smooth_burst_margin
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.inputs import most_important

_STEPS, _LONGEST_STEP, _NUDGE = 7, 2.5, 1e-3


def most_sensitive_inputs(line: LineModel, defects: MetalLoss, years: Ints) -> list[str]:
    """A name in plain words for each defect, in its own year."""
    # A rate of the defect's own is linear, so its years fold into it, and all years are then solved together.
    own, elapsed = ~np.isnan(defects.growth_mean_mm_per_year), line.age_years + years
    folded = replace(defects, growth_mean_mm_per_year=defects.growth_mean_mm_per_year * elapsed)
    elapsed, names = np.where(own, 1.0, elapsed), np.empty(len(defects), dtype=object)
    with np.errstate(all="ignore"):
        for year in np.unique(elapsed).tolist():
            chosen = np.flatnonzero(elapsed == year)
            for rows in cohort_rows(line, folded.take(chosen)):
                cohort = Cohort(line, folded.take(chosen[rows]), year)
                names[chosen[rows]] = most_important(VARIABLES, _governing_direction(cohort) ** 2)
    return list(names)


def _governing_direction(cohort: Cohort) -> Floats:
    """[defect, variable]. A leak may come of sizing or of growth, and a burst of weakness or of depth."""
    origin = np.zeros((len(cohort), len(VARIABLES)))
    grown = origin + 3.0 * (np.array(VARIABLES) == GROWTH)
    of_depth = ("wall_thickness", DEPTH_ERROR, GROWTH)
    found = [_search(cohort, State.leak_margin, of_depth, start) for start in (origin, grown)]
    found += [_search(cohort, smooth_burst_margin, VARIABLES, start) for start in (origin, 0.7 * found[1][2])]
    beta, direction, _ = map(np.stack, zip(*found, strict=True))
    return np.asarray(direction[beta.argmin(axis=0), np.arange(len(cohort))])


def _search(cohort: Cohort, margin: Margin, reads: tuple[str, ...], start: Floats) -> tuple[Floats, Floats, Floats]:
    """The reliability index, its direction and the point reached. The index is infinite where nothing acts."""
    names, rows = [name for name in cohort.random if name in reads], np.arange(len(cohort))[:, None]
    embed = np.eye(len(VARIABLES))[[VARIABLES.index(name) for name in names]]
    point, nudged = start @ embed.T, np.eye(len(names), len(names) + 1, 1, dtype=bool)
    for _ in range(_STEPS):
        values = {name: cohort.value(name, 0.0, rows) for name in VARIABLES if name not in names}
        for at, name in enumerate(names):
            here_and_beside = np.asarray(cohort.value(name, point[:, at, None] + np.array([0.0, _NUDGE]), rows))
            values[name] = here_and_beside[:, nudged[at].astype(np.int64)]
        margins = margin(State(cohort.line, cohort.defects, rows, cohort.year, values))
        slope = (margins[:, 1:] - margins[:, :1]) / _NUDGE
        steepness = np.linalg.norm(slope, axis=1)
        direction = np.nan_to_num(-slope / steepness[:, None])
        beta = (direction * point).sum(axis=1) + margins[:, 0] / steepness
        step = np.nan_to_num(beta[:, None] * direction - point, posinf=0.0, neginf=0.0)
        point = point + step * np.minimum(_LONGEST_STEP / np.linalg.norm(step, axis=1, keepdims=True), 1.0)
    # A search that is still on its way must not pass for the nearest.
    index = np.where(beta > 0, np.maximum(beta, np.linalg.norm(point, axis=1)), beta)
    return np.where(np.isfinite(index), index, np.inf), direction @ embed, point @ embed
