"""One crack: its variables, its strength and its rate of growth. Every method works from these."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.cracks.corlas import DEEPEST, failure_pressure, sound_pressure
from piperel.reliability.cracks.model import CrackModel, Cracks
from piperel.reliability.fatigue.paris import PATH_DEPTHS, length_paths, stress_intensity
from piperel.reliability.fatigue.spectrum import REFERENCE_STRESS_MPA

_SHORTEST_MM = 1.0
_NONE = Distribution.constant(0.0)


@dataclass(frozen=True)
class Flaw:
    """The share of strength that the crack takes, and its growth, are found at the nominal wall and the mean steel.

    The scatter of wall and steel scales the strength of the sound pipe. The fields after `lengths_mm` are `Cracks`'.
    """

    line: LineModel
    model: CrackModel
    lengths_mm: Floats = field(compare=False)  # at `PATH_DEPTHS`; it follows from the rest
    depth: float
    length_mm: float
    wall_mm: float
    smys_mpa: float
    smts_mpa: float
    depth_low: float
    depth_sd: float
    in_seam: float
    at_seam: float
    internal: float
    cycles_per_year: float
    age_years: float
    test_mpa: float
    test_years: float

    @property
    def band(self) -> tuple[float, float]:
        return (self.depth_low if self.depth_low < self.depth else self.depth), self.depth

    @property
    def leak_depth(self) -> float:
        return min(self.line.leak_depth or DEEPEST, DEEPEST)

    @property
    def tested(self) -> bool:
        return not math.isnan(self.test_mpa)

    @property
    def times(self) -> Floats:
        """From the run to each year of the assessment."""
        return self.age_years + np.arange(self.line.years + 1.0)

    @cached_property
    def depth_error(self) -> Distribution:
        return self.model.depth_error(self.depth, self.wall_mm, self.depth_sd)

    @property
    def charpy_j(self) -> Distribution:
        return self.model.seam_charpy_energy_j if self.in_seam or self.at_seam else self.model.charpy_energy_j

    @property
    def growth_laws(self) -> tuple[Distribution, Distribution]:
        """Paris's coefficient, and the rate of stress corrosion in mm a year. One normal score drives both."""
        paris = self.model.paris_coefficient if self.cycles_per_year else _NONE
        return paris, _NONE if self.in_seam else self.model.scc_growth_mm_per_year

    @property
    def mean_steel_mpa(self) -> tuple[float, float]:
        return self.smys_mpa * self.line.yield_strength.mean, self.smts_mpa * self.line.tensile_strength.mean

    @property
    def sound_mpa(self) -> float:
        return sound_pressure(self.wall_mm, self.line.diameter_mm, *self.mean_steel_mpa)

    @property
    def shares_sound_pipe_error(self) -> bool:
        """Whether that error is its joint's. A model error stated for metal loss is each defect's own, and so is it."""
        return self.line.defect_error is not None

    @property
    def log_load_on_sound_pipe(self) -> float:
        median = float(self.line.wall.at_score(0.0) * self.model.sound_pipe_error.at_score(0.0))
        return math.log(median * self.sound_mpa / self.line.maop_mpa)

    def nominal_strength_mpa(self) -> float:
        """At the top of the band, the specified steel and the mean toughness."""
        return float(self._corlas(self.depth, self.length_mm, self.charpy_j.mean, (self.smys_mpa, self.smts_mpa)))

    def strength_loss(self, depth: Values, length_error_mm: Values, charpy_j: Values) -> Floats:
        """The logarithm of sound pipe's strength over the crack's, once it is so deep."""
        length = np.maximum(np.interp(depth, PATH_DEPTHS, self.lengths_mm) + length_error_mm, _SHORTEST_MM)
        return np.maximum(np.log(self.sound_mpa / self._corlas(depth, length, charpy_j, self.mean_steel_mpa)), 0.0)

    def depth_grid(self, cells: int) -> Floats:
        """From zero to a leak. Finest at the ends, where the rate of growth and the strength change fastest."""
        return np.asarray(self.leak_depth * (1 - np.cos(np.linspace(0.0, np.pi, cells + 1))) / 2)

    def fatigue_rates(self, grid: Floats) -> Floats:
        """The share of the wall gained in a year, in each cell of the grid, over Paris's coefficient."""
        depth = (grid[1:] + grid[:-1]) / 2
        length = np.interp(depth, PATH_DEPTHS, self.lengths_mm)
        intensity = stress_intensity(REFERENCE_STRESS_MPA, depth, length, self.wall_mm)
        return np.asarray(self.cycles_per_year / self.wall_mm * intensity**self.model.paris_exponent)

    def growth_at(self, scores: Floats) -> tuple[Floats, Floats]:
        """Paris's coefficient, and stress corrosion as a share of the wall a year."""
        paris, scc = (np.maximum(law.at_score(scores), 0.0) for law in self.growth_laws)
        return paris, scc / self.wall_mm

    def _corlas(self, depth: Values, length_mm: Values, charpy_j: Values, steel: tuple[float, float]) -> Floats:
        pipe = (self.wall_mm, self.line.diameter_mm, *steel)
        return failure_pressure(depth, length_mm, charpy_j, *pipe, self.model.shape, internal=bool(self.internal))


def flaws_of(cracks: Cracks, line: LineModel, model: CrackModel) -> Iterator[Flaw]:
    start = np.fmin(cracks.depth_low, cracks.depth)
    paths = length_paths(start, cracks.length_mm, cracks.wall_mm, model.paris_exponent)
    rows = np.column_stack([getattr(cracks, column.name) for column in fields(cracks)])
    for path, row in zip(paths, rows.tolist(), strict=True):
        # One NaN for all, so that a flaw equals itself when it is made again, and caches find it.
        yield Flaw(line, model, path, *(math.nan if math.isnan(value) else value for value in row))
