"""A user's limit state, seen from the space of independent standard normal scores."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.solvers.batch import fails, unit
from piperel.reliability.solvers.marginals import Marginal, marginal_of
from piperel.reliability.solvers.nataf import Correlation, correlation_matrix, score_mixer

LimitState = Callable[..., Any]
System = Literal["series", "parallel"]

_NUMBERS_AT_ONCE = 1_000_000


class Problem:
    """One or more limit states (`modes`) with their variables. Each random variable is one dimension of the space.

    `evaluations` counts the points tried so far, and `undefined` those at which a mode gave NaN.
    """

    def __init__(
        self,
        modes: Sequence[LimitState],
        variables: Mapping[str, Any],
        correlation: Correlation | None = None,
        system: System = "series",
    ) -> None:
        given = {name: marginal_of(name, variable) for name, variable in variables.items()}
        self.modes, self.system = modes, system
        self.random = {name: one for name, one in given.items() if isinstance(one, Marginal)}
        self.constants = {name: one for name, one in given.items() if not isinstance(one, Marginal)}
        self.dimension = len(self.random)
        self.block = max(_NUMBERS_AT_ONCE // max(self.dimension, 4), 1)  # points to hold at once
        self.evaluations = self.undefined = 0
        self.correlation, self._mixer = np.eye(self.dimension), None
        if correlation is not None:
            kept = [name in self.random for name in given]
            self.correlation = correlation_matrix(correlation, list(given))[np.ix_(kept, kept)]
            self._mixer = score_mixer(self.correlation, self.random)
        self.origin_margin = float(self.margin(np.zeros((1, self.dimension)))[0])
        self.origin_fails = not self.origin_margin > 0

    def values(self, scores: Floats) -> dict[str, Floats]:
        """The random variables at scores shaped (variable, point)."""
        mixed = scores if self._mixer is None else self._mixer @ scores
        return {name: one.at_score(row) for (name, one), row in zip(self.random.items(), mixed, strict=True)}

    def evaluate(self, values: Mapping[str, Floats], count: int) -> Floats:
        """Each mode's margin at so many values of the random variables."""
        arguments = {name: np.full(count, value) for name, value in self.constants.items()} | dict(values)
        margins = np.empty((len(self.modes), count))
        for row, mode in zip(margins, self.modes, strict=True):
            margin = np.ma.filled(mode(**arguments), np.nan) if count else row
            # One number for many points is usually np.min in place of np.minimum, which would give a wrong answer.
            if margin.dtype.kind not in "fiu" or margin.size != count:
                raise ValueError(
                    f"the limit state must return one real number for each of the {count} points, "
                    f"not {margin.dtype} of shape {margin.shape}"
                )
            row[:] = margin.ravel()
        self.evaluations += count
        self.undefined += int(np.isnan(margins).any(axis=0).sum())
        return margins

    def mode_margins(self, scores: Floats, _problems: Ints | None = None) -> Floats:
        count = int(np.prod(scores.shape[1:]))
        flat = scores.reshape(self.dimension, count)
        blocks = (flat[:, start : start + self.block] for start in range(0, max(count, 1), self.block))
        margins = np.concatenate([self.evaluate(self.values(block), block.shape[1]) for block in blocks], axis=1)
        return margins.reshape(len(self.modes), *scores.shape[1:])

    def margins(self, scores: Floats, _problems: Ints | None = None) -> Floats:
        """The system's margin, as a batch in which every row is this problem."""
        return self.joined(self.mode_margins(scores))

    def margin(self, points: Floats) -> Floats:
        """The system's margin at each row of `points`."""
        return self.margins(points.T)

    def fails(self, points: Floats) -> Bools:
        return fails(self.margin(points))

    def joined(self, modes: Floats) -> Floats:
        # A NaN is a failed mode: it fails a series system, and leaves a parallel one to the other modes.
        return np.asarray(modes.min(axis=0) if self.system == "series" else np.fmax.reduce(modes, axis=0))

    def named_point(self, point: Floats) -> dict[str, float]:
        return {name: float(value[0]) for name, value in self.values(point[:, None]).items()} | self.constants

    def named_importance(self, direction: Floats) -> dict[str, float]:
        """Squared direction cosines, in the variables' own scores so that their order does not matter."""
        own = direction if self._mixer is None else np.linalg.solve(self._mixer.T, direction)
        return dict(zip(self.random, (unit(np.asarray(own)) ** 2).tolist(), strict=True)) | dict.fromkeys(
            self.constants, 0.0
        )
