"""The Prefect tasks of the main job. Each is a thin cover over a plain function.

Prefect's cache is off: the store already names each output by its content, settings and code, on any machine.
The plain functions import nothing of Prefect, so a worker that is given one of them need not load it.
"""

from prefect import task
from prefect.cache_policies import NO_CACHE

from piperel.data.listing import read_listing
from piperel.data.store import Store
from piperel.data.store.records import InspectionRecord
from piperel.tasks.announce.artifacts import show_ranking, show_result
from piperel.tasks.announce.chart import draw_chart
from piperel.tasks.announce.events import emit_if_exceeded
from piperel.tasks.announce.news import current_summary, refresh_ranking, standings
from piperel.tasks.inbox.readers import Read, Run, run_here
from piperel.tasks.ingest import ingest_listing, read_source
from piperel.tasks.job import Job
from piperel.tasks.prepare.batches import Preparation, prepare_batches
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.publish.step import publish_batches
from piperel.tasks.solve.batch import solve_batches


@task(name="ingest", cache_policy=NO_CACHE, persist_result=False)
def ingest(job: Job, read: Read = read_listing) -> InspectionRecord:
    return job.store.inspection(job.inspection) or ingest_listing(job, read_source(job, read))


@task(name="prepare", cache_policy=NO_CACHE, persist_result=False)
def prepare(job: Job, inspection: InspectionRecord, run: Run = run_here) -> Preparation:
    preparation: Preparation = run(prepare_batches, job, inspection)
    return preparation


@task(name="solve", task_run_name="solve-{batches[0].number}", cache_policy=NO_CACHE, persist_result=False)
def solve(job: Job, batches: list[Batch]) -> None:
    solve_batches(job, batches)


@task(name="aggregate-and-publish", cache_policy=NO_CACHE, persist_result=False)
def aggregate_and_publish(
    job: Job, inspection: InspectionRecord, preparation: Preparation, run: Run = run_here, aside: Run = run_here
) -> None:
    """One task, because Prefect would walk every table passed from one to another."""
    run(publish_batches, job, inspection, preparation, aside)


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
