"""The publish stage: from solved batches to a committed result."""

from concurrent.futures import ThreadPoolExecutor

from piperel.data.frames import release_memory
from piperel.data.store.records import InspectionRecord, ResultRecord
from piperel.tasks.blas import one_blas_thread
from piperel.tasks.inbox.readers import Run
from piperel.tasks.job import Job
from piperel.tasks.prepare.batches import Preparation
from piperel.tasks.publish.aggregate import Tables, line_tables, solved_defects
from piperel.tasks.publish.audit import check_nothing_is_lost
from piperel.tasks.publish.result import publish_tables, stage_table, what_if_warning
from piperel.tasks.register.tables.assessed import as_reported


def publish_batches(job: Job, inspection: InspectionRecord, preparation: Preparation, aside: Run) -> None:
    # The longest tables are read and written beside the other work.
    with one_blas_thread(), ThreadPoolExecutor(1) as thread:
        features = thread.submit(job.store.read_inspection, job.inspection)
        defects = solved_defects(job, preparation.batches)
        begun = {"defects": thread.submit(stage_table, job, "defects", as_reported(defects))}
        tables = line_tables(job, preparation.batches, defects)
        check_nothing_is_lost(job, tables)
        release_memory()
        record = _record(job, inspection, preparation, tables)
        publish_tables(job, record, tables, tables.get("features", features.result()), aside, begun)


def _record(job: Job, inspection: InspectionRecord, preparation: Preparation, tables: Tables) -> ResultRecord:
    return ResultRecord(
        id=job.result,
        sheet=inspection.sheet,
        notes=inspection.notes + preparation.notes,
        warnings=what_if_warning(job.what_if) + inspection.warnings + preparation.warnings,
        what_if=job.what_if,
        inspection=inspection.id,
        earlier_inspections=preparation.earlier_inspections,
        tables={"features": 1, "defect_pf": len(preparation.batches)} | dict.fromkeys(tables, 1),
        **job.provenance(),
    )
