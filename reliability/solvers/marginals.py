"""The variables that `solve` accepts, each as a function of a standard normal score."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution


@dataclass(frozen=True)
class Marginal:
    at_score: Callable[[Floats], Floats]
    moments: Callable[[], tuple[float, float]]  # mean and deviation; deferred, as scipy may have to integrate


def marginal_of(name: str, variable: Any) -> Marginal | float:
    """A random variable's quantile function, or a constant's value."""
    marginal = _interpret(name, variable)
    median = marginal if isinstance(marginal, float) else float(marginal.at_score(np.zeros(1))[0])
    if not math.isfinite(median):
        raise ValueError(
            f"variable {name!r} has the median {median}; check its parameters, or give a constant as a number"
        )
    return marginal


def _interpret(name: str, variable: Any) -> Marginal | float:
    if isinstance(variable, np.ndarray) and variable.ndim == 0:
        variable = variable.item()
    if isinstance(variable, Real):
        return float(variable)
    if isinstance(variable, Distribution):
        if variable.is_constant:
            return float(variable.mean)
        return Marginal(variable.at_score, lambda: (variable.mean, variable.sd))
    if hasattr(variable, "iccdf"):
        return _new_style(variable)
    if hasattr(variable, "isf"):
        return _classic(variable)
    raise TypeError(f"variable {name!r} must be a number, a Distribution or a scipy.stats distribution: {variable!r}")


def _new_style(variable: Any) -> Marginal:
    return Marginal(
        _from_tails(variable.icdf, variable.iccdf),
        lambda: (float(variable.mean()), float(variable.standard_deviation())),
    )


def _classic(variable: Any) -> Marginal | float:
    def moments() -> tuple[float, float]:
        return float(variable.mean()), float(variable.std())

    if not hasattr(variable, "dist"):
        return Marginal(_from_tails(variable.ppf, variable.isf), moments)
    names = [*(variable.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, variable.args, strict=False)) | variable.kwds
    loc, scale = float(given.get("loc", 0.0)), float(given.get("scale", 1.0))
    if scale == 0:
        return loc
    if scale > 0 and variable.dist.name == "norm":
        return Marginal(lambda score: loc + scale * score, moments)
    if scale > 0 and variable.dist.name == "lognorm" and given["s"] >= 0:
        return Marginal(lambda score: loc + scale * np.exp(given["s"] * score), moments) if given["s"] else loc + scale
    return Marginal(_from_tails(variable.ppf, variable.isf), moments)


def _from_tails(lower: Callable[[Floats], Floats], upper: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Each half through its own tail, because 1 - p rounds to 1 beyond eight deviations."""

    def at_score(score: Floats) -> Floats:
        tail, high = np.maximum(special.ndtr(-np.abs(score)), 1e-300), score > 0
        values = np.empty(score.shape)
        values[high], values[~high] = upper(tail[high]), lower(tail[~high])
        return values

    return at_score
