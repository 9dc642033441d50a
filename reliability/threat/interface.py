"""The interface that each threat fills."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.threat.columns import DefectColumns
from piperel.reliability.threat.cross_check import CrossCheck
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.series_kernel import add_outcomes_apart
from piperel.reliability.threat.solver import Solver
from piperel.reliability.threat.states import SharedStates

Columns = TypeVar("Columns", bound=DefectColumns)


@dataclass(frozen=True)
class Threat(ABC, Generic[Columns]):
    """Some defects of one kind, with the model by which they fail. Every answer has a row for each defect."""

    defects: Columns

    @abstractmethod
    def nominal_strength_mpa(self) -> Floats:
        """The failure pressure at the reported sizes and the specified steel."""

    @abstractmethod
    def curves(self, solver: Solver) -> FailureCurves:
        """The probabilities by year."""

    @abstractmethod
    def add_to_series(self, series: Floats, system: Ints, states: SharedStates, curves: FailureCurves) -> None:
        """Join each defect's probability given the shared state to `series[system[defect], outcome, year, state]`.

        The outcomes are any, burst and leak. Each must average, over the states, to its value in `curves`.
        """

    @abstractmethod
    def second_opinion(self, year: int, pf: Floats, solver: Solver) -> list[CrossCheck]:
        """Judge the `pf` that `solver` gave for a year, by a method that shares none of its approximations."""

    def most_sensitive_input(self, years: Ints) -> list[str]:
        """For each defect, in plain words, the input whose uncertainty does most to its probability in its year."""
        return ["not known"] * len(self.defects)

    def log_load_on_sound_pipe(self) -> Floats:
        """The load at which each defect's joint bursts with no defect at all, if the threat's model has one."""
        return np.full(len(self.defects), np.inf)

    def take(self, rows: Ints) -> Self:
        return replace(self, defects=self.defects.take(rows))

    def trusted_curves(self, solver: Solver) -> FailureCurves:
        """The solver's curves, with method auto's values in the years where it did not converge."""
        default = self.curves(replace(solver, method="auto"))
        return default if solver.method == "auto" else self.curves(solver).backed_by(default)


class LoadThreat(Threat[Columns]):
    """A threat that feels the shared state through the load alone, which is the simple way to fill the interface."""

    @abstractmethod
    def given_load(self, loads: Floats) -> Floats:
        """The probability [defect, load, year] at exactly `load * MAOP`, in a joint of median wall and strength.

        It may be coarse: it gives the shape of the dependence, and is rescaled to each defect's own probability.
        """

    def add_to_series(self, series: Floats, system: Ints, states: SharedStates, curves: FailureCurves) -> None:
        own = curves.by_defect
        for row, given in enumerate(self.given_load(np.exp(states.log_loads))):
            either = np.ascontiguousarray(np.tile(given.T, states.wall.count))
            # Leaks are taken not to depend on the load, so they are the part that the lowest load leaves.
            burst = either - np.minimum(either.min(axis=1), curves.leak[row])[:, None]
            leak = np.repeat(curves.leak[row, :, None], either.shape[1], axis=1)
            add_outcomes_apart(either, burst, leak, states.weights, own[row], series[system[row]])
