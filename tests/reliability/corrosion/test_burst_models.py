import csv

import numpy as np
import pytest
from scipy import integrate

from piperel.data.vocabulary.grades import tensile_strength_for
from piperel.reliability import solve
from piperel.reliability.corrosion.fast import failure_curves
from piperel.reliability.corrosion.general import defect_problem
from piperel.reliability.corrosion.metal_loss import MetalLoss
from piperel.reliability.corrosion.strength.burst import FORMULAS, BurstModel, b31g_safe_pressure
from piperel.reliability.corrosion.strength.cronin_pick import cronin_pick, cronin_pick_profile, hardening_exponent
from support import make_settings, shared_file

PIPE = (8.7, 610.0)


def predicted(model, depth, length, wall, diameter, sy, su):
    return model.pressure(depth, length, wall, diameter, model.stress(sy, su))


def shared_columns(name, *columns):
    with shared_file(f"reference/{name}").open(newline="") as file:
        return np.array([[float(row[column]) for column in columns] for row in csv.DictReader(file)])


@pytest.mark.parametrize(("name", "psi"), [("b31g", 1182.5), ("modified_b31g", 1219.3), ("dnv", 1334.2)])
def test_a_worked_example_in_us_units(name, psi):
    mm, mpa = 25.4, 6.894757e-3
    found = predicted(BurstModel(name), 0.15 / 0.375, 8 * mm, 0.375 * mm, 30 * mm, 52_000 * mpa, 66_700 * mpa)
    assert found / mpa == pytest.approx(psi, abs=0.06)


def test_the_twelve_examples_of_b31g_1991():
    columns = ("outside_diameter_in", "wall_thickness_in", "smys_psi", "design_factor", "depth_in", "length_in")
    examples = shared_columns("b31g_1991_examples.csv", *columns, "safe_pressure_psi")
    assert len(examples) == 12
    for diameter, wall, smys, factor, depth, length, safe in examples:
        assert b31g_safe_pressure(depth / wall, length, wall, diameter, smys, factor) == pytest.approx(safe, abs=1)


def test_b31g_jumps_at_a_slenderness_of_twenty():
    lengths = np.sqrt(20 * 8.7 * 610) * np.array([0.9999, 1.0001])
    model = BurstModel("b31g")
    assert model.pressure(0.5, lengths, *PIPE, 1) / model.pressure(0, 1, *PIPE, 1) == pytest.approx([0.725, 0.5], 1e-3)


def test_ahammed_melchers_and_pcorrc_by_hand():
    # L^2/(Dt) = 4, so M = sqrt(3.456); the PCORRC exponent is 0.157 * 150 / sqrt(281.25 * 5) = 0.628
    geometry = (0.5, 150.0, 10.0, 562.5, 400.0, 500.0)
    assert predicted(BurstModel("ahammed_melchers", mt=1.15), *geometry) == pytest.approx(11.1865, rel=1e-4)
    assert predicted(BurstModel("pcorrc"), *geometry) == pytest.approx(13.6326, rel=1e-4)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("yield_to_tensile", [0.55, 0.85, 1.0])
def test_what_the_fast_path_relies_on(name, yield_to_tensile):
    model = BurstModel(name, yield_to_tensile=yield_to_tensile)
    depths, lengths = np.linspace(0, 1, 401)[:, None], np.array([0, 1e-6, 1, 30, 300, 3000, 1e6])
    with np.errstate(all="raise", under="ignore"):
        capacity = model.capacity(depths, lengths, *PIPE, 500.0)
    assert np.isfinite(capacity).all()
    assert (capacity >= 0).all()
    assert (np.diff(capacity, axis=0) <= 1e-9).all()
    assert model.capacity(depths, lengths, *PIPE, 1000.0) == pytest.approx(2 * capacity)


@pytest.mark.parametrize("name", ["cps", "ahammed_melchers", "pcorrc"])
def test_the_settings_choose_a_model_for_the_fast_path_and_the_solver(name):
    line = make_settings(assessment={"burst_model": name, "years": 10}).line_model()
    defect = MetalLoss.of(depth=0.35, length_mm=150, wall_mm=8.7, smys_mpa=448, smts_mpa=531)
    for year in (0, 10):
        expected = solve(*defect_problem(line, defect, 0, year), target_cov=0.007).pf
        assert failure_curves(line, defect).pf[0, year] == pytest.approx(expected, rel=0.03)


