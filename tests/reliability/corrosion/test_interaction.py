import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from piperel.reliability.corrosion.interaction import RULES, Boxes, interacting_groups, overlapping_pairs

DIAMETER = 610.0
MM_PER_DEGREE = np.pi * DIAMETER / 360


def random_boxes(random, count):
    clock = np.where(random.random(count) < 0.03, np.nan, random.uniform(0, 360, count))
    return Boxes(
        random.uniform(0, 15_000, count), random.lognormal(3, 1.2, count), clock, random.lognormal(3.5, 1.5, count)
    )


def gaps(one, other):
    """Along and around the pipe, for every pair."""
    along = np.maximum(one.start_mm[:, None] - other.end_mm, other.start_mm - one.end_mm[:, None])
    turn = np.nan_to_num(np.abs(one.clock_deg[:, None] - other.clock_deg))
    return along, np.minimum(turn, 360 - turn) * MM_PER_DEGREE - (one.width_mm[:, None] + other.width_mm) / 2


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(10))
def test_groups_are_those_of_comparing_every_pair(rule, seed):
    random = np.random.default_rng(seed)
    count = 100 * (seed + 1)
    boxes, wall = random_boxes(random, count), random.choice([6.0, 9.0], count)
    limits = (np.broadcast_to(limit, count) for limit in RULES[rule](wall, DIAMETER))
    close = [gap <= (limit[:, None] + limit) / 2 for gap, limit in zip(gaps(boxes, boxes), limits, strict=True)]
    expected = connected_components(close[0] & close[1])[1]
    groups = interacting_groups(boxes, wall, DIAMETER, rule)
    np.testing.assert_array_equal(groups[:, None] == groups, expected[:, None] == expected)


@pytest.mark.parametrize(
    ("rule", "along", "around"), [("6t", 60, 60), ("3t", 30, 30), ("1in_6t", 25.4, 60), ("dnv", 156.2, 245.36)]
)
def test_the_limits_of_each_rule_across_twelve_oclock(rule, along, around):
    def interact(gap_along, gap_around):
        clock = np.array([359, (gap_around + 20) / MM_PER_DEGREE - 1])
        boxes = Boxes(np.array([1234.5, 1254.5 + gap_along]), np.full(2, 20.0), clock, np.full(2, 20.0))
        return len(set(interacting_groups(boxes, np.full(2, 10.0), DIAMETER, rule))) == 1

    assert [interact(along, around), interact(along + 0.1, 0), interact(0, around + 0.1)] == [True, False, False]


def test_long_defects_with_no_clock_are_not_compared_in_pairs():
    random, count = np.random.default_rng(0), 100_000  # five billion pairs
    clock = np.where(np.arange(count) % 2, np.nan, random.uniform(0, 360, count))
    boxes = Boxes(random.uniform(0, 1e4, count), np.full(count, 1e4), clock, np.full(count, 10.0))
    assert len(set(interacting_groups(boxes, np.full(count, 9.0), DIAMETER, "6t"))) == 1


def test_overlapping_pairs():
    random = np.random.default_rng(1)
    one, other = random_boxes(random, 300), random_boxes(random, 500)
    other.start_mm[:50] = one.start_mm[:50]
    along, around = gaps(one, other)
    expected = zip(*np.nonzero((along <= 0) & (around <= 0)), strict=True)
    assert sorted(zip(*overlapping_pairs(one, other, DIAMETER), strict=True)) == sorted(expected)
