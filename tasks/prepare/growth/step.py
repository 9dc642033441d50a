"""The growth step of the preparation: from the store's runs and digs to the columns of `defects`."""

from dataclasses import replace

import pandas as pd

from piperel.tasks.field.apply import AppliedDigs
from piperel.tasks.job import Job
from piperel.tasks.prepare.growth.earlier_runs import Run
from piperel.tasks.prepare.growth.estimate import GrowthEstimate, estimate_growth
from piperel.tasks.prepare.growth.laws import add_laws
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
    add_laws(defects, growth.rates)

    used = tuple(stored[run.previous_date] for run in growth.alignment.itertuples() if run.used)
    if refused := len(stored) - len(used):
        warnings.append(f"{refused} of the {len(stored)} earlier runs were refused; the alignment table says why.")
    return replace(growth, warnings=(*warnings, *growth.warnings)), used
