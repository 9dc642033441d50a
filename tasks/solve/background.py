"""The background of one kind of pipe: hits and new corrosion, under the line's settings."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import pf_of
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.hits import outcomes_given_hit
from piperel.reliability.decisions.derating import PRESSURE_SCALES
from piperel.reliability.system.background import (
    mechanical_hazard_per_km,
    new_corrosion_hazard_per_km,
    new_defect_outcomes,
)
from piperel.reliability.threat.outcomes import OUTCOMES

_SOLVED_SCALES = PRESSURE_SCALES[::20]


@dataclass(frozen=True)
class Background:
    """Of one segment. The hazards are [outcome, year]."""

    given_hit: Floats  # [outcome, solved scale]
    hits_per_year: float
    new_corrosion: Floats

    @property
    def mechanical(self) -> Floats:
        return self._mechanical(self.given_hit[:, 0])

    @property
    def pf(self) -> Floats:
        return pf_of(self.mechanical + self.new_corrosion)

    def pf_at(self, scales: Floats) -> Floats:
        """[scale, outcome, year] at these shares of the pressure, for which new corrosion takes no credit."""
        given_hit = np.stack([np.interp(-scales, -_SOLVED_SCALES, solved) for solved in self.given_hit], axis=1)
        return pf_of(self._mechanical(given_hit) + self.new_corrosion)

    def _mechanical(self, given_hit: Floats) -> Floats:
        return mechanical_hazard_per_km(self.hits_per_year, given_hit, self.new_corrosion.shape[1] - 1)


def background_of(settings: Settings, pipe: Pipe, km: float) -> Background:
    line, new = settings.line_model(), settings.new_corrosion
    by_age = np.zeros((len(OUTCOMES), line.years + 1))
    if new.defects_per_km_year:
        by_age = _by_age(line, new.length_mm.distribution(), pipe)
    return Background(
        _given_hit(line, settings.mechanical_damage.model(), pipe),
        km * settings.mechanical_damage.hits_per_km_year,
        km * new_corrosion_hazard_per_km(new.defects_per_km_year, by_age),
    )


@lru_cache(maxsize=1024)
def _given_hit(line: LineModel, damage: DamageModel, pipe: Pipe) -> Floats:
    return outcomes_given_hit(line, damage, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa, _SOLVED_SCALES)


@lru_cache(maxsize=1024)
def _by_age(line: LineModel, length_mm: Distribution, pipe: Pipe) -> Floats:
    return new_defect_outcomes(line, length_mm, pipe.wall_mm, pipe.smys_mpa, pipe.smts_mpa)
