"""Solving a job's batches on Dask, with progress in the terminal and in Prefect."""

import time
from contextlib import closing
from typing import Any, cast
from uuid import UUID

from distributed import Future
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.client.schemas.objects import State
from prefect.logging import get_run_logger
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from piperel.flows.plumbing.cancellation import check_cancelled
from piperel.flows.plumbing.cluster import Cluster
from piperel.flows.plumbing.workforce import Workforce
from piperel.tasks import steps
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.batch import is_solved, solve_batch

_SHOW_SECONDS = 2


def fan_out(job: Job, batches: tuple[Batch, ...], workforce: Workforce) -> None:
    """Returns only when every batch is solved. Batches that an earlier, killed run finished are kept."""
    pending = [batch for batch in batches if not is_solved(job, batch)]
    if len(pending) < len(batches):
        get_run_logger().info(f"Resuming: {len(batches) - len(pending)} of {len(batches)} batches are solved already")
    if not pending:
        return
    artifact = cast(UUID, create_progress_artifact(0.0, description="Batches of defects solved"))
    cluster, shown = workforce.cluster(len(pending)), time.monotonic()
    submitted = {_submit(cluster, job, batch): batch for batch in pending}
    columns = ("Solving defects", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with (
        closing(cluster.finished(submitted, check_cancelled)) as finished,
        Progress(*columns, console=Console(stderr=True, quiet=workforce.is_shared), disable=workforce.is_shared) as bar,
    ):
        total = sum(batch.defects for batch in batches)
        defects = bar.add_task("", total=total, completed=total - sum(batch.defects for batch in pending))
        for done, (future, outcome) in enumerate(finished, start=len(batches) - len(pending) + 1):
            if isinstance(outcome, State):
                outcome.result()  # raises for a task that failed
            bar.advance(defects, submitted[future].defects)
            if done == len(batches) or time.monotonic() - shown > _SHOW_SECONDS:
                update_progress_artifact(artifact, 100 * done / len(batches))
                shown = time.monotonic()


def _submit(cluster: Cluster, job: Job, batch: Batch) -> "Future[Any]":
    future: Future[Any]
    if cluster.reaches_prefect:
        parameters = {"job": job, "batch": batch}
        future = cluster.client.submit(steps.solve, parameters=parameters, return_type="state", pure=False)
    else:
        future = cluster.client.submit(solve_batch, job, batch, pure=False)
    return future
