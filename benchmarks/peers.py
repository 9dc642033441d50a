"""What an engineer would otherwise use, on one core: OpenTURNS FORM, and Monte Carlo in NumPy.

Both solve the default model with DNV's formula, for one defect over all years.
"""

import numpy as np
import openturns as ot

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss

_NAMES = ["p", "t", "su", "xm", "e", "l", "g"]
ot.Log.Show(ot.Log.NONE)


def openturns_form(line: LineModel, defect: MetalLoss) -> Floats:
    """One search a year, on the lesser of the burst and leak margins. NaN where a search fails."""
    rate = line.growth.added_depth_mm(1)
    pressure, wall = line.pressure.scaled(line.maop_mpa), line.wall.scaled(defect.wall_mm[0])
    tensile = line.tensile_strength.scaled(defect.smts_mpa[0])
    joint = ot.JointDistribution(
        [
            ot.GumbelMuSigma(pressure.mean, pressure.sd).getDistribution(),
            ot.Normal(wall.mean, wall.sd),
            ot.Normal(tensile.mean, tensile.sd),
            ot.Normal(line.model_error.mean, line.model_error.sd),
            ot.Normal(defect.depth[0], line.depth_error.sd),
            ot.Normal(defect.length_mm[0], line.length_error_mm.sd),
            ot.LogNormalMuSigma(rate.mean, rate.sd, 0.0).getDistribution(),
        ]
    )
    depth, diameter = "(max(e, 0) + g * year / t)", line.diameter_mm
    held = f"min({depth}, {line.leak_depth})"
    ratio = f"(1 - {held}) / (1 - {held} / sqrt(1 + 0.31 * max(l, 0)^2 / ({diameter} * t)))"
    margin = f"min(xm * 2 * t * su / ({diameter} - t) * {ratio} / p - 1, {line.leak_depth} - {depth})"
    function = ot.SymbolicFunction([*_NAMES, "year"], [margin])
    years = range(line.years + 1)
    return np.array([_form(ot.ParametricFunction(function, [len(_NAMES)], [year]), joint) for year in years])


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
    pf = []
    for year in range(line.years + 1):
        depth = start + rate * year
        capacity = line.burst.capacity(np.minimum(depth, line.leak_depth), length, wall, line.diameter_mm, stress)
        pf.append(np.mean((capacity <= pressure) | (depth >= line.leak_depth)))
    return np.array(pf)
