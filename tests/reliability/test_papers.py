"""The expected values were computed independently of piperel."""

from functools import partial

import numpy as np
import pytest

from piperel.reliability import solve
from piperel.reliability.basics.distributions import exceedance
from piperel.tasks.studies.papers import PAPERS, alamilla, bazan_beck, lee_kim
from support.references.papers import REPRODUCE

# Beside the test of `piperel reproduce`, which needs the same examples.
pytestmark = [pytest.mark.slow, pytest.mark.beside_shared_server]


def comparisons(paper):
    return {one.quantity: one for one in REPRODUCE[paper]().comparisons}


@pytest.mark.parametrize(
    ("paper", "quantity", "expected"),
    [
        ("bazan_beck", "Corrosion, 0 years", 5.42e-8),
        ("bazan_beck", "Corrosion, 5 years", 1.71e-6),
        ("bazan_beck", "Corrosion, 11 years", 1.366e-3),
        ("bazan_beck", "Corrosion, 13 years", 4.077e-3),
        ("bazan_beck", "Corrosion, 20 years", 4.09e-2),
        ("bazan_beck", "Corrosion, 30 years", 0.187),
        ("bazan_beck", "Corrosion, FORM, 11 years", 1.24e-3),
        ("bazan_beck", "Corrosion, FORM, 13 years", 3.75e-3),
        ("bazan_beck", "Given a hit, FORM", 0.1346),
        ("bazan_beck", "Given a hit", 0.172),
        ("bazan_beck", "Given a hit, collapse counted as safe", 0.097),
        ("bazan_beck", "Per km at 30 years, mechanical", 2.58e-4),
        ("bazan_beck", "Per km at 30 years, corrosion", 5.96e-5),
        ("lee_kim", "Diagram, FORM index at Table 4's means", 17.2),
        ("alamilla", "Depth at which the origin fails", 0.90),
        ("chaves", "Set 1, upper bound", 0.19),
        ("chaves", "Set 2, standard error", 0.13),
    ],
)
def test_values(paper, quantity, expected):
    assert comparisons(paper)[quantity].computed == pytest.approx(expected, rel=0.03)


LIMITS = {
    "Diagram": (25.97, 7.32, 12.25, 810.6, 7.81),
    "B31G": (12.33, None, 11.31, 745.8, 8.24),
    "Modified B31G": (10.41, None, 11.94, 790.0, 7.92),
}


@pytest.mark.parametrize("model", LIMITS)
def test_limits(model):
    labels = ("dent (mm)", "gouge (mm)", "pressure (MPa)", "radius (mm)", "wall (mm)")
    for label, expected in zip(labels, LIMITS[model], strict=True):
        if expected:
            assert comparisons("lee_kim")[f"{model}, limit of {label}"].computed == pytest.approx(expected, rel=0.01)


def test_monte_carlo_agrees():
    assert bazan_beck.given_hit("monte_carlo") == pytest.approx(0.172, rel=0.03)
    assert bazan_beck.corrosion(13, "monte_carlo") == pytest.approx(4.077e-3, rel=0.03)
    below, above = (lee_kim.case("diagram", "auto", pressure_mpa=12.25 * scale).pf for scale in (0.99, 1.01))
    assert below < 1e-4 < above


@pytest.mark.parametrize("paper", PAPERS)
def test_every_difference_has_a_reason(paper):
    for one in comparisons(paper).values():
        assert one.printed is None or one.reason or one.computed == pytest.approx(one.printed, rel=0.04)


@pytest.mark.parametrize("year", [1, 5])
def test_the_integral_over_depth_is_the_probability_with_depth_as_a_variable(year):
    pressure = alamilla.operating_pressure()
    depth = alamilla.GROWTH.added_depth_mm(year).scaled(1 / alamilla.WALL_MM)
    expected = solve(partial(alamilla.margin, pressure), alamilla.VARIABLES | {"depth": depth}, target_cov=0.007)
    function = alamilla.reliability_function(pressure)
    assert function.integral(partial(exceedance, depth)) == pytest.approx(expected.pf, rel=0.03)
    assert np.sign(function.beta[[0, -1]]).tolist() == [1, -1]
