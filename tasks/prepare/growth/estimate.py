"""Choosing and running the estimate of depths and rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.tasks.prepare.growth.dug_defects import take_field_depths
from piperel.tasks.prepare.growth.earlier_runs import EarlierRun, Run, compare_runs
from piperel.tasks.prepare.growth.inferred import infer_growth
from piperel.tasks.prepare.growth.laws import Measured, by_feature, laws_table
from piperel.tasks.prepare.growth.pooled import pool_growth
from piperel.tasks.prepare.growth.self_test import hindcast_table, hindcast_warnings
from piperel.tasks.register.pipe.surveys import SurveyedRun


@dataclass(frozen=True)
class GrowthEstimate:
    """`rates` has the laws of the current run's metal losses, by `feature_id`. The other frames are published."""

    rates: pd.DataFrame
    matches: pd.DataFrame
    alignment: pd.DataFrame
    sizing: pd.DataFrame
    hindcast: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("matches", "alignment", "sizing", "hindcast")}


def estimate_growth(current: Run, earlier: Sequence[Run], settings: Settings) -> GrowthEstimate:
    """A run that cannot be used is not an error: `alignment` and `notes` say why it was left out."""
    current = current.with_listed(settings)
    now, history = current.surveyed(settings), compare_runs(current, earlier, settings)
    measured = _measure(current, now, history.used, settings)
    hindcast = SCHEMAS["hindcast"].empty_table().to_pandas()
    if history.used:
        previous, *older = history.used
        before = compare_runs(previous.run, [one.run for one in older], settings)
        known_then = _measure(previous.run, previous.surveyed, before.used, settings)
        hindcast = hindcast_table(now, measured.tool, previous, known_then.laws, settings)
    boxes = now.survey.boxes
    rates = by_feature(now, measured.laws.assign(reported_pct=boxes.depth_pct, reported_sd_pct=boxes.depth_sd_pct))
    odd_digs = take_field_depths(rates, current, settings)
    return GrowthEstimate(
        rates.dropna(subset=["true_depth_pct", "growth_cov"], how="all", ignore_index=True),
        history.matches,
        history.alignment,
        pd.DataFrame(measured.sizing, columns=SCHEMAS["sizing"].names),
        hindcast,
        (*measured.notes, *history.refusals),
        (*measured.warnings, *odd_digs, *hindcast_warnings(hindcast)),
    )


def _measure(run: Run, surveyed: SurveyedRun, earlier: list[EarlierRun], settings: Settings) -> Measured:
    if np.isnan(surveyed.wall_mm).any():
        return Measured(laws_table(len(surveyed.rows)))
    if settings.uncertainty.depth_error is not None:
        pooled = pool_growth(surveyed, earlier, settings)
        if run.field_depths is not None and len(run.field_depths):
            pooled.warnings.append(
                "The settings state uncertainty.depth_error, so field depths do not calibrate the tool."
            )
        return pooled
    try:
        return infer_growth(run, surveyed, earlier, settings)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        pooled = pool_growth(surveyed, earlier, settings)
        pooled.warnings.append(f"True depths could not be inferred ({error}), so each depth is taken as reported.")
        return pooled
