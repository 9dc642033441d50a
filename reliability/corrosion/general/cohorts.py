"""Defects that have the same variables random, and so can be solved as one batch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints, Values
from piperel.reliability.basics.distributions import Distribution, gamma_at_score, lognormal_at_score
from piperel.reliability.corrosion.general.limit_states import (
    DEFECT_ERROR,
    DEPTH_ERROR,
    GROWTH,
    VARIABLES,
    State,
    line_variables,
    mean_rate,
)
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.solvers.batch import Margins

_LARGEST = 2000  # defects in a cohort, which bounds the memory


@dataclass(frozen=True)
class Cohort:
    """A batch at one year. Its problems are the rows of `defects`."""

    line: LineModel
    defects: MetalLoss
    year: float  # of growth, since the run that sized the defects

    def __len__(self) -> int:
        return len(self.defects)

    @cached_property
    def _typical(self) -> dict[str, Distribution]:
        """The first defect's variables. The others' differ at most in their parameters."""
        growth = self.line.growth_with(*(column[0] for column in self.defects.growth_laws))
        sizing = self.line.depth_error_with(self.defects.depth_sd[0])
        own = {DEPTH_ERROR: sizing, GROWTH: mean_rate(growth, self.year)}
        return (
            line_variables(self.line) | own | {DEFECT_ERROR: self.line.defect_error_with(self.defects.profile_share[0])}
        )

    @cached_property
    def depth_sd(self) -> Floats:
        return _depth_sd(self.line, self.defects)

    @cached_property
    def random(self) -> tuple[str, ...]:
        """The variables that are random and that some margin reads."""
        unread = "yield_strength" if self.line.burst.formula.strength == "tensile" else None
        return tuple(name for name in VARIABLES if name != unread and not self._typical[name].is_constant)

    @property
    def has_grown(self) -> bool:
        return self._typical[GROWTH].mean > 0 or GROWTH in self.random

    def value(self, name: str, score: Values, rows: Ints) -> Values:
        typical = self._typical[name]
        if name == GROWTH and self.year and not np.isnan(self.defects.growth_mean_mm_per_year[0]):
            at_score = gamma_at_score if self.defects.growth_is_gamma[0] else lognormal_at_score
            return at_score(self.defects.growth_mean_mm_per_year[rows], self.defects.growth_cov[rows], score)
        if name == DEPTH_ERROR and typical.family == "normal":
            return typical.mean + self.depth_sd[rows] * score
        return typical.at_score(score)

    def state(self, names: Sequence[str], scores: Floats, rows: Ints) -> State:
        """The defects at the named variables' scores, shaped (variable, row, point), and the others' medians."""
        given = dict(zip(names, scores, strict=True))
        values = {name: self.value(name, given.get(name, 0.0), rows[:, None]) for name in VARIABLES}
        return State(self.line, self.defects, rows[:, None], self.year, values)

    def margins(self, names: Sequence[str], margin_of: Callable[[State], Floats]) -> Margins:
        return lambda scores, rows: np.broadcast_to(margin_of(self.state(names, scores, rows)), scores.shape[1:])


def cohort_rows(line: LineModel, defects: MetalLoss) -> Iterator[Ints]:
    """The rows of each cohort."""
    sd, mean = _depth_sd(line, defects), defects.growth_mean_mm_per_year
    # Only a normal sizing error is vectorised over its deviation.
    sizing = sd > 0 if line.depth_error_with(1.0).family == "normal" else sd
    growth = np.isnan(mean), mean > 0, mean * defects.growth_cov > 0, defects.growth_is_gamma
    keys = np.column_stack([sizing, *growth, defects.profile_share > 0])
    kinds, kind = np.unique(keys, axis=0, return_inverse=True)
    for one in range(len(kinds)):
        rows = np.flatnonzero(kind == one)
        yield from np.array_split(rows, -(-len(rows) // _LARGEST))


def _depth_sd(line: LineModel, defects: MetalLoss) -> Floats:
    return np.where(np.isnan(defects.depth_sd), line.depth_error.sd, defects.depth_sd)
