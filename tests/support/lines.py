"""Small lines, and the main job run on them without Prefect or Dask."""

import json
from unittest import mock

import numpy as np
import pandas as pd

from piperel.tasks.ingest import ingest_listing
from piperel.tasks.job import define_job
from piperel.tasks.prepare.batches import prepare_batches
from piperel.tasks.publish.aggregate import aggregate_batches
from piperel.tasks.solve.batch import solve_batch
from support import LINE, ROOT

CASES = ROOT / "tests" / "cases"


def random_listing(seed, defects=40, length_m=3000.0, deepest_pct=55):
    """Defects gathered in a few joints of 12 m."""
    rng = np.random.default_rng(seed)
    joints = rng.choice(rng.choice(int(length_m // 12), max(defects // 4, 1), replace=False), defects)
    listing = pd.DataFrame(
        {
            "kind": "metal_loss",
            "joint": joints,
            "distance_m": np.round(12 * (joints + rng.uniform(0.02, 0.95, defects)), 3),
            "wall_thickness_mm": 8.7,
            "depth_pct": np.round(rng.uniform(10, deepest_pct, defects)),
            "length_mm": np.round(rng.uniform(10, 250, defects)),
        }
    ).sort_values("distance_m", ignore_index=True)
    listing.insert(0, "feature_id", [f"F{row}" for row in range(defects)])
    return listing


def write_line(folder, listing, line=None, **tables):
    """The paths of a listing and its settings, written to the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    listing.to_csv(folder / "listing.csv", index=False)
    tables = {"line": LINE | (line or {}), "inspection": {"date": "2025-06-01"}} | tables
    text = "".join(
        f"[{table}]\n" + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
        for table, keys in tables.items()
    )
    (folder / "line.toml").write_text(text, encoding="utf-8")
    return str(folder / "listing.csv"), str(folder / "line.toml")


def assess_plainly(folder, listing, settings):
    """The tables of the main job, from the plain functions behind its tasks."""
    folder.mkdir(parents=True, exist_ok=True)
    listing.to_csv(folder / "listing.csv", index=False)
    job = define_job(str(folder / "listing.csv"), settings, str(folder / "store"))
    batches = prepare_batches(job, ingest_listing(job)).batches
    for batch in batches:
        solve_batch(job, batch)
    return aggregate_batches(job, batches) | {"defect_pf": pd.read_parquet((job.work / "defect_pf").location)}


def without_cross_checks():
    """On a small line, the second opinions take most of the time."""
    return mock.patch("piperel.tasks.publish.checks._CHECKED", 0)


def assess_quickly(folder, listing, settings):
    with without_cross_checks():
        return assess_plainly(folder, listing, settings)
