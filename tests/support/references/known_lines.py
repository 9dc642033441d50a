"""Generated lines whose every failure is known, and how an assessment of them scores.

The truth shares no code with the inference. Defects are born at random through a line's life and grow steadily, or
start at a depth that has nothing to do with their rate. Those that would have failed before the last run are gone.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from piperel.data.synthetic.lines import LineRecipe, Tool, inspect_line, make_line
from piperel.flows.request import job_for
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.prepare.batches import prepare_batches
from piperel.tasks.publish.aggregate import aggregate_batches
from piperel.tasks.solve.batch import solve_batch
from support import make_settings
from support.lines import without_cross_checks, write_line
from support.references.plain_monte_carlo import draw

YEARS_APART = 7
DATES = (dt.date(2011, 6, 1), dt.date(2018, 6, 1), dt.date(2025, 6, 1))
WALL_MM = 8.7


@dataclass(frozen=True)
class Case:
    rate_mm_per_year: float
    family: str
    cov: float
    age_years: float | None  # of the corrosion at the last run; None for depths that are not made by the rate
    sd_pct: float
    claimed_sd_pct: float
    hot_spots: int = 0
    defects: int = 4000
    length_m: float = 20_000.0


CASES = {
    "slow, honest tool": Case(0.09, "lognormal", 0.6, 30, 3.9, 3.9),
    "slow, tool worse than it claims": Case(0.09, "gamma", 0.7, 35, 7.8, 3.9),
    "fast, tool better than it claims": Case(0.19, "gamma", 0.5, 20, 5.0, 15.6),
    "fast, honest tool": Case(0.19, "weibull", 0.6, 20, 7.8, 7.8),
    "young, tool better than it claims": Case(0.26, "lognormal", 0.5, 10, 5.0, 7.8),
    "young, tool worse than it claims": Case(0.26, "weibull", 0.5, 10, 7.8, 3.9),
    "hot spots, tool better than it claims": Case(0.08, "lognormal", 0.4, 25, 5.0, 7.8, hot_spots=8),
    "depth unrelated to rate, honest tool": Case(0.13, "lognormal", 0.55, None, 3.9, 3.9),
}


def relative_rates(family, cov, count, rng):
    if family == "gamma":
        return rng.gamma(cov**-2, cov**2, count)
    if family == "weibull":
        shape = cov**-1.086
        return rng.weibull(shape, count) / special.gamma(1 + 1 / shape)
    return rng.lognormal(-np.log1p(cov**2) / 2, np.sqrt(np.log1p(cov**2)), count)


def known_line(case, seed):
    """The line, with each defect's `fails_in`: the years from the last run to its failure."""
    rng = np.random.default_rng([seed, 11])
    recipe = LineRecipe(
        length_m=case.length_m,
        defects=case.defects,
        walls_mm=(WALL_MM,),
        replaced_share=0.0,
        merging_share=0.0,
        local_rate_spread=0.0,
        hot_spots=case.hot_spots,
        hot_spot_factor=4.0,
    )
    line = make_line(recipe, seed)
    defects = line.defects.assign(
        joint=np.searchsorted(line.joints["start_m"], line.defects["distance_m"], side="right") - 1
    )
    local = line.joints["rate_factor"].to_numpy()[defects["joint"]]
    defects["rate_mm_per_year"] = case.rate_mm_per_year * local * relative_rates(case.family, case.cov, len(local), rng)
    if case.age_years is not None:
        defects["start_year"] = YEARS_APART - rng.uniform(0, case.age_years, len(local))
        defects["start_depth_pct"] = 0.0
    defects["fails_in"] = _failure_times(defects, rng) - YEARS_APART
    defects["removed_year"] = np.where(defects["fails_in"] > 0, np.inf, -np.inf)
    return replace(line, defects=defects)


def _failure_times(defects, rng):
    missing_pct = failing_depths(defects, rng) - defects["start_depth_pct"]
    return defects["start_year"] + missing_pct / 100 * WALL_MM / defects["rate_mm_per_year"]


def failing_depths(defects, rng):
    """By DNV's formula with the default scatter of pressure, steel and model, solved for the depth that bursts."""
    model, joint = make_settings().line_model(), defects["joint"].to_numpy()

    def by_joint(variable):
        return draw(variable, rng.normal(size=joint.max() + 1))[joint]

    wall, pressure = WALL_MM * by_joint(model.wall), 7.0 * draw(model.pressure, rng.normal(size=1))
    sound = 2 * wall * 531 * by_joint(model.tensile_strength) / (610 - wall) * by_joint(model.model_error)
    ratio = np.minimum(pressure / sound, 1.0) ** (1 / draw(model.defect_error, rng.normal(size=len(joint))))
    bulging = np.sqrt(1 + 0.31 * defects["length_mm"].to_numpy() ** 2 / (610 * wall))
    bursts_at = (1 - ratio) / (1 - ratio / bulging)
    return 100 * np.where(bursts_at <= 0.85, bursts_at, 1.0)


def known_runs(case, line, seed, last_offset_pct=0.0):
    tool = Tool(depth_sd_pct=case.sd_pct)
    earlier = replace(tool, odometer_drift=0.002, clock_rotation_deg=20.0, joint_step=1, missed_weld_share=0.005)
    runs = [
        inspect_line(line, 0, earlier, 2 * seed),
        inspect_line(line, YEARS_APART, replace(tool, depth_offset_pct=last_offset_pct), 2 * seed + 1),
    ]
    for run in runs:
        run.listing.loc[run.listing["kind"] == "metal_loss", "depth_tolerance_pct"] = 1.2816 * case.claimed_sd_pct
    return runs


def assess_runs(folder, listings, before_solving=lambda job: None, **tables):
    """The tables of the last listing, with the others stored as its history."""
    tables = {"assessment": {"years": 10, "interaction": "none"}} | tables
    for date, listing in zip(DATES[-len(listings) :], listings, strict=True):
        request = (*write_line(folder / str(date), listing, **tables), str(folder / "store"), "", str(date))
        job = job_for(*request)
        inspection = ingest_listing(job)
        job.store.accept_inspection(inspection)
    before_solving(job)
    job = job_for(*request)
    preparation = prepare_batches(job, inspection)
    for batch in preparation.batches:
        solve_batch(job, batch)
    with without_cross_checks():
        found = aggregate_batches(job, preparation.batches) | {
            "notes": preparation.notes,
            "warnings": preparation.warnings,
        }
    return found | {"defect_pf": pd.read_parquet((job.work / "defect_pf").location)}


def score(line, run, tables):
    """Counts for one line. `allowed` is how many failures the targets allow in five years."""
    truth = run.truth.merge(run.listing[["feature_id", "joint"]]).join(line.defects["fails_in"], on="defect")
    due = truth["joint"].map(tables["repairs"].set_index("joint")["due_year"])
    by_year = tables["defect_pf"].groupby("year")["pf"].sum()
    return {
        "predicted_10": by_year[10],
        "true_10": int((truth["fails_in"] <= 10).sum()),
        "predicted_5": by_year[5],
        "true_5": int((truth["fails_in"] <= 5).sum()),
        "left_to_fail": int(((truth["fails_in"] <= 5) & ~(due < truth["fails_in"])).sum()),
        "allowed": 5 * len(tables["segments"]) * (1e-3 + 1e-4),
        "digs": len(tables["repairs"]),
        "corroded_joints": truth["joint"].nunique(),
    }
