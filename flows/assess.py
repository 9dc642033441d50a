"""The main job: from a listing to published probabilities, a dig plan and a report."""

from typing import Annotated

from prefect import flow
from prefect.context import FlowRunContext
from pydantic import Field

from piperel.flows.plumbing.fan_out import fan_out
from piperel.flows.plumbing.local_cluster import head_start
from piperel.flows.request import job_for
from piperel.flows.what_if import WhatIf
from piperel.tasks import steps
from piperel.tasks.job import Job
from piperel.tasks.publish.result import Published, adopt_result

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
    """
    job = job_for(listing, config, store, sheet, date, what_if.overrides())
    name_run(job)
    return run_job(job, workers, scheduler)


@flow(name="ingest", persist_result=False)
def ingest(listing: str, config: str = "", store: str = "", sheet: str = "", date: str = "") -> str:
    """Store an earlier inspection without assessing it, so that later ones can measure growth from it.

    Args:
        listing: The vendor's file, as a path or URL.
        config: The line's settings, a TOML file. Leave empty to use those in the listing's folder.
        store: The folder or URL that holds the results.
        sheet: The sheet to read. Leave empty to use the settings' or the only full listing.
        date: The inspection date, as 2025-06-01. Leave empty to use the inbox's, or the config's if one is given.
    """
    job = job_for(listing, config, store, sheet, date)
    name_run(job)
    job.store.accept_inspection(steps.ingest(job))
    return job.store.inspection_folder(job.inspection).locate("features.parquet")


def name_run(job: Job) -> None:
    """The line and date are known only once the settings are read, which must happen inside the run to fail it."""
    context = FlowRunContext.get()
    if context is not None and context.flow_run is not None:
        name = f"{job.settings.line.name} {job.settings.date}" + ("" if job.official else " what-if")
        context.client.set_flow_run_name(context.flow_run.id, name)
        context.flow_run.name = name


def run_job(job: Job, workers: int, scheduler: str) -> Published:
    reused = job.store.result(job.result) is not None
    try:
        if not reused:
            with head_start(workers, scheduler):
                inspection = steps.ingest(job)
                preparation = steps.prepare(job, inspection)
                fan_out(job, preparation.batches, workers, scheduler)
                steps.aggregate_and_publish(job, inspection, preparation)
    except Exception:
        # A twin of this run may have published the same result, and cleared the work folder under this one.
        if not job.store.result(job.result):
            raise
    published = adopt_result(job, reused=reused)
    steps.announce(job)
    return published
