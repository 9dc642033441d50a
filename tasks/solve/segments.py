"""Each segment's probabilities, how they compare with the target, and what to do about it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.probability import annual, hazard_of, per_km, pf_of, union
from piperel.reliability.corrosion.fast.tables import Pipe
from piperel.reliability.decisions.derating import PRESSURE_SCALES, highest_pressure_scale, last_year_within
from piperel.reliability.decisions.dig_plan import NOT_DUG, Segment, annual_pf_after, plan_digs
from piperel.reliability.system.series import system_pf
from piperel.reliability.threat.states import SharedStates
from piperel.tasks.solve.background import Background, background_of


@dataclass(frozen=True)
class SegmentInput:
    number: int
    start_m: float
    end_m: float
    pipe: Pipe
    pf: Floats  # [defect, year]
    joints: Ints
    hazards: Floats  # [joint, year, pressure]

    @property
    def km(self) -> float:
        return round(self.end_m - self.start_m, 6) / 1000


def system_columns(
    system: Floats, lower: Floats, independent: Floats, mechanical: Floats, new_corrosion: Floats
) -> dict[str, NDArray[Any]]:
    """The probabilities that segments and the line have in common. The last three arrays given are hazards."""
    upper = np.maximum(pf_of(independent), lower)
    defects = np.clip(system, lower, upper)
    pf = np.maximum.accumulate(np.maximum(union(defects, pf_of(mechanical + new_corrosion)), defects))
    return {
        "year": np.arange(len(pf), dtype=np.int64),
        "pf": pf,
        "pf_annual": annual(pf),
        "pf_defects": defects,
        "pf_lower": lower,
        "pf_independent": upper,
        "pf_mechanical": pf_of(mechanical),
        "pf_new_corrosion": pf_of(new_corrosion),
    }


def assess_segments(
    inputs: list[SegmentInput], joint_count: int, states: SharedStates, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame, Ints]:
    """The rows of `segment_pf`, a row for each segment, and the year in which each joint must be gone."""
    target = settings.assessment.target_pf
    backgrounds = [background_of(settings, item.pipe, item.km) for item in inputs]
    segments = [
        Segment(
            item.hazards, states.pressure_weights, background.pf_by_scale[0], -math.expm1(item.km * math.log1p(-target))
        )
        for item, background in zip(inputs, backgrounds, strict=True)
    ]
    needed = plan_digs(segments, [item.joints for item in inputs], joint_count, settings.plan_years)
    weights_by_scale, until = states.pressure_weights_at(PRESSURE_SCALES), slice(settings.plan_years + 1)

    by_year, summaries = [], []
    for item, background, segment in zip(inputs, backgrounds, segments, strict=True):
        place = {"segment": item.number, "start_m": item.start_m, "end_m": item.end_m}
        columns = _by_year(item, background, segment, needed[item.joints], target)
        by_year.append({name: np.full(len(columns["year"]), value) for name, value in place.items()} | columns)
        scale = 1.0
        if columns["exceeds_target"][until].any():
            hazard = item.hazards[:, until].sum(axis=0)
            scale = highest_pressure_scale(hazard, weights_by_scale, background.pf_by_scale[:, until], segment.limit)
        summaries.append(
            place
            | {
                "last_year_within_target": last_year_within(columns["exceeds_target"]),
                "highest_pressure_mpa": scale * settings.line.maop_mpa,
                "plan_meets_target": not columns["exceeds_target_after_plan"][until].any(),
                "pf_given_hit": background.pf_given_hit,
            }
        )
    rows = pd.DataFrame({name: np.concatenate([part[name] for part in by_year]) for name in by_year[0]})
    return rows, pd.DataFrame(summaries), needed


def _by_year(
    item: SegmentInput, background: Background, segment: Segment, needed: Ints, target: float
) -> dict[str, NDArray[Any]]:
    columns = system_columns(
        system_pf(item.hazards.sum(axis=0), segment.pressure_weights),
        item.pf.max(axis=0, initial=0.0),
        hazard_of(item.pf).sum(axis=0),
        background.mechanical[0],
        background.new_corrosion,
    )
    after = annual_pf_after(segment, needed) if (needed != NOT_DUG).any() else columns["pf_annual"]
    columns["pf_after_plan"] = pf_of(np.cumsum(hazard_of(after)))
    for suffix, yearly in (("", columns["pf_annual"]), ("_after_plan", after)):
        columns[f"pf_annual_per_km{suffix}"] = each_km = per_km(yearly, item.km)
        columns[f"exceeds_target{suffix}"] = ~(each_km <= target)  # so that NaN would exceed
    return columns
