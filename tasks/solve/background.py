"""The background of one kind of pipe: hits and new corrosion, under the line's settings."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import pf_of
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.hits import failure_given_hit
from piperel.reliability.decisions.derating import PRESSURE_SCALES
from piperel.reliability.system.background import mechanical_hazard_per_km, new_corrosion_hazard_per_km, new_defect_pf

_SOLVED_SCALES = PRESSURE_SCALES[::20]


@dataclass(frozen=True)
class Background:
    """Hazards of one segment. `mechanical` is [pressure scale, year]; new corrosion takes no credit for derating."""

    pf_given_hit: float
    mechanical: Floats
    new_corrosion: Floats

    @cached_property
    def pf_by_scale(self) -> Floats:
        return pf_of(self.mechanical + self.new_corrosion)


def background_of(settings: Settings, pipe: Pipe, km: float) -> Background:
    line = settings.line_model()
    given_hit = _given_hit(line, settings.mechanical_damage.model(), pipe)
    rate = settings.new_corrosion.defects_per_km_year
    by_age = _by_age(line, settings.new_corrosion.length_mm.distribution(), pipe) if rate else np.zeros(line.years + 1)
    return Background(
        float(given_hit[0]),
        km * mechanical_hazard_per_km(settings.mechanical_damage.hits_per_km_year, given_hit, line.years),
        km * new_corrosion_hazard_per_km(rate, by_age),
    )


@lru_cache(maxsize=1024)
def _given_hit(line: LineModel, damage: DamageModel, pipe: Pipe) -> Floats:
    solved = failure_given_hit(line, damage, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa, _SOLVED_SCALES)
    return np.asarray(np.interp(-PRESSURE_SCALES, -_SOLVED_SCALES, solved))


@lru_cache(maxsize=1024)
def _by_age(line: LineModel, length_mm: Distribution, pipe: Pipe) -> Floats:
    return new_defect_pf(line, length_mm, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa)
