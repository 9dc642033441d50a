"""From a stored inspection to batches that workers can solve by themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import pandas as pd

from piperel.data.criteria.apply import apply_criteria
from piperel.data.defects.build import build_defects
from piperel.data.defects.sections import apply_sections
from piperel.data.defects.strength import add_strength
from piperel.data.frames import release_memory
from piperel.data.store.records import InspectionRecord
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.field.apply import apply_digs
from piperel.tasks.job import Job
from piperel.tasks.prepare.cracks_and_dents import assess_cracks_and_dents
from piperel.tasks.prepare.growth.step import apply_growth
from piperel.tasks.prepare.inputs import write_inputs
from piperel.tasks.prepare.other_tools import combine_runs
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.prepare.segments import inspected_segments


class Step(Protocol):
    """What a step of the preparation leaves to be published."""

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...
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
    settings = job.settings
    runs = combine_runs(job, inspection)
    features, section_notes, section_warnings = apply_sections(runs.features, settings)
    segments = inspected_segments(features, settings)
    defects = build_defects(features, settings)
    strength_notes, strength_warnings = add_strength(defects, settings)
    digs = apply_digs(job, features, defects)
    growth, used = apply_growth(job, runs, digs, defects)
    steps: list[Step] = [runs, growth, digs, assess_cracks_and_dents(defects, features, settings)]
    steps.append(apply_criteria(defects, features, settings))
    batches, placing_warnings = write_inputs(job, defects, segments)

    for step in steps:
        for name, frame in step.tables.items():
            (job.work / "prepared").write_table(f"{name}.parquet", name, frame)
    notes = (*section_notes, *strength_notes, *(note for step in steps for note in step.notes))
    of_steps = (warning for step in steps for warning in step.warnings)
    warnings = (*section_warnings, *strength_warnings, *of_steps, *placing_warnings)
    return Preparation(tuple(batches), used, notes, warnings)
