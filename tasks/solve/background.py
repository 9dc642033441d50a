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
from piperel.reliability.damage.observed import observed_failure_rate
from piperel.reliability.decisions.case import SOLVED_SCALES, Background
from piperel.reliability.system.background import (
    mechanical_hazard_per_km,
    new_corrosion_hazard_per_km,
    new_defect_outcomes,
)
from piperel.reliability.threat.outcomes import ANY, BURST, OUTCOMES, RUPTURE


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
        km * mechanical_hazard_per_km(*_hits(settings, given_hit), line.years),
        km * new_corrosion_hazard_per_km(new.defects_per_km_year, by_age),
    )


def _hits(settings: Settings, given_hit: Floats) -> tuple[float, Floats]:
    """The rate of hits, and what each does [scale, outcome]. At the observed rate, every hit at MAOP is a failure."""
    damage, line, outcomes = settings.mechanical_damage, settings.line, given_hit.T.copy()
    rate = damage.hits_per_km_year
    if damage.failure_rate == "observed":
        is_liquid = line.product == "liquid" or line.density_kg_m3 is not None
        rate = observed_failure_rate(line.diameter_mm, is_liquid)
        if outcomes[0, ANY] > 0:
            outcomes /= outcomes[0, ANY]
        else:  # the model cannot fail this pipe, and so says nothing of how it fails
            outcomes[:, [ANY, BURST]] = 1.0
    outcomes[:, RUPTURE] *= damage.rupture_factor
    return rate, outcomes


@lru_cache(maxsize=1024)
def _given_hit(line: LineModel, damage: DamageModel, pipe: Pipe) -> Floats:
    return outcomes_given_hit(line, damage, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa, SOLVED_SCALES)


@lru_cache(maxsize=1024)
def _by_age(line: LineModel, length_mm: Distribution, pipe: Pipe) -> Floats:
    return new_defect_outcomes(line, length_mm, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa)
