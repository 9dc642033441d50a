"""Fitting the population to the counts of reported depths."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import scipy
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.inference.evidence import Evidence, Reports
from piperel.reliability.corrosion.inference.grid import DEPTHS, OTHER_DEPTHS, RATES, places_then
from piperel.reliability.corrosion.inference.parameters import (
    Parameters,
    expected_parameters,
    surprise,
    young_parameters,
)
from piperel.reliability.corrosion.inference.population import Population
from piperel.reliability.corrosion.inference.tool import Tool

_MOST_DEFECTS = 20_000  # more would only make the fit surer than its model is true
_NODES = ((0.0, 2 / 3), (-np.sqrt(3), 1 / 6), (np.sqrt(3), 1 / 6))  # Gauss-Hermite scores and weights
_GRAVE_SHARE = special.ndtr(
    (DEPTHS[:, None] + 5 * RATES - 75.0) / 7.0
)  # [depth, rate]: about the chance of failing soon


@dataclass(frozen=True)
class Fit:
    """`plausible` has the best population, a milder and a graver one, each with its weight."""

    best: Population
    plausible: list[tuple[Population, float]]
    standard_errors: Parameters


def fit_population(evidence: Evidence) -> Fit:
    misfit = _Misfit(evidence)
    starts = [misfit.expected, young_parameters(evidence)] if len(evidence.runs) > 1 else [misfit.expected]
    search = partial(scipy.optimize.least_squares, misfit, x_scale="jac", ftol=2e-6, max_nfev=300)
    with np.errstate(all="ignore"):  # a trial step may go far out of range, and is then refused
        fits = [search(one.vector()) for one in starts]
    found = min(fits, key=lambda one: (not one.success, one.cost))
    if not found.success or not np.isfinite(found.x).all():
        raise FloatingPointError("the fit of the line's depths and rates did not converge")
    covariance = np.linalg.inv(found.jac.T @ found.jac)
    # Random draws of so many parameters would make the plan hang on their luck. One direction holds what matters.
    gradient = scipy.optimize.approx_fprime(found.x, misfit.log_grave_share, 1e-5)
    graver = covariance @ gradient / np.sqrt(gradient @ covariance @ gradient + 1e-30)
    plausible = []
    for score, weight in _NODES:
        step = score * graver
        # The misfit is not quadratic far out, so a step that fits worse than its score implies is drawn in.
        while not np.sum(misfit(found.x + step) ** 2) <= 2 * found.cost + score**2 + 1e-6:
            step = 0.95 * step
        plausible.append((misfit.population(found.x + step), weight))
    return Fit(misfit.population(found.x), plausible, misfit.expected.like(np.sqrt(np.diag(covariance))))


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

    def log_grave_share(self, values: Floats) -> float:
        """The logarithm of the share of reported defects that could fail within about five years."""
        population = self.population(values)
        reported = self.reads(population.tools[0]).sum(axis=0) * population.depth_weights
        return float(np.log(reported @ (population.rate_weights() * _GRAVE_SHARE).sum(axis=1) / reported.sum()))

    def __call__(self, values: Floats) -> Floats:
        population = self.population(values)
        joint = self.reads(population.tools[0]) * population.depth_weights + 1e-100
        reported = joint.sum(axis=1)
        residuals = [_deviance(self.counts, self.counts.sum() * reported / reported.sum())]
        if self.earlier:  # nothing else depends on the rates
            depth_given_report, rates = joint / reported[:, None], population.rate_weights()
            for run, tool, years in zip(self.earlier, population.tools[1:], population.growing_years, strict=True):
                residuals += run.residuals(depth_given_report, _depths_then(rates, years), tool)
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
        self.outcomes = lru_cache(16)(lambda tool: tool.earlier_outcomes(run).T)

    def residuals(self, depth_given_report: Floats, depths_then: Floats, tool: Tool) -> list[Floats]:
        """Of the depths that it gave, and of whether it gave one."""
        shares = depth_given_report[self.used] @ depths_then @ self.outcomes(tool)
        paired = shares[:, :-1].sum(axis=1, keepdims=True)
        depths = _deviance(self.pairs, self.found * shares[:, :-1] / paired)
        either = _deviance(self.found_or_not, self.sought * np.concatenate([paired, 1 - paired], axis=1))
        return [depths.ravel(), np.sqrt(self.trust) * either.ravel()]


def _depths_then(rates: Floats, years: float) -> Floats:
    """[depth now, node of OTHER_DEPTHS]: the probability of each depth before so many years of growth."""
    below, share = places_then(years)
    cells, size = np.arange(len(DEPTHS))[:, None] * len(OTHER_DEPTHS) + below, len(DEPTHS) * len(OTHER_DEPTHS)
    lower = np.bincount(cells.ravel(), (rates * (1 - share)).ravel(), size)
    upper = np.bincount(cells.ravel() + 1, (rates * share).ravel(), size)
    return np.asarray(lower + upper, float).reshape(len(DEPTHS), -1)


def _deviance(counts: np.ndarray, expected: Floats) -> Floats:
    """Poisson deviance residuals."""
    expected = np.maximum(expected, 1e-12)
    return np.asarray(np.sign(counts - expected) * np.sqrt(2 * np.maximum(special.kl_div(counts, expected), 0.0)))
