from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from piperel.reliability import solve
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.strength.burst import rupture_pressure
from piperel.reliability.damage.diagram import DamageModel, Diagram, limiting_sr
from piperel.reliability.damage.gouges import Gouges
from piperel.reliability.damage.hits import failure_given_hit, hit_variables, outcomes_given_hit
from piperel.reliability.damage.threat import DamageThreat
from piperel.reliability.threat.solver import Solver
from support import make_settings
from support.released import RELEASED

LINE = make_settings(**RELEASED).line_model()
FRACTURE, CHARPY = DamageModel(), DamageModel("charpy")


def gouges(**columns):
    sizes = {"depth": 0.1, "length_mm": 100, "dent_depth_mm": 0, "wall_mm": 12, "smys_mpa": 448, "smts_mpa": 531}
    return Gouges.of(**sizes | columns)


def in_dents(defects, dent, damage=FRACTURE, line=LINE):
    dents = np.broadcast_to(np.asarray(dent, dtype=float), len(defects))
    return DamageThreat(replace(defects, dent_depth_mm=dents), line, damage)


def assess(defects, dent, damage=FRACTURE, line=LINE, method="auto", samples=100_000):
    return in_dents(defects, dent, damage, line).curves(Solver(method, samples))


def test_the_curve_is_the_printed_one_below_collapse():
    sr = np.linspace(0.01, 0.99, 50)
    kr = sr / np.sqrt(8 / np.pi**2 * np.log(1 / np.cos(np.pi * sr / 2)))
    assert limiting_sr(sr / kr) == pytest.approx(sr)


def test_collapse_and_a_gouge_through_the_wall_are_failures():
    diagram = Diagram(200.0, 6.4, 300.0, 1e9, 0.0, 0.0)
    assert diagram.failure_pressure(np.array([0, 1, 5.0])) == pytest.approx([300 * 6.4 / 200, 0, 0])
    assert diagram.critical_depth(np.array([10.0])) == 0


def test_each_mode_against_plain_sampling_of_the_printed_equations():
    rng, count, line = np.random.default_rng(0), 400_000, replace(LINE, maop_mpa=6.0, leak_depth=0.45)

    def draw(variable):
        return variable.at_score(rng.normal(size=count))

    p, t, sy = 6 * draw(line.pressure), 8.7 * draw(line.wall), 448 * draw(line.yield_strength)
    su, toughness = 531 * draw(line.tensile_strength), draw(FRACTURE.fracture_toughness_mpa_sqrt_m)
    length, dent = 215 + draw(line.length_error_mm), np.maximum(2 + 610 * draw(FRACTURE.dent_error), 0)
    depth = np.maximum(0.2 + draw(line.depth_error), 0) + 10 * draw(line.growth.rate_mm_per_year) / t
    x, radius = np.minimum(depth, 0.45), 305 - t
    membrane, bending = p * radius / t * (1 - 0.9 * dent / radius), 5.1 * p * radius / t * dent / t
    sr = membrane * (1 - x / np.sqrt(1 + 0.26 * length**2 / (radius * t))) / (1 - x) / sy
    y_m, y_b = np.polyval([30.4, -21.7, 10.6, -0.23, 1.12], x), np.polyval([14, -13.1, 7.32, -1.39, 1.12], x)
    kr = (membrane * y_m + bending * y_b) * np.sqrt(np.pi * x * t / 1000) / toughness
    with np.errstate(invalid="ignore"):
        burst = (sr >= 1) | (kr >= sr / np.sqrt(8 / np.pi**2 * np.log(1 / np.cos(np.pi * sr / 2))))
    z = length**2 / (610 * t)
    runs = 1.8 * t * su / (610 * np.sqrt(1 + 0.6275 * z - 0.003375 * z**2)) <= p

    curves = assess(gouges(depth=0.2, length_mm=215, wall_mm=8.7), 2.0, line=line)
    expected = [burst.mean(), (~burst & (depth >= 0.45)).mean(), (burst & runs).mean()]
    assert min(expected) > 0.01
    assert [curves.burst[0, 10], curves.leak[0, 10], curves.rupture[0, 10]] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("damage", "columns", "dent", "year"),
    [
        (FRACTURE, {"growth_mean_mm_per_year": 0}, 0.0, 0),
        (FRACTURE, {"depth": 0.05, "depth_sd": 0.03, "wall_mm": 14}, 4.0, 1),
        (FRACTURE, {"depth": 0.0, "depth_sd": 0.0, "wall_mm": 15}, 0.0, 5),
        (FRACTURE, {"depth": 0.38, "depth_sd": 0.0}, 0.0, 0),
        (CHARPY, {"depth": 0.25, "length_mm": 400}, 10.0, 0),
    ],
)
def test_small_probabilities_agree_with_the_general_solver(damage, columns, dent, year):
    defects = gouges(**columns)
    expected = solve(*in_dents(defects, dent, damage).problem(0, year), target_cov=0.01)
    curves = assess(defects, dent, damage)
    assert expected.converged
    assert 1e-9 < expected.pf < 1e-2
    assert curves.converged.all()
    assert curves.pf[0, year] == pytest.approx(expected.pf, rel=0.05)


