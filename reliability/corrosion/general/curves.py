"""Failure curves for a listing by one of the general methods."""

from typing import Literal, get_args

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.general.by_rays import by_rays
from piperel.reliability.corrosion.general.by_samples import by_samples
from piperel.reliability.corrosion.general.cohorts import Cohort, cohort_rows
from piperel.reliability.corrosion.general.estimates import REASONS, Estimates, Trouble, from_design_points
from piperel.reliability.corrosion.general.modes import lasting_modes
from piperel.reliability.corrosion.general.parts import failure_parts
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.curves import FailureCurves

DefectMethod = Literal["form", "sorm", "directional", "monte_carlo"]


def solve_defects(
    line: LineModel, defects: MetalLoss, method: DefectMethod, *, samples: int, seed: int, thrifty: bool = False
) -> FailureCurves:
    """Each defect's curves, which do not depend on the other defects.

    Directional simulation starts with a ray for every 200 `samples`, and takes up to 16 times as many where needed.
    """
    if method not in get_args(DefectMethod):
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(get_args(DefectMethod))}")
    if samples < 1:
        raise ValueError(f"samples must number at least one, not {samples}")
    probabilities = np.zeros((3, len(defects), line.years + 1))
    trouble = np.zeros(probabilities.shape[1:], dtype=np.int64)
    with np.errstate(all="ignore"):  # searches and rays leave the formulas' domains on purpose
        for rows in cohort_rows(line, defects):
            found = _solve_cohort(line, defects.take(rows), method, samples, seed, thrifty)
            probabilities[:, rows], trouble[rows] = found.probabilities, found.trouble
    undefined = ~np.isfinite(probabilities).all(axis=0)
    trouble[undefined], probabilities[:, undefined] = Trouble.UNDEFINED, np.array([[1.0], [0.0], [1.0]])
    converged = trouble == Trouble.NONE
    burst, leak, rupture = _never_falling(np.clip(probabilities, 0.0, 1.0), converged)
    messages = {int(row): _message(method, trouble[row]) for row in np.flatnonzero(~converged.all(axis=1))}
    return FailureCurves(burst, np.minimum(leak, 1 - burst), np.minimum(rupture, burst), converged, messages)


def _solve_cohort(
    line: LineModel, defects: MetalLoss, method: DefectMethod, samples: int, seed: int, thrifty: bool
) -> Estimates:
    cohorts = [Cohort(line, defects, year) for year in line.years_of_growth]
    if method == "monte_carlo":
        sampled = by_samples(line, defects, samples, seed)
        is_random = np.array([bool(cohort.random) for cohort in cohorts])  # with nothing random, a count is exact
        return Estimates(sampled.probabilities, np.where(is_random, sampled.trouble, Trouble.NONE))
    lasting = lasting_modes(cohorts[0], second_order=method == "sorm")
    years: list[Estimates] = []
    for cohort in cohorts:
        if years and not cohort.has_grown:
            years.append(years[0])
        elif method == "directional":
            years.append(by_rays(cohort, lasting, samples, seed, thrifty))
        else:
            years.append(from_design_points(failure_parts(cohort, lasting, second_order=method == "sorm")))
    return Estimates(np.stack([y.probabilities for y in years], axis=-1), np.stack([y.trouble for y in years], axis=-1))


def _never_falling(probabilities: Floats, converged: Bools) -> Floats:
    """Raised to the highest earlier value. A figure that did not converge may not lift one that did."""
    trusted = np.maximum.accumulate(np.where(converged, probabilities, 0.0), axis=2)
    next_trusted = np.minimum.accumulate(np.where(converged, trusted, 1.0)[..., ::-1], axis=2)[..., ::-1]
    return np.maximum.accumulate(np.minimum(probabilities, next_trusted), axis=2)


def _message(method: DefectMethod, trouble: Ints) -> str:
    said = [f"{reason} in {_spans(trouble == kind)}" for kind, reason in REASONS.items() if kind in trouble]
    return f"{method}: {'; '.join(said)}"


def _spans(chosen: Bools) -> str:
    years = np.flatnonzero(chosen)
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    spans = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"years {spans}" if len(years) > 1 else f"year {spans}"
