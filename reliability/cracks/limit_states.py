"""A crack as a problem for the general solver, in which every variable stands by itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.cracks.flaw import Flaw
from piperel.reliability.cracks.growth import depths_after
from piperel.reliability.solvers.result import Result
from piperel.reliability.solvers.solve import Method, solve

_CELLS = 200
_TINY = 1e-6
_STEPS, _NUDGE, _FARTHEST = 3, 0.5, 5.0


@dataclass(frozen=True)
class CrackProblem:
    """The variables have the names of the cross-check's table."""

    flaw: Flaw

    @cached_property
    def variables(self) -> dict[str, Distribution]:
        flaw, (low, high) = self.flaw, self.flaw.band
        line, model = flaw.line, flaw.model
        return {
            "pressure": line.pressure,
            "wall_thickness": line.wall,
            "yield_strength": line.yield_strength,
            "tensile_strength": line.tensile_strength,
            "sound_pipe_error": model.sound_pipe_error,
            "loss_error": model.loss_error,
            "toughness": flaw.charpy_j,
            "band": Distribution("uniform", (low + high) / 2, (high - low) / math.sqrt(12)),
            "depth_error": flaw.depth_error,
            "length_error": model.length_error_mm,
            "depth_growth": Distribution("normal", 0.0, float(any(law.sd for law in flaw.growth_laws))),
        }

    def failed_by(self, years: float, method: Method, seed: int, samples: int | None = None) -> Result:
        """The probability of a burst or a leak so many years after the run, given that the hydrotest was survived."""
        flaw = self.flaw
        years = max(years, flaw.test_years) if flaw.tested else years

        burst, leak = partial(self._burst, years), partial(self._leak, years)

        def fails_test(**draw: Values) -> Floats:
            return self._margin(draw, flaw.test_years, flaw.test_mpa)

        def and_survived(mode: Callable[..., Floats]) -> Callable[..., Floats]:
            return lambda **draw: np.maximum(mode(**draw), -fails_test(**draw))

        if not flaw.tested:
            return solve([burst, leak], self.variables, method, seed=seed, samples=samples)
        both = solve([and_survived(burst), and_survived(leak)], self.variables, method, seed=seed, samples=samples)
        survival = solve(lambda **draw: -fails_test(**draw), self.variables, seed=seed, target_cov=0.01)
        pf, cov = min(both.pf / max(survival.pf, _TINY), 1.0), math.hypot(both.cov, survival.cov)
        return replace(both, pf=pf, cov=cov, converged=both.converged and survival.converged)

    def rough_importance(self, years: float) -> Floats:
        """Each variable's share at the likelier mode's design point, after three steps towards it.

        It ranks the variables for a small part of what FORM costs, and ignores any hydrotest.
        """
        count, nearest, shares = len(self.variables), math.inf, np.zeros(len(self.variables))
        offsets = _NUDGE * np.eye(count, count + 1)
        for mode in (self._burst, self._leak):
            point = np.zeros(count)
            for _ in range(_STEPS):
                scores = zip(self.variables.items(), point[:, None] + offsets, strict=True)
                margins = mode(years, **{name: variable.at_score(row) for (name, variable), row in scores})
                slope = (margins[:-1] - margins[-1]) / _NUDGE
                if not (steepness := float(np.linalg.norm(slope))) > 0:
                    break
                index = (margins[-1] - slope @ point) / steepness
                point = -np.clip(index, -_FARTHEST, _FARTHEST) * slope / steepness
            else:
                if index < nearest:
                    nearest, shares = index, (slope / steepness) ** 2
        return shares

    def _burst(self, years: float, /, **draw: Values) -> Floats:
        return self._margin(draw, years, draw["pressure"] * self.flaw.line.maop_mpa)

    def _leak(self, years: float, /, **draw: Values) -> Floats:
        return self._depth(draw, self.flaw.leak_depth, -years) - np.maximum(draw["band"] + draw["depth_error"], 0.0)

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        grid = self.flaw.depth_grid(_CELLS)
        return grid, self.flaw.fatigue_rates(grid)

    def _depth(self, draw: dict[str, Values], start: Values, years: float) -> Floats:
        starts, scores = np.broadcast_arrays(start, draw["depth_growth"])
        rates = self.flaw.growth_at(scores.flatten())
        return np.asarray(depths_after(*self._cells, starts.flatten(), *rates, float(years))).reshape(starts.shape)

    def _margin(self, draw: dict[str, Values], years: float, pressure_mpa: Values) -> Floats:
        flaw = self.flaw
        depth = self._depth(draw, draw["band"] + draw["depth_error"], years)
        loss = np.maximum(draw["loss_error"], 0.0) * flaw.strength_loss(depth, draw["length_error"], draw["toughness"])
        steel = flaw.smys_mpa * draw["yield_strength"] + flaw.smts_mpa * draw["tensile_strength"]
        sound = flaw.sound_mpa * draw["wall_thickness"] * draw["sound_pipe_error"] * steel / sum(flaw.mean_steel_mpa)
        return np.asarray(np.log(np.maximum(sound, _TINY) / np.maximum(pressure_mpa, _TINY)) - loss)
