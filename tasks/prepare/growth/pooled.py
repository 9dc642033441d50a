"""Rates alone, for settings that state the sizing error: each depth is then taken as reported."""

import numpy as np

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import on_steps
from piperel.reliability.corrosion.pooled_rates.pooling import pool_rates
from piperel.tasks.prepare.growth.earlier_runs import EarlierRun, own_sighting
from piperel.tasks.prepare.growth.laws import Measured, assumed_rate, laws_table
from piperel.tasks.prepare.growth.notes import history_notes
from piperel.tasks.register.pipe.surveys import SurveyedRun

_MEAN_STEP = 1.04
_COVS = np.array([0.2, 0.27, 0.36, 0.47, 0.6, 0.76, 0.95, 1.2])


def pool_growth(now: SurveyedRun, earlier: list[EarlierRun], settings: Settings) -> Measured:
    if not earlier:
        return Measured(laws_table(len(now.rows)))
    sightings, offset_sd_pct = [run.sighting for run in earlier], 100 * settings.growth.tool_offset_sd
    distance_m, rate = now.survey.boxes.centre_m, assumed_rate(settings)
    pooled = pool_rates([own_sighting(now), *sightings], distance_m, now.wall_mm, now.grows, rate, offset_sd_pct)
    if not (np.isfinite(pooled.mean * pooled.cov) & (pooled.mean > 0)).all():
        raise FloatingPointError("pooling gave a growth rate that is not a positive number")
    laws = laws_table(
        len(now.rows),
        growth_mean_mm_per_year=on_steps(pooled.mean, _MEAN_STEP),
        growth_cov=_COVS[np.searchsorted(np.sqrt(_COVS[1:] * _COVS[:-1]), pooled.cov)],
        growth_family="lognormal",
        growth_source=np.where(pooled.measured, "matched", "neighbourhood"),
    )
    return Measured(laws, notes=history_notes(now, sightings, pooled.mean, settings))
