"""The Prefect tasks of the main job. Each is a thin cover over a plain function.

Prefect's cache is off: the store already names each output by its content, settings and code, on any machine.
"""

from prefect import task
from prefect.cache_policies import NO_CACHE

from piperel.data.store.records import InspectionRecord, ResultRecord
from piperel.tasks.announce.artifacts import show_result
from piperel.tasks.announce.events import emit_if_exceeded
from piperel.tasks.ingest import ingest_listing
from piperel.tasks.job import Job
from piperel.tasks.prepare.batches import Preparation, prepare_batches
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.publish.aggregate import aggregate_batches
from piperel.tasks.publish.result import publish_tables, what_if_warning
from piperel.tasks.solve.batch import solve_batch


@task(name="ingest", cache_policy=NO_CACHE, persist_result=False)
def ingest(job: Job) -> InspectionRecord:
    return ingest_listing(job)


@task(name="prepare", cache_policy=NO_CACHE, persist_result=False)
def prepare(job: Job, inspection: InspectionRecord) -> Preparation:
    return prepare_batches(job, inspection)


@task(name="solve", task_run_name="solve-{batch.number}", cache_policy=NO_CACHE, persist_result=False)
def solve(job: Job, batch: Batch) -> None:
    solve_batch(job, batch)


@task(name="aggregate-and-publish", cache_policy=NO_CACHE, persist_result=False)
def aggregate_and_publish(job: Job, inspection: InspectionRecord, preparation: Preparation) -> None:
    """One task, because Prefect would walk every table passed from one to another."""
    tables = aggregate_batches(job, preparation.batches)
    record = ResultRecord(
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
    publish_tables(job, record, tables)


@task(name="announce", cache_policy=NO_CACHE, persist_result=False)
def announce(job: Job) -> None:
    if record := job.store.result(job.result):
        emit_if_exceeded(job.store, record.id)
        show_result(job.store, record)
