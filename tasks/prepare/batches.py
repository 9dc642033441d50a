"""From a stored inspection to batches that workers can solve by themselves."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.criteria.apply import apply_criteria
from piperel.data.defects.build import build_defects
from piperel.data.defects.sections import apply_sections
from piperel.data.store.records import InspectionRecord
from piperel.tasks.field.apply import apply_digs
from piperel.tasks.job import Job
from piperel.tasks.prepare.cracks_and_dents import assess_cracks_and_dents
from piperel.tasks.prepare.growth import GrowthEstimate, Run, estimate_growth, rates_for_defects
from piperel.tasks.prepare.inputs import write_inputs
from piperel.tasks.prepare.other_tools import combine_runs
from piperel.tasks.prepare.placement import (
    Batch,
)
from piperel.tasks.prepare.segments import inspected_segments


@dataclass(frozen=True)
class Preparation:
    batches: tuple[Batch, ...]
    earlier_inspections: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Preparation":
        batches = tuple(Batch(**batch) for batch in saved.pop("batches"))
        return cls(batches, **{name: tuple(values) for name, values in saved.items()})


def prepare_batches(job: Job, inspection: InspectionRecord) -> Preparation:
    """Build the defects, measure their growth and write each batch's input. A resumed run finds it done."""
    if job.work.has("prepared.json"):
        return Preparation.from_json(job.work.read_json("prepared.json"))
    settings = job.settings
    runs = combine_runs(job, inspection)
    features, section_notes, section_warnings = apply_sections(runs.features, settings)
    segments = inspected_segments(features, settings)
    growth, used, warnings = _measure_growth(job, runs.metal_loss.record, runs.metal_loss.features, runs.earlier)
    defects = build_defects(features, settings)
    digs = apply_digs(job, features, defects)
    _add_growth(defects, growth)
    cracks_and_dents = assess_cracks_and_dents(defects, features, settings)
    criteria = apply_criteria(defects, features, settings)
    del features
    batches, placing_warnings = write_inputs(job, defects, segments)
    warnings += [*section_warnings, *placing_warnings]
    steps = (runs, digs, cracks_and_dents, criteria)
    for tables in ({"matches": growth.matches, "alignment": growth.alignment}, *(step.tables for step in steps)):
        for name, frame in tables.items():
            (job.work / "prepared").write_table(f"{name}.parquet", name, frame)
    notes = (*section_notes, *growth.notes, *(note for step in steps for note in step.notes))
    warnings += [warning for step in steps for warning in step.warnings]
    preparation = Preparation(tuple(batches), used, notes, tuple(warnings))
    job.work.write_json("prepared.json", asdict(preparation))
    return preparation


def _measure_growth(
    job: Job, inspection: InspectionRecord, features: pd.DataFrame, earlier_ids: tuple[str, ...]
) -> tuple[GrowthEstimate, tuple[str, ...], list[str]]:
    """The estimate, the inspections that it used, and warnings about those that it did not."""
    records, warnings = {}, []
    for record in filter(None, map(job.store.inspection, earlier_ids)):
        if record.rows_sha256 == inspection.rows_sha256:
            warnings.append(f"The run stored for {record.date} is this same listing, so it says nothing about growth.")
        else:
            records[record.date] = record.id
    earlier = [Run(date, job.store.read_inspection(stored)) for date, stored in records.items()]
    growth = estimate_growth(Run(inspection.date, features), earlier, job.settings)
    used = tuple(records[run.previous_date] for run in growth.alignment.itertuples() if run.used)
    if refused := len(records) - len(used):
        warnings.append(f"{refused} of the {len(records)} earlier runs were refused; the alignment table says why.")
    return growth, used, warnings


def _add_growth(defects: pd.DataFrame, growth: GrowthEstimate) -> None:
    mean, cov, source = rates_for_defects(defects, growth.rates)
    kind = defects["kind"]
    static = ((defects["manufacturing"] & (kind == "metal_loss")) | (kind == "gouge")).to_numpy(dtype=bool)
    sources = pd.Series(source, dtype="str").where(~np.isnan(mean), "settings").mask(static, "none")
    defects["growth_mean_mm_per_year"] = np.where(static, 0.0, mean)
    defects["growth_cov"] = np.where(static, 0.0, cov)
    defects["growth_source"] = sources.where(defects["status"] != "not_assessed")
