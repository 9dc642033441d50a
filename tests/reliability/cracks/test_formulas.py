"""The check values of the crack, fatigue and dent formulas. They are other programs' answers, not tests of pipe."""

import numpy as np
import pandas as pd
import pytest

from piperel.reliability.cracks.corlas import JOULES_PER_FT_LBF, failure_pressure, sound_pressure
from piperel.reliability.cracks.growth import depths_after
from piperel.reliability.cracks.model import assumed_charpy_j
from piperel.reliability.dents.life import LIFE_MODELS, Dents
from piperel.reliability.dents.strain import dent_strain, strain_components
from piperel.reliability.fatigue.paris import PATH_DEPTHS, length_paths, stress_intensity
from piperel.reliability.fatigue.spectrum import Spectrum
from support import shared_file

PSI = 0.006894757293168


def corlas_psi(depth, length_in, charpy_ft_lbf, wall_in, od_in, yield_psi=52000, uts_psi=66000, **options):
    sizes = (length_in * 25.4, charpy_ft_lbf * JOULES_PER_FT_LBF, wall_in * 25.4, od_in * 25.4)
    return failure_pressure(depth, *sizes, yield_psi * PSI, uts_psi * PSI, **options) / PSI


def test_the_sixteen_corlas_examples_are_met_within_one_psi():
    examples = pd.read_csv(shared_file("reference/corlas_examples.csv"))
    found = [
        corlas_psi(one.depth_in / one.wall_in, one.length_in, one.cvn_ftlb, one.wall_in, one.od_in, shape="rectangle")
        for one in examples.itertuples()
    ]
    assert len(found) == 16
    np.testing.assert_allclose(found, examples["corlas_psi"], atol=1)


@pytest.mark.parametrize(("charpy", "expected"), [(4, 955.4), (13, 1065.6), (30, 1118.5)])
def test_an_ellipse_at_three_toughnesses(charpy, expected):
    assert corlas_psi(0.5, 4, charpy, 0.281, 24) == pytest.approx(expected, abs=0.1)


def test_pressure_in_an_internal_crack_lowers_only_the_toughness_branch():
    ratios = [corlas_psi(0.5, 4, cv, 0.281, 24, internal=True) / corlas_psi(0.5, 4, cv, 0.281, 24) for cv in (4, 900)]
    assert ratios == pytest.approx([12 / (12 + np.pi * 0.1405 / 4), 1])


@pytest.mark.parametrize("tensile", [359, 360, 455, 900])
def test_a_vanishing_crack_leaves_sound_pipe_even_in_steel_that_does_not_harden(tensile):
    pressures = failure_pressure(np.linspace(0, 1, 50), 150, 10, 7, 610, 359, tensile)
    assert pressures[0] == pytest.approx(sound_pressure(7, 610, 359, tensile))
    assert (np.diff(pressures) <= 0).all()
    assert pressures[-1] > 0


def test_the_regulations_toughness():
    found = [assumed_charpy_j(seam=seam, after_incident=after) for after in (False, True) for seam in (False, True)]
    assert np.array(found) / JOULES_PER_FT_LBF == pytest.approx([13, 4, 5, 1])


def test_a_crack_in_a_plate_grows_from_2_to_8_mm_in_133423_cycles():
    grid = np.linspace(0.1, 0.9, 401)
    middle = (grid[1:] + grid[:-1]) / 2
    length = np.interp(middle, PATH_DEPTHS, length_paths(*np.array([[0.2], [10.0], [10.0]]), 3)[0])
    per_cycle = stress_intensity(135, middle, length, 10, plate_width_mm=100) ** 3 / 10
    start, paris, no_scc = np.array([[0.2], [5.21e-13], [0.0]])
    early, late = (depths_after(grid, per_cycle, start, paris, no_scc, 133_423 * share)[0] for share in (0.995, 1.005))
    assert early < 0.8 < late


def test_the_faster_of_fatigue_and_stress_corrosion_governs_at_each_depth():
    grid, fatigue = np.array([0.0, 0.5, 1.0]), np.array([0.01, 0.2])
    start, paris, scc = np.array([[0.3], [1.0], [0.05]])
    assert depths_after(grid, fatigue, start, paris, scc, 5.0) == pytest.approx(0.7)
    assert depths_after(grid, fatigue, start, paris, scc, -2.0) == pytest.approx(0.2)


def test_rainflow_counts_astm_e1049s_example_and_binning_keeps_its_severity():
    spectrum = Spectrum.counted(np.array([-2.0, 0, 1, -3, 5, 5, -1, 3, -4, 4, -2]), years=1)
    counts = pd.Series(spectrum.cycles_per_year).groupby(spectrum.range_mpa).sum()
    assert counts.to_dict() == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    assert spectrum.binned(5.0).equivalent_cycles(600, 10) == pytest.approx(spectrum.equivalent_cycles(600, 10))


@pytest.mark.parametrize(("readings", "cycles"), [([5.0, 5.0, 5.0], 0), ([1.0, 2.0, 5.0], 0.5), ([5, 5.01, 5], 0)])
def test_records_with_next_to_no_cycles(readings, cycles):
    assert Spectrum.counted(np.array(readings), 1).binned(0.1).cycles_per_year.sum() == cycles


def test_dent_strain():
    sizes = (1.68, 12, 12, 0.5, 24)
    assert dent_strain(*sizes) == pytest.approx(0.0776, rel=0.002)
    around, along, stretch = strain_components(*sizes)
    older = max(np.sqrt(u * u - u * v + v * v) for u, v in ((around, stretch + along), (-around, stretch - along)))
    assert older == pytest.approx(0.0398, rel=0.002)


def test_dent_lives():
    lives = [model(Dents(16.2, 6.35, 323.85, 455), 179 - 89, (179 + 89) / 2) for model in LIFE_MODELS.values()]
    assert lives == pytest.approx([35_000, 289_000, 14_500], rel=0.01)
