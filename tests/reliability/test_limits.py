from functools import partial

import numpy as np
import pytest
from scipy import special

from piperel.reliability.basics.distributions import Distribution, exceedance
from piperel.reliability.studies.limits import find_limit, sweep
from piperel.reliability.studies.reliability_function import ReliabilityFunction


def limit_of(probability, start, stop):
    return find_limit(probability, sweep(probability, np.linspace(start, stop, 7)), 1e-4)


def normal(value):
    return special.ndtr(value), True


def test_limits_in_either_direction():
    assert limit_of(normal, -8, 2).value == pytest.approx(-3.71902, abs=1e-3)
    assert limit_of(lambda value: normal(-value), 8, -2).value == pytest.approx(3.71902, abs=1e-3)


def test_a_range_without_a_limit_says_which_way():
    assert limit_of(normal, -8, -5).outcome == "met_throughout"
    assert limit_of(normal, -2, 2).outcome == "missed_from_the_start"


def test_at_a_jump_the_limit_is_on_the_safe_side():
    assert 2.499 < limit_of(lambda value: (float(value >= 2.5), True), 0, 6).value < 2.5


def test_failure_to_converge_is_kept_and_a_nan_is_refused():
    assert not limit_of(lambda value: (special.ndtr(value), False), -8, 2).converged
    with pytest.raises(FloatingPointError):
        limit_of(lambda value: (np.nan, True), 0, 1)


def test_a_linear_reliability_function_with_normal_depth():
    depths = np.linspace(0, 1, 11)
    function = ReliabilityFunction(depths, (0.6 - depths) / 0.08)
    reached = partial(exceedance, Distribution("normal", 0.2, 0.06))
    assert function.depth_at(0.0) == pytest.approx(0.6)
    assert function.integral(reached) == pytest.approx(special.ndtr(-4), rel=0.005)
    assert function.two_point_estimate(reached) == pytest.approx(special.ndtr([-0.32 / 0.06, -8]).mean(), rel=1e-6)
