"""Solving a paper's example."""

from collections.abc import Mapping

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.solvers.problem import LimitState
from piperel.reliability.solvers.result import Result
from piperel.reliability.solvers.solve import Method, solve


def solved(limit_state: LimitState, variables: Mapping[str, Distribution], method: Method) -> Result:
    """The examples are fixed, so one that does not converge is a fault of ours, and must not be shown as a value."""
    result = solve(limit_state, variables, method, seed=0, target_cov=0.01 if method == "monte_carlo" else None)
    if not result.converged:
        raise ArithmeticError(f"{method} did not converge on a paper's example: {result.message}")
    return result
