"""The crack threat against independent sampling, and what its defaults say of ordinary pipe."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.fast.shared_states import shared_states
from piperel.reliability.corrosion.metal_loss import MetalLoss
from piperel.reliability.corrosion.threat import MetalLossThreat
from piperel.reliability.cracks import integration
from piperel.reliability.cracks.model import CrackModel, Cracks
from piperel.reliability.cracks.threat import CrackThreat
from piperel.reliability.system.series import Members, outcome_hazards, system_pf
from piperel.reliability.threat.solver import Solver
from support import make_settings
from support.references import plain_monte_carlo
from support.references.crack_sampling import DIMENSIONS, SampledCrack, random_crack_threat

pytestmark = pytest.mark.slow

PIPE = {"wall_mm": 9.5, "smys_mpa": 448, "smts_mpa": 531}


def threat_of(model=None, years=10, **columns):
    """In pipe at 72% of yield."""
    line = make_settings({"maop": "10 MPa"}, assessment={"years": years}).line_model()
    return CrackThreat(Cracks.of(**PIPE | columns), line, model or CrackModel())


def pf_of(model=None, **columns):
    curves = threat_of(model, **columns).curves(Solver())
    assert curves.converged.all()
    return curves.pf


@pytest.mark.parametrize(("seed", "year"), [(2, 5), (8, 12), (18, 12), (29, 30), (34, 30), (36, 1), (45, 0)])
def test_random_cracks_are_within_5_percent_of_sampling(seed, year):
    threat = random_crack_threat(seed)
    curves = threat.curves(Solver())
    expected, cov = SampledCrack(threat).pf(year, points=2**15)
    assert curves.converged.all()
    assert cov < 0.025
    assert curves.pf[0, year] == pytest.approx(expected, rel=0.05)


def segment_against_sampling(cracks, losses, crack_joints, loss_joints, year, samples):
    """The probabilities of any failure, a burst and a leak: computed, and then sampled."""
    line, joints = cracks.line, np.union1d(crack_joints, loss_joints)
    states = shared_states(line, *(float(one[0]) for one in (losses.smys_mpa, losses.smts_mpa)))
    threats = ((cracks, crack_joints), (MetalLossThreat(losses, line), loss_joints))
    members = [Members(one, one.curves(Solver()), np.searchsorted(joints, own)) for one, own in threats]
    hazards = outcome_hazards(members, states, np.arange(len(joints)), line.years, np.ones(len(joints), bool), 0).line

    count = 1 + 4 * len(joints) + (DIMENSIONS - 5) * len(crack_joints) + 4 * len(loss_joints)
    rows = iter(stats.qmc.MultivariateNormalQMC(np.zeros(count), rng=0).random(samples).T)

    def draw(variables):
        return [next(rows) for _ in range(variables)]

    pressure, failed = draw(1), np.zeros((2, samples), dtype=bool)
    for joint in joints:
        shared = np.vstack([pressure, draw(4)])
        for row in np.flatnonzero(crack_joints == joint):
            scores = np.vstack([shared, draw(DIMENSIONS - 5)])
            burst, deep, _ = np.less_equal(SampledCrack(cracks, row).margins(scores, year), 0)
            failed |= [burst, deep & ~burst]
        for row in np.flatnonzero(loss_joints == joint):
            scores = np.vstack([shared, draw(4)])
            failed |= plain_monte_carlo.outcomes(line, losses.take([row]), year, scores)[:2]
    return system_pf(hazards, states.reached_weights)[:3, year], np.mean([failed.any(axis=0), *failed], axis=1)


def test_a_segment_with_cracks_and_corrosion_is_within_5_percent_of_sampling():
    cracks = threat_of(depth=[0.4, 0.35, 0.45, 0.3, 0.7], length_mm=[120, 150, 90, 200, 20], cycles_per_year=900)
    losses = MetalLoss.of(depth=[0.4, 0.45, 0.35, 0.65], length_mm=[150, 120, 200, 20], **PIPE)
    found, sampled = segment_against_sampling(
        cracks, losses, np.array([0, 0, 1, 2, 3]), np.array([0, 1, 4, 4]), year=10, samples=2**14
    )
    np.testing.assert_allclose(found, sampled, rtol=0.05)


def test_a_shallow_crack_is_harmless_and_a_near_critical_one_is_not():
    pf = pf_of(depth=[0.1, 0.2, 0.6], length_mm=[100, 50, 100], cycles_per_year=150)[:, 5]
    assert pf[:2].max() < 1e-6
    assert pf[2] > 0.1


def test_a_vanishing_crack_adds_nothing_to_sound_pipe():
    pf = pf_of(depth=[1e-6, 0.01, 0.05], length_mm=1000, cycles_per_year=150)[:, -1]
    assert pf[0] < 1e-8
    assert pf[1] < 3 * pf[0] < pf[2] < 1e-5


def test_a_band_lies_between_its_ends_and_an_open_one_is_never_safe():
    low, band, high, open_ended = pf_of(depth=[0.25, 0.4, 0.4, 1], depth_low=[np.nan, 0.25, np.nan, 0.4], length_mm=50)
    assert low[0] < band[0] < high[0] < 0.05 < open_ended[0]


def test_a_crack_from_an_older_run_has_grown_since():
    fresh, old = pf_of(depth=0.4, length_mm=80, cycles_per_year=2000, age_years=[0, 4])
    np.testing.assert_allclose(old[:-4], fresh[4:], rtol=0.02)


def test_stress_corrosion_grows_cracks_but_not_those_in_a_seam():
    model = CrackModel(scc_growth_mm_per_year=Distribution.constant(0.3))
    body, seam = pf_of(model, depth=0.3, length_mm=60, in_seam=[0, 1])
    assert body[0] < seam[0] < body[-1]
    assert seam[-1] == pytest.approx(seam[0])


def test_a_hydrotest_buys_time_unless_the_crack_could_not_have_survived_it():
    threat = threat_of(
        depth=[0.5, 0.5, 0.9], length_mm=[120, 120, 400], cycles_per_year=3000, test_mpa=[np.nan, 13, 13]
    )
    curves = threat.curves(Solver())
    untested, tested, impossible = curves.pf
    assert tested[0] < untested[0] / 100
    assert tested[-1] > 100 * tested[0]
    assert impossible[0] > 0.9
    assert list(curves.messages) == [2]


def certain_threat(uncertain, **columns):
    one, none = Distribution.constant(1.0), Distribution.constant(0.0)
    model = CrackModel(sound_pipe_error=one, loss_error=one, depth_error_mm=none, length_error_mm=none)
    threat = threat_of(replace(model, **uncertain), **columns)
    certain = dict.fromkeys(("pressure", "wall", "yield_strength", "tensile_strength"), one)
    return replace(threat, line=replace(threat.line, **certain))


def test_with_nothing_uncertain_a_crack_fails_when_corlas_says():
    threat = certain_threat({}, depth=np.arange(0.05, 0.9, 0.1), length_mm=200)
    np.testing.assert_allclose(threat.curves(Solver()).pf[:, 0], threat.nominal_strength_mpa() <= 10, atol=1e-12)


def test_with_only_the_length_uncertain_a_crack_fails_past_the_critical_length():
    lengths = np.linspace(150, 300, 1501)
    critical = lengths[np.argmax(certain_threat({}, depth=0.55, length_mm=lengths).nominal_strength_mpa() <= 10)]
    threat = certain_threat({"length_error_mm": Distribution("normal", 0, 20)}, depth=0.55, length_mm=150)
    assert threat.curves(Solver()).pf[0, 0] == pytest.approx(stats.norm.sf(critical, 150, 20), rel=0.05)


@pytest.mark.parametrize(
    ("method", "cycles", "factor"), [("form", 0, 2), ("sorm", 3000, 1.3), ("monte_carlo", 3000, 1.15)]
)
def test_other_methods_agree(method, cycles, factor):
    threat = threat_of(years=1, depth=0.4, length_mm=80, cycles_per_year=cycles)
    curves = threat.curves(Solver(method, samples=100_000))
    assert curves.converged.all()
    assert np.abs(np.log(curves.pf / threat.curves(Solver()).pf)).max() < np.log(factor)


def test_the_second_opinion_agrees_with_the_right_value_alone():
    threat = threat_of(depth=[0.3, 0.3], length_mm=80, cycles_per_year=500)
    right, wrong = threat.second_opinion(5, threat.curves(Solver()).pf[:, 5] * [1, 1.5], Solver())
    assert (right.agrees, wrong.agrees) == (True, False)
    assert sum(right.importance.values()) == pytest.approx(1)


def test_the_most_sensitive_input():
    threat = threat_of(
        depth=[0.85, 0.3, 0.3], length_mm=[15, 20, 300], cycles_per_year=[0, 20_000, 0], depth_sd=[0.1, 0.01, 0.01]
    )
    assert threat.most_sensitive_input(np.array([0, 10, 0])) == ["depth sizing", "growth rate", "model error"]


def test_grids_that_disagree_are_marked(monkeypatch):
    monkeypatch.setattr(integration, "_FINENESS", (0.08, 0.15))
    curves = threat_of(depth=0.3, length_mm=40, cycles_per_year=3000).curves(Solver())
    assert not curves.converged.all()
    assert "still differ" in curves.messages[0]
