"""The growth step of the preparation: from the register's runs and field depths to the columns of `defects`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.frames import numbers_in, rows_of
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.tasks.job import Job
from piperel.tasks.prepare.growth.earlier_runs import Run
from piperel.tasks.prepare.growth.estimate import GrowthEstimate, estimate_growth
from piperel.tasks.prepare.growth.laws import DEPTH, RATE, add_laws, most_severe
from piperel.tasks.register.build import Register
from piperel.tasks.register.runs import StoredRun


def measure_growth(job: Job, register: Register, unity: pd.DataFrame) -> tuple[GrowthEstimate, tuple[str, ...]]:
    """The base run's estimate, with the rates of every open metal loss, and the inspections that it used."""
    runs = register.runs
    of_loss = runs.that_looked_for("metal_loss")

    def before(run: StoredRun) -> list[StoredRun]:
        return [other for other in of_loss if other.date < run.date and other.record.id in job.earlier]

    def estimated(run: StoredRun, rows: pd.DataFrame) -> GrowthEstimate:
        earlier = [
            Run(one.date, one.features, unity[unity["inspection_date"] == one.date], listed=one) for one in before(run)
        ]
        current = Run(run.date, run.features, register.field_depths(run), _stopped(rows, run), run)
        growth = estimate_growth(current, earlier, job.settings)
        return replace(growth, rates=_in_the_register(growth.rates, rows, current, register))

    growth = estimated(runs.base, register.rows_of(runs.base))
    rates = [growth.rates]
    for run in (run for run in of_loss if run is not runs.base):
        # Loss that no later run could see keeps the rate that was measured for it.
        rows = register.rows_of(run)
        if (rows["kind"].eq("metal_loss") & ~rows["unaccounted_for"] & ~rows["repaired"]).any():
            rates.append(estimated(run, rows).rates)

    stored = {run.date: run.record.id for run in before(runs.base)}
    used = tuple(stored[run.previous_date] for run in growth.alignment.itertuples() if run.used)
    copies = runs.copies if runs.own is runs.base and job.settings.growth.use_earlier_runs else []
    warnings = [f"The run stored for {date} is this same listing, so it says nothing about growth." for date in copies]
    if refused := len(stored) - len(used):
        warnings.append(f"{refused} of the {len(stored)} earlier runs were refused; the alignment table says why.")
    return replace(growth, rates=pd.concat(rates, ignore_index=True), warnings=(*warnings, *growth.warnings)), used


def apply_growth(defects: pd.DataFrame, growth: GrowthEstimate, settings: Settings) -> None:
    """Give `defects` their true depths and rates."""
    add_laws(defects, growth.rates)
    _grow_loss_in_dents(defects, settings)


def _stopped(rows: pd.DataFrame, run: StoredRun) -> tuple[str, ...]:
    """The features that a credited repair had stopped before the run."""
    if "repair" not in rows:
        return ()
    repaired = rows[rows["repair"].isin(["sleeve", "wrap", "recoat"])]
    return tuple(repaired["listed_id"][repaired["repair_date"] < run.date])


def _in_the_register(rates: pd.DataFrame, rows: pd.DataFrame, run: Run, register: Register) -> pd.DataFrame:
    """The laws of a run's open defects, under their names in this result."""
    if run.listed is register.runs.base and not register.digs:
        return rates
    at = rows_of(rows["listed_id"], rates["feature_id"])
    rates, at = rates[at >= 0].reset_index(drop=True), at[at >= 0]
    if run.field_depths is not None and len(run.field_depths):  # these are in the true depth already
        measured = rates["feature_id"].map(run.field_depths.groupby("feature_id")["field_depth_pct"].max())
        rates["reported_pct"] = np.fmax(rates["reported_pct"], measured.to_numpy(dtype=float))
    rates["feature_id"] = rows["feature_id"].array.take(at)
    # Loss on pipe that was put in since the earlier runs has grown its whole depth in the time since.
    years = (run.date.toordinal() - register.standing.laid_on[rows.index[at]]) / DAYS_A_YEAR
    depth_mm = rates["true_depth_pct"].fillna(rates["reported_pct"]) / 100 * numbers_in(rows, "wall_thickness_mm")[at]
    least, own = depth_mm / np.maximum(years, 1.0), rates["growth_mean_mm_per_year"]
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
