"""Each defect's true depth and rate, given its own reports, its neighbours' and the line's."""

from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, equal_rows
from piperel.reliability.corrosion.inference.cases import Cases, Likelihood
from piperel.reliability.corrosion.inference.evidence import Evidence
from piperel.reliability.corrosion.inference.fit import Fit, fit_population
from piperel.reliability.corrosion.inference.grid import RATE_EDGES, RATES
from piperel.reliability.corrosion.inference.hot_spots import local_levels
from piperel.reliability.corrosion.inference.laws import Laws, laws_of
from piperel.reliability.corrosion.inference.population import Population

_LEVEL_STEP, _LEVEL_SD_STEP = 0.15, 0.15
_LEAST_SHARE_OF_REPORT = 0.6
_MOST_UNMEASURED_SHRINKAGE_PCT = 7.8
_PROVING_DEVIATIONS = 2.5
_CHUNK = 128  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Inference:
    laws: Laws
    fit: Fit


def infer(evidence: Evidence, distance_m: Floats) -> Inference:
    """Defects are in order of distance."""
    fit, cases = fit_population(evidence), Cases.of(evidence)
    local = local_levels(cases, fit.best, distance_m)
    level = np.round(local.mean / _LEVEL_STEP).astype(np.int64)
    level_sd = np.round(local.sd / _LEVEL_SD_STEP).astype(np.int64)
    first_of_place, place = equal_rows(level, level_sd)
    places = list(zip(_LEVEL_STEP * level[first_of_place], _LEVEL_SD_STEP * level_sd[first_of_place], strict=True))
    priors = [
        np.array([weight * population.rate_weights(local.share, *at) for at in places], np.float32)
        for population, weight in fit.plausible
    ]
    likelihoods = [Likelihood(cases, population) for population, _ in fit.plausible]

    first, alike = equal_rows(cases.of_defect, place)
    parts, blur = [], _blur(hidden_rate_sd(fit.best))
    for rows in np.array_split(first, len(first) // _CHUNK + 1):
        posterior = sum(
            likelihood.of(cases.of_defect[rows]) * prior[place[rows]]
            for likelihood, prior in zip(likelihoods, priors, strict=True)
        )
        weights = np.asarray(posterior, dtype=np.float64) @ blur
        parts.append(astuple(laws_of(weights / weights.sum(axis=(1, 2), keepdims=True))))
    laws = np.concatenate(parts, axis=1)[:, alike]
    if not (np.isfinite(laws) & (laws > 0)).all():
        raise FloatingPointError("the inference gave a depth or a rate that is not a positive number")
    bounded = _with_bounded_shrinkage(Laws(*laws), fit.best, cases)
    return Inference(replace(bounded, rate_pct_per_year=np.fmax(bounded.rate_pct_per_year, _least_rate(fit.best))), fit)


def _least_rate(population: Population) -> Floats:
    """What a defect's own reports prove, lest a rate beyond the line's or the grid's be taken for a wrong match."""
    now, *earlier = population.evidence.runs
    if not earlier:
        return np.full(len(now.seen), np.nan)
    then, (tool, earlier_tool, *_) = earlier[0].sighting, population.tools
    before = np.fmin(then.depth_pct, then.ceiling_pct)
    gained = (now.sighting.depth_pct - tool.offset_pct) - (before - earlier_tool.offset_pct)
    doubt = np.hypot(tool.sd_at(now.sighting.depth_pct), earlier_tool.sd_at(before))
    least = (gained - _PROVING_DEVIATIONS * doubt) / then.years_ago
    # For a defect that was not reported, the model has weighed a miss against every rate that it can hold.
    return np.where(earlier[0].seen | (least > RATES[-1] / 2), least, np.nan)


def _with_bounded_shrinkage(laws: Laws, population: Population, cases: Cases) -> Laws:
    """No report is explained away: a model that fits badly may take every deep defect for a sizing error."""
    evidence, tool = population.evidence, population.tools[0]
    reported = np.clip(evidence.runs[0].sighting.depth_pct - tool.offset_pct, 0.0, 100.0)
    lowest, least_sd = _LEAST_SHARE_OF_REPORT * reported, np.zeros(len(reported))
    if not evidence.measures_scatter:
        sd = np.minimum(tool.sd_pct * cases.sd_factor[cases.of_defect], _MOST_UNMEASURED_SHRINKAGE_PCT)
        lowest, least_sd = np.maximum(lowest, reported - sd), 0.7 * sd
    bounded = laws.depth_pct < lowest
    depth = np.where(bounded, lowest, laws.depth_pct)
    return replace(
        laws, depth_pct=depth, depth_sd_pct=np.where(bounded, np.fmax(laws.depth_sd_pct, least_sd), laws.depth_sd_pct)
    )


def hidden_rate_sd(population: Population) -> float:
    """The deviation of the rate that an offset between the tools may hide, or feign."""
    assumed, runs = population.evidence.assumptions, population.evidence.runs
    if len(runs) == 1:
        return 0.0
    # An offset that shows in the runs alone is known only roughly, and proves the tools worse than was thought.
    shown = 0.0 if 1 in assumed.measured_offsets else population.tools[1].offset_pct
    doubt_pct = np.hypot(np.sqrt(2) * assumed.offset_sd_pct, shown / 2)
    # So do defects that seem to heal, whose growth then hides in an offset larger than the loss of depth.
    healing = [
        np.mean((run.sighting.depth_pct - runs[0].sighting.depth_pct)[run.seen]) / run.sighting.years_ago
        for run in runs[1:]
        if run.seen.any()
    ]
    doubt = np.hypot(doubt_pct / runs[-1].sighting.years_ago, 3 * np.max(healing, initial=0.0))
    return float(min(doubt, assumed.rate_pct_per_year / 2))


def _blur(sd: float) -> Floats:
    """[rate, rate with a normal error added]. Rates below zero are dropped."""
    shares = np.diff(special.ndtr((np.append(RATE_EDGES[:-1], np.inf) - RATES[:, None]) / max(sd, 1e-9)), axis=1)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))
