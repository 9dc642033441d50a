"""Fitting the population to the counts of reported depths."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import scipy
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.inference.evidence import Evidence, Reports
from piperel.reliability.corrosion.inference.grid import DEPTHS, OTHER_DEPTHS, places_then
from piperel.reliability.corrosion.inference.parameters import (
    Parameters,
    expected_parameters,
    surprise,
    young_parameters,
)
from piperel.reliability.corrosion.inference.population import Population
from piperel.reliability.corrosion.inference.tool import Tool

_MOST_DEFECTS = 20_000  # more would only make the fit surer than its model is true
_DRAWS = 4  # pairs of them


@dataclass(frozen=True)
class Fit:
    """`draws` stand for what the data leave open."""

    best: Population
    draws: list[Population]
    standard_errors: Parameters


def fit_population(evidence: Evidence) -> Fit:
    misfit = _Misfit(evidence)
    starts = [misfit.expected, young_parameters(evidence)] if len(evidence.runs) > 1 else [misfit.expected]
    search = partial(scipy.optimize.least_squares, misfit, x_scale="jac", ftol=2e-5, max_nfev=150)
    with np.errstate(all="ignore"):  # a trial step may go far out of range, and is then refused
        fits = [search(one.vector()) for one in starts]
    found = min(fits, key=lambda one: (not one.success, one.cost))
    if not found.success or not np.isfinite(found.x).all():
        raise FloatingPointError("the fit of the line's depths and rates did not converge")
    covariance = np.linalg.inv(found.jac.T @ found.jac)
    steps = np.random.default_rng(0).standard_normal((_DRAWS, len(found.x))) @ np.linalg.cholesky(covariance).T
    draws = []
    for step in (*steps, *-steps):
        # The misfit is not quadratic far out, so a draw that fits much worse than it should is drawn in.
        while not np.sum(misfit(found.x + step) ** 2) <= 2 * found.cost + 3 * len(found.x):
            step = 0.7 * step
        draws.append(misfit.population(found.x + step))
    return Fit(misfit.population(found.x), draws, misfit.expected.like(np.sqrt(np.diag(covariance))))


class _Misfit:
    """Residuals whose squares add up to twice the negative log posterior.

    Current depths are weighed among those that the run could report. Earlier depths are weighed given the current
    one, so the threshold does not bias the fit.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.expected = evidence, expected_parameters(evidence)
        now, *earlier = evidence.runs
        rows, bins = evidence.grows, len(now.edges_pct)
        self.weight = min(1.0, _MOST_DEFECTS / max(int(rows.sum()), 1))
        self.counts = np.bincount(now.outcome[rows], minlength=bins)
        self.earlier = [_EarlierRun(run, now) for run in earlier]
        self.reads = lru_cache(8)(lambda tool: tool.reads(now.edges_pct, DEPTHS))  # most steps leave a tool as it was

    def population(self, values: Floats) -> Population:
        return Population(self.evidence, self.expected.like(values))

    def __call__(self, values: Floats) -> Floats:
        population = self.population(values)
        joint = self.reads(population.tools[0]) * population.depth_weights + 1e-100
        reported = joint.sum(axis=1)
        residuals = [_deviance(self.counts, self.counts.sum() * reported / reported.sum())]
        if self.earlier:  # nothing else depends on the rates
            depth_given_report, rates = joint / reported[:, None], population.rate_weights()
            for run, tool in zip(self.earlier, population.tools[1:], strict=True):
                residuals += run.residuals(depth_given_report, rates, tool)
        belief = surprise(population.parameters, self.expected, self.evidence)
        return np.concatenate([np.sqrt(self.weight) * np.concatenate(residuals), belief])


class _EarlierRun:
    """What an earlier run reported of the defects, counted by their current report."""

    def __init__(self, run: Reports, now: Reports) -> None:
        known, bins, outcomes = run.outcome >= 0, len(now.edges_pct), len(run.edges_pct) + 1
        counts = np.bincount(now.outcome[known] * outcomes + run.outcome[known], minlength=bins * outcomes)
        counts = counts.reshape(bins, outcomes).astype(np.float64)
        self.trust, self.used = run.trust, counts.any(axis=1)
        self.pairs, unpaired = counts[self.used, :-1], counts[self.used, -1:]
        self.found = self.pairs.sum(axis=1, keepdims=True)
        self.found_or_not, self.sought = np.hstack([self.found, unpaired]), self.found + unpaired
        below, share = places_then(run.sighting.years_ago)
        self.cells, self.share = (np.arange(len(DEPTHS))[:, None] * len(OTHER_DEPTHS) + below).ravel(), share.ravel()
        self.outcomes = lru_cache(16)(lambda tool: tool.earlier_outcomes(run).T)

    def residuals(self, depth_given_report: Floats, rates: Floats, tool: Tool) -> list[Floats]:
        """Of the depths that it gave, and of whether it gave one."""
        shares = depth_given_report[self.used] @ self._depths_then(rates.ravel()) @ self.outcomes(tool)
        paired = shares[:, :-1].sum(axis=1, keepdims=True)
        depths = _deviance(self.pairs, self.found * shares[:, :-1] / paired)
        either = _deviance(self.found_or_not, self.sought * np.concatenate([paired, 1 - paired], axis=1))
        return [depths.ravel(), np.sqrt(self.trust) * either.ravel()]

    def _depths_then(self, rates: Floats) -> Floats:
        """[depth now, node of OTHER_DEPTHS]: the probability of each depth at this run."""
        size = len(DEPTHS) * len(OTHER_DEPTHS)
        lower = np.bincount(self.cells, rates * (1 - self.share), size)
        return np.asarray(lower + np.bincount(self.cells + 1, rates * self.share, size), float).reshape(len(DEPTHS), -1)


def _deviance(counts: np.ndarray, expected: Floats) -> Floats:
    """Poisson deviance residuals."""
    expected = np.maximum(expected, 1e-12)
    return np.asarray(np.sign(counts - expected) * np.sqrt(2 * np.maximum(special.kl_div(counts, expected), 0.0)))
