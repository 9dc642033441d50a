from itertools import product

import numpy as np
import pytest

from piperel.reliability.decisions.dig_plan import NOT_DUG, Segment, annual_pf_after, plan_digs


def random_segment(seed, joints):
    """Joints that fail early and joints that fail late, so that no single order of severity is right."""
    rng = np.random.default_rng(seed)
    yearly = 1e-5 * rng.lognormal(0, 1, (joints, 6))
    by_pressure = np.exp(rng.uniform(0, 2, (joints, 1, 1)) * np.array([-1.0, 0.0, 1.0]))
    return Segment(
        np.cumsum(yearly, axis=1)[..., None] * by_pressure, np.array([0.2, 0.7, 0.1]), np.arange(6) * 1e-5, 1e-4
    )


@pytest.mark.parametrize("seed", range(30))
def test_plan_is_as_short_as_an_exhaustive_search(seed):
    segment = random_segment(seed, 10)
    needed = plan_digs([segment], [np.arange(10)], 10, 5)
    choices = (np.array(choice) for choice in product([False, True], repeat=10))
    assert (needed != NOT_DUG).sum() == min(dug.sum() for dug in choices if segment.meets_target_without(dug))
    assert (annual_pf_after(segment, needed) <= segment.limit).all()


def test_a_joint_in_two_segments_is_dug_once_for_both():
    bad = np.cumsum(np.full((1, 6, 1), 1e-3), axis=1)
    segment = Segment(np.concatenate([bad, 1e-3 * bad]), np.ones(1), np.zeros(6), 1e-4)
    assert plan_digs([segment, segment], [np.array([0, 1]), np.array([0, 2])], 3, 5).tolist() == [0, NOT_DUG, NOT_DUG]