@pytest.mark.parametrize("method", ["form", "sorm", "directional", "monte_carlo"])
def test_every_method(method):
    defects, line = gouges(depth=0.2), replace(LINE, years=2)
    curves = assess(defects, 6.0, line=line, method=method)
    assert curves.converged.all()
    assert curves.pf == pytest.approx(assess(defects, 6.0, line=line).pf, rel=0.15 if method == "form" else 0.05)


def test_too_few_samples_are_reported_and_never_read_as_zero():
    curves = assess(gouges(growth_mean_mm_per_year=0), 0.0, method="monte_carlo", samples=1000)
    assert not curves.converged.any()
    assert curves.messages[0]
    assert (curves.pf > 1e-9).all()


@pytest.mark.parametrize("damage", [FRACTURE, CHARPY])
def test_extreme_rows_give_rising_probabilities_whatever_their_neighbours(damage):
    defects = gouges(depth=[0, 1, 0.3, 0.1], length_mm=[0, 0, 1e5, 50], growth_mean_mm_per_year=[0, 0, np.nan, 0])
    dents = np.array([0, 0, 5, 400.0])
    curves = assess(defects, dents, damage)
    for part in (curves.burst, curves.leak, curves.rupture, curves.burst + curves.leak - 1e-12):
        assert ((part >= -1e-12) & (part <= 1)).all()
        assert (np.diff(part, axis=1) >= -1e-12).all()
    assert curves.pf[1, 0] > 0.99
    assert curves.pf[3, 0] > 0.5
    assert (curves.pf[2] == assess(defects.take([2]), 5.0, damage).pf[0]).all()

    given = in_dents(defects, dents, damage).given_load(np.linspace(0.25, 2, 50))
    assert given.shape == (4, 50, 31)
    assert ((given >= 0) & (given <= 1)).all()
    assert (np.diff(given, axis=1) >= 0).all()


def test_given_the_mean_pressure_is_near_the_marginal():
    given = in_dents(gouges(), 5.0).given_load(np.array([1.05]))
    assert given[0, 0] == pytest.approx(assess(gouges(), 5.0).pf[0], rel=0.2)


def test_a_dent_without_a_depth_is_refused():
    with pytest.raises(ValueError, match="dent_depth_mm"):
        assess(gouges(), np.nan)


@pytest.mark.parametrize(("damage", "wall"), [(FRACTURE, 30.0), (CHARPY, 12.0)])
def test_a_hit_on_heavy_pipe(damage, wall):
    def margin(**draw):
        diagram = damage.diagram_after_hit(610, draw)
        return diagram.failure_pressure(draw["gouge"] / diagram.wall_mm) / draw["pressure_mpa"] - 1

    variables = hit_variables(LINE, damage, wall, 448, 531) | {"gouge": damage.gouge_depth_mm}
    found = failure_given_hit(LINE, damage, wall, 448, 531, np.array([1.0, 0.2, 0.6, 10.0]))
    assert found[0] == pytest.approx(solve(margin, variables, target_cov=0.005).pf, rel=0.025)
    assert found[1] < found[2] < found[0] < found[3]


def test_the_settings_build_the_model():
    assert make_settings().mechanical_damage.model() == FRACTURE
    table = {"toughness": "charpy", "charpy_energy_j": {"dist": "lognormal", "mean": 20, "sd": 4}}
    model = make_settings(mechanical_damage=table).mechanical_damage.model()
    assert {model} == {DamageModel("charpy", charpy_energy_j=Distribution("lognormal", 20, 4))}
    with pytest.raises(ValidationError, match="unit"):
        make_settings(mechanical_damage={"charpy_energy_j": {"dist": "normal", "mean": 55_200, "cov": 0.025}})


def test_a_hits_outcomes_against_plain_sampling():
    line, rng, count = make_settings().line_model(), np.random.default_rng(0), 100_000
    variables = hit_variables(line, FRACTURE, 8.7, 448, 531) | {"gouge": FRACTURE.gouge_depth_mm}
    draw = {name: variable.at_score(rng.normal(size=count)) for name, variable in variables.items()}
    diagram, depth = FRACTURE.diagram_after_hit(610, draw), draw["gouge"] / draw["wall_mm"]
    fails, bursts = (diagram.failure_pressure(np.minimum(depth, at)) <= draw["pressure_mpa"] for at in (1, 0.85))
    runs = rupture_pressure(diagram.length_mm, draw["wall_mm"], 610, draw["tensile_mpa"]) <= draw["pressure_mpa"]
    expected = np.mean([fails, bursts, fails & ~bursts, bursts & runs], axis=1)
    found = outcomes_given_hit(line, FRACTURE, 8.7, 448, 531, np.ones(1))[:, 0]
    np.testing.assert_allclose(found, expected, atol=0.03 * expected[0])
