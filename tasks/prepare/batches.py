"""From a stored inspection to batches that workers can solve by themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from piperel.data.criteria.apply import apply_criteria
from piperel.data.defects.build import build_defects
from piperel.data.defects.strength import add_strength
from piperel.data.frames import release_memory
from piperel.data.store.records import InspectionRecord
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.job import Job
from piperel.tasks.prepare.cracks_and_dents import assess_cracks_and_dents
from piperel.tasks.prepare.growth.step import apply_growth
from piperel.tasks.prepare.inputs import write_inputs
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.prepare.segments import inspected_segments
from piperel.tasks.prepare.unity import check_tools
from piperel.tasks.register.build import build_register
from piperel.tasks.register.tables.assessed import name_clusters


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
    register = build_register(job, inspection)
    settings = register.stretches.settings  # with their distances on this run's odometer
    features, section_notes, section_warnings = register.stretches.apply(register.features.reset_index(drop=True))
    segments = inspected_segments(features, settings)
    defects = build_defects(features, settings)
    name_clusters(defects)
    strength_notes, strength_warnings = add_strength(defects, settings)
    tools = check_tools(register, settings)
    growth, used = apply_growth(job, register, tools.tables["unity"], defects)
    steps: list[Step] = [register, growth, tools, assess_cracks_and_dents(defects, features, settings)]
    steps.append(apply_criteria(defects, features, settings))
    batches, placing_warnings = write_inputs(job, defects, segments)

    for step in steps:
        for name, frame in step.tables.items():
            (job.work / "prepared").write_table(f"{name}.parquet", name, frame)
    notes = (*section_notes, *strength_notes, *(note for step in steps for note in step.notes))
    of_steps = (warning for step in steps for warning in step.warnings)
    warnings = (*section_warnings, *strength_warnings, *of_steps, *placing_warnings)
    return Preparation(tuple(batches), used, notes, warnings)
