"""Fitting the population to the counts of reported depths."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import scipy
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.inference.evidence import Evidence
from piperel.reliability.corrosion.inference.grid import DEPTH_STEP, DEPTHS, OTHER_DEPTHS, RATES, places_then
from piperel.reliability.corrosion.inference.parameters import (
    Parameters,
    expected_parameters,
    surprise,
    with_heavy_tails,
    young_parameters,
)
from piperel.reliability.corrosion.inference.population import Population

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

    Current depths are weighed among those that the run could report. Earlier depths and field depths are weighed given
    the current one, so neither the threshold nor the choice of deep defects for digging biases the fit.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.expected = evidence, expected_parameters(evidence)
        now, *earlier = evidence.runs
        rows, bins = evidence.grows, len(now.edges_pct)
        self.weight = min(1.0, _MOST_DEFECTS / max(int(rows.sum()), 1))
        self.counts = np.bincount(now.outcome[rows], minlength=bins)
        self.pair_counts = []
        for run in earlier:
            known, outcomes = run.outcome >= 0, len(run.edges_pct) + 1
            pairs = np.bincount(now.outcome[known] * outcomes + run.outcome[known], minlength=bins * outcomes)
            self.pair_counts.append(pairs.reshape(bins, outcomes))
        # Most steps of the search leave a tool as it was.
        self.reads = lru_cache(8)(lambda tool: tool.reads(now.edges_pct, DEPTHS))
        self.outcomes = lru_cache(32)(lambda tool, place: tool.earlier_outcomes(earlier[place]).T)
        self.places = [places_then(run.sighting.years_ago) for run in earlier]

    def population(self, values: Floats) -> Population:
        return Population(self.evidence, self.expected.like(values))

    def __call__(self, values: Floats) -> Floats:
        population = self.population(values)
        joint = self.reads(population.tools[0]) * population.depth_weights + 1e-100
        reported = joint.sum(axis=1)
        depth_given_report, rates = joint / reported[:, None], population.rate_weights()
        residuals = [_deviance(self.counts, self.counts.sum() * reported / reported.sum())]
        for place, (run, counts) in enumerate(zip(self.evidence.runs[1:], self.pair_counts, strict=True)):
            used = counts.any(axis=1)
            then = depth_given_report[used] @ _depths_then(rates, *self.places[place])
            shares = then @ self.outcomes(population.tools[place + 1], place)
            pairs, unpaired, paired = counts[used, :-1], counts[used, -1:], shares[:, :-1].sum(axis=1, keepdims=True)
            found = pairs.sum(axis=1, keepdims=True)
            residuals.append(_deviance(pairs, found * shares[:, :-1] / paired).ravel())
            either = _deviance(np.hstack([found, unpaired]), (found + unpaired) * np.hstack([paired, 1 - paired]))
            residuals.append(np.sqrt(run.trust) * either.ravel())
        digs = self._dig_residuals(depth_given_report, rates @ RATES)
        belief = surprise(population.parameters, self.expected, self.evidence)
        return np.concatenate([np.sqrt(self.weight) * np.concatenate(residuals), digs, belief])

    def _dig_residuals(self, depth_given_report: Floats, mean_rates: Floats) -> Floats:
        """Each field depth against the mean and variance that its report implies."""
        digs = self.evidence.digs
        weights = depth_given_report[self.evidence.runs[0].outcome[digs.defect]]
        grown = DEPTHS + np.outer(digs.years_after * self.evidence.grows[digs.defect], mean_rates)
        mean = np.sum(weights * grown, axis=1)
        least = digs.gauge_sd_pct**2 + DEPTH_STEP**2 / 12
        variance = np.sum(weights * (grown - mean[:, None]) ** 2, axis=1) + least
        scores = with_heavy_tails((digs.depth_pct - mean) / np.sqrt(variance))  # one odd dig must not move the line
        return np.concatenate([scores, np.sqrt(np.log(variance / least) + 1)])


def _depths_then(rates: Floats, below: np.ndarray, share: Floats) -> Floats:
    """[depth now, node of OTHER_DEPTHS]: the probability of each depth at an earlier run."""
    cells, size = (np.arange(len(DEPTHS))[:, None] * len(OTHER_DEPTHS) + below).ravel(), len(DEPTHS) * len(OTHER_DEPTHS)
    lower = np.bincount(cells, (rates * (1 - share)).ravel(), size)
    return np.asarray(lower + np.bincount(cells + 1, (rates * share).ravel(), size), float).reshape(len(DEPTHS), -1)


def _deviance(counts: np.ndarray, expected: Floats) -> Floats:
    """Poisson deviance residuals."""
    expected = np.maximum(expected, 1e-12)
    return np.asarray(np.sign(counts - expected) * np.sqrt(2 * np.maximum(special.kl_div(counts, expected), 0.0)))
