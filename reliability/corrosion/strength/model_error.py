"""The default model error: ln(true burst pressure / sound pipe's) = ln X0 + Xd ln R.

R is the formula's pressure over its pressure with no defect. X0 is sound pipe's error, shared by a joint's defects.
Xd is each defect's own, and is never negative, so a defect that takes away no strength adds no risk.
docs/models/strength.md describes the fit, and `python benchmarks/model_error.py` prints the constants below.
"""

from dataclasses import dataclass

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.strength.burst import BurstModel

_TYPICAL_DIAMETER_IN_WALLS = 50.0


@dataclass(frozen=True)
class Fit:
    """Means and deviations. Valid for steels of grade B to X80, and defects up to 80% of the wall."""

    sound: tuple[float, float]  # X0
    box: tuple[float, float]  # Xd of real corrosion, known only by its length and peak depth
    flat: tuple[float, float]  # Xd of a machined defect, which fills its box


FITS = {
    "dnv": Fit((0.954, 0.058), (0.457, 0.210), (0.905, 0.136)),
    "b31g": Fit((1.145, 0.091), (0.494, 0.280), (0.877, 0.263)),
    "modified_b31g": Fit((1.078, 0.074), (0.594, 0.290), (1.134, 0.213)),
    "ahammed_melchers": Fit((1.160, 0.093), (0.458, 0.216), (0.885, 0.133)),
    "pcorrc": Fit((0.976, 0.055), (0.464, 0.208), (0.882, 0.132)),
    "cps": Fit((0.983, 0.057), (0.454, 0.207), (0.888, 0.133)),
}


def sound_pipe_error(model: BurstModel, mean: float, sd: float, yield_mpa: float, tensile_mpa: float) -> Distribution:
    """X0: lognormal above the value at which the pipe would burst as soon as it yields, which no pipe does.

    That bound is kept two deviations below the mean, for steels that hardly harden.

    >>> round(sound_pipe_error(BurstModel("dnv"), 0.96, 0.06, 359, 455).lowest, 3)
    0.773
    """
    diameter = _TYPICAL_DIAMETER_IN_WALLS
    sound = float(model.pressure(0.0, 0.0, 1.0, diameter, model.stress(yield_mpa, tensile_mpa)))
    return Distribution("lognormal", mean, sd, lowest=min(2 * yield_mpa / diameter / sound, mean - 2 * sd))


def defect_error(mean: float, sd: float) -> Distribution:
    """Xd. Weibull's upper tail is short, as it must be: no shape is much worse than the box itself."""
    return Distribution("weibull", mean, sd)
