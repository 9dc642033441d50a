"""The Prefect tasks of the main job. The heavy ones are covers over plain functions, which run on Dask's workers.

Prefect's cache is off: the store already names each output by its content, settings and code, on any machine.
The plain functions import nothing of Prefect, so a worker that is given one of them need not load it.
"""

from prefect import task
from prefect.cache_policies import NO_CACHE

from piperel.data.store import Store
from piperel.tasks.announce.artifacts import show_ranking, show_result
from piperel.tasks.announce.events import emit_if_exceeded
from piperel.tasks.announce.news import current_summary, refresh_ranking, standings
from piperel.tasks.ingest import ingest_apart
from piperel.tasks.job import Job
from piperel.tasks.prepare.batches import prepare_batches
from piperel.tasks.publish.step import publish_batches
from piperel.tasks.solve.batch import solve_batches

ingest = task(name="ingest", cache_policy=NO_CACHE, persist_result=False)(ingest_apart)
prepare = task(name="prepare", cache_policy=NO_CACHE, persist_result=False)(prepare_batches)
_solving = task(name="solve", task_run_name="solve-{batches[0].number}", cache_policy=NO_CACHE, persist_result=False)
solve = _solving(solve_batches)
# One task, because Prefect would walk every table passed from one to another.
aggregate_and_publish = task(name="aggregate-and-publish", cache_policy=NO_CACHE, persist_result=False)(publish_batches)


@task(name="announce", cache_policy=NO_CACHE, persist_result=False)
def announce(job: Job) -> None:
    if record := job.store.result(job.result):
        if job.official and (summary := current_summary(job.store)) is not None:
            emit_if_exceeded(job.store, summary)
        show_result(job.store, record)


@task(name="rank", cache_policy=NO_CACHE, persist_result=False)
def rank(store: Store) -> None:
    """Any result that became current unannounced, as by a withdrawal or in a run that was killed, is announced now."""
    show_ranking(refresh_ranking(store))
    for line, summary in standings(store):
        emit_if_exceeded(line, summary)
