"""The growth step of the preparation: from the store's runs and digs to the columns of `defects`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.frames import rows_of
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.tasks.field.apply import AppliedDigs
from piperel.tasks.job import Job
from piperel.tasks.prepare.growth.earlier_runs import Run
from piperel.tasks.prepare.growth.estimate import GrowthEstimate, estimate_growth
from piperel.tasks.prepare.growth.laws import DEPTH, RATE, add_laws, most_severe
from piperel.tasks.prepare.other_tools import CombinedRuns


def apply_growth(
    job: Job, runs: CombinedRuns, digs: AppliedDigs, defects: pd.DataFrame
) -> tuple[GrowthEstimate, tuple[str, ...]]:
    """Give `defects` their true depths and rates. Returns the estimate, and the inspections that it used."""
    inspection, unity = runs.metal_loss.record, digs.tables["unity"]
    stored, warnings = {}, []
    for record in filter(None, map(job.store.inspection, runs.earlier)):
        if record.rows_sha256 == inspection.rows_sha256:
            warnings.append(f"The run stored for {record.date} is this same listing, so it says nothing about growth.")
        else:
            stored[record.date] = record.id
    earlier = [
        Run(date, job.store.read_inspection(name), unity[unity["inspection_date"] == date])
        for date, name in stored.items()
    ]
    repairs = digs.earlier_repairs
    stopped = repairs["feature_id"][(repairs["repair"] != "cut_out") & (repairs["date"] < inspection.date)]
    current = Run(inspection.date, runs.metal_loss.features, digs.field_depths, tuple(stopped))
    growth = estimate_growth(current, earlier, job.settings)
    add_laws(defects, _on_new_pipe(growth.rates, repairs[repairs["repair"] == "cut_out"], current))

    _grow_loss_in_dents(defects, job.settings)
    deepest = digs.field_depths.groupby("feature_id")["field_depth_pct"].max()
    dug = rows_of(deepest.index.to_series(), defects["feature_id"])
    defects["field_depth_pct"] = np.append(deepest.to_numpy(dtype=float), np.nan)[dug]  # for the floor

    used = tuple(stored[run.previous_date] for run in growth.alignment.itertuples() if run.used)
    if refused := len(stored) - len(used):
        warnings.append(f"{refused} of the {len(stored)} earlier runs were refused; the alignment table says why.")
    return replace(growth, warnings=(*warnings, *growth.warnings)), used


def _on_new_pipe(rates: pd.DataFrame, cut_outs: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Loss on pipe that was put in since the earlier runs has grown its whole depth in the time since."""
    if cut_outs.empty:
        return rates
    since = rates["feature_id"].map(cut_outs.set_index("feature_id")["date"].map(lambda day: (run.date - day).days))
    wall_mm = rates["feature_id"].map(run.features.set_index("feature_id")["wall_thickness_mm"])
    depth_mm = rates["true_depth_pct"].fillna(rates["reported_pct"]) / 100 * wall_mm
    least = depth_mm / np.maximum(since.astype(float) / DAYS_A_YEAR, 1.0)
    own = rates["growth_mean_mm_per_year"]
    return rates.assign(growth_mean_mm_per_year=own.mask(least > own, least.round(2)))


def _grow_loss_in_dents(defects: pd.DataFrame, settings: Settings) -> None:
    """A dent takes the inferred rate of the fastest loss in it, and that loss's depth if it is deeper than reported."""
    dents = np.flatnonzero(defects["kind"].eq("dent") & defects["status"].eq("assessed"))
    if not len(dents):
        return
    losses = np.flatnonzero(defects["kind"].eq("metal_loss") & defects["growth_family"].eq("gamma"))
    dent, loss = flaws_in_dents(defects, dents, losses, settings.line.diameter_mm)
    if len(dent):
        worst = most_severe(defects.iloc[loss].assign(reported_pct=np.nan).set_axis(defects.index[dent]))
        defects.loc[worst.index, RATE] = worst[RATE]
        deeper = worst[worst["true_depth_pct"] > defects.loc[worst.index, "depth_pct"]]
        defects.loc[deeper.index, DEPTH] = deeper[DEPTH]
