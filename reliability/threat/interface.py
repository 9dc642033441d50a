"""The interface that each threat fills."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.threat.columns import DefectColumns
from piperel.reliability.threat.cross_check import CrossCheck
from piperel.reliability.threat.curves import FailureCurves
from piperel.reliability.threat.series_kernel import add_to_series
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
        """Join each defect's probability given the shared state to `series[system[defect], year, state]`."""

    @abstractmethod
    def second_opinion(self, year: int, pf: Floats, solver: Solver) -> list[CrossCheck]:
        """Judge the `pf` that `solver` gave for a year, by a method that shares none of its approximations."""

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
        for given, pf, joined in zip(self.given_load(np.exp(states.log_loads)), curves.pf, system, strict=True):
            conditional = np.ascontiguousarray(np.tile(given.T, states.wall.count))
            add_to_series(conditional, states.weights, np.ascontiguousarray(pf), series[joined])
