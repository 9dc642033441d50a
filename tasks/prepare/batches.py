"""From a stored inspection to batches that workers can solve by themselves."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from piperel.data.criteria.apply import apply_criteria
from piperel.data.defects.axial import check_axial_stress
from piperel.data.defects.build import build_defects
from piperel.data.defects.strength import add_strength
from piperel.data.frames import is_long, release_memory
from piperel.data.listing.details.design_pressure import thin_wall_warnings
from piperel.data.store.records import InspectionRecord
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.job import Job
from piperel.tasks.prepare.cracks_and_dents import assess_cracks_and_dents
from piperel.tasks.prepare.cracks_and_dents.findings import Findings
from piperel.tasks.prepare.growth.step import apply_growth, measure_growth
from piperel.tasks.prepare.inputs import write_inputs
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.prepare.segments import inspected_segments
from piperel.tasks.prepare.unity import check_tools
from piperel.tasks.register.build import build_register
from piperel.tasks.register.tables.assessed import name_clusters
from piperel.tasks.register.uninspected import length_within, uninspected


class Step(Protocol):
    """What a step of the preparation leaves to be published."""

    @property
    def tables(self) -> Mapping[str, pd.DataFrame | pa.Table]: ...
    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def warnings(self) -> Sequence[str]: ...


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
    release_memory()  # that of the reading
    with one_blas_thread():
        preparation = _prepare(job, inspection)
    job.work.write_json("prepared.json", asdict(preparation))
    release_memory()  # the workers need it next
    return preparation


def _prepare(job: Job, inspection: InspectionRecord) -> Preparation:
    notes: list[str] = []
    warnings: list[str] = []

    def keep(step: Step) -> None:
        for name, frame in step.tables.items():
            (job.work / "prepared").write_table(f"{name}.parquet", name, frame)
        notes.extend(step.notes)
        warnings.extend(step.warnings)

    register = build_register(job, inspection)
    keep(register)
    register.tables.clear()  # on a long line, each of these steps needs the memory of the last
    release_memory()
    tools = check_tools(register, job.settings)
    growth, used = measure_growth(job, register, tools.tables["unity"])
    settings = register.stretches.settings  # with their distances on this run's odometer
    features, *remarks = register.stretches.apply(register.features.reset_index(drop=True))
    blind, of_gaps = uninspected(register.runs)
    del register
    if is_long(len(features)):
        gc.collect()  # runs and their overlays refer to one another
        release_memory()

    keep(Findings({}, *remarks))
    # The reader has said the same of this run, unless it has sections or was stored by an earlier piperel.
    of_pipe = (*of_gaps, *thin_wall_warnings(features, settings.line))
    warnings.extend(warning for warning in of_pipe if warning not in inspection.warnings)
    segments = inspected_segments(features, settings)
    segments["not_inspected_m"] = length_within(blind, segments["start_m"].to_numpy(), segments["end_m"].to_numpy())
    defects = build_defects(features, settings)
    name_clusters(defects)
    keep(Findings({}, *add_strength(defects, settings)))
    apply_growth(defects, growth, settings)
    keep(growth)
    keep(tools)
    keep(assess_cracks_and_dents(defects, features, settings))
    keep(Findings({}, *check_axial_stress(defects, settings)))
    keep(apply_criteria(defects, features, settings))
    batches, placing_warnings = write_inputs(job, defects, segments)
    return Preparation(tuple(batches), used, tuple(notes), (*warnings, *placing_warnings))
