"""The Nataf model: correlated normal scores that give the variables a stated Pearson correlation."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import ArrayLike

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.solvers.marginals import Marginal

Correlation = Mapping[tuple[str, str], float] | ArrayLike

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def correlation_matrix(correlation: Correlation, names: Sequence[str]) -> Floats:
    """A checked matrix in the order of `names`, from a matrix or from pairs of names."""
    if isinstance(correlation, Mapping):
        matrix = np.eye(len(names))
        for pair, value in correlation.items():
            if len(set(pair)) != 2 or not set(pair) <= set(names):
                raise ValueError(f"correlation {pair!r} must name two of the variables {', '.join(names)}")
            if correlation.get(pair[::-1], value) != value:
                raise ValueError(f"correlation {pair!r} is given twice, with different values")
            one, other = map(names.index, pair)
            matrix[one, other] = matrix[other, one] = value
    else:
        matrix = np.asarray(correlation, dtype=np.float64)
    if matrix.shape != (len(names), len(names)):
        raise ValueError(f"correlation must have a row and a column for each of the {len(names)} variables")
    if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1) and (np.abs(matrix) <= 1 + 1e-9).all()):
        raise ValueError("correlation must be symmetric, between -1 and 1, with ones on the diagonal")
    return matrix


def score_mixer(matrix: Floats, marginals: Mapping[str, Marginal]) -> Floats:
    """The Cholesky factor that turns independent scores into the variables' scores."""
    names, of_scores = list(marginals), np.eye(len(marginals))
    for i, j in combinations(range(len(names)), 2):
        if matrix[i, j] != 0:
            of_scores[i, j] = of_scores[j, i] = _score_correlation(matrix[i, j], marginals, names[i], names[j])
    try:
        return np.asarray(np.linalg.cholesky(of_scores), dtype=np.float64)
    except np.linalg.LinAlgError:
        raise ValueError("the correlations contradict each other: their matrix is not positive definite") from None


def _score_correlation(target: float, marginals: Mapping[str, Marginal], one: str, other: str) -> float:
    def standardised(name: str, scores: Floats) -> Floats:
        at_nodes = marginals[name].at_score(_NODES)
        mean = _WEIGHTS @ at_nodes
        return np.asarray((marginals[name].at_score(scores) - mean) / np.sqrt(_WEIGHTS @ (at_nodes - mean) ** 2))

    def pearson(rho: float) -> float:
        second = standardised(other, rho * _NODES[:, None] + np.sqrt(1 - rho**2) * _NODES)
        return float((_WEIGHTS * standardised(one, _NODES)) @ second @ _WEIGHTS)

    low, high = pearson(-1.0), pearson(1.0)
    if not low + 1e-9 < target < high - 1e-9:
        raise ValueError(
            f"{one!r} and {other!r} cannot have the correlation {target}: "
            f"it must lie strictly between {low:.3f} and {high:.3f}"
        )
    return float(scipy.optimize.brentq(lambda rho: pearson(rho) - target, -1.0, 1.0))
