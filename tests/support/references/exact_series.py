"""A series system of identical DNV defects by nested integration on fine grids. It shares no code with the product."""

import numpy as np
from scipy import special

from support.references.plain_monte_carlo import draw, frozen

_STEP, _REACH = 0.001, 2000
_LOGS = np.arange(-_REACH, _REACH + 1) * _STEP


def exact_system_pf(line, defect, per_joint, joints, year):
    """For a normal depth error and no length error. Each ratio is handled by its logarithm."""
    growth_scores, wall_scores = np.linspace(-7, 8, 151), np.linspace(-7, 7, 71)
    added = draw(line.growth.added_depth_mm(year), growth_scores)
    depths = np.linspace(1e-9, line.leak_depth, 400)
    model_error, strength = _log_masses(line.model_error, -1), _log_masses(line.tensile_strength, -1)
    joint_pf = 0
    for wall, weight in zip(defect.wall_mm * draw(line.wall, wall_scores), _weights(wall_scores), strict=True):
        missing = depths[:, None] - added / wall
        reached = np.where(missing <= 0, 1, special.ndtr((defect.depth - missing) / line.depth_error.sd))
        load = np.minimum(line.maop_mpa * np.exp(_LOGS) * (line.diameter_mm - wall) / (2 * wall * defect.smts_mpa), 1)
        critical = (1 - load) / (1 - load / np.sqrt(1 + 0.31 * defect.length_mm**2 / (line.diameter_mm * wall)))
        fails = np.exp(np.interp(critical, depths, np.log(reached @ _weights(growth_scores) + 1e-300)))
        one = _mean_over(np.where(load < 1, fails, 1), model_error)
        joint_pf = joint_pf + weight * _mean_over(_any_of(per_joint, one), strength)
    return _any_of(joints, joint_pf) @ _log_masses(line.pressure, 1)


def _weights(scores):
    return special.softmax(-(scores**2) / 2)


def _any_of(count, pf):
    return -np.expm1(count * np.log1p(-np.minimum(pf, 1 - 1e-16)))


def _log_masses(variable, sign):
    if variable.sd == 0:
        return 1.0 * (np.round(sign * np.log(variable.mean) / _STEP) == np.arange(-_REACH, _REACH + 1))
    twin, edges = frozen(variable), np.exp(sign * np.append(_LOGS - _STEP / 2, _LOGS[-1] + _STEP / 2))
    return np.abs(np.where(twin.cdf(edges[1:]) < 0.5, np.diff(twin.cdf(edges)), np.diff(twin.sf(edges))))


def _mean_over(values, masses):
    first, last = np.flatnonzero(masses > 1e-18)[[0, -1]]
    padded = np.pad(values, _REACH, mode="edge")[first : last + len(values)]
    return np.correlate(padded, masses[first : last + 1], "valid")
