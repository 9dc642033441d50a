"""From a stored inspection to batches that workers can solve by themselves."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.criteria.apply import apply_criteria
from piperel.data.defects.build import build_defects
from piperel.data.defects.threats import batch_columns
from piperel.data.store.layout import part_name
from piperel.data.store.records import InspectionRecord
from piperel.tasks.field.apply import apply_digs
from piperel.tasks.job import Job
from piperel.tasks.prepare.growth import GrowthEstimate, Run, estimate_growth, rates_for_defects
from piperel.tasks.prepare.placement import (
    NOMINAL_JOINT_M,
    Batch,
    cut_batches,
    place_in_joints,
    segment_count,
    segment_of,
    segment_pipes,
)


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
    features = job.store.read_inspection(job.inspection)
    segments = segment_count(features, settings)
    pipes = segment_pipes(features, segments, settings)

    growth, used, warnings = _measure_growth(job, inspection, features)
    defects = build_defects(features, settings)
    digs = apply_digs(job, features, defects)
    _add_growth(defects, growth)
    criteria = apply_criteria(defects, features, settings)
    del features
    distance = defects["distance_m"].to_numpy(dtype=float)
    defects["segment"] = (
        pd.Series(segment_of(np.nan_to_num(distance), settings)).where(~np.isnan(distance)).astype("Int64")
    )

    batches, unplaced = _write_inputs(job, defects, segments)
    if unplaced:
        warnings.append(
            f"Defects with no usable joint ({unplaced:,}) are grouped into joints of {NOMINAL_JOINT_M:g} m."
        )
    if settings.assessment.segment_length_m > 1000:
        warnings.append("A segment longer than 1 km meets its target on average, which can hide a bad kilometre.")
    job.work.write_parquet("defects.parquet", pa.Table.from_pandas(defects, preserve_index=False))
    job.work.write_parquet("pipes.parquet", pa.Table.from_pandas(pipes, preserve_index=False))
    steps = (digs, criteria)
    for tables in ({"matches": growth.matches, "alignment": growth.alignment}, *(step.tables for step in steps)):
        for name, frame in tables.items():
            (job.work / "prepared").write_table(f"{name}.parquet", name, frame)
    notes = (*growth.notes, *(note for step in steps for note in step.notes))
    warnings += [warning for step in steps for warning in step.warnings]
    preparation = Preparation(tuple(batches), used, notes, tuple(warnings))
    job.work.write_json("prepared.json", asdict(preparation))
    return preparation


def _measure_growth(
    job: Job, inspection: InspectionRecord, features: pd.DataFrame
) -> tuple[GrowthEstimate, tuple[str, ...], list[str]]:
    """The estimate, the inspections that it used, and warnings about those that it did not."""
    records, warnings = {}, []
    for record in filter(None, map(job.store.inspection, job.earlier)):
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


def _write_inputs(job: Job, defects: pd.DataFrame, segments: int) -> tuple[list[Batch], int]:
    """The batches, and how many defects had to be put in nominal joints."""
    assessed = defects[defects["status"] == "assessed"]
    labels, joint, unplaced = place_in_joints(assessed)
    segment = assessed["segment"].to_numpy(dtype=np.int64)
    inputs = assessed[batch_columns(assessed)].assign(
        row=assessed.index, segment=segment, joint=labels, joint_number=joint
    )
    table = pa.Table.from_pandas(inputs, preserve_index=False)
    batches = cut_batches(segment, joint, segments, job.settings)
    for batch in batches:
        # A joint that crosses the batch's end comes whole, since its defects share wall and strength.
        touched = np.zeros(len(joint), dtype=bool)
        touched[joint[(batch.first_segment <= segment) & (segment < batch.end_segment)]] = True
        (job.work / "inputs").write_parquet(part_name(batch.number), table.take(np.flatnonzero(touched[joint])))
    return batches, unplaced
