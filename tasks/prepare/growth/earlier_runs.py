"""Laying a line's earlier runs beside the current one."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Ints
from piperel.reliability.corrosion.repeat_runs.depth_profile import DepthProfile
from piperel.reliability.corrosion.repeat_runs.history import Sighting
from piperel.tasks.register.pipe.overlay import Comparison, Overlay
from piperel.tasks.register.pipe.run import Run as ListedRun
from piperel.tasks.register.pipe.surveys import SurveyedRun

_LEAST_DAYS = 90


@dataclass(frozen=True)
class Run:
    """`field_depths` has `feature_id`, `date` and `field_depth_pct`. `stopped` names features that no longer grow.

    `listed` is the register's view of the same features, which keeps its overlays.
    """

    date: dt.date
    features: pd.DataFrame
    field_depths: pd.DataFrame | None = None
    stopped: tuple[str, ...] = ()
    listed: ListedRun | None = None

    def with_listed(self, settings: Settings) -> "Run":
        return self if self.listed else replace(self, listed=ListedRun(self.features, settings))

    def overlay(self, then: "Run", settings: Settings) -> Overlay:
        now, earlier = (run.listed or ListedRun(run.features, settings) for run in (self, then))
        return Overlay.of(now, earlier)

    def surveyed(self, settings: Settings) -> SurveyedRun:
        run = (self.listed or ListedRun(self.features, settings)).surveyed
        if not self.stopped:
            return run
        return replace(run, grows=run.grows & ~run.ids.isin(self.stopped).to_numpy()[run.rows])


@dataclass(frozen=True)
class EarlierRun:
    """One that can be used. `pairs` has rows of (box now, box then)."""

    run: Run
    surveyed: SurveyedRun
    sighting: Sighting
    pairs: Ints


@dataclass(frozen=True)
class History:
    """`used` is newest first. `refusals` say why the other runs were left out."""

    used: list[EarlierRun]
    matches: pd.DataFrame
    alignment: pd.DataFrame
    refusals: list[str]


def compare_runs(current: Run, earlier: Sequence[Run], settings: Settings) -> History:
    current = current.with_listed(settings)
    now, date = current.surveyed(settings), current.date
    used, matched, quality, refusals = [], [], [], []
    for run in sorted((run.with_listed(settings) for run in earlier), key=lambda run: run.date, reverse=True):
        then, days = run.surveyed(settings), (date - run.date).days
        row: dict[str, Any] = {"previous_date": run.date, "reason": _obstacle(now, then, days)}
        if not row["reason"]:
            comparison = current.overlay(run, settings).comparison
            row |= _quality(now, then, comparison)
            if not comparison.refusal:
                was_blind = current.overlay(run, settings).then_was_blind_at(now.survey.boxes.centre_m)
                ceiling = np.where(was_blind, np.nan, comparison.sighting.ceiling_pct)
                sighting = replace(comparison.sighting, years_ago=days / DAYS_A_YEAR, ceiling_pct=ceiling)
                used.append(EarlierRun(run, then, sighting, comparison.pairs))
                matched.append(_matches(now, then, run.date, comparison))
        if row["reason"]:
            refusals.append(f"The run of {run.date} was not used for growth: {row['reason']}")
        quality.append(row | {"used": not row["reason"], "reason": row["reason"] or None})
    matches = pd.concat(matched, ignore_index=True) if matched else SCHEMAS["matches"].empty_table().to_pandas()
    return History(used, matches, pd.DataFrame(quality[::-1], columns=SCHEMAS["alignment"].names), refusals)


def own_sighting(run: SurveyedRun) -> Sighting:
    """A run's view of its own defects."""
    boxes = run.survey.boxes
    return Sighting(
        0.0, boxes.depth_pct, boxes.depth_sd_pct, np.full(len(boxes), np.nan), DepthProfile.of(boxes.depth_pct), 0.0
    )


def _obstacle(now: SurveyedRun, then: SurveyedRun, days: int) -> str:
    if days < _LEAST_DAYS:
        return f"it is not at least {_LEAST_DAYS} days older than the current run."
    if not len(now.rows):
        return "the current run has no metal loss with a distance and a depth."
    if np.isnan(now.wall_mm).any():
        return "the wall thickness is unknown; set line.wall_thickness."
    if not len(then.rows) and len(then.survey.welds_m) < 2:
        return "it lists neither welds nor metal loss."
    return ""


def _quality(now: SurveyedRun, then: SurveyedRun, comparison: Comparison) -> dict[str, Any]:
    alignment, matching = comparison.alignment, comparison.matching
    residuals = np.abs(alignment.weld_residuals_m(now.survey, then.survey))
    median, high = np.quantile(residuals, [0.5, 0.95]) if len(residuals) else (np.nan, np.nan)
    return {
        "reason": comparison.refusal,
        "reversed": alignment.reversed,
        "same_pipe": alignment.same_pipe,
        "welds": len(now.survey.welds_m),
        "previous_welds": len(then.survey.welds_m),
        "aligned_welds": len(alignment.welds),
        "aligned_share": alignment.aligned_share(now.survey, then.survey),
        "residual_median_m": median,
        "residual_p95_m": high,
        "clock_rotation_deg": matching.rotation_deg,
        "defects": len(now.rows),
        "previous_defects": len(then.rows),
        "matched_defects": int(np.count_nonzero(np.bincount(comparison.pairs[:, 0]))),
        "chance_match_share": matching.chance,
        "axial_scatter_m": matching.scatter.axial_m,
        "clock_scatter_deg": matching.scatter.clock_deg,
    }


def _matches(now: SurveyedRun, then: SurveyedRun, date: dt.date, comparison: Comparison) -> pd.DataFrame:
    box, previous = comparison.pairs[np.lexsort(comparison.pairs.T[::-1])].T
    return pd.DataFrame(
        {
            "feature_id": now.box_ids(box),
            "previous_feature_id": then.box_ids(previous),
            "previous_date": date,
            "depth_pct": now.survey.boxes.depth_pct[box],
            "previous_depth_pct": then.survey.boxes.depth_pct[previous],
        }
    )
