"""The Prefect tasks of the main job. Each is a thin cover over a plain function.

Prefect's cache is off: the store already names each output by its content, settings and code, on any machine.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from piperel.data.frames import release_memory
from piperel.data.listing import read_listing
from piperel.data.store import Store
from piperel.data.store.records import InspectionRecord, ResultRecord
from piperel.tasks.announce.artifacts import draw_chart, show_ranking, show_result
from piperel.tasks.announce.events import emit_if_exceeded
from piperel.tasks.announce.news import current_summary, refresh_ranking, standings
from piperel.tasks.inbox.readers import Read, Run, run_here
from piperel.tasks.ingest import ingest_listing, read_source
from piperel.tasks.job import Job
from piperel.tasks.prepare.batches import Preparation, prepare_batches
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.publish.aggregate import aggregate_batches
from piperel.tasks.publish.result import publish_tables, what_if_warning
from piperel.tasks.solve.batch import solve_batches


@task(name="ingest", cache_policy=NO_CACHE, persist_result=False)
def ingest(job: Job, read: Read = read_listing) -> InspectionRecord:
    return job.store.inspection(job.inspection) or ingest_listing(job, read_source(job, read))


@task(name="prepare", cache_policy=NO_CACHE, persist_result=False)
def prepare(job: Job, inspection: InspectionRecord, run: Run = run_here) -> Preparation:
    preparation: Preparation = run(_on_one_thread, prepare_batches, job, inspection)
    return preparation


@task(name="solve", task_run_name="solve-{batches[0].number}", cache_policy=NO_CACHE, persist_result=False)
def solve(job: Job, batches: list[Batch]) -> None:
    solve_batches(job, batches)


@task(name="aggregate-and-publish", cache_policy=NO_CACHE, persist_result=False)
def aggregate_and_publish(
    job: Job, inspection: InspectionRecord, preparation: Preparation, run: Run = run_here, aside: Run = run_here
) -> None:
    """One task, because Prefect would walk every table passed from one to another."""
    run(_on_one_thread, _aggregate_and_publish, job, inspection, preparation, aside)


@task(name="announce", cache_policy=NO_CACHE, persist_result=False)
def announce(job: Job, run: Run = run_here) -> None:
    if record := job.store.result(job.result):
        if job.official and (summary := current_summary(job.store)) is not None:
            emit_if_exceeded(job.store, summary)
        show_result(job.store, record, run(draw_chart, job.store, record))


@task(name="rank", cache_policy=NO_CACHE, persist_result=False)
def rank(store: Store) -> None:
    """Any result that became current unannounced, as by a withdrawal or in a run that was killed, is announced now."""
    show_ranking(refresh_ranking(store))
    for line, summary in standings(store):
        emit_if_exceeded(line, summary)


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """The number of BLAS threads changes the last digit of a sum, and tables must not depend on where a step ran."""
    with threadpool_limits(1):
        return function(*arguments)


def _aggregate_and_publish(job: Job, inspection: InspectionRecord, preparation: Preparation, aside: Run) -> None:
    with ThreadPoolExecutor(1) as thread:
        features = thread.submit(job.store.read_inspection, job.inspection)
        tables = aggregate_batches(job, preparation.batches)
    release_memory()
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
    publish_tables(job, record, tables, tables.get("features", features.result()), aside)
