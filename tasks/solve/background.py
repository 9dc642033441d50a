"""The background of one kind of pipe: hits and new corrosion, under the line's settings."""

from functools import lru_cache

import numpy as np

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.hits import outcomes_given_hit
from piperel.reliability.decisions.case import SOLVED_SCALES, Background
from piperel.reliability.system.background import (
    mechanical_hazard_per_km,
    new_corrosion_hazard_per_km,
    new_defect_outcomes,
)
from piperel.reliability.threat.outcomes import ANY, OUTCOMES


def background_of(settings: Settings, pipe: Pipe, km: float, head_mpa: float) -> Background:
    line, new = settings.line_model(), settings.new_corrosion
    by_age = np.zeros((len(OUTCOMES), line.years + 1))
    if new.defects_per_km_year:
        by_age = _by_age(line, new.length_mm.distribution(), pipe)
    given_hit = _given_hit(line, settings.mechanical_damage.model(), pipe)
    return Background(
        line.maop_mpa - head_mpa,
        head_mpa,
        float(given_hit[ANY, 0]),
        km * mechanical_hazard_per_km(settings.mechanical_damage.hits_per_km_year, given_hit.T, line.years),
        km * new_corrosion_hazard_per_km(new.defects_per_km_year, by_age),
    )


@lru_cache(maxsize=1024)
def _given_hit(line: LineModel, damage: DamageModel, pipe: Pipe) -> Floats:
    return outcomes_given_hit(line, damage, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa, SOLVED_SCALES)


@lru_cache(maxsize=1024)
def _by_age(line: LineModel, length_mm: Distribution, pipe: Pipe) -> Floats:
    return new_defect_outcomes(line, length_mm, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa)
