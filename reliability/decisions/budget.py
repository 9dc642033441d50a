"""Which digs to make in which year, when there are more than the budget allows.

Years are the budget's own, counted from 0. The year after the last stands for a dig that is not made.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from piperel.reliability.basics.arrays import Floats, Ints

_SCALE = 1e6  # of the largest gain, so that the solver's absolute tolerances lose none that matters
_LEAST_GAIN = 1e-3  # for each year sooner, so that no budget lies unused while a dig waits
_SEARCHED_EXACTLY = 500  # choices; above this, a programme within 0.01% of the best will do


@dataclass(frozen=True)
class Programme:
    year: Ints
    proven: bool  # False if the solver ran out of time: the budget holds, but a better programme may exist


def risk_left(risk: Floats) -> Floats:
    """[dig, year of digging] from the risk [dig, year] without it. A dig is taken to be made in mid-year.

    >>> risk_left(np.array([[2.0, 4.0]])).tolist()
    [[1.0, 4.0, 6.0]]
    """
    return np.column_stack([np.cumsum(risk, axis=1) - risk / 2, risk.sum(axis=1)])


def months_late(due_years: Floats, years: int) -> Floats:
    """[dig, year of digging]: the delay that the budget adds to a deadline. NaN is no deadline.

    >>> months_late(np.array([-3.0, 1.5, np.nan]), 2).tolist()
    [[0.0, 12.0, 24.0], [0.0, 0.0, 6.0], [0.0, 0.0, 0.0]]
    """
    due = np.where(np.isnan(due_years), np.inf, np.maximum(due_years, 0.0))
    return np.asarray(np.ceil(12 * np.maximum(np.arange(years + 1) - due[:, None], 0.0)))


def choose_years(risk: Floats, rule_years: Floats, use: Floats, limit: Floats, seconds: float = 10.0) -> Programme:
    """First the least delay to the digs that rules demand, and then the least risk.

    `risk` is [dig, year], `use` is [resource, dig], and `limit` is each resource's for a year. A dig whose risk is
    NaN counts as the riskiest of all.

    >>> risk, rules = np.array([[1.0, 1.0], [5.0, 5.0], [0.0, 0.0]]), np.array([np.nan, np.nan, 0.0])
    >>> choose_years(risk, rules, np.ones((1, 3)), np.array([1.0])).year.tolist()
    [2, 1, 0]
    """
    count, years = risk.shape
    known = np.asarray(np.isfinite(risk).all(axis=1))
    left = risk_left(np.where(known[:, None], risk, 2 * risk[known].max(initial=0.0) or 1.0))
    gain = left[:, -1:] - left[:, :-1]
    gain = gain * _SCALE / (gain.max(initial=0.0) or 1.0) + _LEAST_GAIN * np.arange(years, 0, -1)
    late = months_late(rule_years, years)
    spared = late[:, -1:] - late[:, :-1]
    use, room = _in_whole_digs(use, limit, years)

    year, ruled = np.full(count, years), spared.any(axis=1)
    for_rules = _best(spared[ruled], use[:, ruled], room, seconds)
    year[ruled] = for_rules.year
    best = _best(gain, use, room, seconds, (spared, _total(spared, year)))
    if best.proven:
        return Programme(best.year, for_rules.proven)
    # The search was cut short, so also try leaving the rules' digs where they are, which is always possible.
    spent = use @ (year[:, None] == np.arange(years))
    free = year == years
    year[free] = _best(gain[free], use[:, free], np.maximum(room - spent, 0.0), 0.0).year
    return Programme(max(year, best.year, key=lambda one: (_total(spared, one), _total(gain, one))), False)


def _in_whole_digs(use: Floats, limit: Floats, years: int) -> tuple[Floats, Floats]:
    """Use [resource, dig] and room [resource, year]. Equal costs become a count, which needs no search."""
    unit = use.max(axis=1, initial=0.0)
    unit = np.where(unit > 0, unit, 1.0)
    use, limit = use / unit[:, None], limit / unit
    limit = np.where(np.isin(use, (0.0, 1.0)).all(axis=1), np.floor(limit + 1e-9), limit)
    return use, np.repeat(limit[:, None], years, axis=1)


def _total(gain: Floats, year: Ints) -> float:
    return float((gain * (year[:, None] == np.arange(gain.shape[1]))).sum())


def _best(
    gain: Floats, use: Floats, room: Floats, seconds: float, at_least: tuple[Floats, float] | None = None
) -> Programme:
    """The most gain. Within a number of digs this is a transport problem, whose linear programme is whole."""
    count, years = gain.shape
    if not count:
        return Programme(np.zeros(0, dtype=np.int64), True)
    rows = [sparse.kron(sparse.eye(count), np.ones((1, years))), sparse.kron(use, sparse.eye(years))]
    most = [np.ones(count), room.ravel()]
    if at_least is not None:
        rows.append(sparse.csr_matrix(-at_least[0].reshape(1, -1)))
        most.append(np.array([-at_least[1]]))
    matrix, upper, cost = sparse.vstack(rows, format="csr"), np.concatenate(most), -gain.ravel()
    relaxed = linprog(cost, A_ub=matrix, b_ub=upper, bounds=(0, 1), method="highs-ipm")
    if not relaxed.success:  # the quicker method can fail where the rules leave no room to spare
        relaxed = linprog(cost, A_ub=matrix, b_ub=upper, bounds=(0, 1), method="highs-ds")
    if not relaxed.success:
        raise RuntimeError(f"the budget's solver failed: {relaxed.message}")
    chosen = relaxed.x > 1 - 1e-6
    proven = bool(np.allclose(relaxed.x, chosen, rtol=0, atol=1e-6))
    if not proven and seconds:
        options = {"time_limit": seconds, "mip_rel_gap": 1e-4 * (gain.size > _SEARCHED_EXACTLY), "presolve": False}
        within = LinearConstraint(matrix, -np.inf, upper)
        whole = milp(cost, constraints=within, integrality=np.ones(gain.size), bounds=Bounds(0, 1), options=options)
        if whole.success or (whole.x is not None and whole.fun < cost @ chosen):
            chosen, proven = whole.x > 0.5, bool(whole.success)
    chosen = chosen.reshape(count, years)
    return Programme(np.where(chosen.any(axis=1), chosen.argmax(axis=1), years), proven)
