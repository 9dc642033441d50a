"""Solving a job's batches on Dask, with progress in the terminal and in Prefect."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any, cast
from uuid import UUID

from distributed import Future, KilledWorker
from distributed.comm.core import CommClosedError
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.client.schemas.objects import State
from prefect.logging import get_run_logger
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from piperel.data.errors import OperationError
from piperel.flows.plumbing.cluster import Cluster, open_cluster
from piperel.tasks import steps
from piperel.tasks.job import Job
from piperel.tasks.prepare.placement import Batch
from piperel.tasks.solve.batch import is_solved, solve_batch

_CHECK_SECONDS = 2
_AFTERWARDS = "Nothing was published; run again to resume from the finished batches"


def fan_out(job: Job, batches: tuple[Batch, ...], workers: int, scheduler: str) -> None:
    """Returns only when every batch is solved. Batches that an earlier, killed run finished are kept."""
    pending = [batch for batch in batches if not is_solved(job, batch)]
    if len(pending) < len(batches):
        get_run_logger().info(f"Resuming: {len(batches) - len(pending)} of {len(batches)} batches are solved already")
    if not pending:
        return
    artifact = cast(UUID, create_progress_artifact(0.0, description="Batches of defects solved"))
    columns = ("Solving defects", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with (
        open_cluster(workers, scheduler.strip(), len(pending), job.store.store) as cluster,
        Progress(*columns, console=Console(stderr=True)) as bar,
    ):
        total = sum(batch.defects for batch in batches)
        defects = bar.add_task("", total=total, completed=total - sum(batch.defects for batch in pending))
        try:
            for done, batch in enumerate(_solve(cluster, job, pending), start=len(batches) - len(pending) + 1):
                bar.advance(defects, batch.defects)
                update_progress_artifact(artifact, 100 * done / len(batches))
        except KilledWorker:
            raise OperationError(f"Dask workers kept dying, perhaps for lack of memory. {_AFTERWARDS}") from None
        except (CancelledError, CommClosedError) as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise OperationError(f"lost the Dask scheduler at {cluster.address}: {cause}. {_AFTERWARDS}") from None


def _solve(cluster: Cluster, job: Job, batches: list[Batch]) -> Iterator[Batch]:
    """Each batch as it is finished. Closing the cluster's client cancels the rest."""
    finished: SimpleQueue[Future[Any]] = SimpleQueue()
    submitted = {_submit(cluster, job, batch): batch for batch in batches}
    for future in submitted:
        future.add_done_callback(finished.put)
    while submitted:
        try:
            future = finished.get(timeout=_CHECK_SECONDS)
        except Empty:
            cluster.workers()
            continue
        try:
            # Its worker may have died since, and then there is a wait for another to do it again.
            outcome = future.result(timeout=_CHECK_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
            cluster.workers()
            finished.put(future)
            continue
        if isinstance(outcome, State):
            outcome.result()  # raises for a task that failed
        yield submitted.pop(future)


def _submit(cluster: Cluster, job: Job, batch: Batch) -> "Future[Any]":
    future: Future[Any]
    if cluster.runner is None:
        future = cluster.client.submit(solve_batch, job, batch, pure=False)
    else:
        future = cluster.runner.submit(steps.solve, {"job": job, "batch": batch}).wrapped_future
    return future
