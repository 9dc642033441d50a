"""The public real lines: one of 24 inches with three runs, and one with four runs and no pipe data."""

import datetime as dt

import pandas as pd

from piperel.flows.request import job_for
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.prepare.batches import prepare_batches
from piperel.tasks.prepare.growth import Run
from piperel.tasks.publish.aggregate import aggregate_batches
from piperel.tasks.solve.batch import solve_batch

DATES = ("2007-06-19", "2015-05-06", "2022-02-23")


def assess_in_turn(workbook, config, store, before_last=None):
    """The tables of the last two runs by year, each with its `notes` and `warnings`."""
    results = {}
    for date in DATES:
        job = job_for(str(workbook), str(config), str(store), date[:4], date)
        inspection = ingest_listing(job)
        if date == DATES[-1] and before_last:
            job.store.accept_inspection(inspection)
            before_last(job)
            job = job_for(str(workbook), str(config), str(store), date[:4], date)
        if date != DATES[0]:
            preparation = prepare_batches(job, inspection)
            for batch in preparation.batches:
                solve_batch(job, batch)
            results[int(date[:4])] = aggregate_batches(job, preparation.batches) | {
                "defect_pf": pd.read_parquet((job.work / "defect_pf").location),
                "features": job.store.read_inspection(job.inspection),
                "notes": preparation.notes,
                "warnings": preparation.warnings,
            }
        job.store.accept_inspection(inspection)
    return results


def failures_expected_by_2022(results):
    """By the run of 2015, in the joints that have no repair in 2022. The runs are 6.8 years apart, and this takes 7."""
    later = results[2022]["features"]
    repaired = later["joint"][(later["kind"] == "repair") | later["repaired"]]
    defects = results[2015]["defects"]
    unrepaired = defects["feature_id"][~defects["joint"].isin(repaired)]
    by_2022 = results[2015]["defect_pf"].query("year == 7")
    return by_2022["pf"][by_2022["feature_id"].isin(unrepaired)].sum()


def read_four_runs(path):
    rows = pd.read_parquet(path)
    names = {
        "StartPointDistance_m": "distance_m",
        "RelativeDistance_m": "upstream_weld_m",
        "JointLength_m": "joint_length_m",
        "FeatureLength_mm": "length_mm",
        "FeatureWidth_mm": "width_mm",
        "SignificantPointOrientation_deg": "clock_deg",
        "WallThickness_mm": "wall_thickness_mm",
    }
    depth_pct = 100 * rows["MaxDepth_mm"] / rows["WallThickness_mm"]
    features = rows.rename(columns=names).assign(
        kind="metal_loss", feature_id=rows.index.astype(str), depth_pct=depth_pct
    )
    return [Run(dt.date(2010 + int(year), 1, 1), run) for year, run in features.groupby("InspectionYear")]
