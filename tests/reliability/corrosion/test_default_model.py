"""The default model: a leak is perforation, and the model error has a part for sound pipe and a part for the defect."""

import runpy
from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import special, stats

from piperel.reliability.basics.distributions import Distribution, gamma_at_score
from piperel.reliability.basics.probability import annual, pf_of, union
from piperel.reliability.corrosion.fast import curves as fast
from piperel.reliability.corrosion.fast import failure_curves
from piperel.reliability.corrosion.fast.shared_states import shared_states
from piperel.reliability.corrosion.metal_loss import MetalLoss
from piperel.reliability.corrosion.strength.burst import FORMULAS
from piperel.reliability.corrosion.strength.model_error import FITS
from piperel.reliability.corrosion.threat import MetalLossThreat
from piperel.reliability.decisions.repairs import stopped
from piperel.reliability.system.series import Members, outcome_hazards, system_pf
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK, RUPTURE
from piperel.reliability.threat.solver import Solver
from support import ROOT, make_settings, shared_file
from support.references import plain_monte_carlo as sampled
from support.references.random_lines import random_default_line

LINE = make_settings(assessment={"years": 5}).line_model()
GAMMA = {"growth_is_gamma": 1, "growth_mean_mm_per_year": 0.3, "growth_cov": 0.8, "depth_sd": 0.04}


def defects_of(depth, length_mm, **more):
    return MetalLoss.of(**{"wall_mm": 8.7, "smys_mpa": 448, "smts_mpa": 531} | more, depth=depth, length_mm=length_mm)


def systems(line, defects, joints, scale=1.0):
    """[outcome, year]."""
    threat, states = MetalLossThreat(defects, line), shared_states(line, defects.smys_mpa[0], defects.smts_mpa[0])
    every = np.arange(joints.max() + 1)
    members = [Members(threat, failure_curves(line, defects), joints)]
    hazard = outcome_hazards(members, states, every, line.years, every >= 0, line.years).for_cuts.sum(axis=1)
    return system_pf(hazard, states.pressure_weights_at(np.array([scale]))[0])


@pytest.mark.parametrize("name", FORMULAS)
def test_the_constants_are_the_fit_to_the_burst_tests(name):
    script = runpy.run_path(str(ROOT / "benchmarks" / "model_error.py"))
    tests = script["with_ratios"](script["burst_tests"](shared_file("reference")), name)
    np.testing.assert_allclose(astuple(FITS[name]), astuple(script["fit"](tests)), atol=0.001)
    chances = script["over_xd"](tests[tests["kind"].isin(["real", "intact"])], FITS[name].sound, FITS[name].box, True)
    assert chances.min() > 0.005
    assert (chances < 0.05).mean() < 0.08


