from itertools import product

import numpy as np
import pytest

from piperel.reliability.decisions.dig_plan import Segment
from piperel.reliability.decisions.schedule import NOT_DUG, annual_pf_after, extend_plan, gone_by_rule, plan_digs

LIMITS = np.array([[1e-4], [1e-3]])


def random_segment(seed, joints, years=5):
    """Joints that burst or leak, early or late, so that no single order of severity is right."""
    rng = np.random.default_rng(seed)
    yearly = 0.08 * LIMITS * rng.lognormal(0, 0.7, (joints, 2, years + 1)) * rng.lognormal(0, 0.7, (joints, 2, 1))
    by_pressure = np.exp(rng.uniform(0, 2, (joints, 2, 1, 1)) * np.array([-1.0, 0.0, 1.0]))
    hazards = np.cumsum(yearly, axis=2)[..., None] * by_pressure
    return Segment(hazards, np.array([0.2, 0.7, 0.1]), np.arange(years + 1) * 0.1 * LIMITS, LIMITS)


@pytest.mark.parametrize("seed", range(30))
def test_plan_is_as_short_as_an_exhaustive_search(seed):
    segment = random_segment(seed, 10)
    by_rule = gone_by_rule(np.where(np.arange(10) < seed % 3, seed % 5 + 0.5, np.inf), 5)
    gone = np.minimum(plan_digs([segment], [np.arange(10)], 10, 5, by_rule), by_rule)
    choices = (np.array(choice) | (by_rule != NOT_DUG) for choice in product([False, True], repeat=10))
    assert (gone != NOT_DUG).sum() == min(dug.sum() for dug in choices if segment.meets_target_without(dug))
    assert (annual_pf_after(segment, gone) <= segment.limit).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_carried_on_meets_the_targets_and_keeps_its_own_digs(seed):
    segment, joints = random_segment(seed, 40, years=10), [np.arange(40)]
    needed = plan_digs([segment], joints, 40, 5)
    later = extend_plan([segment], joints, needed, np.full(40, NOT_DUG), range(6, 11))
    np.testing.assert_array_equal(np.where(later <= 5, later, NOT_DUG), needed)
    assert (annual_pf_after(segment, later) <= segment.limit).all()


def test_a_joint_in_two_segments_is_dug_once_for_both():
    bad = np.cumsum(np.full((1, 2, 6, 1), 1e-3), axis=2)
    segment = Segment(np.concatenate([bad, 1e-3 * bad]), np.ones(1), np.zeros((2, 6)), LIMITS)
    assert plan_digs([segment, segment], [np.array([0, 1]), np.array([0, 2])], 3, 5).tolist() == [0, NOT_DUG, NOT_DUG]


def test_a_background_over_one_target_does_not_excuse_the_other():
    hazards = np.cumsum(np.broadcast_to(LIMITS * np.array([[0.01], [0.6]]), (1, 2, 6)), axis=2)[..., None]
    segment = Segment(hazards, np.ones(1), np.arange(6) * LIMITS * np.array([[2.0], [0.6]]), LIMITS)
    assert plan_digs([segment], [np.arange(1)], 1, 5).tolist() == [1]
