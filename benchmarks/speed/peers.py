"""What an engineer would otherwise use, on one core: OpenTURNS FORM, and Monte Carlo in NumPy.

Both solve the default model with DNV's formula, for one defect over all years.
"""

import numpy as np
import openturns as ot

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss

_NAMES = ["p", "t", "su", "xm", "e", "l", "g", "xd"]
_FAMILIES = {
    "gamma": ot.GammaMuSigma,
    "gumbel": ot.GumbelMuSigma,
    "lognormal": ot.LogNormalMuSigma,
    "weibull": ot.WeibullMinMuSigma,
}
ot.Log.Show(ot.Log.NONE)


def openturns_form(line: LineModel, defect: MetalLoss) -> Floats:
    """One search a year, on the lesser of the burst and leak margins. NaN where a search fails."""
    variables = [
        _marginal(line.pressure.scaled(line.maop_mpa)),
        _marginal(line.wall.scaled(defect.wall_mm[0])),
        _marginal(line.tensile_strength.scaled(defect.smts_mpa[0])),
        _marginal(line.model_error),
        ot.Normal(defect.depth[0] + line.depth_error.mean, line.depth_error.sd),
        ot.Normal(defect.length_mm[0] + line.length_error_mm.mean, line.length_error_mm.sd),
        _marginal(line.growth.added_depth_mm(1)),
        _marginal(line.defect_error),
    ]
    joint = ot.JointDistribution(variables)
    depth, diameter = "(max(e, 0) + g * year / t)", line.diameter_mm
    held = f"min({depth}, {line.burst_depth})"
    ratio = f"(1 - {held}) / (1 - {held} / sqrt(1 + 0.31 * max(l, 0)^2 / ({diameter} * t)))"
    margin = f"min(xm * 2 * t * su / ({diameter} - t) * ({ratio})^xd / p - 1, {line.leak_depth} - {depth})"
    function = ot.SymbolicFunction([*_NAMES, "year"], [margin])
    years = range(line.years + 1)
    return np.array([_form(ot.ParametricFunction(function, [len(_NAMES)], [year]), joint) for year in years])


def _marginal(variable: Distribution) -> ot.Distribution:
    if variable.family == "normal":
        return ot.Normal(variable.mean, variable.sd)
    return _FAMILIES[variable.family](variable.mean, variable.sd).getDistribution()


def _form(margin: ot.Function, joint: ot.Distribution) -> float:
    event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    form = ot.FORM(solver, event)
    try:
        form.run()
    except (RuntimeError, TypeError):
        return np.nan
    return form.getResult().getEventProbability()


def numpy_monte_carlo(line: LineModel, defect: MetalLoss, samples: int = 100_000) -> Floats:
    z = np.random.default_rng(0).normal(size=(len(_NAMES), samples))
    pressure, wall = line.maop_mpa * line.pressure.at_score(z[0]), defect.wall_mm * line.wall.at_score(z[1])
    stress = defect.smts_mpa * line.tensile_strength.at_score(z[2]) * line.model_error.at_score(z[3])
    start = np.maximum(defect.depth + line.depth_error.at_score(z[4]), 0)
    length = np.maximum(defect.length_mm + line.length_error_mm.at_score(z[5]), 0)
    rate = line.growth.added_depth_mm(1).at_score(z[6]) / wall
    sound, exponent = line.sound_pressure(wall, stress), line.defect_error.at_score(z[7])
    pf = []
    for year in range(line.years + 1):
        depth = start + rate * year
        capacity = sound * line.strength_ratio(np.minimum(depth, line.burst_depth), length, wall) ** exponent
        pf.append(np.mean((capacity <= pressure) | (depth >= line.leak_depth)))
    return np.array(pf)
