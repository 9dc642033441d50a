"""Alamilla et al.'s X52 example: the reliability function of a parabolic defect, and its integral over time."""

import math
from functools import partial

import numpy as np
from scipy.optimize import brentq

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution, exceedance
from piperel.reliability.basics.probability import reliability_index
from piperel.reliability.corrosion.growth_laws import PowerLawGrowth
from piperel.reliability.corrosion.strength.burst import BurstModel
from piperel.reliability.solvers.solve import Method
from piperel.reliability.studies.reliability_function import ReliabilityFunction
from piperel.tasks.studies.papers.reproduction import Chart, Comparison, Reproduction, Series
from piperel.tasks.studies.papers.solved import solved

RADIUS_MM, WALL_MM, INTACT_INDEX = 254.0, 8.38, 4.1
GROWTH = PowerLawGrowth(coefficient_mm=1.0, exponent=0.5, sd_mm_per_year=0.5)
# The paper has no stress-strain curve, so this is X52's nominal ratio, and piperel's default scatter.
_MODEL = BurstModel("cps", yield_to_tensile=52 / 66)
_TENSILE_MPA = 422 / _MODEL.yield_to_tensile
VARIABLES = {
    "error": _MODEL.formula.model_error,
    "tensile": Distribution("normal", _TENSILE_MPA, 0.03 * _TENSILE_MPA),
    "wall": Distribution("normal", WALL_MM, 0.03 * WALL_MM),
    "load": Distribution("gumbel", 1.0, 0.03),
}


def margin(
    pressure: float, depth: Floats | float, error: Floats, tensile: Floats, wall: Floats, load: Floats
) -> Floats:
    """Eq. 22."""
    capacity = _MODEL.capacity(np.minimum(depth, 1.0), 0.6 * RADIUS_MM, wall, 2 * RADIUS_MM, tensile)
    return np.asarray(error * capacity / (pressure * load) - 1)


def _index(pressure: float, depth: float, method: Method) -> float:
    return solved(partial(margin, pressure, depth), VARIABLES, method).beta


def operating_pressure() -> float:
    """The paper gives none. This is the mean pressure, in MPa, at which sound pipe has its printed index."""
    return float(brentq(lambda pressure: _index(pressure, 0.0, "form") - INTACT_INDEX, 1.0, 10.0, xtol=1e-4))


def reliability_function(pressure: float) -> ReliabilityFunction:
    depths = 1 - np.linspace(1.0, math.sqrt(0.002), 41) ** 2  # closer together where the index falls fastest
    return ReliabilityFunction(depths, np.array([_index(pressure, depth, "form") for depth in depths]))


def reproduce() -> Reproduction:
    pressure = operating_pressure()
    function = reliability_function(pressure)
    checked = function.depths[:33:4]
    years = np.linspace(0.25, 20, 80)
    depths = [partial(exceedance, GROWTH.added_depth_mm(year).scaled(1 / WALL_MM)) for year in years]
    integral = np.array([function.integral(reached) for reached in depths])
    two_point = np.array([function.two_point_estimate(reached) for reached in depths])
    five = int(np.argmin(np.abs(years - 5)))
    comparisons = (
        Comparison(
            "Mean pressure (MPa)", None, pressure, "Not in the paper: set to give sound pipe its printed index."
        ),
        Comparison("Index of sound pipe", INTACT_INDEX, function.beta[0], "Equal by that choice, so no check."),
        Comparison(
            "Depth at which the origin fails",
            0.87,
            float(function.depth_at(0.0)),
            "The paper gives neither its stress-strain curve nor g. The form used here is unverified.",
        ),
        Comparison("Probability at 5 years, integral (eq. 17)", None, integral[five]),
        Comparison("Probability at 5 years, two points (eq. 20)", None, two_point[five]),
    )
    by_depth = (
        Series("FORM", function.depths, function.beta),
        Series(
            "Directional simulation", checked, np.array([_index(pressure, d, "directional") for d in checked]), "points"
        ),
        Series("Printed", np.array([0.0, 0.87]), np.array([INTACT_INDEX, 0.0]), "points"),
    )
    by_year = (
        Series("Integral (eq. 17)", years, reliability_index(integral)),
        Series("Two points (eq. 20)", years, reliability_index(two_point), "dashed"),
    )
    origin, y_label = ("Below this, the origin fails", 0.0), "Reliability index"
    charts = (
        Chart("by-depth", "Given the depth (Fig. 5)", "Depth, as a share of the wall", y_label, by_depth, origin),
        Chart("by-year", "Over time (Fig. 6)", "Years", y_label, by_year),
    )
    setting = (
        "X52 pipe of radius 254 mm and wall 8.38 mm, with a parabolic defect 0.6 radii long. Its depth is Fréchet, "
        "with a mean in mm of the square root of the years: the printed minus in that exponent would shrink it."
    )
    return Reproduction("Alamilla et al.: the origin inside the failure region", setting, comparisons, charts)
