"""The publish stage: from solved batches to a committed result."""

from piperel.data.frames import release_memory
from piperel.data.store.records import InspectionRecord, ResultRecord
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.job import Job
from piperel.tasks.prepare.batches import Preparation
from piperel.tasks.publish.aggregate import Tables, aggregate_batches
from piperel.tasks.publish.audit import check_nothing_is_lost
from piperel.tasks.publish.result import publish_tables, what_if_warning
from piperel.tasks.publish.warning_order import by_consequence


def publish_batches(job: Job, inspection: InspectionRecord, preparation: Preparation) -> None:
    with one_blas_thread():
        tables = aggregate_batches(job, preparation.batches)
        check_nothing_is_lost(job, tables)
        release_memory()
        publish_tables(job, _record(job, inspection, preparation, tables), tables)
    del tables
    release_memory()  # the worker lives on


def _record(job: Job, inspection: InspectionRecord, preparation: Preparation, tables: Tables) -> ResultRecord:
    # The reader puts what it did not understand at the head of its warnings.
    unread = inspection.warnings[: len(inspection.doubts)]
    warnings = by_consequence(inspection.warnings + preparation.warnings, unread)
    return ResultRecord(
        id=job.result,
        sheet=inspection.sheet,
        notes=inspection.notes + preparation.notes,
        warnings=what_if_warning(job.what_if) + warnings,
        what_if=job.what_if,
        inspection=inspection.id,
        earlier_inspections=preparation.earlier_inspections,
        tables={"features": 1, "defect_pf": len(preparation.batches)} | dict.fromkeys(tables, 1),
        **job.provenance(),
    )
