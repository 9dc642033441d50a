"""One line as different tools see it, and its runs assessed one after another into a store."""

import numpy as np
import pandas as pd

from piperel.tasks import steps
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.job import define_job
from piperel.tasks.publish.result import adopt_result
from piperel.tasks.solve.batch import solve_batch
from support import make_settings
from support.operations import without_extras, without_pictures

WELDS_M = 20 + np.cumsum(np.random.default_rng(0).uniform(8, 13, 150)).round(2)


def listing_of(flaws, offset_m=0.0, scale=1.0, first_joint=0, from_weld_m=3.0, joints=slice(None)):
    """Each flaw is (joint, event, depth in %, length in mm). Every tool numbers its features from F0."""
    welds = [(joint, "girth weld", None, None) for joint in range(len(WELDS_M))[joints]]
    joint, event, depth, length = pd.DataFrame([*flaws, *welds]).T.to_numpy()
    joint, is_dent = joint.astype(int), event == "dent"
    listing = {
        "feature id": [f"F{row}" for row in range(len(joint))],
        "joint": joint + first_joint,
        "distance [m]": (offset_m + scale * (WELDS_M[joint] + from_weld_m * (event != "girth weld"))).round(3),
        "event": event,
        "wall thickness [mm]": 7.1,
        "depth [%]": np.where(is_dent, None, depth),
        "dent depth [%]": np.where(is_dent, depth, None),
        "length [mm]": length,
    }
    return pd.DataFrame(listing).sort_values("distance [m]")


def assess_run(folder, date, listing, line=None, ingest_only=False, checked=False, **tables):
    """The result's record, and a function that reads its tables."""
    folder.mkdir(exist_ok=True)
    listing.to_csv(path := folder / f"run-{date}.csv", index=False)
    settings = make_settings(line, inspection={"date": date}, assessment={"years": 8}, **tables)
    job = define_job(str(path), settings, str(folder / "store"))
    inspection = ingest_listing(job)
    if ingest_only:
        return job.store.accept_inspection(inspection)
    preparation = steps.prepare.fn(job, inspection)
    for batch in preparation.batches:
        solve_batch(job, batch)
    with without_pictures() if checked else without_extras():
        steps.aggregate_and_publish.fn(job, inspection, preparation)
    adopt_result(job, reused=False)
    assert job.store.official_result() == job.result
    return job.store.result(job.result), lambda table: job.store.read_table(table, job.result)


def said(record):
    return " ".join(record.notes + record.warnings)
