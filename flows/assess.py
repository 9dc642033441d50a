"""The main job: from a listing to published probabilities, a dig plan and a report."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, cast

from prefect import flow
from prefect.context import FlowRunContext
from prefect.logging import get_run_logger
from prefect.states import Cancelled
from pydantic import Field

from piperel.data.errors import InputError, OperationError
from piperel.data.store import LineStore
from piperel.data.store.folder import Folder
from piperel.flows.plumbing.cancellation import StoppedError, check_cancelled, is_stopped
from piperel.flows.plumbing.cluster import Cluster, open_cluster
from piperel.flows.plumbing.fan_out import fan_out
from piperel.flows.request import job_for
from piperel.flows.what_if import WhatIf
from piperel.tasks import steps
from piperel.tasks.announce.events import emit_listing_held_back
from piperel.tasks.job import Job, job_to_renew, lacks_decisions
from piperel.tasks.publish.result import Published, adopt_inspection, adopt_result, held_back_warning
from piperel.tasks.upkeep import rulings

Workers = Annotated[int, Field(ge=0)]


@flow(name="assess", persist_result=False)
def assess(
    listing: str,
    config: str = "",
    store: str = "",
    sheet: str = "",
    date: str = "",
    what_if: WhatIf = WhatIf(),  # noqa: B008  (frozen)
    workers: Workers = 0,
    scheduler: str = "",
    accept: bool = False,
    rank: bool = True,
) -> Published:
    """Assess one inspection listing, and publish its tables and report.

    Args:
        listing: The vendor's file, as a path or URL. A line's folder in the inbox stands for its newest listing.
        config: The line's settings, a TOML file. Leave empty to use those in the listing's folder.
        store: The folder or URL that holds the results.
        sheet: The sheet to read. Leave empty to use the settings' or the only full listing.
        date: The inspection date, as 2025-06-01. Leave empty to use the inbox's, or the config's if one is given.
        what_if: Change any of these to try an alternative. It gets its own report, and the official result stays.
        workers: Processes of the local Dask cluster; 0 is one for each core.
        scheduler: The address of an existing Dask cluster to use instead.
        accept: Make it the line's official result even if it looks like a fragment, or was withdrawn.
        rank: Bring the ranking of all lines up to date. A sweep of the inbox does so once, at its end.
    """
    try:
        job = job_for(listing, config, store, sheet, date, what_if.overrides())
        name_run(job)
        published = _publish(job, workers, scheduler, accept)
        if job.official and (renewal := job_to_renew(job.store)):  # this is an older run, which it should draw on
            _publish(renewal, workers, scheduler, accept=False)
    except Exception:
        if is_stopped():
            return cast(Published, Cancelled(message="It was cancelled, or its sweep was stopped."))
        raise
    if job.official and rank:
        steps.rank(job.store.store)
    return published


def renew(line: LineStore, workers: int, scheduler: str) -> str:
    """Within a flow, assess the line again if its result is behind. Return the id of the current result."""
    if job := job_to_renew(line):
        _publish(job, workers, scheduler, accept=False)
    record = line.record(line.official_result() or "")
    if record is None or (job is None and lacks_decisions(line, record)):
        raise OperationError(
            "the decisions are kept, but a file that the line's settings name has gone; assess it again"
        )
    return record.id


def _compute(job: Job, workers: int, scheduler: str) -> None:
    with _on_workers(job, job.work, workers, scheduler) as (cluster, job):
        inspection = cluster.run(steps.ingest, job=job)
        preparation = cluster.run(steps.prepare, job=job, inspection=inspection)
        fan_out(job, preparation.batches, cluster)
        cluster.run(steps.aggregate_and_publish, job=job, inspection=inspection, preparation=preparation)


@flow(name="ingest", persist_result=False)
def ingest(
    listing: str, config: str = "", store: str = "", sheet: str = "", date: str = "", scheduler: str = ""
) -> str:
    """Store an earlier inspection without assessing it, so that later ones can measure growth from it.

    Args:
        listing: The vendor's file, as a path or URL.
        config: The line's settings, a TOML file. Leave empty to use those in the listing's folder.
        store: The folder or URL that holds the results.
        sheet: The sheet to read. Leave empty to use the settings' or the only full listing.
        date: The inspection date, as 2025-06-01. Leave empty to use the inbox's, or the config's if one is given.
        scheduler: The address of an existing Dask cluster, to use instead of a local worker.
    """
    job = job_for(listing, config, store, sheet, date)
    name_run(job)
    if job.store.inspection(job.inspection) is None:
        scratch = job.store.work_folder(job.inspection)
        with _on_workers(job, scratch, 1, scheduler) as (cluster, handed):
            cluster.run(steps.ingest, job=handed)
        scratch.remove()
    if reasons := adopt_inspection(job):
        _tell_held_back(job, "", reasons)
    steps.rank(job.store.store)
    return job.store.inspection_folder(job.inspection).locate("features.parquet")


def name_run(job: Job) -> None:
    """The line and date are known only once the settings are read, which must happen inside the run to fail it."""
    context = FlowRunContext.get()
    if context is not None and context.flow_run is not None:
        name = f"{job.settings.line.name} {job.settings.date}" + ("" if job.official else " what-if")
        context.client.set_flow_run_name(context.flow_run.id, name)
        context.flow_run.name = name


@contextmanager
def _on_workers(job: Job, scratch: Folder, workers: int, scheduler: str) -> Iterator[tuple[Cluster, Job]]:
    """Give the workers, and the job as they can run it. Nothing is left of a job whose input is refused."""
    with open_cluster(workers, scheduler) as cluster:
        try:
            job = job.handed_over(files := scratch / "files")
            cluster.vet(job.store.store, files)
            yield cluster, job
        except InputError:
            scratch.remove()
            raise


def _publish(job: Job, workers: int, scheduler: str, accept: bool) -> Published:
    reused = job.store.result(job.result) is not None
    try:
        if not reused:
            _compute(job, workers, scheduler)
    except Exception as error:
        # A twin of this run may have published the same result, and cleared the work folder under this one.
        if isinstance(error, StoppedError) or not job.store.result(job.result):
            raise
    check_cancelled(at_once=True)
    published = adopt_result(job, reused=reused)
    if published.held_back and accept:
        rulings.accept(job.store.store, job.inspection, job.store.name)
        published = replace(published, held_back=())
    elif published.held_back:
        _tell_held_back(job, job.result, published.held_back)
    steps.announce(job)
    return published


def _tell_held_back(job: Job, result: str, reasons: tuple[str, ...]) -> None:
    get_run_logger().warning(held_back_warning(job.store, job.inspection, reasons))
    emit_listing_held_back(job.store, job.source_name, job.inspection, result, reasons)
