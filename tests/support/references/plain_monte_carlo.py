"""Metal loss with stated distributions, sampled plainly. It shares no code with the product, formulas included."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize, special, stats


@cache
def frozen(variable):
    """The scipy.stats twin of a distribution that is not constant."""
    mean, sd = variable.mean, variable.sd
    match variable.family:
        case "normal":
            return stats.norm(mean, sd)
        case "lognormal":
            shape = np.sqrt(np.log(1 + (sd / mean) ** 2))
            return stats.lognorm(shape, scale=mean * np.exp(-(shape**2) / 2))
        case "gumbel":
            scale = sd * np.sqrt(6) / np.pi
            return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
        case "gamma":
            return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
        case "uniform":
            return stats.uniform(mean - sd * np.sqrt(3), 2 * sd * np.sqrt(3))
    family, sign, low = (stats.weibull_min, 1, 0.2) if variable.family == "weibull" else (stats.invweibull, -1, 2.0001)
    moment = lambda order, shape: special.gamma(1 + sign * order / shape)  # noqa: E731
    shape = optimize.brentq(lambda c: moment(2, c) / moment(1, c) ** 2 - 1 - (sd / mean) ** 2, low, 1e4)
    return family(shape, scale=mean / moment(1, shape))


def draw(variable, scores):
    if variable.sd == 0:
        return np.full(np.shape(scores), variable.mean)
    if variable.lowest:
        return variable.lowest + draw(replace(variable, mean=variable.mean - variable.lowest, lowest=0.0), scores)
    if variable.family == "normal":
        return variable.mean + variable.sd * scores
    if variable.family == "lognormal":
        shape = np.sqrt(np.log(1 + (variable.sd / variable.mean) ** 2))
        return variable.mean * np.exp(shape * scores - shape**2 / 2)
    twin, tail, high, values = frozen(variable), special.ndtr(-np.abs(scores)), scores > 0, np.empty(np.shape(scores))
    values[high], values[~high] = twin.isf(tail[high]), twin.ppf(tail[~high])
    return values


def _variables(line):
    return 9 if line.defect_error else 8


def outcomes(line, defect, year, scores):
    """Whether each sample has burst, leaked and ruptured. `scores` has a row for each variable."""
    pressure = line.maop_mpa * draw(line.pressure, scores[0])
    t = defect.wall_mm * draw(line.wall, scores[1])
    sy = defect.smys_mpa * draw(line.yield_strength, scores[2])
    su = defect.smts_mpa * draw(line.tensile_strength, scores[3])
    growth, sizing = line.growth.added_depth_mm(line.age_years + year), line.depth_error
    if not np.isnan(rate := defect.growth_mean_mm_per_year.item()):
        mean, family = rate * (line.age_years + year), "gamma" if defect.growth_is_gamma.item() else "lognormal"
        growth = replace(growth, family=family, mean=mean, sd=mean * defect.growth_cov.item())
    if not np.isnan(defect.depth_sd.item()):
        sizing = replace(sizing, sd=defect.depth_sd.item())
    depth = np.maximum(defect.depth + draw(sizing, scores[5]), 0) + np.maximum(draw(growth, scores[7]), 0) / t
    z = np.maximum(defect.length_mm + draw(line.length_error_mm, scores[6]), 1e-4) ** 2 / (line.diameter_mm * t)
    x, diameter = np.minimum(depth, min(line.leak_depth, line.valid_depth)), line.diameter_mm
    folias = np.where(z <= 50, np.sqrt(np.abs(1 + 0.6275 * z - 0.003375 * z**2)), 3.3 + 0.032 * z)
    if line.burst.name == "dnv":
        sound, ratio = 2 * t * su / (diameter - t), (1 - x) / (1 - x / np.sqrt(1 + 0.31 * z))
    elif line.burst.name == "b31g":
        ratio = np.where(z <= 20, (1 - 2 * x / 3) / (1 - 2 * x / 3 / np.sqrt(1 + 0.8 * z)), 1 - x)
        sound = 2 * t * 1.1 * sy / diameter
    else:
        sound, ratio = 2 * t * (sy + 68.95) / diameter, (1 - 0.85 * x) / (1 - 0.85 * x / folias)
    if line.defect_error and np.isnan(defect.profile_share.item()):
        ratio = ratio ** draw(line.defect_error, scores[8])
    elif line.defect_error:
        ratio = ratio ** (defect.profile_share * draw(line.profile_error, scores[8]))
    burst = draw(line.model_error, scores[4]) * sound * ratio <= pressure
    return burst, ~burst & (depth >= line.leak_depth), burst & (2 * t * 0.9 * su / (folias * diameter) <= pressure)


def defect_pf(line, defect, year, samples, seed=0):
    """Estimates and standard errors of burst, leak and rupture."""
    estimates = np.mean(
        outcomes(line, defect, year, np.random.default_rng(seed).normal(size=(_variables(line), samples))), axis=1
    )
    return estimates, np.sqrt(np.maximum(estimates * (1 - estimates), 1 / samples) / samples)


def system_outcomes(line, defects, joints, year, samples, seed=0):
    """Estimates and standard errors of the series systems of any failure, burst, leak and rupture."""
    rng = np.random.default_rng(seed)
    pressure, failed = rng.normal(size=(1, samples)), np.zeros((3, samples), dtype=bool)
    for joint in np.unique(joints):
        shared = rng.normal(size=(4 if line.defect_error else 3, samples))  # the steel, and sound pipe's model error
        for row in np.flatnonzero(joints == joint):
            scores = np.vstack([pressure, shared, rng.normal(size=(4, samples))])
            failed |= outcomes(line, defects.take([row]), year, scores)
    pf = np.mean([failed[0] | failed[1], *failed], axis=1)
    return pf, np.sqrt(np.maximum(pf * (1 - pf), 1 / samples) / samples)


def system_pf(line, defects, joints, year, samples, seed=0):
    """The estimate and standard error of any failure."""
    return tuple(part[0] for part in system_outcomes(line, defects, joints, year, samples, seed))


def rare_defect_pf(line, defect, year, samples, seed=0):
    """The same by importance sampling, around failures that a wide search finds. It reaches 1e-9 and below."""
    rng = np.random.default_rng(seed)
    scores = 3 * rng.normal(size=(_variables(line), 30_000))
    log_weight = -0.5 * (scores**2).sum(axis=0) * (1 - 1 / 9)
    for size, tempering in ((10_000, 0.5), (10_000, 0.8), (10_000, 0.8), (samples, 0.8)):
        burst, leak, _ = outcomes(line, defect, year, scores)
        centres = [np.zeros((_variables(line), 4))]
        for failed in (np.flatnonzero(burst), np.flatnonzero(leak)):
            if len(failed):
                chosen = rng.choice(failed, 40, p=special.softmax(tempering * log_weight[failed]))
                # Shrinking towards the mean of the nearest failures strips the noise of variables that do not matter.
                near = np.argsort(((scores[:, chosen, None] - scores[:, None, chosen]) ** 2).sum(axis=0), axis=1)[:, :8]
                centres.append(scores[:, chosen[near]].mean(axis=2))
        centres = np.hstack(centres)
        scores = centres[:, rng.integers(centres.shape[1], size=size)] + rng.normal(size=(_variables(line), size))
        parts = np.array_split(scores, size // 500, axis=1)  # small enough to stay in the processor's cache
        log_weight = np.concatenate([_log_weights(centres, part) for part in parts])
    weighted = np.array(outcomes(line, defect, year, scores)) * np.exp(log_weight)
    return weighted.mean(axis=1), weighted.std(axis=1) / np.sqrt(samples)


def _log_weights(centres, scores):
    """Of the standard normal density over that of an even mixture about the centres. One centre is the origin."""
    return -np.log(np.exp(centres.T @ scores - 0.5 * (centres**2).sum(axis=0)[:, None]).mean(axis=0))