def test_mt_is_a_setting():
    assert make_settings(assessment={"burst_model": "ahammed_melchers", "mt": 1.15}).burst_model().stress(200, 1) == (
        pytest.approx(230)
    )


def test_the_length_trend_belongs_to_the_papers_model_error_and_stops_at_one():
    def trend(**uncertainty):
        model = make_settings(assessment={"burst_model": "cps"}, uncertainty=uncertainty).burst_model()
        defect = (0.4, np.array([0, 0.6 * 305, 5000]), *PIPE, 531)
        return model.capacity(*defect) / model.pressure(*defect)

    assert trend() == pytest.approx(np.exp([-0.21, -0.006, 0]))
    assert trend(model_error={"dist": "normal", "mean": 1.0, "cov": 0.1}) == pytest.approx(1)


@pytest.mark.parametrize(("depth", "length"), [(0.2, 20), (0.5, 150), (0.9, 60), (0.6, 3000)])
def test_cronin_pick_against_direct_integration_and_as_a_profile(depth, length):
    reach = np.sqrt(610 * 8.7 * (1 - depth))
    weighted = integrate.quad(lambda x: (1 - (2 * x / length) ** 2) / np.cosh(x / reach), 0, length / 2)[0]
    g = 1 - weighted / (np.pi * reach / 2)
    plain = 0.9 * 4 / np.sqrt(3) ** (1 + hardening_exponent(0.8)) * 8.7 * 531 / (610 - 8.7)
    groove = 2 * 8.7 * (1 - depth) * 531 / (610 - 8.7)
    expected = groove + (plain - groove) * g
    assert cronin_pick(depth, length, *PIPE, 531, 0.8) == pytest.approx(expected, rel=1e-6)

    along = np.linspace(-1, 1, 201)
    burst, place = cronin_pick_profile(1000 + along * length / 2, depth * (1 - along**2), *PIPE, 531, 0.8)
    assert burst == pytest.approx(expected, rel=1e-3)
    assert place == pytest.approx(1000, abs=0.01 * length)


def test_a_long_flat_profile_is_the_groove_and_a_hole_holds_nothing():
    ends = np.array([0.0, 5000.0])
    assert cronin_pick_profile(ends, np.full(2, 0.5), *PIPE, 531, 0.8)[0] == pytest.approx(8.7 * 531 / 601.3, 1e-4)
    assert cronin_pick_profile(np.arange(3.0), np.array([0, 1.0, 0]), *PIPE, 531, 0.8) == (0, 1)


def ratios_on_the_burst_tests(name):
    """Test over prediction. The tests give no tensile strength, so it is that of a grade with the measured yield."""
    columns = ("outside_diameter_mm", "wall_thickness_mm", "yield_mpa", "length_mm", "depth_mm", "burst_mpa")
    ratios = []
    for diameter, wall, sy, length, depth, burst in shared_columns("burst_tests.csv", *columns):
        su = float(tensile_strength_for(sy, 1.0, 1.0))
        model = BurstModel(name, yield_to_tensile=sy / su)
        ratios.append(burst / predicted(model, depth / wall, length, wall, diameter, sy, su))
    return np.array(ratios)


@pytest.mark.parametrize("name", ["b31g", "modified_b31g", "ahammed_melchers", "pcorrc"])
def test_default_model_errors_are_the_fit_to_the_burst_tests(name):
    logs = np.log(ratios_on_the_burst_tests(name))
    mean = np.exp(logs.mean() + logs.var(ddof=1) / 2)
    error = FORMULAS[name].model_error
    assert error.family == "lognormal"
    assert (error.mean, error.sd) == pytest.approx((mean, mean * np.sqrt(np.expm1(logs.var(ddof=1)))), abs=6e-4)


@pytest.mark.parametrize(("name", "mean", "cov"), [("dnv", 1.33, 0.24), ("cps", 1.38, 0.23)])
def test_the_documented_ratios_of_the_models_with_published_errors(name, mean, cov):
    ratios = ratios_on_the_burst_tests(name)
    assert (ratios.mean(), ratios.std(ddof=1) / ratios.mean()) == pytest.approx((mean, cov), abs=0.005)
