"""The main job: from a listing to published probabilities, a dig plan and a report."""

from dataclasses import replace
from typing import Annotated

from prefect import flow
from prefect.context import FlowRunContext
from prefect.logging import get_run_logger
from pydantic import Field

from piperel.data.listing import read_listing
from piperel.flows.plumbing.cancellation import StoppedError, check_cancelled
from piperel.flows.plumbing.fan_out import fan_out
from piperel.flows.plumbing.workforce import Workforce, open_workforce
from piperel.flows.request import job_for
from piperel.flows.what_if import WhatIf
from piperel.tasks import steps
from piperel.tasks.announce.events import emit_listing_held_back
from piperel.tasks.inbox.readers import Read
from piperel.tasks.job import Job, job_to_renew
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
    """
    job = job_for(listing, config, store, sheet, date, what_if.overrides())
    name_run(job)
    lines_to_solve = int(job.store.result(job.result) is None)
    with open_workforce(workers, scheduler, job.store.store, lines=lines_to_solve) as workforce:
        published = run_job(job, workforce, accept=accept)
        if job.official:
            steps.rank(job.store.store)
    return published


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
    steps.ingest(job)
    is_known = job.store.is_barred(job.inspection)
    if reasons := adopt_inspection(job):
        _tell_held_back(job, "", reasons, is_known)
    steps.rank(job.store.store)
    return job.store.inspection_folder(job.inspection).locate("features.parquet")


def name_run(job: Job) -> None:
    """The line and date are known only once the settings are read, which must happen inside the run to fail it."""
    context = FlowRunContext.get()
    if context is not None and context.flow_run is not None:
        name = f"{job.settings.line.name} {job.settings.date}" + ("" if job.official else " what-if")
        context.client.set_flow_run_name(context.flow_run.id, name)
        context.flow_run.name = name


def run_job(job: Job, workforce: Workforce, read: Read = read_listing, *, accept: bool = False) -> Published:
    """The job, and then the line's current assessment again if this is an older run that it should draw on."""
    published = _publish(job, workforce, read, accept)
    if job.official and (renewal := job_to_renew(job.store)):
        _publish(renewal, workforce, read_listing, accept=False)
    return published


def _publish(job: Job, workforce: Workforce, read: Read, accept: bool) -> Published:
    reused = job.store.result(job.result) is not None
    try:
        if not reused:
            inspection = steps.ingest(job, read)
            preparation = steps.prepare(job, inspection, workforce.prepare)
            fan_out(job, preparation.batches, workforce)
            aside = workforce.after_solving(sum(batch.defects for batch in preparation.batches))
            steps.aggregate_and_publish(job, inspection, preparation, workforce.run, aside)
    except Exception as error:
        # A twin of this run may have published the same result, and cleared the work folder under this one.
        if isinstance(error, StoppedError) or not job.store.result(job.result):
            raise
    check_cancelled(at_once=True)
    is_known = job.store.is_barred(job.inspection)
    published = adopt_result(job, reused=reused)
    if published.held_back and accept:
        rulings.accept(job.store.store, job.inspection, job.store.name)
        published = replace(published, held_back=())
    elif published.held_back:
        _tell_held_back(job, job.result, published.held_back, is_known)
    steps.announce(job, workforce.run)
    return published


def _tell_held_back(job: Job, result: str, reasons: tuple[str, ...], is_known: bool) -> None:
    get_run_logger().warning(held_back_warning(job.store, job.inspection, reasons))
    if not is_known:
        emit_listing_held_back(job.store, job.source_name, job.inspection, result, reasons)