@pytest.mark.parametrize("cov", [0.01, 0.15, 0.5, 2.0])
def test_gamma_quantiles_are_exact_in_both_tails(cov):
    law, scores = stats.gamma(cov**-2, scale=0.2 * cov**2), np.linspace(0.013, 9, 50)
    np.testing.assert_allclose(gamma_at_score(0.2, cov, scores), law.isf(special.ndtr(-scores)), rtol=1e-7)
    np.testing.assert_allclose(gamma_at_score(0.2, cov, -scores), law.ppf(special.ndtr(-scores)), rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_fast_path_agrees_with_importance_sampling_down_to_1e_9(seed):
    line, defects = random_default_line(seed, 2)
    curves = failure_curves(line, defects).by_outcome
    for row, level in enumerate((1e-3, 1e-9)):
        year = min(int(np.searchsorted(curves[ANY, row], level)), line.years)
        expected, errors = sampled.rare_defect_pf(line, defects.take([row]), year, 30_000)
        assert (abs(curves[1:, row, year] - expected) <= 0.03 * expected[:2].sum() + 3.5 * errors).all()


def test_the_lattice_agrees_with_the_general_grids(monkeypatch):
    more = {"depth_sd": [0.01, 0.02, 0.05, 0.1], "growth_cov": [2, 0.15, 1, 0.5], "profile_share": [np.nan, 0.5] * 2}
    defects = defects_of([0.3, 0.8, 0.55, 0.05], [400, 20, 120, 60], **GAMMA | more)
    assert fast.lattice_steps(LINE, defects).all()
    on_lattice = failure_curves(LINE, defects).by_outcome
    monkeypatch.setattr(fast, "lattice_steps", lambda _, defects: np.zeros(len(defects)))
    on_grids = failure_curves(LINE, defects).by_outcome
    assert (abs(on_lattice - on_grids) <= 0.025 * on_grids[ANY] + 1e-11).all()


def test_a_defect_does_not_depend_on_its_neighbours():
    line, defects = random_default_line(3, 12)
    np.testing.assert_array_equal(failure_curves(line, defects).pf[7:9], failure_curves(line, defects.take([7, 8])).pf)


def test_a_short_pit_leaks_and_a_long_defect_ruptures():
    curves = failure_curves(LINE, defects_of([1.0, 0.8], [10, 900], depth_sd=0.02))
    assert curves.leak[0, 0] == pytest.approx(0.5, rel=0.01)
    assert curves.burst[0, 5] < 1e-6
    assert curves.rupture[1, 0] > 0.99 * curves.pf[1, 0] > 0.1


def test_a_vanishing_defect_adds_vanishing_risk():
    specks = defects_of(np.full(50, 0.02), 10, depth_sd=0.01, growth_mean_mm_per_year=0.0)
    one, many = failure_curves(LINE, specks).pf[0, 0], systems(LINE, specks, np.zeros(50, dtype=int))[ANY, 0]
    assert one < 1e-8
    assert many == pytest.approx(one, rel=0.06)  # they share the sound pipe


@pytest.mark.parametrize(("depth", "length_mm", "more"), [(0.55, 250, {"profile_share": 0.6}), (0.75, 50, {})])
def test_every_method_agrees_with_plain_sampling(depth, length_mm, more):
    line, defect = replace(LINE, years=1, age_years=3.5), defects_of(depth, length_mm, **GAMMA | more)
    expected, errors = sampled.defect_pf(line, defect, 1, 100_000)
    threat = MetalLossThreat(defect, line)
    for method, share in {"auto": 0.01, "form": 0.3, "sorm": 0.15, "directional": 0.03, "monte_carlo": 0.01}.items():
        curves = threat.curves(Solver(method, samples=300_000))
        assert curves.converged[0, 1]
        assert (abs(curves.by_outcome[1:, 0, 1] - expected) < 4 * errors + share * expected[:2].sum()).all(), method
    assert threat.second_opinion(1, failure_curves(line, defect).pf[:, 1], Solver())[0].agrees


@pytest.mark.parametrize(
    ("maop_mpa", "depth", "length_mm", "changes"),
    [
        (7.0, [0.45, 0.7] * 4, [300, 25] * 4, {}),
        (13.5, [0.15] * 8, 60, {}),  # sound pipe itself is near bursting
        (9.5, [0.3] * 8, 200, {"wall": Distribution("normal", 1.0, 0.07)}),
    ],
)
def test_each_outcomes_series_system_agrees_with_plain_sampling(maop_mpa, depth, length_mm, changes):
    line, joints = replace(LINE, maop_mpa=maop_mpa, **changes), np.arange(8) // 4
    defects = defects_of(depth, length_mm, **GAMMA | {"growth_is_gamma": 0})
    expected, errors = sampled.system_outcomes(line, defects, joints, 5, 40_000)
    found = systems(line, defects, joints)[:, 5]
    assert (abs(found - expected)[:RUPTURE] <= (0.05 * expected + 3 * errors)[:RUPTURE]).all()
    assert abs(found - expected)[RUPTURE] <= 0.1 * expected[BURST] + 3 * errors[RUPTURE]
    if maop_mpa > 10:
        assert union(*failure_curves(line, defects).pf[:, 5]) > 1.5 * expected[ANY]  # so independence would fail


def test_a_lower_pressure_turns_bursts_into_leaks():
    defect, joint = defects_of(0.75, 400, **GAMMA), np.zeros(1, dtype=int)
    full, derated = (systems(LINE, defect, joint, scale)[:, 5] for scale in (1.0, 0.6))
    expected = failure_curves(replace(LINE, maop_mpa=0.6 * 7), defect).by_outcome[:, 0, 5]
    np.testing.assert_allclose(derated, expected, rtol=0.1)
    assert derated[LEAK] > 1.3 * full[LEAK]


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize(("smys", "smts", "design_factor"), [(359, 455, 0.72), (483, 565, 0.72), (483, 565, 0.8)])
def test_a_line_with_short_shallow_defects_meets_its_target(name, smys, smts, design_factor):
    pipe = {"smys": f"{smys} MPa", "smts": f"{smts} MPa", "maop": f"{design_factor * 2 * 8.7 * smys / 610} MPa"}
    line = make_settings(pipe, assessment={"burst_model": name, "years": 5}).line_model()
    defects = defects_of(np.linspace(0.1, 0.2, 20), np.tile([15, 25, 35, 50], 5), smys_mpa=smys, smts_mpa=smts)
    assert annual(systems(line, defects, np.arange(20)))[ANY].max() < 1e-4


def test_the_most_sensitive_input_is_named():
    more = {"depth_sd": [0.02, 0.1, 0.02, 0.02], "growth_mean_mm_per_year": [0.3, 0.3, 0.01, np.nan]}
    threat = MetalLossThreat(defects_of([0.5, 0.8, 0.5, 0.8], [15, 15, 600, 15], **GAMMA | more), LINE)
    names = threat.most_sensitive_input(np.array([5, 0, 2, 5]))
    assert names == ["growth rate", "depth sizing", "model error", "growth rate"]


def test_equal_defects_are_worked_out_once_and_add_up_as_if_they_were_not(monkeypatch):
    line, rng = LINE, np.random.default_rng(0)
    defects = defects_of(rng.choice([0.3, 0.45, 0.6], 90), rng.choice([40.0, 200.0], 90), **GAMMA)
    curves = failure_curves(line, defects)
    one_by_one = [failure_curves(line, defects.take([row])).pf[0] for row in range(10)]
    np.testing.assert_allclose(curves.pf[:10], one_by_one, rtol=1e-12)

    # A recoated defect is like its fellows in all but its probabilities.
    curves = stopped(curves, np.where(np.arange(90) % 7 == 0, 2.5, np.inf))
    members = [Members(MetalLossThreat(defects, line), curves, np.arange(90) // 9)]
    arguments = members, shared_states(line, 448, 531), np.arange(10), line.years, np.ones(10, bool), 0
    monkeypatch.setattr("piperel.reliability.corrosion.fast.lattice.conditional._MOST_MODELS", 4)
    together = outcome_hazards(*arguments).pieces
    monkeypatch.setattr("piperel.reliability.corrosion.fast.conditional.twins", lambda *_: (np.arange(90),) * 2)
    np.testing.assert_allclose(pf_of(together), pf_of(outcome_hazards(*arguments).pieces), rtol=1e-10)
